"""The header that GNU Radio's ZeroMQ stream blocks put before the items when Pass Tags is on."""

import struct
from typing import Any, NamedTuple

from blindfec.stream.gnuradio import pmt

MAGIC = b"\xf0\x5f\x01"  # 0x5FF0, then the header's version

# Our own senders describe each message in a tag of this name, whose value is a dict.
OWN_TAG = "blindfec"
OWN_TAG_VERSION = 1


class Tagged(NamedTuple):
    first_item: int
    """The index of the first item in the sender's stream."""
    tags: dict[str, Any]
    """The last value under each name."""
    items: bytes | memoryview


def decode(message: bytes | memoryview) -> Tagged:
    reader = pmt.Reader(message)
    if reader.take(len(MAGIC)) != MAGIC:
        raise pmt.Malformed("lacks the tag header")
    first_item, count = reader.unpack("<QQ")
    tags = {}
    for _ in range(count):
        _index, name, value, _source = reader.take(8), reader.value(), reader.value(), reader.value()
        if isinstance(name, str):
            tags[name] = value
    return Tagged(first_item, tags, reader.rest)


def encode(message: Tagged) -> bytes:
    """Every tag is placed on the first item."""
    index = struct.pack("<Q", message.first_item)
    tags = (index + b"".join(map(pmt.encode, (name, value, False))) for name, value in message.tags.items())
    return b"".join([MAGIC, index, struct.pack("<Q", len(message.tags)), *tags, message.items])
