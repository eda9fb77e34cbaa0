"""From symbols to checked frames through several layers. No sender here shares code with the product."""

import itertools
import json

import numpy as np
import pytest

import blindfec
from benchmarks import links, mixes, payloads, wrappers
from benchmarks.cases import symbols
from benchmarks.transmitter import random_bits, softened
from benchmarks.wrappers import bits_of, word_of
from blindfec.blocks.decoder import Decoder
from blindfec.blocks.identifier import Identifier
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.messages import Bits, Frames
from support.chain import through
from support.layers import ASM, CRC, outcome
from support.shared import shared_path

SHAPES = wrappers.STANDARD + wrappers.ODD


def short_frames(count=20, seed=0):
    rng = np.random.default_rng(seed)
    frames = wrappers.cut(payloads.text, [18] * count, rng)
    return frames, [bits_of(wrappers.named_crc("CRC16-IBM-3740", "big")(frame)) for frame in frames], rng


@pytest.mark.parametrize(
    ("seed", "shape"), [*zip(itertools.cycle(range(1, 11)), SHAPES)], ids=[shape.__name__ for shape in SHAPES]
)
def test_a_link_is_found_and_its_saved_stack_decodes_however_the_stream_is_cut(seed, shape, tmp_path):
    sent = links.drawn(shape, seed)
    found = links.decoded(sent.bits)
    assert (found.types, links.graded(found, sent)) == (sent.layers, "right")
    found.decoded.save(tmp_path / "stack.json")
    assert blindfec.decode(sent.bits, tmp_path / "stack.json").frames == found.decoded.frames
    cuts = np.random.default_rng(0).integers(len(sent.bits), size=200)
    assert outcome(found.decoded.layers, sent.bits, cuts) == outcome(found.decoded.layers, sent.bits)


@pytest.mark.parametrize(
    ("shape", "seed"),
    [
        (wrappers.interleaved_symbols, 23009),  # Reversed, the exponents of floats look like small numbers.
        (mixes.catalogued_mix, 53),  # A scrambled counter has the checks of a short code.
        (mixes.catalogued_mix, 82),  # The CCSDS randomiser turns idle zeros into other words.
        (mixes.odd_mix, 17),  # Interleaved words pass for one of a weaker code.
        (mixes.odd_mix, 22),  # A length field has an error.
        (mixes.odd_mix, 26),  # Scrambled zeros look like a spread sync word.
        (mixes.odd_mix, 24024),  # Under an unknown scrambler, only the CRC inside the code tells the polarity.
        (mixes.odd_mix, 27063),  # Under an unknown scrambler, the weaker code has the shorter description.
        (mixes.odd_mix, 27021),  # Two roots of the code pass for a CRC.
        (mixes.odd_mix, 32),  # The lines of a table recur more often than the sync word.
        (wrappers.coded_bursts, 8),  # A multiple of the encoder's check leans most, and hides the inversion.
        (wrappers.spread_word, 2),  # Under UTF-16, a Reed-Solomon word is near to two interleaved ones.
        (wrappers.spread_word, 3),  # The payload's words recur like sync words, and their trials spend the budget.
        (wrappers.spread_word, 11),  # The preamble adds a constant bit to the spread word.
    ],
)
def test_a_mix_that_misleads_gives_the_senders_layers_and_frames(shape, seed):
    sent = links.drawn(shape, seed)
    found = links.decoded(sent.bits)
    assert (found.types, links.graded(found, sent)) == (sent.layers, "right")


@pytest.mark.parametrize(("word", "lead"), [("D391D391", "D391"), ("1ACFFC1D", "1ACFFC1A00")])
def test_a_full_length_word_that_is_cut_some_bytes_early_is_no_frame(word, lead):
    rng, code = np.random.default_rng(0), wrappers.CCSDS | {"n": 255, "k": 223, "depth": 1}
    frame, sync = rng.bytes(223), ASM | {"word": "".join(map(str, word_of(word))), "frame_bits": 2040}
    near = word_of(lead) ^ (np.arange(4 * len(lead)) == 3)
    bits = np.concatenate([near, word_of(word), bits_of(wrappers.sealed(code, frame)), random_bits(99, rng)])
    assert [data for data, _ in outcome([sync, {"type": "reed_solomon", **code}], bits)[0]] == [frame]


