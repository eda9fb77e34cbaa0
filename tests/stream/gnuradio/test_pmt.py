"""The PMT and tag parsers, on GNU Radio's captured messages and on mutations of them."""

import contextlib
import functools
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindfec.stream.gnuradio import pmt, tags
from blindfec.stream.gnuradio.decoding import FeedDecoder
from blindfec.stream.messages import Bits
from support.shared import shared_path

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=300)


@functools.cache
def captured(name):
    return shared_path(f"gnuradio/gr_wire/{name}.bin").read_bytes()


def test_every_type_of_tag():
    first_item, found, items = tags.decode(captured("push_passon_alltypes"))
    assert (first_item, len(items)) == (0, 16)
    assert found.pop("s16vector").tolist() == [1, -2]
    assert found.pop("c32vector").tolist() == [1 + 2j]
    assert found == {
        "rx_time": (1700000000, 0.25),
        "int32": -2,
        "int64": 2**40,
        "complex": 1 - 2j,
        "nil": None,
        "vector": [False, False],
        "dict": {"a": 1},
        "pair": pmt.Pair("x", 1.0),
    }


@pytest.mark.parametrize(
    ("name", "metadata"), [("pub_msg_pdu_u8_meta", {"frame": 7, "snr": 3.5}), ("pub_msg_pdu_f32", None)]
)
def test_a_pdu_is_written_as_gnu_radio_writes_it(name, metadata):
    pdu = pmt.decode(captured(name))
    assert pdu.first == metadata
    assert pmt.encode(pdu) == captured(name)


def test_the_dict_of_older_releases():
    old = captured("pub_msg_pdu_u8_meta").replace(b"\x09\x07\x02", b"\x07\x07\x02")
    assert pmt.decode(old).first == {"frame": 7, "snr": 3.5}


def test_a_long_dict_is_not_a_deep_one():
    entries = {f"key {index}": index for index in range(10 * pmt.MAX_DEPTH)}
    assert pmt.decode(pmt.encode(entries)) == entries


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        pytest.param(b"\x07" * 100_000, "nests deeper", id="pairs"),
        pytest.param(b"\x08\0\0\0\1" * 100_000, "nests deeper", id="vectors"),
        pytest.param(b"\x08\xff\xff\xff\xff" + bytes(pmt.MAX_VALUES), "more than", id="values"),
        (b"\x0a\x0b\xff\xff\xff\xff\1\0", "cut short"),
        (b"\x0a\x0c\0\0\0\0\1\0", "element type 12"),
        (b"{}", "PMT type 123"),
        (b"\x06\x06", "after its end"),
    ],
)
def test_refusals(message, reason):
    with pytest.raises(pmt.Malformed, match=reason):
        pmt.decode(message)


def test_a_header_that_claims_endless_tags():
    with pytest.raises(pmt.Malformed, match="cut short"):
        tags.decode(tags.MAGIC + struct.pack("<QQ", 0, 2**64 - 1))


PLAIN = st.none() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False)
NAMES = st.text("abε ", max_size=5)
VALUES = st.recursive(PLAIN | NAMES, lambda inner: st.dictionaries(NAMES, inner, min_size=1), max_leaves=6)


@settings(SEEDED, max_examples=50)
@given(st.integers(0, 2**64 - 1), st.dictionaries(NAMES, VALUES, max_size=3), st.binary())
def test_what_is_written_reads_back(first_item, values, items):
    message = tags.Tagged(first_item, values, items)
    assert tags.decode(tags.encode(message)) == message


OWN = {"version": 1, "soft": False, "packet_length": 4, "lost": False}
WRITTEN = [
    tags.encode(tags.Tagged(16, {tags.OWN_TAG: OWN}, bytes([0, 1] * 8))),
    tags.encode(tags.Tagged(0, {tags.OWN_TAG: OWN | {"soft": True}}, np.ones(8, "<f4").tobytes())),
]
CAPTURED = ["push_passon_alltypes", "push_f32_passon", "pub_msg_pdu_u8_meta", "pub_msg_pdu_f32"]
# Small values are type codes, which lead furthest into a parser.
PATCHES = st.lists(st.integers(0, 13) | st.integers(0, 255), max_size=4).map(bytes)
MUTANTS = st.tuples(
    st.sampled_from(CAPTURED + WRITTEN),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 4), PATCHES), max_size=3),
)


def mutate(original, edits):
    message = bytearray(captured(original) if isinstance(original, str) else original)
    for place, removed, patch in edits:
        place %= len(message)
        message[place : place + removed] = patch
    return bytes(message)


@SEEDED
@given(MUTANTS)
def test_the_parsers_raise_only_malformed(mutant):
    message = mutate(*mutant)
    with contextlib.suppress(pmt.Malformed):
        pmt.decode(message)
    with contextlib.suppress(pmt.Malformed):
        assert message.endswith(tags.decode(message).items)


@SEEDED
@given(st.lists(MUTANTS, min_size=1, max_size=5), st.sampled_from(["u8", "packed", "f32", "i8"]))
def test_a_feed_of_mutants_stays_a_stream(mutants, format):
    decoder = FeedDecoder(format, "feed", lambda notice: None)
    for mutant in mutants:
        decoder.decode(mutate(*mutant))
    decoder.finish()
    at = 0
    for piece in decoder.take():
        if isinstance(piece, Bits):
            assert piece.start == at
            assert np.isfinite(piece.symbols).all()
            assert piece.count % (piece.packet_length or 1) == 0
            at += piece.count
        else:
            assert piece.at == at
            at += piece.bits or 0
