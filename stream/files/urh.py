"""Universal Radio Hacker's protocol files: XML with the bits of each message in an attribute."""

import re
from collections.abc import Iterator
from xml.parsers import expat

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import ByteStream, Notify
from blindfec.stream.files.lines import encoding_of
from blindfec.stream.files.packets import AtLine, Item

# The parser holds a tag until it ends, and a few kilobytes of gzip can hold an endless one.
MAX_TAG_BYTES = 1 << 24

_START = re.compile(r"(?s)\s*(<\?xml.*?\?>\s*)?(<!--.*?-->\s*)*<(protocol\b|!DOCTYPE)")


def is_protocol(head: bytes) -> bool:
    return bool(_START.match(head.decode(encoding_of(head), "replace")))


def read_protocol(stream: ByteStream, notify: Notify) -> Iterator[Item]:
    name, parser, found = stream.name, expat.ParserCreate(), list[tuple[int, str]]()

    def refuse(*declaration: object) -> None:
        raise InputError(f"{name} has a document type, which can declare entities. Remove its <!DOCTYPE>.")

    def take(tag: str, attributes: dict[str, str]) -> None:
        if tag == "message":
            found.append((parser.CurrentLineNumber, attributes.get("bits", "")))

    def parsed(piece: bytes, is_last: bool) -> Iterator[Item]:
        try:
            parser.Parse(piece, is_last)
        except (expat.ExpatError, LookupError) as error:
            raise InputError(f"{name} is damaged XML: {error}. Save it again.") from None
        finally:
            messages, found[:] = [*found], []
        for line, bits in messages:
            if bits.strip("01"):
                raise InputError(f"The message on line {line} of {name} holds more than bits. Mend or remove it.")
            yield AtLine(line)
            yield np.frombuffer(bits.encode(), np.uint8)[None] & np.uint8(1)

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, take
    size, has_messages = 0, False
    for piece in stream.pieces():
        for item in parsed(piece, False):
            if not has_messages:
                notify(f"Reading {name} as a protocol of Universal Radio Hacker: the bits of each message.")
            has_messages = True
            yield item
        size += len(piece)
        if size - parser.CurrentByteIndex > MAX_TAG_BYTES:
            raise InputError(f"A tag of {name} is longer than {MAX_TAG_BYTES:,} bytes, which is the limit.")
    if not stream.cut:
        yield from parsed(b"", True)
        if not has_messages:
            raise InputError(f"{name} holds no <message> with bits. Save it from Universal Radio Hacker's analysis.")
