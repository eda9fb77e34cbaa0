"""The ways to write symbols on a line of text."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_PUNCTUATION = str.maketrans(dict.fromkeys(",;|[](){}\"'“”", " "))
_HEX_PUNCTUATION = _PUNCTUATION | str.maketrans(dict.fromkeys("*:-_", " "))
# What a program prints around the values: a name for a list, a string or a long run, and NumPy's types.
_WRAPPING = re.compile(
    r"""^\{?"?[A-Za-z_][\w.\[\] ]*"?\s?[=(:](?:[\s\w.(]*(?=[\[{])|\s*(?=["']?[01]{65}))"""
    r"""|,\s*dtype=[\w.]+|\b(?:np|numpy)\.\w+(?=\()|\bb(?=')"""
)
_EMPTY_CELL = re.compile(r"[\w.]\s?[,;] ?[,;]+ ?[-+\w.]")
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|infinity)"
_NUMBERS = re.compile(rf"\s*(?:{_NUMBER}(?:\s+|$))++")
_BITS = re.compile(r"[01]+")
_HEX = re.compile(r"[0-9a-f]+")
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?|(?i:nan|[-+]?inf)")


class Notation(NamedTuple):
    description: str
    split: Callable[[str], Sequence[str] | None]
    """The values on a line, or None if the line is not in this notation."""
    convert: Callable[[list[Sequence[str]]], NDArray[Any]]
    """Equally long lines of values as an array, one row a line."""


def _unwrapped(text: str) -> str:
    """The values alone, or nothing if one is missing, since that would shift all the rest."""
    if text.isalnum():
        return text
    return "" if _EMPTY_CELL.search(text) else _WRAPPING.sub("", text)


def _split_bits(text: str) -> str | None:
    if not text.isdigit():
        text = re.sub(r"\b0b|[\s_]", "", _unwrapped(text).translate(_PUNCTUATION))
    return text if _BITS.fullmatch(text) else None


def _split_hex(text: str) -> str | None:
    words = _unwrapped(text).lower().replace("\\x", " 0x").translate(_HEX_PUNCTUATION).split()
    groups = [word[2:].zfill(2) if word.startswith("0x") and word[2:] else word for word in words]
    # Groups of unlike size are something else: a date, a dump's addresses, a time before the packet.
    if not groups or len({*map(len, groups[:-1])}) > 1 or len(groups[-1]) > len(groups[0]):
        return None
    digits = "".join(groups)
    return digits if _HEX.fullmatch(digits) else None


def _split_numbers(text: str) -> list[str] | None:
    if text in ("0", "1"):
        return [text]
    text = _unwrapped(text).lower().replace("true", "1").replace("false", "0")
    text = text.translate(_PUNCTUATION)
    return text.split() if _NUMBERS.fullmatch(text) else None


def _convert_bits(lines: list[Sequence[str]]) -> NDArray[np.uint8]:
    return np.frombuffer("".join(map(str, lines)).encode(), np.uint8).reshape(len(lines), -1) & np.uint8(1)


def _convert_hex(lines: list[Sequence[str]]) -> NDArray[np.uint8]:
    digits = len(lines[0])
    data = bytes.fromhex(("0" * (digits % 2)).join([*map(str, lines), ""]))
    return np.unpackbits(np.frombuffer(data, np.uint8).reshape(len(lines), -1), axis=1, count=4 * digits)


def _convert_numbers(lines: list[Sequence[str]]) -> NDArray[np.float64]:
    return np.array(lines, dtype=np.float64)


BITS = Notation("bits", _split_bits, _convert_bits)
HEX = Notation("hex digits", _split_hex, _convert_hex)
NUMBERS = Notation("numbers", _split_numbers, _convert_numbers)
COMMA_NUMBERS = Notation(
    "numbers with a decimal comma", lambda text: _split_numbers(text.replace(",", ".")), _convert_numbers
)


def notation_of(texts: list[str], format: str) -> Notation | None:
    """The notation that most of the text is in, so that a title or one bad line does not sway it."""

    def covered(notation: Notation) -> int:
        return sum(len(text) for text in texts if notation.split(text))

    if format == "hex":
        return HEX if covered(HEX) else None
    numeric = [text for text in texts if NUMBERS.split(text)]
    if has_decimal_commas(numeric):
        return COMMA_NUMBERS
    digits = "".join(_split_hex(text) or "" for text in texts)
    mostly_bits = digits.count("0") + digits.count("1") > 0.9 * len(digits)
    runs = any(re.search("[01]{2}|0b", text) for text in texts if BITS.split(text))
    if runs and (mostly_bits or covered(BITS) >= max(covered(NUMBERS), covered(HEX))):
        return BITS if covered(BITS) > covered(NUMBERS) / 2 else NUMBERS
    if covered(HEX) > 1.5 * covered(NUMBERS) and format != "text":
        return HEX
    return NUMBERS if numeric else None


def has_decimal_commas(texts: list[str]) -> bool:
    """`-0,53` is one number: as a list, its second value would be negative at times too."""
    words = [word for text in texts for word in re.split(r'[\s;"“”]+', text) if word]
    telling = any(re.match(r"-0,\d|-\d+,\d\d", word) for word in words)
    telling |= any(re.fullmatch(r'"[-+]?\d+,\d+"', text) for text in texts)
    return telling and all(map(_COMMA_NUMBER.fullmatch, words))
