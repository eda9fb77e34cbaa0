"""How much the bits at each place look like a word of a known code.

A score is a likelihood ratio against random bits, as a logarithm in whole units. Bits come as a packed string.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.evidence import Floats, sync_evidence
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.strings import symbols_at
from blindfec.coding.decoding.algebraic import FAILED
from blindfec.coding.decoding.bch import Bch
from blindfec.coding.decoding.symbols import Corrected, SymbolDecoder, sphere_evidence
from blindfec.coding.framing.tracking import UNITS_PER_BIT

Scores = NDArray[np.int32]

# A frame whose sync word scores less than this is passed over.
LEAST_SYNC_BITS = -8
# A word with this much evidence vouches for its place.
SURE_BITS = 6
# So many of a word's last bits are compared with those before it, where an error costs this much.
SLID_BITS = 128
MISMATCH_BITS = 3
# So many bits of words are decoded at once.
READ_BITS = 1 << 23


class Gauge(Protocol):
    @property
    def length(self) -> int:
        """The period."""

    @property
    def span(self) -> int:
        """The bits that a word's score depends on."""

    @property
    def words_a_row(self) -> int:
        """Short words are scored together."""

    @property
    def polarities(self) -> int:
        """1 if inverted words pass too."""

    @property
    def is_slow(self) -> bool:
        """Scores take so long that `are_sure` is asked first."""

    @property
    def decoded_bits(self) -> int:
        """Those that go through a decoder to score one place."""

    def scores(self, string: Rows, rows: int) -> Scores:
        """By row, and by polarity and phase. The string begins one word before the first row."""

    def are_sure(self, string: Rows, count: int, is_inverted: bool) -> NDArray[np.bool_]:
        """Which of these successive words could not be words at another place. The string begins one word before."""


class DecodingGauge(ABC):
    """For a code whose checks are too heavy to survive the errors that its decoder corrects."""

    length: int
    words_a_row = 1
    is_slow = True

    @property
    def span(self) -> int:
        return self.length

    @property
    def decoded_bits(self) -> int:
        # A sync word rules out nearly every place first.
        return self.length * self.polarities * self._may_slide

    @property
    @abstractmethod
    def polarities(self) -> int: ...

    @property
    @abstractmethod
    def _symbol_bits(self) -> int: ...

    @property
    def _may_slide(self) -> bool:
        """The code is cyclic."""
        return True

    @abstractmethod
    def _read(self, string: Rows, starts: Integers, is_inverted: bool) -> tuple[Floats, NDArray[np.bool_]]:
        """The evidence of the word at each start, and whether it was decoded with no error at either end."""

    def scores(self, string: Rows, rows: int) -> Scores:
        length = self.length
        starts = length + np.arange(rows * length)
        parts = np.array_split(starts, len(starts) * length // READ_BITS + 1)
        evidence = np.array(
            [
                np.concatenate([self._read(string, part, bool(each))[0] for part in parts])
                for each in range(self.polarities)
            ]
        )
        passing = np.flatnonzero((evidence > 0).any(axis=0) & self._may_slide)
        # Repeated words look the same, and keep a half.
        halves = np.maximum(evidence[:, passing], 0) / 2
        evidence[:, passing] -= np.minimum(halves, self._sliding(string, starts[passing]))
        scores = evidence.reshape(-1, rows, length).transpose(1, 0, 2).reshape(rows, -1)
        return np.ascontiguousarray(UNITS_PER_BIT * scores, np.int32)

    def are_sure(self, string: Rows, count: int, is_inverted: bool) -> NDArray[np.bool_]:
        """A word that has slid has an error at one end, or ends as the one before it does."""
        starts = self.length * np.arange(1, count + 2)
        evidence, has_ends = self._read(string, starts[:-1], is_inverted)
        endings = symbols_at(string, starts - min(8, self.length), 1, min(8, self.length), 8)[:, 0]
        return np.asarray(has_ends & (evidence >= SURE_BITS) & ~((endings[1:] == endings[:-1]) & self._may_slide))

    def _sliding(self, string: Rows, starts: Integers) -> Integers:
        """The evidence that each word has slid over constant symbols, so that it ends in those before it."""
        size = self._symbol_bits
        count = min(SLID_BITS, self.length) // size
        last, before = (
            symbols_at(string, starts + shift - count * size, count, size, size) for shift in (self.length, 0)
        )
        return np.asarray(np.where(last == before, size, -MISMATCH_BITS)[:, ::-1].cumsum(axis=1).max(axis=1, initial=0))


@dataclass(frozen=True, eq=False)
class SymbolGauge(DecodingGauge):
    """For frames that end with a Reed-Solomon word."""

    decoder: SymbolDecoder
    length: int
    sync: NDArray[np.int8]
    """For each bit before the word, its constant value or -1."""

    @property
    def polarities(self) -> int:
        return 1 if self.decoder.is_transparent and (self.sync < 0).all() else 2

    @property
    def _symbol_bits(self) -> int:
        return self.decoder.code.field.degree

    @cached_property
    def _may_slide(self) -> bool:
        return bool((self.sync < 0).all())

    def corrected(self, string: Rows, starts: Integers, is_inverted: bool) -> Corrected:
        """The words of the frames at these starts."""
        return self.decoder.correct(self.decoder.cut(string, starts + len(self.sync)), is_inverted)

    def _read(self, string: Rows, starts: Integers, is_inverted: bool) -> tuple[Floats, NDArray[np.bool_]]:
        of_sync = np.maximum(self._sync_scores(string, starts, is_inverted), LEAST_SYNC_BITS)
        errors, has_ends = np.full((len(starts), self.decoder.code.depth), FAILED), of_sync >= 0
        likely = of_sync > LEAST_SYNC_BITS
        corrected = self.corrected(string, starts[likely], is_inverted)
        errors[likely] = corrected.errors
        has_ends[likely] &= corrected.has_ends
        return of_sync + self.decoder.evidence(errors), has_ends

    def _sync_scores(self, string: Rows, starts: Integers, is_inverted: bool) -> Floats:
        is_known = self.sync >= 0
        if not is_known.any():
            return np.zeros(len(starts))
        changes = symbols_at(string, starts, -(-len(self.sync) // 8), 8, 8) ^ np.packbits(self.sync ^ is_inverted == 1)
        wrong = np.bitwise_count(changes & np.packbits(is_known)).sum(axis=1, dtype=np.int64)
        return sync_evidence(np.count_nonzero(is_known) - wrong, wrong)


@dataclass(frozen=True, eq=False)
class BchGauge(DecodingGauge):
    """For frames that end with a BCH word."""

    code: Bch
    length: int

    _symbol_bits = 1

    @cached_property
    def polarities(self) -> int:
        words, passes = self.code.decode(inverse := self.code.mask[None] ^ np.uint8(1))
        return 1 if passes[0] and np.array_equal(words, inverse) else 2

    def _read(self, string: Rows, starts: Integers, is_inverted: bool) -> tuple[Floats, NDArray[np.bool_]]:
        code, size = self.code, len(self.code.mask)
        received = symbols_at(string, starts + self.length - size, size, 1, 1)
        received ^= np.uint8(is_inverted)
        words, passes = code.decode(received)
        is_wrong = words != received
        errors = np.where(passes, is_wrong.sum(axis=1), FAILED)
        return sphere_evidence(size, 1, code.roots, code.checks)[errors], passes & ~is_wrong[:, 0] & ~is_wrong[:, -1]
