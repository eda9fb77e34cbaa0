"""From received bits to the message. No encoder here shares code with the product."""

import json
import zlib

import numpy as np
import pytest

import blindfec
from benchmarks import payloads, senders
from benchmarks.decoding import K7, ROWS, disagreement, message_errors
from benchmarks.reed_solomon import Link
from benchmarks.transmitter import random_bits, softened
from blindfec.blocks.decoder import Decoder
from blindfec.coding.layers.stack import layers_of, result_of
from blindfec.stream.messages import Event, Frames, Stack
from support.chain import chunked, through, with_gaps
from support.shared import shared_path


def sent_by(sender, words, seed=0):
    message = random_bits(words * sender.dimension, np.random.default_rng(seed))
    return message, sender.encode(message)


def noisy(bits, error_rate, seed=1):
    return bits ^ (np.random.default_rng(seed).random(len(bits)) < error_rate)


def checks_of(generator):
    dimension, length = generator.shape
    return np.hstack([generator[:, dimension:].T, np.eye(length - dimension, dtype=np.uint8)])


def outcome(layers, messages):
    """Each frame with all that is known of it, and the events."""
    found = [*through(Decoder(), [Stack(0, layers), *messages])]
    frames = [each for part in found if isinstance(part, Frames) for each in part.listed(keeps_failed=True)]
    return frames, [each.fields for each in found if isinstance(each, Event)]


@pytest.mark.parametrize(
    ("name", "send", "is_soft", "error_rate", "target"), ROWS, ids=[f"{row[0]} at {row[3]}" for row in ROWS]
)
def test_the_message_comes_out_from_the_first_whole_word(name, send, is_soft, error_rate, target):
    if "802" in name:
        shared_path("matrices")
    assert message_errors(send, is_soft, error_rate, 0)[0] <= 1.5 * target


@pytest.mark.parametrize(
    ("taps", "kept"),
    [((0o163, 0o135), (1, 1, 0, 1)), ((0o65, 0o57), (1, 1, 0, 1, 1, 0)), ((0o3345, 0o3613), (1, 1))],
    ids=["rate 2/3", "rate 3/4", "K=11"],
)
def test_an_encoder_that_is_no_standard_one_is_derived(taps, kept):
    sender = senders.convolutional(taps, kept, 0)
    message, words = sent_by(sender, 10_000)
    decoded = blindfec.decode(noisy(words, 0.002))
    assert decoded.layers[0]["generators_octal"] == [f"{each:o}" for each in taps]
    assert np.array_equal(decoded.bits[:-30], message[:-30])


@pytest.mark.parametrize(
    ("generator", "error_rate", "is_soft"),
    [
        (senders.cyclic(127, 0x41FE19EB), 0.004, False),
        (senders.systematic(64, 32, np.random.default_rng(5)), 0.01, False),
        (senders.systematic(64, 32, np.random.default_rng(5)), 0.04, True),
        (senders.cyclic(7, 0xB), 0.002, True),
    ],
    ids=["cyclic", "dense", "dense and soft", "Hamming and soft"],
)
def test_any_check_matrix_decodes(generator, error_rate, is_soft):
    message, words = sent_by(senders.block(generator, 0), 300)
    received = softened(words, error_rate, np.random.default_rng(1)) if is_soft else noisy(words, error_rate)
    decoded = blindfec.decode(received, checks_of(generator))
    assert np.mean(decoded.bits != message) < 2e-4
    assert decoded.stack["corrected"] == pytest.approx(np.count_nonzero((received > 0) != words), abs=6)


@pytest.mark.parametrize(("status", "verified"), [("complete", 100), ("partial", 0)])
def test_a_part_of_a_code_verifies_no_frame(status, verified):
    generator = senders.systematic(128, 64, np.random.default_rng(5))
    result = result_of(checks_of(generator)[: None if status == "complete" else 40]) | {"status": status}
    frames, _ = outcome(layers_of(result, are_packets=False), chunked(sent_by(senders.block(generator, 0), 100)[1]))
    assert (len(frames), sum(known["verified"] for _, known in frames)) == (100, verified)


def test_a_bch_code_is_followed_as_far_into_the_noise_as_it_corrects():
    # The textbook generator of BCH (255,131), which corrects 18 errors.
    generator = senders.cyclic(255, 0o215713331471510151261250277442142024165471)
    message, words = sent_by(senders.block(generator, 0), 40)
    decoded = blindfec.decode(noisy(words, 0.035)[100:], checks_of(generator))
    assert np.array_equal(decoded.bits, message[131:])


