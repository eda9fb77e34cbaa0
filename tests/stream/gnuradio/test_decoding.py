import json

import numpy as np
import pytest

from blindfec.stream.errors import InputError
from blindfec.stream.gnuradio import pmt, tags
from blindfec.stream.gnuradio.decoding import SLICE_ITEMS, FeedDecoder
from blindfec.stream.messages import Gap
from support.radio import gaps_of, random_bits, symbols_of
from support.shared import shared_path

BITS = random_bits(3000)
SOFT = np.random.default_rng(0).normal(2.0 * BITS - 1, 0.4).astype(np.float32)


def decode(messages, format="auto"):
    notices = []
    decoder = FeedDecoder(format, "feed", notices.append)
    for message in messages:
        decoder.decode(message)
    decoder.finish()
    return decoder.take(), notices


def bare(first, symbols):
    return symbols.tobytes()


def tagged(first, symbols):
    return tags.encode(tags.Tagged(first, {}, symbols.tobytes()))


def pdu(first, symbols):
    return pmt.encode(pmt.Pair(None, symbols))


def cut(wrap, symbols, size=100):
    return [wrap(first, symbols[first : first + size]) for first in range(0, len(symbols), size)]


def test_every_captured_feed_with_no_format_given():
    index = json.loads(shared_path("gnuradio/gr_wire/index.json").read_text())
    sinks = [capture for capture in index["captures"] if capture["block"].startswith("zeromq")]
    sinks = [capture for capture in sinks if capture["block"].endswith("sink")]
    assert len(sinks) > 20
    for capture in sinks:
        pieces, _ = decode(bytes.fromhex(message["hex"][-1]) for message in capture["messages"])
        assert not gaps_of(pieces), capture["name"]
        assert symbols_of(pieces).tolist() == index["floats" if "f32" in capture["name"] else "bits"]


@pytest.mark.parametrize("symbols", [BITS, SOFT], ids=["bits", "floats"])
def test_a_jump_of_the_index_is_a_gap_of_that_size(symbols):
    messages = cut(tagged, symbols)
    pieces, _ = decode(messages[:10] + messages[13:])
    assert gaps_of(pieces) == [Gap(1000, 300)]
    assert np.array_equal(symbols_of(pieces), np.delete(symbols, slice(1000, 1300)))


def test_an_index_that_starts_again_is_a_gap_of_unknown_size():
    pieces, _ = decode(cut(tagged, BITS) * 2)
    assert gaps_of(pieces) == [Gap(3000, None)]
    assert np.array_equal(symbols_of(pieces), np.tile(BITS, 2))


JUNK = [b"hello, world", tags.MAGIC + b"\1\2", b"\x07\x06\x0a\0\xff\xff\xff\xff\1\0", b"\x07" * 5000]


@pytest.mark.parametrize("place", [0, 1, 15])
@pytest.mark.parametrize("wrap", [bare, tagged, pdu])
def test_junk_is_counted_and_skipped(wrap, place):
    messages = cut(wrap, BITS)
    pieces, notices = decode(messages[:place] + JUNK + messages[place:])
    assert np.array_equal(symbols_of(pieces), BITS)
    assert not gaps_of(pieces)
    assert notices[-1] == "Skipped 4 malformed messages on feed in all."


def test_a_flood_of_junk_gives_few_notices():
    _, notices = decode([BITS.tobytes(), *JUNK * 250])
    assert len(notices) < 15
    assert "1000 malformed" in notices[-1]


def test_a_message_that_ends_inside_a_float_does_not_shift_the_rest():
    messages = cut(bare, SOFT)
    pieces, notices = decode([*messages[:9], b"\0\0\0", *messages[9:]])
    assert np.array_equal(symbols_of(pieces), SOFT)
    assert "ends inside a symbol" in notices[-1]


def test_packed_bytes_may_start_like_a_header():
    messages = [b"\x12\x34", tags.MAGIC, b"\x07\x06\x05"]
    pieces, _ = decode(messages, "packed")
    assert np.packbits(symbols_of(pieces)).tobytes() == b"".join(messages)


def test_one_packed_pdu_of_low_bytes_stays_packed():
    packets = [np.array(packet, np.uint8) for packet in ([200, 7], [9, 99], [1, 0], [80, 3])]
    pieces, _ = decode(pdu(0, packet) for packet in packets)
    assert np.array_equal(symbols_of(pieces), np.unpackbits(np.concatenate(packets)))


@pytest.mark.parametrize("wrap", [bare, tagged, pdu])
def test_a_huge_message_becomes_bounded_runs(wrap):
    bits = random_bits(2 * SLICE_ITEMS + 5)
    pieces, _ = decode([wrap(0, bits)])
    assert [(piece.count, piece.packet_length) for piece in pieces] == [(SLICE_ITEMS, 0)] * 2 + [(5, 0)]
    assert np.array_equal(symbols_of(pieces), bits)


def test_samples_need_demodulating():
    carrier = np.exp(0.05j * np.arange(20_000)).astype(np.complex64)
    with pytest.raises(InputError, match="demodulating"):
        decode(cut(bare, carrier, 1000))
    assert "demodulating" in decode([pdu(0, carrier)])[1][0]


def flat_list(items):
    return b"".join(b"\x07" + pmt.encode(item) for item in items) + pmt.encode(None)


VECTORS = {
    "alone": pmt.encode,
    "after a symbol": lambda vector: pmt.encode(pmt.Pair("frame", vector)),
    "after a number": lambda vector: pmt.encode(pmt.Pair(7, vector)),
    "after a long list": lambda vector: b"\x07" + flat_list(range(40)) + pmt.encode(vector),
    "after a dict with a long list": lambda vector: (
        b"\x07\x09\x07" + pmt.encode("taps") + flat_list(range(5000)) + pmt.encode(None) + pmt.encode(vector)
    ),
    "not uniform": lambda vector: b"\x08" + len(vector).to_bytes(4) + b"".join(map(pmt.encode, vector.tolist())),
}


@pytest.mark.parametrize("symbols", [BITS, SOFT], ids=["bits", "floats"])
@pytest.mark.parametrize("form", VECTORS)
def test_every_pmt_that_carries_a_vector_is_a_packet(form, symbols):
    pieces, _ = decode(cut(lambda _, vector: VECTORS[form](vector), symbols, 1000))
    assert [piece.packet_length for piece in pieces] == [1000] * 3
    assert np.array_equal(symbols_of(pieces), symbols)


@pytest.mark.parametrize("value", ["hello", 3.5, 7, {"data": BITS}, pmt.Pair("snr", 3.5)], ids=lambda v: str(v)[:8])
def test_other_pmts_are_never_taken_for_bytes(value):
    pieces, notices = decode([pmt.encode(value)] * 3, "packed")
    assert not pieces
    assert "Send PDUs" in notices[0]


def test_packed_bytes_may_be_a_short_pmt_by_chance():
    messages = [b"\x0a\x34\x56", pmt.encode(7), pmt.encode("a")]
    pieces, _ = decode(messages, "packed")
    assert np.packbits(symbols_of(pieces)).tobytes() == b"".join(messages)


@pytest.mark.parametrize("wrap", [bare, pdu])
def test_unsigned_soft_symbols(wrap):
    unsigned = (128 + 40 * SOFT).clip(0, 255).astype(np.uint8)
    pieces, _ = decode(cut(wrap, unsigned), "u8-soft")
    assert np.array_equal(symbols_of(pieces), unsigned - 127.5)
