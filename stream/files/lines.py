"""Text in any common encoding, as numbered lines of bounded length."""

import codecs
import io
import re
import unicodedata
from collections.abc import Generator, Iterator
from itertools import chain
from typing import NamedTuple

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import ByteStream

SNIFF_BYTES = 512  # enough that binary data shows a control character
BATCH_BYTES = 1 << 18  # bounds the Python objects alive at once
PART_CHARACTERS = 1 << 16  # a longer line is read in parts; 2048 values from numpy.savetxt fit in one
RUN_CHARACTERS = 1 << 13  # an unbroken run of bits is parted sooner, so that a slow pipe shows progress
MAX_COMPRESSED_LINE = 1 << 24  # characters; a few kilobytes of gzip can hold an endless line

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f\x7f]")
_PADDING = re.compile(r'(?<=[!-~])\0{1,64}(?=[",;\t\r\n])')  # fixed-width exports leave it behind a text
_TYPOGRAPHY = str.maketrans("−–‘’", "--''", "\ufeff\u200b\u200e\u200f")
_RUN = re.compile(f"[01]{{{RUN_CHARACTERS + 1}}}")
_UP_TO_SEPARATOR = re.compile(r".*[\s,;]")
COMMENT_MARK = r"(?:#(?!N/?[AVD]\b|[A-Z/0]{3,5}[!?])|//|%)"  # #DIV/0! is a lost value
_COMMENT = re.compile(rf"{COMMENT_MARK}|^\s*;\s*[^\W\d]")
_CONTENT = re.compile(r"[^\W_]|\ufffd|\.\.\.")  # NumPy prints dots for the rows that it leaves out


class Line(NamedTuple):
    number: int
    text: str
    """As written, since only a table's reader can tell a comment from a cell. A part has no comment."""
    whole: bool
    """False for a part of a long line."""


def content_of(text: str) -> str:
    """A line without its comment and the space around it. Nothing, if only punctuation is left."""
    if text.isalnum():
        return text
    text = _COMMENT.split(text, maxsplit=1)[0]
    return text.strip(" ") if _CONTENT.search(text) else ""


def encoding_of(head: bytes) -> str:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8-sig"


def is_text(head: bytes) -> bool:
    """Whether the first bytes are text. A title may be in a legacy code page."""
    encoding = encoding_of(head)
    text = head.decode(encoding, "replace")
    strange = text.count("\ufffd") if encoding == "utf-8-sig" else sum(ord(c) > 127 for c in text) / 2
    # Soft int8 symbols can avoid control characters, but their negative half is no UTF-8.
    return not _CONTROL.search(_PADDING.sub("", text)) and strange <= len(text) / 8


def read_lines(stream: ByteStream, *, compressed: bool) -> Iterator[list[Line]]:
    """Batches of the lines that are not blank. Where a line is parted depends on the line alone."""
    encoding = encoding_of(stream.peek(SNIFF_BYTES))
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
    pieces = (
        piece[start : start + BATCH_BYTES] for piece in stream.pieces() for start in range(0, len(piece), BATCH_BYTES)
    )
    splitter = _Splitter(stream.name, compressed)
    for piece in chain(pieces, [b""]):
        text = decoder.decode(piece, final=not piece).replace("\x1a", "")
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
        yield list(splitter.split(text))
    if stream.cut:
        splitter.drop_broken_value()
    yield list(splitter.split("\n"))


class _Splitter:
    def __init__(self, name: str, compressed: bool) -> None:
        self._name = name
        self._compressed = compressed
        self._number = 1
        self._pending = ""
        self._parted = 0  # characters of this line that are already given out
        self._in_comment = False

    def split(self, text: str) -> Iterator[Line]:
        *lines, self._pending = (self._pending + text).split("\n")
        for line in lines:
            if len(line) > RUN_CHARACTERS:
                line = yield from self._parts(line)
            line = self._content(line) if self._parted else line
            if line.strip(" "):
                yield Line(self._number, line, not self._parted)
            self._number += 1
            self._parted, self._in_comment = 0, False
        self._pending = yield from self._parts(self._pending)

    def drop_broken_value(self) -> None:
        """A cut may have fallen inside a value or a row. Only plain bits are safe to keep."""
        if re.search(r"[^01\s]", self._pending):
            kept = _UP_TO_SEPARATOR.match(self._pending) if self._parted else None
            self._pending = kept[0] if kept else ""

    def _parts(self, line: str) -> Generator[Line, None, str]:
        while (is_run := _RUN.match(line)) or len(line) > PART_CHARACTERS:
            if is_run:
                end = RUN_CHARACTERS
            else:
                separated = _UP_TO_SEPARATOR.match(line, 0, PART_CHARACTERS)
                end = separated.end() if separated else PART_CHARACTERS
            self._parted += end
            if self._compressed and self._parted >= MAX_COMPRESSED_LINE:
                raise InputError(
                    f"Line {self._number} of {self._name} decompresses to over {MAX_COMPRESSED_LINE:,} "
                    "characters, which is the limit. If that is meant, decompress it first."
                )
            if part := self._content(line[:end]):
                yield Line(self._number, part, False)
            line = line[end:]
        return line

    def _content(self, text: str) -> str:
        if self._in_comment:
            return ""
        self._in_comment = bool(_COMMENT.search(text))
        return content_of(text)
