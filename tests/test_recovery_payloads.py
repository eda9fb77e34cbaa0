"""What people send, bare and under a code. The encoders and the grading are the benchmark's."""

import json

import numpy as np
import pytest

from benchmarks import payloads
from benchmarks.cases import is_as_expected, symbols
from benchmarks.everyday import case
from benchmarks.oddities import with_an_odd_message
from benchmarks.pitfalls import PITFALLS, counter_of_any_width, in_frames
from benchmarks.senders import ALL_SENDERS, SENDERS, block, cyclic, extended, grade, reed_muller, systematic
from benchmarks.truth import Code, Truth, checks_in, wrong_checks
from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.framing import acquisition
from blindfec.coding.framing.scan import Scan
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.ledger import Ledger
from blindfec.coding.judging.lengths import PART, length_doubt
from blindfec.coding.judging.novelty import are_replayed
from blindfec.coding.judging.verdict import judge
from blindfec.coding.structure.enclosing import REED_MULLER, enclosing_codes
from support.chain import events, named
from support.plain import sample_of
from support.shared import shared_path
from support.streams import noise, noisy

# Each pair has a way of its own to mislead.
PAIRS = [
    ("utf16", "Hamming (12,8)"),  # The shifts of its words add up to a convolutional code.
    ("base64_text", "Hamming (12,8)"),  # Its word slides over a constant bit.
    ("image", "Hamming (12,8)"),  # Two bits agree in all but a few words.
    ("floats", "BCH (32,21)"),
    ("counter", "BCH (32,21)"),  # It ties as many bits as an outer code does.
    ("json_lines", "Reed-Muller (32,6)"),  # The code is nested in itself.
    ("idle", "Reed-Muller (32,6)"),
    ("telemetry", "CRC-16 (224,208)"),
    ("floats", "random (96,48)"),  # The payload's period is a multiple of the code's.
    ("text", "LDPC (204,104)"),
    ("audio", "product (105,44)"),
    ("hex_text", "K=7"),  # Two characters obey more checks than the code has.
    ("json_lines", "K=7, rate 3/4"),
    ("utf16", "RDS (104,64)"),  # A payload bit follows the cycle of offset words.
    ("counter", "RDS (104,64)"),  # Its ties between the words would move the cut.
]
SHARED = ["counting.txt", "json_k7.packed", "telemetry_random96.packed", "text_hamming.packed", "utf16_k7.packed"]


@pytest.mark.parametrize(("payload", "code"), PAIRS)
def test_the_answer_is_the_senders_code(payload, code):
    sent = case(getattr(payloads, payload), SENDERS[code], 1, bits=100_000)
    assert grade(events(sent.received, effort=0.3), sent.sender, sent.sent, sent.offset) == ("right", "")


@pytest.mark.parametrize(
    ("payload", "code", "period", "seed"),
    [
        ("hex_text", "K=7, rate 2/3", 12, 502),  # The encoder's check is longer than the period.
        ("hex_text", "K=9, rate 2/3", 12, 502),  # It is a chained code at the period too.
        ("text", "K=7, rate 7/8", 64, 504),  # The check holds at many phases, as a scrambler's does.
        ("audio", "K=7, rate 1/2", 32, 12201),  # The words are too few for a block code.
    ],
)
def test_an_encoder_is_found_from_the_period_of_its_payload(payload, code, period, seed, monkeypatch):
    monkeypatch.setattr(acquisition, "Scan", lambda _, *rest: Scan(range(period, period + 1), *rest))
    sent = case(getattr(payloads, payload), ALL_SENDERS[code], seed, bits=100_000)
    assert grade(events(sent.received, effort=0.2), sent.sender, sent.sent, sent.offset) == ("right", "")


@pytest.mark.parametrize(("code", "seed"), [("K=7, rate 3/4", 12200), ("K=7, rate 7/8", 12300)])
def test_digits_under_a_punctured_code_are_no_block_code(code, seed):
    sent = case(payloads.csv, ALL_SENDERS[code], seed)
    assert grade(events(sent.received), sent.sender, sent.sent, sent.offset) == ("right", "")


def test_a_punctured_code_is_found_where_its_payloads_phases_keep_apart():
    sent = case(payloads.utf16, ALL_SENDERS["K=7, rate 7/8"], 13600)
    assert grade(events(sent.received), sent.sender, sent.sent, sent.offset) == ("right", "")


