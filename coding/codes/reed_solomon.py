"""Reed-Solomon codes. A word's first symbol is its highest power, and a symbol's first bit its highest."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from operator import index
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.fields import Elements, Field, fields_of
from blindfec.coding.algebra.polynomials import reciprocal
from blindfec.coding.algebra.strings import Symbols
from blindfec.coding.check import Check

SYMBOL_BITS = range(3, 9)
MAX_DEPTH = 8
CCSDS_FIELD = 0x187
CCSDS_STEP = 11
# That of CCSDS, and that of DVB and most libraries.
USUAL_FIELDS = (CCSDS_FIELD, 0x11D)
# CCSDS sends an element's traces with the powers of this power of alpha.
DUAL_EXPONENT = 117


@dataclass(frozen=True)
class Alphabet:
    """A field, and how its elements are sent."""

    field: Field
    is_dual: bool = False

    @cached_property
    def symbol_of(self) -> Elements:
        elements, places = np.arange(self.field.cycle + 1), np.arange(self.field.degree)
        if not self.is_dual:
            return elements
        traces = self.field.trace(self.field.product(elements[:, None], self.field.power(DUAL_EXPONENT * places)))
        return np.asarray(traces @ (1 << places[::-1]))

    @cached_property
    def element_of(self) -> Elements:
        return np.argsort(self.symbol_of)

    @cached_property
    def is_step(self) -> NDArray[np.bool_]:
        """Which exponents lead through all powers of alpha."""
        return np.asarray(np.gcd(np.arange(self.field.cycle), self.field.cycle) == 1)

    def spectra(self, words: Symbols) -> Elements:
        """The value of each row at each power of alpha."""
        return self.field.spectra(self.element_of[words])


_alphabet = cache(Alphabet)


def alphabets() -> list[Alphabet]:
    fields = [field for size in SYMBOL_BITS[::-1] for field in fields_of(size)]
    return [_alphabet(Field(CCSDS_FIELD), True), *(_alphabet(field, False) for field in fields)]


@dataclass(frozen=True)
class ReedSolomonCode:
    """The roots are alpha^(`root_step` * (`first_root` + i)). Sizes count symbols, but `length` and `dimension` bits.

    A word of the stream is `depth` words of the code, symbol by symbol in turn.
    """

    memory: ClassVar[int] = 0

    field: Field
    n: int
    k: int
    first_root: int = 0
    root_step: int = 1
    is_dual: bool = False
    depth: int = 1

    def __post_init__(self) -> None:
        if self.field.degree not in SYMBOL_BITS:
            raise ValueError(f"a symbol has from {SYMBOL_BITS[0]} to {SYMBOL_BITS[-1]} bits, not {self.field.degree}.")
        if not 0 < self.k < self.n <= self.field.cycle:
            raise ValueError(f"a Reed-Solomon code needs 0 < k < n <= {self.field.cycle}, not ({self.n},{self.k}).")
        if math.gcd(self.root_step, self.field.cycle) != 1:
            raise ValueError(f"the root step must be coprime to {self.field.cycle}, unlike {self.root_step}.")
        if self.is_dual and self.field.polynomial != CCSDS_FIELD:
            raise ValueError(f"the dual basis is that of CCSDS, whose field is {CCSDS_FIELD:#x}.")
        if not 1 <= self.depth <= MAX_DEPTH:
            raise ValueError(f"the depth of interleaving must be from 1 to {MAX_DEPTH}, not {self.depth}.")

    @property
    def length(self) -> int:
        return self.n * self.depth * self.field.degree

    @property
    def dimension(self) -> int:
        return self.k * self.depth * self.field.degree

    @property
    def exponents(self) -> Elements:
        """Of the roots."""
        return self.root_step * (self.first_root + np.arange(self.n - self.k)) % self.field.cycle

    @property
    def alphabet(self) -> Alphabet:
        return _alphabet(self.field, self.is_dual)

    @property
    def element_of(self) -> Elements:
        return self.alphabet.element_of

    @property
    def name(self) -> str:
        is_ccsds = (self.field.polynomial, self.root_step) == (CCSDS_FIELD, CCSDS_STEP)
        is_ccsds = is_ccsds and self.n - self.k in (16, 32) and self.first_root == 128 - (self.n - self.k) // 2
        details = ["CCSDS"] * is_ccsds + ["dual basis"] * self.is_dual + [f"depth {self.depth}"] * (self.depth > 1)
        return ", ".join([f"Reed-Solomon ({self.n},{self.k}) over GF({self.field.cycle + 1})", *details])

    def mirrored(self) -> Self:
        """The code of the same words with each symbol's bits reversed."""
        if self.is_dual:
            raise ValueError("symbols in the dual basis are sent high bit first.")
        field = Field(reciprocal(self.field.polynomial, self.field.degree + 1))
        return replace(self, field=field, first_root=(1 - self.first_root - self.n + self.k) % field.cycle)

    def fields(self) -> dict[str, Any]:
        return {
            "symbol_bits": self.field.degree,
            "n": self.n,
            "k": self.k,
            "field_polynomial": hex(self.field.polynomial),
            "first_root": self.first_root,
            "root_step": self.root_step,
            "basis": "dual" if self.is_dual else "conventional",
            "depth": self.depth,
        }

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        """The reverse of `fields`."""
        try:
            n, k, first_root, root_step, depth = (
                index(fields[name]) for name in ("n", "k", "first_root", "root_step", "depth")
            )
            is_dual = bool(("conventional", "dual").index(fields["basis"]))
            field = Field(int(fields["field_polynomial"], 16))
        except (KeyError, TypeError) as error:
            raise ValueError(
                f"a Reed-Solomon code lacks a parameter, or has one of the wrong type ({error})."
            ) from None
        return cls(field, n, k, first_root % field.cycle, root_step % field.cycle, is_dual, depth)

    def symbols(self, words: NDArray[np.uint8]) -> Symbols:
        """One word of the code a row, from one word or message of the stream a row."""
        size = self.field.degree
        symbols = np.packbits(words.reshape(-1, size), axis=1) >> 8 - size
        count = words.shape[1] // size // self.depth
        return np.ascontiguousarray(symbols.reshape(-1, count, self.depth).transpose(0, 2, 1)).reshape(-1, count)

    def bits(self, symbols: Symbols) -> NDArray[np.uint8]:
        """The reverse of `symbols`."""
        size, count = self.field.degree, symbols.shape[1]
        in_turn = symbols.reshape(-1, self.depth, count).transpose(0, 2, 1).reshape(-1, 1)
        return np.unpackbits(in_turn, axis=1)[:, 8 - size :].reshape(-1, count * self.depth * size)

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """One word a row for one message a row, which comes first in it."""
        field, generator = self.field, np.ones(1, np.int64)
        for root in field.power(self.exponents):
            generator = np.append(generator, 0) ^ np.append(0, field.product(generator, root))
        message = self.symbols(messages)
        rest = np.pad(self.element_of[message], ((0, 0), (0, self.n - self.k)))
        for place in range(self.k):
            rest[:, place : place + len(generator)] ^= field.product(rest[:, place, None], generator)
        return self.bits(np.hstack([message, self.alphabet.symbol_of[rest[:, self.k :]].astype(np.uint8)]))

    @cached_property
    def checks(self) -> list[Check]:
        """One for each bit of each syndrome."""
        field, size = self.field, self.field.degree
        weights = field.power(np.outer(self.exponents, np.arange(self.n)[::-1]))
        terms = field.product(weights[:, :, None], self.element_of[1 << np.arange(size)[::-1]])
        rows = [np.nonzero(syndrome >> bit & 1) for syndrome in terms for bit in range(size)]
        return [
            Check(tuple(((symbols * self.depth + turn) * size + bits).tolist()), 0)
            for turn in range(self.depth)
            for symbols, bits in rows
        ]
