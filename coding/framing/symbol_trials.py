"""The kinds of trial for a Reed-Solomon code, how likely each is to pay, and the task that makes one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.octets import OCTETS
from blindfec.coding.algebra.strings import Symbols, symbols_at
from blindfec.coding.codes.reed_solomon import CCSDS_FIELD, CCSDS_STEP, USUAL_FIELDS, Alphabet, alphabets
from blindfec.coding.framing.recurrences import Frames
from blindfec.coding.judging.symbol_ledger import MAX_SYNC_BITS
from blindfec.coding.search.roots import HORIZON, LEAST_ROOTS, clean_words, noisy_words
from blindfec.coding.structure.word_edges import Lead

Way = Literal[
    "full", "full lag", "plain", "inverted", "any step", "each lag", "known lag", "aligned", "aligned, any step"
]
"""Scans for clean words of the full length or any, some in the sum of two frames. Or noisy words in frames."""

# The shares of the effort. Small fields need little, and their codes also show to the search over bits.
SIZE_SHARES = {8: 1, 7: 0.1, 6: 0.2, 5: 0.04, 4: 0.04, 3: 0.01}
USUAL_SHARE = 3
FILLING_SHARE = 2
DEPTH_SHARES = {1: 1, 2: 0.1, 3: 0.07, 4: 0.1, 5: 0.1, 6: 0.04, 7: 0.04, 8: 0.07}
WAY_SHARES: dict[Way, float] = {
    "full": 1,
    "full lag": 0.5,
    "plain": 1,
    "inverted": 0.7,
    "any step": 0.6,
    "each lag": 0.2,
    "known lag": 0.5,
    "aligned": 5,
    "aligned, any step": 2,
}
# A scan reads so many of the longest words, and an aligned trial so many frames.
SCANNED_WORDS = 6
SCANNED_FULL_WORDS = 16
LEAST_SYMBOLS = 256
TRIED_FRAMES = 6
# Scans are spread over the bits by the golden ratio.
SPREAD = 0.6180339887

Task = Callable[[], list[tuple[float, Lead]]]


@dataclass(frozen=True)
class Trial:
    alphabet: Alphabet
    depth: int
    way: Way
    period: int = 0
    rank: int = 0
    """That of its frames."""
    fills_frames: bool = False
    """What varies in them is as long as a word of the full length."""

    @property
    def share(self) -> float:
        field = self.alphabet.field
        is_usual = field.polynomial in USUAL_FIELDS
        depth = DEPTH_SHARES[self.depth] * (USUAL_SHARE if is_usual and self.depth > 1 else 1)
        shape = FILLING_SHARE if self.fills_frames else SIZE_SHARES[field.degree] * depth
        return shape * (USUAL_SHARE if is_usual else 1) * WAY_SHARES[self.way] / (1 + self.rank)

    @property
    def steps(self) -> int:
        field = self.alphabet.field
        if self.way.startswith("aligned"):
            registers = field.cycle * min(HORIZON, field.cycle) ** 2 * len(self._root_steps)
            return 300_000 + 2 * self._frames * (registers + 2 * field.cycle**2)
        # For each symbol: a row of the table from memory, or of the ring for each length.
        each = {"full": 30, "full lag": 30, "each lag": 30 * field.cycle}.get(self.way, 4 * field.cycle)
        each = 40 + field.cycle if self._is_probed else each
        return 200_000 + 16 * field.cycle**2 + each * (field.cycle + 64) * field.degree * self._symbols // 320

    def limit(self, bits: int, frames: Frames | None) -> int:
        """How many are worth making."""
        if frames and self.way.startswith("aligned"):
            return 8 * len(frames.stops) // self._frames + 2
        return bits // (self._symbols * self.alphabet.field.degree) * 2 + 1

    def task(self, string: Rows, bits: int, number: int, frames: Frames | None, rng: np.random.Generator) -> Task:
        """The trial of this number, in a string of so many bits."""
        if frames and self.way.startswith("aligned"):
            return self._aligned(string, frames, number, rng)
        size, stride = self.alphabet.field.degree, self._stride
        count = max(0, min(self._symbols, (bits - self.period - stride) // stride + (self.depth == 1)))
        room = max(0, bits - self.period - count * stride)
        first = round(room * (number * SPREAD % 1))
        starts = first - first % size * (first > room - size) + np.arange(size)
        rows = symbols_at(string, starts, count, size, stride)
        if self.period:
            rows ^= symbols_at(string, starts + self.period, count, size, stride)
        is_inverted = self.way == "inverted" or (self.way == "any step" and number % 3 == 2)
        step = int(self._root_steps[::-1][number % len(self._root_steps)]) if self._is_probed else 0
        return partial(self._scan, rows ^ np.uint8(self.alphabet.field.cycle * is_inverted), starts, is_inverted, step)

    @property
    def _is_probed(self) -> bool:
        """Whether only the usual steps are tried. A small field's whole spectrum is as quickly seen."""
        return self.way in ("plain", "inverted") and self.alphabet.field.cycle > OCTETS

    @property
    def _stride(self) -> int:
        return self.alphabet.field.degree * self.depth

    @property
    def _symbols(self) -> int:
        return max(
            LEAST_SYMBOLS,
            (SCANNED_FULL_WORDS if self.way.startswith("full") else SCANNED_WORDS) * self.alphabet.field.cycle,
        )

    @property
    def _frames(self) -> int:
        return TRIED_FRAMES if self.way == "aligned" else 1

    @property
    def _root_steps(self) -> Integers:
        if not self.way.endswith("any step"):
            return np.array([1, CCSDS_STEP] if self.alphabet.field.polynomial == CCSDS_FIELD else [1])
        return np.flatnonzero(self.alphabet.is_step[: self.alphabet.field.cycle // 2 + 1])[1:]

    def _scan(self, rows: Symbols, starts: Integers, is_inverted: bool, step: int) -> list[tuple[float, Lead]]:
        """Under a scrambler, the sum of each word and the next is a word."""
        longest = min(self.alphabet.field.cycle, self.period // self._stride if self.period else rows.shape[1])
        shortest = longest if self.way.startswith("full") else LEAST_ROOTS + 1
        lengths, periods = np.tile([shortest, longest], (len(rows), 1)), np.full(len(rows), self.period)
        if self.way == "each lag":
            lags = np.arange(LEAST_ROOTS + 1, min(longest, rows.shape[1] // 2) + 1)
            if not len(lags):
                return []
            padded = np.pad(rows, ((0, 0), (0, longest)))
            rows = (
                np.lib.stride_tricks.sliding_window_view(padded, rows.shape[1], axis=1)[:, lags] ^ rows[:, None]
            ).reshape(-1, rows.shape[1])
            lags, starts = np.tile(lags, len(starts)), np.repeat(starts, len(lags))
            lengths, periods = np.column_stack([lags, lags]), lags * self._stride
        leads = []
        for evidence, code, row, stops in clean_words(self.alphabet, rows, lengths, step)[:2]:
            places = [int(starts[row]) + (stop - 1) * self._stride + self.alphabet.field.degree for stop in stops]
            period = int(periods[row])
            leads.append((evidence, Lead(replace(code, depth=self.depth), places, period, is_inverted, period > 0)))
        return leads

    def _aligned(self, string: Rows, frames: Frames, number: int, rng: np.random.Generator) -> Task:
        """In turn, words as they are, sums of two, and inverted words. A constant header may be a part of them."""
        field, stride = self.alphabet.field, self._stride
        is_masked, is_inverted = number % 2 == 1, number % 8 == 6
        extents = frames.varying + stride - 1, frames.period - MAX_SYNC_BITS, frames.period
        extent = frames.period if is_masked else extents[number // 2 % len(extents)]
        count = max(1, min(field.cycle, min(extent, frames.period) // stride))
        stops = frames.stops[frames.stops >= count * stride]
        if len(stops) < 2 or count <= LEAST_ROOTS:
            return list
        stops, others = np.transpose([rng.choice(stops, 2, replace=False) for _ in range(self._frames)])
        shifts = field.degree * rng.integers(self.depth, size=len(stops)) - count * stride
        words = symbols_at(string, stops + shifts, count, field.degree, stride) ^ np.uint8(field.cycle * is_inverted)
        if is_masked:
            words ^= symbols_at(string, others + shifts, count, field.degree, stride)
        return partial(self._correct, words, stops, is_inverted, is_masked)

    def _correct(self, words: Symbols, stops: Integers, is_inverted: bool, is_masked: bool) -> list[tuple[float, Lead]]:
        return [
            (evidence, Lead(replace(code, depth=self.depth), [int(stops[row])], self.period, is_inverted, is_masked))
            for evidence, code, row, _ in noisy_words(self.alphabet, words, self._root_steps)
        ]


def trials(frames: list[Frames]) -> Iterator[Trial]:
    for alphabet in alphabets():
        for depth in DEPTH_SHARES:
            yield from (Trial(alphabet, depth, way) for way in ("full", "plain", "inverted", "any step", "each lag"))
            stride = depth * alphabet.field.degree
            yield Trial(alphabet, depth, "full lag", stride * alphabet.field.cycle)
            for each in frames:
                # A frame that has room for several words, or for none, is left to the scans.
                if each.period // stride > 2 * LEAST_ROOTS and each.varying // stride < 1.2 * alphabet.field.cycle:
                    ways: tuple[Way, ...] = ("known lag", "aligned", "aligned, any step")
                    ways = ways[1:] if each.rank else ways
                    fills = 0 <= stride * alphabet.field.cycle - each.varying < alphabet.field.degree
                    yield from (Trial(alphabet, depth, way, each.period, each.rank, fills) for way in ways)
