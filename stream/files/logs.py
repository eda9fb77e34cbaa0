"""Logs, whose lines hold a packet among other text."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import Notify
from blindfec.stream.files.lines import Line
from blindfec.stream.files.notation import HEX
from blindfec.stream.files.packets import AtLine, Item

# A field is plainly the packet if it is so many times as long as any other.
LONGER = 1.5
# It takes so many lines with a packet to make a log.
FEW_LINES = 3

# rtl_433 gives the number of bits, and then hex digits in a run or in pairs.
_COUNTED = re.compile(r"(?i)\{(\d{1,5})\} ?((?:[0-9a-f]{2} )+[0-9a-f]{1,2}\b|[0-9a-f]+\b)")
# A receiver of Mode S may put its clock of 48 bits first.
_MODE_S = re.compile(r"(?i)(?:\*|@[0-9a-f]{12})((?:[0-9a-f]{2})+)(?!\w)")
# Not a part of a word, a date, a time or a signed number.
_FIELD = re.compile(
    r"(?i)(?<![\w.+-])(?<!\d[:/])"
    r"((?:0x)?[0-9a-f]{2}(?P<between>, | |:|-)(?:(?:0x)?[0-9a-f]{2}(?P=between)){2,}(?:0x)?[0-9a-f]{2}"
    r"|(?:0x)?[0-9a-f]{6,})"
    r"(?!\w|[.:/-]\d)"
)
_STAMP = re.compile(r"\s*(?:\d\d?:\d\d:\d\d|\d+:)\s+[^\s:]+(?:\s|$)")
# Only the escapes that Python itself writes.
_LITERAL = re.compile(r"""\bb(['"])((?:\\x[0-9a-f]{2}|\\[\\'tnr]|(?!\1)[ -\[\]-~])*+)\1""")
_UNPADDED = re.compile(r"(?i)\s*[0-9a-f]{1,2}(?:(?:,? +|,)[0-9a-f]{1,2}){2,}+[,\s]*")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_LABEL = re.compile(r"([^\W\d]\w*)\W*$")


class _Digits(NamedTuple):
    text: str
    """Hex, of which the first `bits` bits count."""
    bits: int


class Log(NamedTuple):
    description: str
    packets: Callable[[str], list[_Digits]]
    """Those on a line."""

    def read(self, batches: Iterable[list[Line]], name: str, notify: Notify) -> Iterator[Item]:
        """A line that is skipped shifts no bit of another packet, so it is no error."""
        skipped, first = 0, 0
        for batch in batches:
            found = [(line.number, self.packets(line.text) if line.whole else []) for line in batch]
            empty = [number for number, packets in found if not packets]
            skipped, first = skipped + len(empty), first or next(iter(empty), 0)
            rows = enumerate((number, packet) for number, packets in found for packet in packets)
            for (_, bits), run in groupby(rows, lambda row: (row[1][0] - row[0], row[1][1].bits)):
                numbers, packets = zip(*(row for _, row in run), strict=True)
                yield AtLine(numbers[0])
                yield np.ascontiguousarray(HEX.convert([packet.text for packet in packets])[:, :bits])
        if skipped:
            notify(f"Skipped {skipped:,} line{'s' * (skipped > 1)} of {name} without a packet, from line {first}.")


def marked_log(probe: list[Line]) -> Log | None:
    """A notation that says where its packets are."""
    texts = [line.text for line in probe if not line.text.lstrip().startswith("#")]
    if any(re.match(r'[\s";]*@', text) and _mode_s(text) for text in texts):
        return Log("Mode S packets, without their clock", _mode_s)
    if 2 * sum("\\x" in text and bool(_literals(text)) for text in texts) > len(texts):
        return Log("bytes as Python prints them", _literals)
    unpadded = [text for text in texts if _UNPADDED.fullmatch(text)]
    if 2 * len(unpadded) > len(texts) and _lack_zeros(unpadded):
        return Log("hex bytes without their leading zeros", _unpadded)
    counted = sum(any(packet.bits >= 8 for packet in _counted(text)) for text in texts)
    is_other_notation = 2 * sum(bool(HEX.split(text)) for text in texts if not _counted(text)) > len(texts)
    return Log("hex digits behind their number of bits", _counted) if counted and not is_other_notation else None


def field_log(probe: list[Line], column: str | None, name: str, least_share: float = 0.51) -> Log | None:
    """One hex field of each line: the one that `column` names or counts, or else the one that is plainly the packet."""
    lines = [fields for line in probe if (fields := _fields(line.text)) and not _is_plain_hex(line.text)]
    if len(lines) < max(least_share * len(probe), min(len(probe), FEW_LINES)) or not probe[-1].whole:
        return None
    count = Counter(map(len, lines)).most_common(1)[0][0]
    columns = [*zip(*(fields for fields in lines if len(fields) == count), strict=True)]
    labels = [Counter(label for label, _ in fields).most_common(1)[0][0] for fields in columns]
    sizes = [median(len(text) for _, text in fields) * _is_hex([text for _, text in fields]) for fields in columns]
    index = max(range(count), key=sizes.__getitem__)
    if column is not None:
        names = [{label.casefold(), str(number)} for number, label in enumerate(labels, 1)]
        index = next((place for place, own in enumerate(names) if column.casefold() in own), -1)
        if index < 0:
            choices = " or ".join(repr(label) if label else str(number) for number, label in enumerate(labels, 1))
            raise InputError(f"{name} has no hex field {column!r}. Give --column {choices}.")
    elif not sizes[index] or any(LONGER * size > sizes[index] for size in sizes[:index] + sizes[index + 1 :]):
        return None

    def packets(text: str) -> list[_Digits]:
        fields = _fields(text)
        return [_Digits(fields[index][1], 4 * len(fields[index][1]))] if len(fields) == count else []

    place = f"hex field {index + 1} of {count}" if count > 1 else "the hex field"
    return Log(f"{place} of each line" + f", behind {labels[index]!r}" * bool(labels[index]), packets)


def are_stamped(probe: list[Line]) -> bool:
    """Whether most lines begin with a time or a number, which could pass for hex."""
    return 2 * sum(bool(_STAMP.match(line.text)) for line in probe) > len(probe)


def _is_plain_hex(text: str) -> bool:
    return bool(HEX.split(text)) and not _STAMP.match(text)


def _is_hex(texts: list[str]) -> bool:
    """A clock or a counter has decimal digits alone."""
    return any(re.search("[a-f]", text) for text in texts)


def _fields(text: str) -> list[tuple[str, str]]:
    """The word before each, and its digits."""
    found, taken, text = [], 0, _COLOUR.sub(" ", text)
    for match in _FIELD.finditer(text) if not text.lstrip().startswith("#") else ():
        label, taken = _LABEL.search(text, max(taken, match.start() - 40), match.start()), match.end()
        found.append((label[1] if label else "", re.sub(r"0x|\W", "", match[1].lower())))
    return found


def _counted(text: str) -> list[_Digits]:
    pairs = ((int(bits), digits.replace(" ", "")) for bits, digits in _COUNTED.findall(text.partition("#")[0]))
    return [_Digits(digits[: -(-bits // 4)], bits) for bits, digits in pairs if 0 < bits <= 4 * len(digits)]


def _literals(text: str) -> list[_Digits]:
    packets = (codecs.escape_decode(match[2].encode(), "ignore")[0] for match in _LITERAL.finditer(text))
    return [_Digits(packet.hex(), 8 * len(packet)) for packet in packets if packet]


def _unpadded(text: str) -> list[_Digits]:
    digits = "".join(byte.zfill(2) for byte in re.findall(r"\w+", text)) if _UNPADDED.fullmatch(text) else ""
    return [_Digits(digits, 4 * len(digits))] if digits else []


def _lack_zeros(texts: list[str]) -> bool:
    """Whether bytes of one digit stand among others, and none begins with a zero."""
    sizes = Counter(len(byte) for text in texts for byte in re.findall(r"\w+", text)[1:-1])
    whole = " ".join(texts).lower()
    return 0 < sizes[1] < 4 * sizes[2] and _is_hex([whole]) and not re.search(r"\b0\w", whole)


def _mode_s(text: str) -> list[_Digits]:
    return [_Digits(digits, 4 * len(digits)) for digits in _MODE_S.findall(text.partition("#")[0])]