def test_a_crc_on_a_stream_only_verifies():
    message, words = sent_by(senders.block(senders.cyclic(80, 0x11021), 0), 1500)
    received = noisy(words, 0.001)
    is_clean = (received == words).reshape(-1, 80).all(axis=1)
    decoded = blindfec.decode(received)
    assert decoded.frames == [row.tobytes() for row in np.packbits(message).reshape(-1, 8)[is_clean]]
    assert np.array_equal(decoded.bits, received.reshape(-1, 80)[:, :64].ravel())
    assert (decoded.stack["corrected"], decoded.stack["failed"]) == (0, np.count_nonzero(~is_clean))


@pytest.mark.parametrize("count", [12, 300])
def test_packets_lose_their_checksum(count):
    rng = np.random.default_rng(0)
    bodies = [rng.bytes(int(size)) for size in rng.integers(6, 30, count)]
    packets = [body + zlib.crc32(body).to_bytes(4, "little") for body in bodies]
    packets[5] = b"x" + packets[5][1:]
    decoded = blindfec.decode(packets)
    assert (decoded.layers[0]["name"], decoded.frames) == ("CRC-32/ISO-HDLC", bodies[:5] + bodies[6:])
    assert blindfec.decode(packets[:2], decoded).frames == bodies[:2]


LINKS = [
    Link(204, 188, 60, 0.001),
    Link(204, 188, 60, 0.001, is_inverted=True),
    Link(255, 223, 20, 0.002, depth=2, sync=32, roots="CCSDS, dual"),
    Link(63, 47, 100, 0.002, size=6),
]


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_reed_solomon_frames_come_out(link):
    _, messages, frames = link.sent(payloads.text, np.random.default_rng(0))
    decoded = blindfec.decode(noisy(frames.ravel(), link.error_rate)[21:])
    assert decoded.frames == [row.tobytes() for row in np.packbits(messages[1:], axis=1)]
    assert decoded.stack["verified"] == link.words - 1


def reed_solomon_pass(link):
    _, messages, frames = link.sent(payloads.random, np.random.default_rng(0))
    return [row.tobytes() for row in np.packbits(messages, axis=1)], frames, blindfec.decode(frames.ravel())


def test_a_cyclic_word_that_has_slid_is_never_given_for_a_frame():
    sent, frames, good = reed_solomon_pass(Link(255, 223, 60, 0))
    bits = np.delete(frames.ravel(), np.arange(8) + 30 * 2040 + 1000)[16:-16]
    assert blindfec.decode(noisy(bits, 0.002), good).frames == sent[1:30] + sent[31:-1]


@pytest.mark.parametrize("noise_bits", [0, 8, 2032, 2040, 4100])
def test_a_burst_begins_and_ends_with_its_own_words_wherever_it_lies(noise_bits):
    sent, frames, good = reed_solomon_pass(Link(255, 223, 60, 0))
    noise = random_bits(noise_bits, np.random.default_rng(1))
    assert blindfec.decode(np.concatenate([noise, frames[:3].ravel(), noise]), good).frames == sent[:3]


def test_a_sync_word_tells_a_change_of_polarity():
    sent, frames, good = reed_solomon_pass(Link(255, 223, 60, 0, sync=32, roots="CCSDS"))
    frames[20:40] ^= 1
    assert blindfec.decode(noisy(frames.ravel(), 0.003), good).frames == sent


def test_single_words_between_noise_are_found():
    sent, frames, good = reed_solomon_pass(Link(204, 188, 60, 0))
    rng = np.random.default_rng(2)
    bits = np.concatenate(
        [part for frame in frames[:8] for part in (random_bits(int(rng.integers(500, 4000)), rng), frame)]
    )
    assert blindfec.decode(noisy(bits, 0.001), good).frames == sent[:8]