@pytest.mark.parametrize("name", ["astrocast", "by70", "cat1", "delphini1", "picsat", "smogp", "swiatowid"])
def test_a_satellites_frames_come_out(name):
    path = shared_path(f"stacks/{name}.f32")
    found = links.decoded(symbols(path))
    assert found.share(found.as_listed(path)) >= 0.9


def test_dvb_packets_lose_their_energy_dispersal():
    path = shared_path("stacks/gen_dvb_outer.packed")
    assert blindfec.decode(symbols(path)).frames == links.listed_frames(path)


@pytest.mark.parametrize("shape", wrappers.EMPTY, ids=lambda shape: shape.__name__)
@pytest.mark.parametrize("seed", [3, 10])
def test_no_layer_is_made_up(shape, seed):
    sent = links.drawn(shape, seed)
    assert links.graded(links.decoded(sent.bits, effort=0.1), sent) == "right"


def test_a_counter_is_no_interleaved_convolutional_code():
    assert not blindfec.decode(links.drawn(wrappers.bare, 24007).bits, effort=0.3).layers


def test_a_sync_word_alone_gives_frames_that_are_not_verified():
    rng = np.random.default_rng(0)
    frames = [rng.bytes(40) for _ in range(12)]
    found = links.decoded(wrappers.periodic(word_of("1ACFFC1D"), [*map(bits_of, frames)], rng), effort=0.1)
    assert (found.types, found.decoded.frames, found.verified) == (["sync"], frames, [])
    assert "nothing verifies them" in str(found.decoded)