def test_biased_message_bits_are_no_checks_of_their_encoder():
    sent = case(payloads.sparse, ALL_SENDERS["K=7, rate 7/8"], 13700)
    assert grade(events(sent.received), sent.sender, sent.sent, sent.offset) == ("right", "")


def test_a_block_code_whose_first_checks_reach_across_words_is_no_chained_one():
    assert PITFALLS["bursts behind a near-codeword"](13604, 1).run()[0] == "right"


def test_the_shifts_of_a_few_short_words_are_no_encoder():
    sent = case(payloads.json_lines, lambda rng: block(systematic(10, 4, rng), 0.003), 806, bits=60_000)
    assert grade(events(sent.received, effort=0.1), sent.sender, sent.sent, sent.offset)[0] != "wrong"


@pytest.mark.parametrize("seed", [100, 101])
def test_narrow_frames_are_not_read_at_a_fraction_of_their_period(seed):
    sent = case(payloads.telemetry, SENDERS["LDPC (204,104)"], seed)
    found = events(sent.received, effort=0.3)
    assert grade(found, sent.sender, sent.sent, sent.offset)[0] != "wrong"
    assert (found[-1]["length"], found[-1]["offset"]) == (204, sent.offset)


def test_checks_that_hang_on_a_counters_rare_carries_are_withheld():
    sent = case(payloads.counter, SENDERS["random (96,48)"], 101)
    found = events(sent.received, length=96, offset=sent.offset, effort=0.1)
    assert not named(found, "check")
    assert "change so seldom" in found[-1]["reason"]


def test_without_errors_a_counters_rare_carries_are_heard():
    sent = case(payloads.counter, SENDERS["random (96,48)"], 101)
    found = events(sent.sent, length=96, offset=sent.offset, effort=0.1)
    assert grade(found, sent.sender, sent.sent, sent.offset)[0] != "wrong"
    assert len(found[-1]["checks"]) > 40