def disturbed(sender, is_soft):
    """Noise, then words with a lost bit, a change of polarity and a gap."""
    rng = np.random.default_rng(4)
    words = sent_by(sender, 60_000 // sender.length)[1]
    words[40_000:] ^= 1
    bits = np.concatenate([random_bits(9000, rng), np.delete(words, 20_000)])
    return words, softened(bits, 0.01, rng) if is_soft else noisy(bits, 0.005)


@pytest.mark.parametrize("is_soft", [False, True], ids=["hard", "soft"])
@pytest.mark.parametrize("name", ["K=7", "K=7, rate 3/4", "Hamming (12,8)", "random (96,48)", "LDPC (204,104)"])
def test_any_chunking_gives_the_same_frames_and_events(name, is_soft):
    sender = senders.SENDERS[name](np.random.default_rng(0))
    words, received = disturbed(sender, is_soft)
    layers, gaps = blindfec.decode(words[:40_000]).layers, [(60_000, 77, True)]
    frames, events = outcome(layers, with_gaps(received, gaps))
    assert (frames, events) == outcome(
        layers, with_gaps(received, gaps, np.random.default_rng(0).integers(len(received), size=300))
    )
    assert events[-1]["received_bits"] == pytest.approx(60_000, rel=0.03)
    assert events[-1]["corrected"] == pytest.approx(60_000 * (0.01 if is_soft else 0.005), rel=0.35)


@pytest.mark.parametrize("name", ["K=7", "Golay (24,12)", "Hamming (12,8)", "LDPC (204,104)"])
def test_a_known_code_is_not_found_in_noise(name):
    sender = senders.SENDERS[name](np.random.default_rng(0))
    layers = blindfec.decode(sent_by(sender, 60_000 // sender.length)[1]).layers
    for seed in range(30):
        frames, events = outcome(layers, chunked(random_bits(100 << seed % 12, np.random.default_rng(seed))))
        assert (frames, [event["event"] for event in events], events[-1]["layers"]) == ([], ["stack"], [])


def test_without_a_code_the_reason_is_given():
    decoded = blindfec.decode(random_bits(3000, np.random.default_rng(0)))
    assert (decoded.layers, decoded.frames, len(decoded.bits)) == ([], [], 0)
    assert "No check stands out" in str(decoded)


def test_a_saved_result_and_a_saved_stack_serve_a_pass_that_is_too_short_to_search(tmp_path):
    message, words = sent_by(K7, 20_000)
    blindfec.recover(words).save(tmp_path / "result.json")
    blindfec.decode(words).save(tmp_path / "stack.json")
    for name in ("result.json", "stack.json"):
        assert np.array_equal(blindfec.decode(words[1000:1300], tmp_path / name).bits, message[500:650])


def test_a_stack_of_version_1_opens(tmp_path):
    layer = {"type": "convolutional", "K": 7, "generators_octal": ["171", "133"], "inverted": [0, 0]}
    (tmp_path / "stack.json").write_text(json.dumps({"version": 1, "layers": [layer]}))
    message, words = sent_by(K7, 300)
    assert np.array_equal(blindfec.decode(words, tmp_path / "stack.json").bits, message)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "not an alist file"),
        ('{"version": 1, "layers": [', "cut short"),
        ({"version": 2, "layers": []}, "version 2"),
        ({"version": 1, "layers": []}, "holds no code"),
        ({"version": 1, "layers": 5}, "cannot decode"),
        ({"version": 1, "layers": [{"type": "turbo"}]}, "no type of layer"),
        ({"version": 1, "layers": [{"type": "convolutional"}]}, "lacks its generators_octal"),
        (
            {"version": 1, "layers": [{"type": "block", "length": 7, "checks": [{"positions": [9], "value": 0}]}]},
            "0 to 6",
        ),
    ],
)
def test_a_damaged_code_is_refused(tmp_path, content, complaint):
    (tmp_path / "code").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(blindfec.InputError, match=complaint):
        blindfec.decode(np.zeros(100, np.uint8), tmp_path / "code")


@pytest.mark.parametrize("name", ["voyager1_conv", "lilacsat1_conv"])
def test_real_signals_differ_from_their_message_by_the_channels_errors(name):
    bits, found = np.fromfile(shared_path(f"signals/{name}.u8"), np.uint8), []

    class Listener:
        consumes = (Event,)

        def process(self, event):
            found.append(event.fields)
            yield event

    decoded = blindfec.decode(bits, layers=1, blocks=[Listener()])
    (start,) = (event["start"] for event in found if event["event"] == "lock")
    assert disagreement(bits, decoded, start) == pytest.approx(blindfec.recover(bits).bit_error_rate, abs=0.01)


def test_the_words_of_gps_are_chained_and_give_24_bits_each():
    decoded = blindfec.decode(shared_path("signals/gps_lnav.u8"))
    assert (decoded.layers[0]["type"], len(decoded.bits)) == ("chained", 24 * decoded.stack["words"])
