"""Known codes to simulate, and the short texts that name them."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.fields import Field, primitive_polynomials
from blindfec.coding.check import Check
from blindfec.coding.codes.block import (
    BlockCode,
    cyclic_code,
    gallager_code,
    golay_code,
    hamming_code,
    random_code,
)
from blindfec.coding.codes.convolutional import ConvolutionalCode
from blindfec.coding.codes.reed_solomon import CCSDS_FIELD, CCSDS_STEP, SYMBOL_BITS, ReedSolomonCode

__all__ = ["BlockCode", "Code", "ConvolutionalCode", "gallager_code", "parse_code", "random_code"]


class Code(Protocol):
    """Sends `length` bits for every `dimension` message bits."""

    @property
    def length(self) -> int: ...

    @property
    def dimension(self) -> int: ...

    @property
    def memory(self) -> int:
        """How many earlier messages a word depends on: 0 for a block code."""

    @property
    def checks(self) -> list[Check]:
        """Independent checks that define the code."""

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """One word a row for one message a row, as if only zeros had been sent before."""


# Each family's example, and its code from the text after the colon, cut at the commas.
_FAMILIES: dict[str, tuple[str, Callable[..., Code]]] = {
    "random": ("random:64,32", lambda rng, n, k: random_code(_number(n), _number(k), rng)),
    "hamming": ("hamming:7", lambda rng, n: hamming_code(_number(n))),
    "golay": ("golay:24", lambda rng, n="24": golay_code(_number(n))),
    "cyclic": ("cyclic:15,0x1d1", lambda rng, n, g: cyclic_code(_number(n), _number(g, 16))),
    "gallager": (
        "gallager:408,3,6",
        lambda rng, n, column, row: gallager_code(_number(n), _number(column), _number(row), rng),
    ),
    "rs": ("rs:255,223", lambda rng, n, k, *others: _reed_solomon_code(_number(n), _number(k), *others)),
    "conv": ("conv:171,133", lambda rng, *outputs: _convolutional_code(outputs)),
}


def parse_code(spec: str, rng: np.random.Generator) -> Code:
    """The code that `spec` names, such as `hamming:7`, `random:64,32` or `conv:171/101,133/110`."""
    family, _, arguments = spec.strip().lower().partition(":")
    if family not in _FAMILIES:
        examples = ", ".join(example for example, _ in _FAMILIES.values())
        raise ValueError(f"{spec!r} names no code. Try one like {examples}.")
    example, build = _FAMILIES[family]
    try:
        return build(rng, *(arguments.split(",") if arguments else ()))
    except TypeError:
        raise ValueError(f"the code {spec!r} must have the form of {example}.") from None


def _number(text: str, base: int = 10) -> int:
    try:
        return int(text, base)
    except ValueError:
        kind = {8: "an octal", 10: "a whole", 16: "a hexadecimal"}[base]
        raise ValueError(f"{text!r} in the code must be {kind} number.") from None


def _reed_solomon_code(n: int, k: int, *options: str) -> ReedSolomonCode:
    """The options are field=HEX, first=N, step=N, depth=N, `ccsds` for its field and roots, and `dual`."""
    size = min(max(n.bit_length(), SYMBOL_BITS[0]), SYMBOL_BITS[-1])
    given = {"field": hex(next(primitive_polynomials(size))), "first": "0", "step": "1", "depth": "1"}
    if {"ccsds", "dual"} & {*options}:
        given |= {"field": hex(CCSDS_FIELD), "first": str(128 - (n - k) // 2), "step": str(CCSDS_STEP)}
    for name, _, value in (option.partition("=") for option in options if option not in ("ccsds", "dual")):
        if name not in given:
            raise ValueError(
                f"{name!r} is no option of a Reed-Solomon code. They are {', '.join(given)}, ccsds and dual."
            )
        given[name] = value
    field, (first, step, depth) = (
        Field(_number(given["field"], 16)),
        (_number(given[name]) for name in ("first", "step", "depth")),
    )
    return ReedSolomonCode(field, n, k, first % field.cycle, step % field.cycle, "dual" in options, depth)


def _convolutional_code(outputs: tuple[str, ...]) -> ConvolutionalCode:
    """Each output is an octal generator, with a minus sign if inverted and /PATTERN if punctured."""
    parts = [output.partition("/") for output in outputs]
    generators = [_number(generator, 8) for generator, _, _ in parts]
    period = max((len(pattern) for _, _, pattern in parts), default=0) or 1
    return ConvolutionalCode(
        generators=tuple(abs(generator) for generator in generators),
        inverted=tuple(generator < 0 for generator in generators),
        puncturing=tuple(pattern or "1" * period for _, _, pattern in parts),
    )