@pytest.mark.parametrize("seed", [1, 2])
def test_a_handful_of_values_does_not_halve_a_reed_muller_code(seed):
    def enums(count, rng):
        return rng.choice([0, 1, 2, 3, 4, 17], count // 2, p=[0.4, 0.3, 0.15, 0.1, 0.04, 0.01]).astype("<u2").tobytes()

    sent = case(enums, SENDERS["Reed-Muller (32,6)"], seed, bits=4000)
    assert grade(events(sent.received, effort=0.3), sent.sender, sent.sent, sent.offset)[0] != "wrong"


@pytest.mark.parametrize("payload", payloads.EVERYDAY[1:], ids=lambda payload: payload.__name__)
def test_a_bare_payload_has_no_code(payload):
    (result,) = events(case(payload, SENDERS["no code"], 1, bits=40_000).received, effort=0.05)
    assert result["status"] == "not_found"
    assert "cleaner signal" not in result["reason"]


@pytest.mark.parametrize(("payload", "seed"), [(payloads.csv, 8000), (payloads.image, 8002)], ids=["csv", "image"])
def test_a_layout_or_a_narrow_range_of_values_is_no_code(payload, seed):
    (result,) = events(case(payload, SENDERS["no code"], seed).received, effort=0.3)
    assert result["status"] == "not_found"


@pytest.mark.parametrize(
    ("payload", "seed"), [("json_lines", 207), ("json_lines", 208), ("json_lines", 236), ("csv", 217)]
)
def test_a_texts_layout_moves_neither_the_period_nor_the_cut_of_a_sparse_code(payload, seed):
    sent = case(getattr(payloads, payload), SENDERS["LDPC (204,104)"], seed)
    result = events(sent.received)[-1]
    assert (result["length"], result["offset"]) == (204, sent.offset)


def test_a_convolutional_code_stands_though_the_model_predicts_a_counters_bits():
    sent = case(payloads.counter, SENDERS["K=7, rate 3/4"], 311)
    assert grade(events(sent.received), sent.sender, sent.sent, sent.offset) == ("right", "")


@pytest.mark.parametrize(
    ("payload", "code", "seed"),
    [
        ("csv", "no code", 9002),  # Heavy sums of its characters nearly always hold.
        ("counter", "random (96,48)", 9002),  # The shifts of its words add up to a chained code.
        ("counter", "random (96,48)", 329),  # Its low bits cycle as offset words do.
        ("counter", "LDPC (204,104)", 337),  # It obeys checks at a third of its own period.
        ("counter", "LDPC (204,104)", 26000),  # There its steady bits pass for a payload's fields.
    ],
)
def test_a_narrow_payloads_own_sums_are_no_code(payload, code, seed):
    sent = case(getattr(payloads, payload), SENDERS[code], seed)
    assert grade(events(sent.received), sent.sender, sent.sent, sent.offset)[0] != "wrong"


def test_the_reason_tells_of_frames():
    (result,) = events(case(payloads.telemetry, SENDERS["no code"], 2, bits=60_000).received, effort=0.01)
    assert "frames of 208 bits with a constant header" in result["reason"]


def test_constant_bits_are_listed_apart_from_the_checks():
    result = events(case(payloads.text, SENDERS["random (96,48)"], 1, bits=100_000).received, effort=0.3)[-1]
    assert (result["dimension"], len(result["checks"])) == (48, 48)
    assert result["constant_bits"] == [{"position": position, "value": 0} for position in range(0, 48, 8)]


@pytest.mark.parametrize("delays", [(12, 17), (1, 9, 10, 23, 24)], ids=str)
def test_frames_behind_a_self_synchronising_scrambler_are_no_code(delays):
    rng = np.random.default_rng(delays)
    text = payloads.payload_bits(payloads.text, 300 * 176, rng).reshape(300, -1)
    sent = [0] * max(delays)
    for bit in np.hstack([np.tile(noise(32, rng), (300, 1)), text]).reshape(-1):
        sent.append(int(bit) ^ sum(sent[-delay] for delay in delays) % 2)
    (result,) = events(noisy(np.array(sent, np.uint8), 0.0002, rng), effort=0.05)
    assert result["status"] == "not_found"
    assert "scrambler" in result["reason"]


@pytest.mark.parametrize("payload", [payloads.random, payloads.text])
@pytest.mark.parametrize("generator", [extended(cyclic(23, 0xC75)), cyclic(24, 0x11021)], ids=["Golay", "CRC"])
def test_a_header_as_long_as_two_words_belongs_to_the_period(generator, payload):
    rng = np.random.default_rng(0)
    words = payloads.payload_bits(payload, 1200 * len(generator), rng).reshape(1200, -1) @ generator % 2
    frames = np.hstack([np.tile(noise(48, rng), (1200, 1)), words]).astype(np.uint8)
    result = events(noisy(frames.ravel(), 0.001, rng), effort=0.3)[-1]
    assert (result["length"], result["offset"]) == (72, 0)
    assert result["bit_error_rate"] < 0.002


@pytest.mark.parametrize(
    ("code", "seed"),
    [
        ("BCH (32,21)", 7),  # Rows of five words hide which of them is the header.
        ("BCH (32,21)", 275),  # Half of the frame holds all its words, and the other half passes for a constant one.
        ("Hamming (12,8)", 22),  # The checks that the header passes reach across words.
        ("Hamming (12,8)", 140),  # The word before the header is constant too.
        ("Hamming (12,8)", 174),  # The header is a multiple of the polynomial.
        ("Hamming (12,8)", 180),  # A tendency of the text looks like a punctured encoder.
        ("Hamming (12,8)", 362),  # Each half of the frame is a multiple of the polynomial.
    ],
)
def test_a_header_of_whole_words_is_no_word_of_the_code(code, seed):
    assert in_frames(code, seed, 1).run()[0] == "right"


@pytest.mark.parametrize(
    ("code", "seed", "payload"),
    [
        ("Hamming (12,8)", 30002, payloads.counter),
        ("BCH (32,21)", 30111, payloads.counter),
        ("Hamming (12,8)", 30114, counter_of_any_width),
        ("Golay (24,12)", 30437, counter_of_any_width),
    ],
)
def test_a_counter_behind_a_header_changes_neither_the_polynomial_nor_the_cut(code, seed, payload):
    assert in_frames(code, seed, 1, payload).run()[0] == "right"


@pytest.mark.parametrize(
    ("code", "seed", "payload"),
    [
        pytest.param("Hamming (12,8)", 30238, payloads.counter, id="the words' polynomial on their frame"),
        pytest.param("Hamming (12,8)", 30324, counter_of_any_width, id="a sum of rows"),
        pytest.param("BCH (32,21)", 30307, counter_of_any_width, id="all checks but the header's"),
        pytest.param("BCH (32,21)", 30327, counter_of_any_width, id="three words at a time"),
    ],
)
def test_what_a_counter_behind_a_header_obeys_is_not_taken_for_the_code(code, seed, payload):
    assert in_frames(code, seed, 1, payload).run(effort=0.3)[0] != "wrong"


def test_the_checks_that_a_header_passes_are_not_the_whole_code():
    assert in_frames("Golay (24,12)", 593, 1).run()[0] != "wrong"


@pytest.mark.parametrize("seed", range(2))
def test_an_idle_word_around_a_code_out_of_reach_is_no_repetition_code(seed):
    rng = np.random.default_rng(seed)
    words = np.where(np.repeat(rng.random(150) < 0.1, 10)[:, None], noise((1500, 64), rng), noise(64, rng))
    assert events(noisy(words, 0.005, rng), effort=0.05)[-1]["status"] == "not_found"


@pytest.mark.parametrize(("name", "words"), [("adsb_dump1090_df17", 93), ("ft8_ldpc_strong", 300)])
def test_a_few_narrow_messages_give_no_false_check(name, words):
    facts = json.loads(shared_path(f"signals/{name}.json").read_text())
    bits = np.fromfile(shared_path(f"signals/{name}.u8"), np.uint8)
    found = events(bits[: words * facts["length"]], effort=0.5)
    truth = Truth(Code(facts["length"], facts["offset"], checks_in(facts["checks"])), bits)
    assert not wrong_checks(found, [truth])
    assert [result["length"] for result in named(found, "result")] in ([None], [facts["length"]])


@pytest.mark.parametrize("name", SHARED)
def test_a_shared_case_is_as_expected(name):
    expected = json.loads(shared_path("cases/payloads/expected.json").read_text())[name]
    bits = symbols(shared_path(f"cases/payloads/{name}"))
    assert is_as_expected(events(bits)[-1], expected, bits)


@pytest.mark.parametrize("seed", [400, 9402])
def test_a_last_bit_that_copies_another_ends_the_word(seed):
    sent = case(payloads.telemetry, SENDERS["LDPC (204,104)"], seed)
    found = events(sent.received, length=204, effort=0.3)
    assert grade(found, sent.sender, sent.sent, sent.offset)[0] != "wrong"
    assert found[-1]["offset"] == sent.offset


def test_a_constant_bit_with_unlucky_errors_does_not_triple_a_crc():
    sent = case(payloads.hex_text, SENDERS["CRC-16 (224,208)"], 410)
    assert grade(events(sent.received, effort=0.3), sent.sender, sent.sent, sent.offset) == ("right", "")


@pytest.mark.parametrize("seed", [9100, 9102])
def test_other_multiples_do_not_end_the_search_for_a_cycle_of_offset_words(seed):
    sent = case(payloads.json_lines, SENDERS["RDS (104,64)"], seed)
    assert grade(events(sent.received, effort=0.3), sent.sender, sent.sent, sent.offset) == ("right", "")


@pytest.mark.parametrize("seed", [9202, 10000])
def test_idle_frames_do_not_hide_a_product_codes_columns(seed):
    sent = case(payloads.idle, SENDERS["product (105,44)"], seed)
    assert grade(events(sent.received), sent.sender, sent.sent, sent.offset) == ("right", "")


@pytest.mark.parametrize(
    ("payload", "code", "seed"),
    [
        ("counter", "BCH (32,21)", 9402),  # Its ties from word to word pass for a convolutional code's.
        ("counter", "RDS (104,64)", 513),  # The polynomial first shows in two cycles.
        ("image", "LDPC (204,104)", 9401),  # The top bits of two pixels all but agree.
        ("source_code", "no code", 9500),  # Its tendencies pass for a code in heavy noise.
        ("decimal_meters", "no code", 12000),  # Two entries of a short list drift alike.
        ("csv", "Hamming (12,8)", 12100),  # Thirteen characters only just show the code.
        ("audio", "random (96,48)", 9500),  # A word with four errors passes for a rare message.
        ("hex_text", "random (96,48)", 9502),  # The same.
        ("json_lines", "random (96,48)", 1),  # Most of its words are repeats, as in a loop.
        ("beacon", "Golay (24,12)", 612),  # It hides the parity bit.
        ("telemetry", "random (96,48)", 9802),  # A wrong cut leaves bits in no check at the word's end.
    ],
)
def test_a_payload_that_misleads_still_gives_the_senders_code(payload, code, seed):
    sent = case(getattr(payloads, payload), SENDERS[code], seed)
    assert grade(events(sent.received), sent.sender, sent.sent, sent.offset) == ("right", "")


@pytest.mark.parametrize("seed", [601, 617])
def test_the_rows_of_a_product_code_under_a_beacon_need_their_length_given(seed):
    received = PITFALLS["a beacon under product (105,44)"](seed, 1).received
    assert "parts of a longer code" in events(received)[-1]["reason"]
    assert len(events(received, length=15, effort=0.3)[-1]["checks"]) == 4


@pytest.mark.parametrize("seed", [604, 612])
def test_checks_are_withheld_while_too_few_messages_show_what_they_lean_on(seed):
    shared_path("signals/ft8_ldpc_strong.u8")
    pitfall = PITFALLS["300 FT8 words"](seed, 1)
    assert pitfall.grade(events(pitfall.received)) != "wrong"


@pytest.mark.parametrize(("copies", "outcome"), [(1, "missed"), (2, "right")])
def test_a_rare_message_counts_only_if_it_came_twice_alike(copies, outcome):
    rng = np.random.default_rng(0)
    sender, messages = SENDERS["random (96,48)"](rng), noise((3000, 48), rng)
    messages[:, 7] = 0
    messages[1500 : 1500 + 9 * copies : 9] = messages[1500] ^ (np.arange(48) == 7)
    sent = sender.encode(messages.ravel())
    errors = noisy(0 * sent, 0.003, rng).reshape(-1, 96)
    errors[[1500, 1509]] = (np.arange(96) == 30) * (copies == 1)
    assert grade(events(sent ^ errors.ravel(), length=96, offset=0, effort=0.3), sender, sent, 0)[0] == outcome


@pytest.mark.parametrize("code", ["random (96,48)", "LDPC (204,104)"])
@pytest.mark.parametrize("setting", ["and a fade", "and 20 fades", "in a loop"])
def test_nothing_excuses_an_odd_message_with_an_error(setting, code):
    pitfall = PITFALLS[f"an odd character {setting}, {code}"](100, 1)
    found = events(pitfall.received, length=SENDERS[code](np.random.default_rng(0)).length, offset=0, effort=0.3)
    assert pitfall.grade(found) == "missed"
    assert "change so seldom" in found[-1]["reason"]


def json_with_an_odd_message(code, bit, rng):
    """The sender, and the words as sent and as received. Word 100 is the odd one."""
    sender, bits = SENDERS[code](rng), payloads.payload_bits(payloads.json_lines, 150_000, rng)
    bits[100 * sender.dimension + bit] = 1
    sent = sender.encode(bits).reshape(-1, sender.length)
    return sender, sent, noisy(sent.ravel(), sender.error_rate, rng).reshape(sent.shape)


def aligned_run(sender, sent, received):
    found = events(received.ravel(), length=sender.length, offset=0, effort=0.1)
    return grade(found, sender, sent.ravel(), 0)[0], found[-1]


@pytest.mark.parametrize("errors", [1, 2, 3])
def test_an_odd_message_with_the_usual_errors_is_no_junk(errors):
    rng = np.random.default_rng(0)
    sender, sent, received = json_with_an_odd_message("LDPC (204,104)", 16, rng)
    received[100] = sent[100] ^ (rng.permutation(sender.length) < errors)
    assert aligned_run(sender, sent, received)[0] == "missed"


def test_checks_are_not_fitted_to_junk():
    rng = np.random.default_rng(0)
    sender, sent, received = json_with_an_odd_message("LDPC (204,104)", 16, rng)
    sent, received = sent[101:], received[101:]
    plain = aligned_run(sender, sent, received)[1]["checks"]
    received[::40] = noise(received[::40].shape, rng)
    faded = aligned_run(sender, sent, received)[1]["checks"]
    assert sum(len(check["positions"]) for check in faded) == sum(len(check["positions"]) for check in plain) > 0


def test_a_relation_may_be_in_more_checks_than_most_bits_are():
    assert with_an_odd_message("LDPC (204,104)", "all of it", 33620)[0] == "missed"


def test_five_errors_do_not_excuse_what_an_odd_message_with_one_explains():
    assert with_an_odd_message("LDPC (204,104)", "a byte's top bit", 34218)[0] == "missed"


def test_four_errors_do_not_excuse_an_odd_message_that_has_none():
    assert with_an_odd_message("LDPC (204,104)", "a byte", 37227)[0] == "missed"


def test_checks_are_fitted_to_an_odd_message_that_decodes_with_five_errors():
    """About half of such patterns decode wrongly, and leave a false check. This one decodes."""
    sender, sent, received = json_with_an_odd_message("LDPC (204,104)", 16, np.random.default_rng(0))
    received[100] = sent[100] ^ (np.arange(sender.length) % 41 == 1)
    outcome, result = aligned_run(sender, sent, received)
    assert (outcome, result["status"]) == ("right", "partial")


@pytest.mark.parametrize(("kind", "length"), [(">u4", 128), (">u4", 256), (">u2", 512)])
def test_a_counter_is_in_no_reed_muller_code(kind, length):
    for rng in map(np.random.default_rng, range(150)):
        bits = np.unpackbits((rng.integers(1 << 20) + np.arange(4 * length + 99)).astype(kind).view(np.uint8))
        words = sample_of(bits[rng.integers(length) :][: 64 * length].reshape(64, length))
        assert REED_MULLER not in {code.form for code in enclosing_codes(words)}


@pytest.mark.parametrize("code", ["random (96,48)", "LDPC (204,104)"])
def test_an_error_on_the_odd_bit_does_not_hide_an_odd_message(code):
    sender, sent, received = json_with_an_odd_message(code, 0, np.random.default_rng(0))
    received[100, 0] = 0
    assert aligned_run(sender, sent, received)[0] == "missed"


def test_a_loop_is_replayed_where_the_same_errors_come_again():
    rng = np.random.default_rng(0)
    words = np.repeat(noise((400, 20), rng), 2, axis=1) ^ (rng.random((400, 40)) < 0.01)
    checks = gf2.pack(np.hstack([np.repeat(np.eye(20, dtype=np.uint8), 2, axis=1), np.zeros((20, 1), np.uint8)]))
    sample = Sample(gf2.pack(np.hstack([np.tile(words, (2, 1)), np.ones((800, 1), np.uint8)])), 40, 40)
    is_replayed = are_replayed(sample, checks)
    assert not is_replayed[:400].any()
    assert is_replayed[400:].all()


def test_a_loop_does_not_vouch_for_a_damaged_rare_message_at_its_seam():
    # With this seed, the odd word is the second, and the first to have errors.
    pitfall = PITFALLS["an odd character in a loop, LDPC (204,104)"](12400, 1)
    assert pitfall.grade(events(pitfall.received, length=204, offset=0, effort=0.1)) == "missed"


@pytest.mark.parametrize(("code", "outcome"), [("random (96,48)", "missed"), ("LDPC (204,104)", "right")])
def test_only_sparse_checks_tell_junk_from_a_rare_message(code, outcome):
    rng = np.random.default_rng(1)
    sender = SENDERS[code](rng)
    messages = noise((1500, sender.dimension), rng) * (np.arange(sender.dimension) != 7)
    sent = sender.encode(messages.ravel())
    received = noisy(sent, sender.error_rate, rng).reshape(len(messages), -1)
    received[50::100] = noise(received[50::100].shape, rng)
    assert grade(events(received.ravel(), length=sender.length, offset=0, effort=0.3), sender, sent, 0)[0] == outcome


@pytest.mark.parametrize(("payload", "code"), [("utf16", "random (96,48)"), ("hex_text", "LDPC (204,104)")])
def test_a_message_unlike_all_others_is_no_junk_where_the_payload_is_narrow(payload, code):
    rng = np.random.default_rng(2)
    sender, bits = SENDERS[code](rng), payloads.payload_bits(getattr(payloads, payload), 150_000, rng)
    bits[100 * sender.dimension :][: sender.dimension] = noise(sender.dimension, rng)
    sent = sender.encode(bits)
    found = events(noisy(sent, sender.error_rate, rng), length=sender.length, offset=0, effort=0.1)
    assert grade(found, sender, sent, 0)[0] == "missed"


@pytest.mark.parametrize("step", [1, 3])
def test_a_counting_byte_is_no_column_code(step):
    rng = np.random.default_rng(0)
    sender = SENDERS["Hamming (12,8)"](rng)
    sent = sender.encode(np.unpackbits((step * np.arange(5000)).astype(np.uint8)))
    assert grade(events(noisy(sent, 0.003, rng), effort=0.3), sender, sent, 0) == ("right", "")


@pytest.mark.parametrize("bits", [33_000, 50_000])
def test_the_halves_of_a_mostly_idle_reed_muller_code_are_never_announced(bits):
    sent = case(payloads.idle, SENDERS["Reed-Muller (32,6)"], 9601, bits=600_000)
    assert {lock["length"] for lock in named(events(sent.received[:bits]), "lock")} <= {32}


@pytest.mark.parametrize(
    ("name", "seed", "times"),
    [
        ("bursts behind a near-codeword", 9702, 10),
        ("a beacon under RDS (104,64)", 9700, 1),
        ("a beacon under RDS (104,64)", 9900, 1),
        ("a beacon under RDS (104,64)", 10101, 1),
        ("bursts behind a near-codeword", 10104, 1),
        ("bursts behind a near-codeword", 10181, 1),
        ("a test pattern under RDS (104,64)", 9904, 1),
        ("an idle word around a code beyond reach", 9902, 1),
        ("an odd character in a loop, random (96,48)", 37002, 10),
    ],
)
def test_what_recurs_gives_no_false_check_or_period(name, seed, times):
    pitfall = PITFALLS[name](seed, times)
    assert pitfall.grade(events(pitfall.received)) != "wrong"


@pytest.mark.parametrize(
    "seed", [29001, 29020, 29025, 29037, 29053, 29157, 29193, 34001, 35015, 35207, 35243, 35347, 35791]
)
def test_a_counter_or_biased_bits_behind_scramblers_are_no_code(seed):
    found = events(PITFALLS["no code, a narrow payload behind scramblers"](seed, 1).received)
    assert found[-1]["status"] == "not_found"
    assert not named(found, "check")


@pytest.mark.parametrize("seed", [29003, 29006, 29012, 29111])
def test_the_gap_between_two_bursts_is_no_part_of_a_reed_solomon_word(seed):
    assert PITFALLS["Reed-Solomon words in bursts"](seed, 1).run()[0] == "right"


def test_a_tendency_that_passes_for_a_check_in_few_words_does_not_move_the_cut():
    assert case(payloads.telemetry, SENDERS["random (96,48)"], 32001).run()[0] == "right"


def test_a_product_of_cyclic_codes_under_a_narrow_payload_is_not_taken_for_one_cyclic_code():
    assert case(payloads.xml_track, SENDERS["product (105,44)"], 39000).run()[0] == "right"


def in_step(size, edit, body=payloads.text):
    """Messages of `size` bits, whose fields `edit` sets."""

    def records(count, rng):
        bits = payloads.payload_bits(body, 8 * count, rng)
        bits = bits[: len(bits) // size * size].reshape(-1, size)
        edit(bits)
        return np.packbits(bits).tobytes()

    return records


@pytest.mark.parametrize("header", [11, 22])
def test_a_product_code_keeps_its_columns_checks_where_whole_rows_are_constant(header):
    payload = in_step(44, lambda bits: np.copyto(bits[:, :header], bits[0, :header].copy()))
    assert case(payload, SENDERS["product (105,44)"], 0).run()[0] == "right"


@pytest.mark.parametrize(("code", "size"), [("Hamming (12,8)", 8), ("Golay (24,12)", 12)])
def test_a_bit_that_comes_twice_in_a_random_message_is_no_check_of_a_cyclic_code(code, size):
    payload = in_step(size, lambda bits: np.copyto(bits[:, -2:], bits[:, 1:3]), payloads.random)
    assert case(payload, SENDERS[code], 0).run()[0] == "right"


def test_a_reed_muller_word_whose_halves_are_copies_is_not_halved():
    payload = in_step(6, lambda bits: bits[:, :2].fill(0))
    assert case(payload, SENDERS["Reed-Muller (32,6)"], 0).run()[0] == "right"


def test_a_small_code_whose_halves_share_bits_is_not_halved():
    generator = reed_muller(1, 5)[:5]
    generator[1] ^= reed_muller(1, 5)[5]
    assert case(payloads.random, lambda rng: block(generator, 0.005, ""), 0).run()[2].result["length"] == 32


def test_a_count_in_each_word_does_not_double_the_length():
    def number(bits):
        bits[:, :6] = bits[0, :6]
        bits[:, 6:9] = np.arange(len(bits))[:, None] >> np.arange(3)[::-1] & 1

    assert case(in_step(12, number), SENDERS["Golay (24,12)"], 0).run(length=(2, 96))[0] != "wrong"


@pytest.mark.parametrize(
    ("payload", "seed"),
    [
        (payloads.morse_timings, 43000),  # Two words pass for one, whose relations leave the cycle nothing new.
        (payloads.records, 43006),  # The same, and found first.
        (payloads.records, 43041),  # All four pass for one, cut among constant parity bits.
        (payloads.records, 43062),  # The cycle is cut from a longer one, at a word that varies.
        (payloads.records, 43050),  # Errors in constant bits spoil the rows' polynomial.
    ],
)
def test_a_cycle_of_offset_words_under_sparse_records_is_not_one_long_word(payload, seed):
    assert case(payload, SENDERS["RDS (104,64)"], seed).run()[0] == "right"


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("a header of whole words, Hamming (12,8)", 45004),  # Under idle, one check holds across the header too.
        ("one record a word, product (105,44)", 45040),  # Constant rows leave some column checks at any cut.
        ("one record a word, product (105,44)", 45047),  # A copied field makes most rows near copies.
        ("one record a word, product (105,44)", 45142),  # The first cut splits a row, and shows no table.
        ("a header of whole words, Hamming (12,8)", 45219),  # Hex digits obey one long check at every six bits.
        ("one record a word, random (96,48)", 45220),  # A first move of the cut leaves the header at the end.
    ],
)
def test_frames_and_records_are_found_whole_and_at_their_start(name, seed):
    assert PITFALLS[name](seed, 1).run()[0] == "right"