def test_each_burst_has_its_own_polarity_and_its_place_is_told():
    frames, words, rng = short_frames()
    bursts = [np.append(word_of("1ACFFC1D"), word) ^ index % 3 // 2 for index, word in enumerate(words)]
    parts = [part for burst in bursts for part in (random_bits(int(rng.integers(900)), rng), burst)]
    received = softened(np.concatenate(parts), 1e-9, rng)
    found, _ = outcome(blindfec.decode(received).layers, received)
    starts = np.cumsum([*map(len, parts)])[::2].tolist()
    assert [(data, details["at"]) for data, details in found] == [*zip(frames, starts, strict=True)]


def test_a_damaged_frame_fails_and_noise_that_looks_like_a_sync_word_gives_none():
    frames, words, rng = short_frames(3)
    words[1][7] ^= 1
    near = word_of("1ACFFC1D") ^ (np.arange(32) < 4)
    bits = np.concatenate([wrappers.periodic(word_of("1ACFFC1D"), words, rng), near, random_bits(200, rng)])
    found, stack = outcome([ASM, CRC], bits)
    assert [details["verified"] for _, details in found] == [True, False, True]
    assert (found[2][0], stack["by_layer"][1]["failed_words"]) == (frames[2], 1)


def test_a_sync_word_that_is_due_may_have_more_errors():
    frames, words, _ = short_frames(4)
    marks = [word_of("1ACFFC1D") ^ (np.arange(32) < errors) for errors in (0, 7, 7, 0)]
    bits = np.concatenate([part for pair in zip(marks, words, strict=True) for part in pair])
    assert [data for data, _ in outcome([ASM | {"period": 192}, CRC], bits)[0]] == frames
    assert [data for data, _ in outcome([ASM, CRC], bits)[0]] == frames[::3]


@pytest.mark.parametrize("order", [(1, 0), (0, 1)])
def test_rotated_qpsk_pairs_are_turned_back(order):
    frames, words, _ = short_frames()
    pairs = np.concatenate([np.append(word_of("1ACFFC1D"), word) for word in words]).reshape(-1, 2)
    assert blindfec.decode((pairs[:, order] ^ np.uint8([0, 1])).ravel()).frames == frames


def test_a_link_under_manchester_coding_is_found():
    frames, words, rng = short_frames(60)
    bits = wrappers.periodic(word_of("1ACFFC1D"), words, rng)
    decoded = blindfec.decode(np.column_stack([bits, bits ^ 1]).ravel())
    assert (decoded.layers[0]["name"], decoded.frames) == ("Manchester", frames)


def test_the_counter_of_v35_is_followed():
    clear, sent, count = np.ones(400, np.uint8), [0] * 20, 0
    for bit in clear:
        sent.append(int(bit ^ sent[-3] ^ sent[-20] ^ 1 ^ (count == 31)))
        count = 0 if sent[-2] ^ sent[-10] else (count + 1) % 32
    layer = {"type": "self_synchronising_scrambler", "delays": [3, 20], "constant": 1}
    counter = {"counter": {"reset_delays": [1, 9], "modulus": 32}}
    bits = np.array(sent[20:], np.uint8)
    assert b"".join(data for data, _ in outcome([layer | counter], bits, range(0, 400, 7))[0]) == b"\xff" * 50
    assert b"".join(data for data, _ in outcome([layer], bits)[0]) != b"\xff" * 50


def test_dvb_packets_are_counted_anew_after_some_are_lost():
    rng, mask = np.random.default_rng(0), np.packbits(wrappers.sequence((14, 15), [*"000000111111011"], 8 * 1503))
    masks = np.append(np.uint8(255), mask).reshape(8, 188)
    masks[1:, 0] = 0
    packets = [b"\x47" + rng.bytes(187) for _ in range(40)]
    words = [np.unpackbits(np.frombuffer(each, np.uint8) ^ masks[index % 8]) for index, each in enumerate(packets)]
    words[18:21] = [None] * 3
    parts = [np.zeros(1536, np.uint8) if word is None else np.append(word_of("1ACFFC1D"), word) for word in words[3:]]
    dispersal = {"delays": [14, 15], "first_bits": "000000111111011", "bit_order": "msb_first", "packets": 8}
    found, _ = outcome(
        [ASM | {"frame_bits": 1504}, {"type": "dvb_energy_dispersal"} | dispersal], np.concatenate(parts)
    )
    assert [data for data, _ in found] == packets[3:18] + packets[21:]


def test_frames_flow_before_a_feed_ends_and_the_held_ones_come_first():
    sent, blocks = links.drawn(wrappers.odd_self_synchronising, 1), [Identifier(Settings(), Workers()), Decoder()]
    bits = np.append(random_bits(40_000, np.random.default_rng(0)), sent.bits)
    feed = (Bits.of(bits[start : start + 9999], start) for start in range(0, len(bits), 9999))
    first = next(each for each in through(blocks[1], through(blocks[0], feed)) if isinstance(each, Frames))
    assert (first.packed[0].tobytes(), next(feed, None) is not None) == (sent.frames[0], True)


def test_so_many_layers_are_undone():
    frames, words, rng = short_frames()
    bits = wrappers.periodic(word_of("1ACFFC1D"), words, rng)
    assert blindfec.decode(bits, layers=1).frames == [np.packbits(word).tobytes() for word in words]
    assert blindfec.decode(bits, layers=5).frames == frames
    with pytest.raises(blindfec.InputError, match="layers must be 1 or more"):
        blindfec.decode(bits, layers=0)


def test_a_saved_stack_is_not_found_in_noise(tmp_path):
    (tmp_path / "stack").write_text(json.dumps({"version": 1, "layers": [ASM, CRC]}))
    decoded = blindfec.decode(random_bits(1 << 20, np.random.default_rng(0)), tmp_path / "stack")
    assert (decoded.layers, decoded.frames) == ([], [])


@pytest.mark.parametrize(
    ("layers", "complaint"),
    [
        ([ASM | {"word": "12"}], "digits 0 and 1"),
        ([ASM | {"max_errors": 20}], "from 0 to 8"),
        ([{"type": "split", "size": 4}], "needs a layer that finds the frames"),
        ([ASM, {"type": "hdlc"}], "cannot stand inside a frame"),
        ([{"type": "self_synchronising_scrambler", "delays": [0], "constant": 0}], "from 1 to 64"),
        ([ASM, {"type": "additive_scrambler", "delays": [3], "first_bits": "1"}], "text of 3 digits"),
        ([ASM, {"type": "bytes", "bit_order": "middle"}], "msb_first or lsb_first"),
        ([{"type": "iq", "receiver_takes": ["I", "I"]}], "I and Q once each"),
        ([{"type": "invert"}] * 99, "at most 32"),
    ],
)
def test_a_damaged_stack_is_refused(tmp_path, layers, complaint):
    (tmp_path / "stack").write_text(json.dumps({"version": 1, "layers": layers}))
    with pytest.raises(blindfec.InputError, match=complaint):
        blindfec.decode(np.zeros(100, np.uint8), tmp_path / "stack")


@pytest.mark.parametrize("seed", [2, 5, 9, 28011])
def test_coded_bursts_behind_a_plain_sync_word_are_not_taken_for_one_coded_stream(seed):
    sent = links.drawn(wrappers.coded_bursts, seed)
    found = links.decoded(sent.bits)
    assert (found.types, links.graded(found, sent)) == (sent.layers, "right")


def test_an_unknown_crc_shows_inside_a_few_reed_solomon_words_of_different_sizes():
    sent = links.drawn(mixes.odd_mix, 27013)
    found = links.decoded(sent.bits)
    assert (found.types, links.graded(found, sent)) == (sent.layers, "right")


def test_the_noise_after_a_coded_burst_counts_as_no_errors():
    frames, _, rng = short_frames()
    seal, frames = wrappers.named_crc("CRC16-IBM-3740", "big"), [bytes([18]) + frame for frame in frames]
    words = [wrappers.convolved(bits_of(seal(frame)), (0o171, 0o133), flushes=True) for frame in frames]
    decoded = blindfec.decode(wrappers.in_bursts(word_of("1ACFFC1D"), words, rng))
    assert decoded.frames == frames
    assert decoded.layers[1]["runs_on"]
    assert decoded.stack["by_layer"][1]["corrected"] == 0


@pytest.mark.parametrize("count", [12, 100])
@pytest.mark.parametrize("inner", ["crc", "reed_solomon"])
def test_packets_from_a_log_lose_their_scrambler_too(inner, count, tmp_path):
    rng = np.random.default_rng(count)
    frames = wrappers.cut(payloads.text, rng.integers(20, 60, count).tolist(), rng)
    if inner == "crc":
        words = map(wrappers.named_crc("CRC16-CMS", "big"), frames)
    else:
        words = (
            wrappers.sealed(wrappers.CCSDS | {"n": len(each) + 32, "k": len(each), "depth": 1}, each) for each in frames
        )
    mask = wrappers.sequence((4, 9), [1] * 9, 1024)
    packets = [np.packbits(bits_of(word) ^ mask[: 8 * len(word)]).tobytes() for word in words]
    decoded = blindfec.decode(packets)
    assert [layer["type"] for layer in decoded.layers] == ["packets", "additive_scrambler", inner]
    assert decoded.frames == frames
    decoded.save(tmp_path / "stack.json")
    assert blindfec.decode(packets[:3], tmp_path / "stack.json").frames == frames[:3]


def test_packets_with_only_a_crc_have_only_that_layer():
    frames, words, _ = short_frames()
    decoded = blindfec.decode([np.packbits(word).tobytes() for word in words])
    assert ([layer["type"] for layer in decoded.layers], decoded.frames) == (["crc"], frames)


@pytest.mark.parametrize("seed", [1, 2, 5, 28007])
def test_a_check_of_one_byte_closes_frames_of_one_size_or_of_many(seed):
    sent = links.drawn(wrappers.sensor, seed)
    found = links.decoded(sent.bits)
    assert (found.types, links.graded(found, sent)) == (sent.layers, "right")


def test_a_code_inside_frames_that_no_trellis_holds_is_refused(tmp_path):
    code = {"type": "convolutional", "generators_octal": ["246321", "337155"], "inverted": [0, 0]}
    (tmp_path / "stack.json").write_text(json.dumps({"version": 1, "layers": [ASM, code]}))
    with pytest.raises(ValueError, match="at most K=9"):
        blindfec.decode(random_bits(1000, np.random.default_rng(0)), tmp_path / "stack.json")


def test_coded_bursts_get_no_differential_coding_that_their_encoder_can_stand_in_for():
    sent = links.drawn(wrappers.coded_bursts, 28004)
    assert links.graded(links.decoded(sent.bits), sent) != "wrong"
