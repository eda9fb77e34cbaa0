"""Reed-Solomon words where they lie in a stream: what was sent, and how unlike chance that is."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.evidence import Floats, choosing_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.matrices import solution
from blindfec.coding.algebra.strings import Symbols, symbols_at
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.algebraic import FAILED, AlgebraicDecoder

# The share of a code's words that are expected to be past correcting. Any number of errors short of that is as likely.
FAILING_SHARE = 0.25


class Corrected(NamedTuple):
    """By frame, by word of the frame, and by symbol."""

    received: Symbols
    sent: Symbols
    errors: Integers
    """How many symbols were wrong, or `FAILED`."""

    @property
    def has_ends(self) -> NDArray[np.bool_]:
        """Which frames were decoded with no error at either end. One that has slid by a symbol has one there."""
        is_right = (self.received == self.sent) & (self.errors != FAILED)[:, :, None]
        return np.asarray(is_right[:, 0, 0] & is_right[:, -1, -1])


@dataclass(frozen=True, eq=False)
class SymbolDecoder:
    code: ReedSolomonCode
    mask: Symbols | int = 0
    """Any word as it is sent. It is no word of the code if a scrambler restarts with each frame."""

    @classmethod
    def passing(cls, code: ReedSolomonCode, checks: NDArray[np.uint8]) -> Self:
        """`checks` are the code's, one a row, each with its value last."""
        return cls(code, code.symbols(solution(checks)[None]) if checks[:, -1].any() else 0)

    def cut(self, string: Rows, starts: Integers) -> Symbols:
        code, size = self.code, self.code.field.degree
        return symbols_at(string, starts[:, None] + size * np.arange(code.depth), code.n, size, size * code.depth)

    def correct(self, received: Symbols, is_inverted: bool = False) -> Corrected:
        if is_inverted:
            received = received ^ np.uint8(self.code.field.cycle)
        words = np.ascontiguousarray(self.unmasked(received))
        errors = AlgebraicDecoder.of(self.code).correct(words.reshape(-1, self.code.n))
        return Corrected(received, self.unmasked(words), errors.reshape(words.shape[:-1]))

    def unmasked(self, words: Symbols) -> Symbols:
        return np.asarray(words ^ self.mask, np.uint8)

    def evidence(self, errors: Integers) -> Floats:
        """For each frame, in bits."""
        code = self.code
        size, roots = code.field.degree, code.n - code.k
        return np.asarray(sphere_evidence(code.n, size, roots, size * roots)[errors].sum(axis=-1))

    @cached_property
    def is_transparent(self) -> bool:
        """Whether an inverted word is a word too."""
        ones = np.full((1, 1, self.code.n), self.code.field.cycle, np.uint8)
        return not SymbolDecoder(self.code).correct(ones).errors.any()


@lru_cache(1024)
def sphere_evidence(length: int, symbol_bits: int, roots: int, parity_bits: int) -> Floats:
    """The evidence of a word with each number of errors, and last of one that `FAILED`."""
    errors = np.arange(roots // 2 + 1)
    by_chance = choosing_bits(length, errors) + errors * math.log2(2**symbol_bits - 1) - parity_bits
    failing = max(1 - float(np.exp2(by_chance).sum()), FAILING_SHARE)
    evidence = np.empty(len(errors) + 1)
    evidence[:FAILED], evidence[FAILED] = (
        math.log2((1 - FAILING_SHARE) / len(errors)) - by_chance,
        math.log2(FAILING_SHARE / failing),
    )
    return evidence