def test_a_test_pattern_is_no_random_payload_in_words_too_few_to_show_it():
    assert PITFALLS["a test pattern under product (105,44)"](45000, 1).run()[0] != "wrong"


def test_a_texts_easy_first_bits_do_not_end_a_word():
    sent = case(payloads.csv, SENDERS["LDPC (204,104)"], 10001)
    assert events(sent.received)[-1]["offset"] == sent.offset


def test_the_first_lock_is_never_inverted():
    sent = case(payloads.text, SENDERS["CRC-16 (224,208)"], 9800)
    found = events(sent.received)
    assert not named(found, "lock")[0]["inverted"]
    assert grade(found, sent.sender, sent.sent, sent.offset) == ("right", "")


def words_of(bits, length, offset):
    starts = np.arange(offset, len(bits) - length, length)
    return Tape.of(bits).sample(starts, length, length, np.zeros(len(starts), bool))


def test_the_halves_of_a_mostly_idle_reed_muller_code_show_that_they_are_parts():
    sent = case(payloads.idle, SENDERS["Reed-Muller (32,6)"], 9600, bits=60_000)

    def are_parts(length):
        clean, received = (words_of(bits, length, sent.offset) for bits in (sent.sent, sent.received))
        verdict = judge(received, gf2.null_space(clean.rows, length + 1), 20)
        assert not verdict.doubt
        return length_doubt(verdict, received, range(2, 2049)) == PART

    assert (are_parts(16), are_parts(32)) == (True, False)


@pytest.mark.parametrize(("is_settled", "checks"), [(True, 48), (False, 0)])
def test_checks_that_may_lean_on_the_payload_are_withheld_from_an_unfinished_search(is_settled, checks):
    sent = case(payloads.text, SENDERS["random (96,48)"], 3)
    words = words_of(sent.sent, 96, sent.offset)
    ledger = Ledger(96, 96, sent.offset, 20, range(2, 2049))
    ledger.add(sent.offset, words)
    said = [*ledger.review(gf2.null_space(words.rows, 97), is_settled), *ledger.close()]
    assert len(named(said, "check")) == len(ledger.result()["checks"]) == checks
    assert is_settled or "more time" in ledger.result()["reason"]
