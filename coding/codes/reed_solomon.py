"""Reed-Solomon codes. A word's first symbol is its highest power, and a symbol's first bit its highest."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.fields import Elements, Field
from blindfec.coding.check import Check

Symbols = NDArray[np.uint8]

SYMBOL_BITS = range(3, 9)
CCSDS_FIELD = 0x187
# CCSDS sends an element's traces with the powers of this power of alpha.
DUAL_EXPONENT = 117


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
        if self.depth < 1:
            raise ValueError(f"the depth of interleaving must be 1 or more, not {self.depth}.")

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

    @cached_property
    def symbol_of(self) -> Elements:
        """How each element is sent."""
        elements, places = np.arange(self.field.cycle + 1), np.arange(self.field.degree)
        if not self.is_dual:
            return elements
        traces = self.field.trace(self.field.product(elements[:, None], self.field.power(DUAL_EXPONENT * places)))
        return np.asarray(traces @ (1 << places[::-1]))

    @cached_property
    def element_of(self) -> Elements:
        return np.argsort(self.symbol_of)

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
        for index in range(self.k):
            rest[:, index : index + len(generator)] ^= field.product(rest[:, index, None], generator)
        return self.bits(np.hstack([message, self.symbol_of[rest[:, self.k :]].astype(np.uint8)]))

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
