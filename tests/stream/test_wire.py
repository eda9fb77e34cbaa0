import dataclasses
import typing
from contextlib import suppress

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindfec.stream import wire
from blindfec.stream.errors import InputError
from blindfec.stream.messages import (
    Bits,
    Candidates,
    End,
    Event,
    Failure,
    Frame,
    Frames,
    Gap,
    Message,
    Packets,
    Progress,
    Stack,
    Survey,
    Words,
)

ROWS = np.arange(6, dtype=np.uint64).reshape(3, 2)
MESSAGES = [
    Bits.of(np.array([1, 0, 1], np.uint8), 2**40),
    Bits.of(np.linspace(-1, 1, 12), 5, packet_length=4),
    Bits.of(np.zeros(0, np.uint8)),
    Gap(7, None),
    Gap(7, 9),
    Frame(100, 64, 3, 64, ROWS),
    Words(3, 64, 64, ROWS, np.ones((3, 64), np.float32), hurried=True),
    Words(3, 2, 70, ROWS[::2]),
    Candidates(9, ROWS[:0]),
    Event({"event": "check", "at": 1, "positions": [0, 2], "value": 1, "evidence_bits": 0.1}),
    Progress(4, "searching", complete=True),
    Survey(4, [2, 3], [0.5, -1.0], [], "too few words"),
    Packets(3, np.array([5, 1], np.uint8), np.array([4, 5]), np.array([1, 3]), are_certain=True),
    Stack(0, [{"type": "convolutional", "generators_octal": ["7", "5"]}]),
    Frames(12, np.array([[1, 16]], np.uint8), np.array([40]), np.array([2]), np.array([-1], np.int8)),
    End(12),
    Failure("framer", "ε", bad_input=False),
    wire.Status("sink", 1 << 22, stop=True),
]
SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=4,
)


def frames_of(message):
    return [bytes(frame) for frame in wire.encode(message)]


def rewritten(message, change):
    header, *payloads = frames_of(message)
    header = msgpack.unpackb(header)
    change(header)
    return [msgpack.packb(header), *payloads]


def assert_refused_or_usable(frames):
    with suppress(wire.MalformedMessage, InputError):
        message = wire.decode(frames)
        assert frames_of(wire.decode(frames_of(message))) == frames_of(message)
        if isinstance(message, Bits):
            assert len(message.symbols) == message.count <= 8 * len(message.packed)
        if isinstance(message, Words):
            assert message.length <= message.span < 64 * message.rows.shape[1]


def test_every_type_of_message_has_an_example():
    assert {type(message) for message in MESSAGES} == {*typing.get_args(Message), wire.Status}


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: type(message).__name__)
def test_a_message_arrives_as_sent(message):
    received = wire.decode(frames_of(message))
    assert type(received) is type(message)
    np.testing.assert_equal(dataclasses.asdict(received), dataclasses.asdict(message))


def test_the_layout_is_the_documented_one():
    header, payload = frames_of(Bits.of(np.array([1, 0, 0, 0, 0, 0, 0, 0, 0, 1], np.uint8), 16))
    assert payload == b"\x01\x02"
    assert msgpack.unpackb(header) == {
        "version": 1,
        "type": "Bits",
        "fields": {"start": 16, "count": 10, "packet_length": 0, "hurried": False, "line": 0, "may_be_packet": False},
        "arrays": [["packed", [2]]],
    }


def test_payloads_are_not_copied():
    assert np.shares_memory(wire.decode(wire.encode(Candidates(0, ROWS))).checks, ROWS)


def test_fields_of_a_later_release_are_ignored():
    assert wire.decode(rewritten(End(3), lambda header: header["fields"].update(later=1))) == End(3)


def test_another_version_is_named():
    with pytest.raises(InputError, match="wire version 2"):
        wire.decode(rewritten(End(3), lambda header: header.update(version=2)))


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        (MESSAGES[0], {"count": 9}),
        (MESSAGES[5], {"span": 128}),
        (MESSAGES[7], {"length": 0}),
        (End(1), {"at": "1"}),
    ],
)
def test_fields_that_contradict_the_rest_are_refused(message, fields):
    with pytest.raises(wire.MalformedMessage):
        wire.decode(rewritten(message, lambda header: header["fields"].update(fields)))


def test_an_oversized_message_is_refused_on_both_sides(monkeypatch):
    frames = frames_of(MESSAGES[6])
    monkeypatch.setattr(wire, "MAX_MESSAGE_BYTES", 500)
    with pytest.raises(wire.MalformedMessage, match="larger"):
        wire.decode(frames)
    with pytest.raises(ValueError, match="may hold 500 bytes"):
        wire.encode(MESSAGES[6])


@SEEDED
@given(st.sampled_from(MESSAGES), st.data())
def test_mutated_bytes_are_refused_or_usable(message, data):
    frames = frames_of(message)
    index = data.draw(st.integers(0, len(frames) - 1))
    start = data.draw(st.integers(0, len(frames[index])))
    patch, replaced = data.draw(st.binary(max_size=2)), data.draw(st.integers(0, 2))
    frames[index] = frames[index][:start] + patch + frames[index][start + replaced :]
    assert_refused_or_usable(data.draw(st.sampled_from([frames, frames[:-1], [*frames, b""]])))


@SEEDED
@given(st.sampled_from(MESSAGES), ANYTHING, st.data())
def test_mutated_headers_are_refused_or_usable(message, value, data):
    def change(node):
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 3)):
            change(node[key])
        else:
            node[key] = value

    assert_refused_or_usable(rewritten(message, change))
