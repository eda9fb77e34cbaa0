"""Frames under each other, and the ways to read bytes from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.codes.parts import WHITENINGS
from blindfec.coding.layers.whitening import Whitening

MAX_ROWS = 256
# So many bytes before a check's word may be left out of it, such as a length field.
MAX_HEADER = 4
TRIED_STARTS = 8
# What it takes to name each choice, in bits.
HEADER_BITS = 3
WHITENING_BITS = 3


class Reading(NamedTuple):
    """Bytes are taken high bit first. The true order is settled last."""

    start: int
    is_inverted: bool
    header: int
    whitening: Whitening | None
    cost: float


@dataclass(frozen=True, eq=False)
class Raster:
    bits: NDArray[np.uint8]
    """One frame a row."""
    sizes: Integers
    """The bits of each row that may be its frame's."""
    starts: dict[int, float]
    """The columns where frames may begin, and what it takes to name each."""
    inversion_cost: float = math.inf
    is_exact: bool = False
    """Each frame fills its size."""
    end: int = 0
    """If the frames come at a period, the column after the last that varies."""
    is_clear: bool = False
    """No scrambler and no header can lie between the framing and the check."""
    standard: str = ""
    """That of the sync word. A scrambler of the same name is likely."""
    tried: set[object] = field(default_factory=set)
    """The leads that have come to nothing."""
    generators: set[int] = field(default_factory=set)
    """Those that divide most sums of frames. Their factors do too, and are no CRCs."""

    @classmethod
    def of(
        cls, frames: list[NDArray[np.uint8]], *, inversion_cost: float = math.inf, is_clear: bool = False
    ) -> "Raster":
        """Of whole frames."""
        sizes = np.array([len(frame) // 8 * 8 for frame in frames[:MAX_ROWS]])
        bits = np.array(
            [np.pad(frame[:size], (0, sizes.max() - size)) for frame, size in zip(frames, sizes, strict=False)]
        )
        return cls(bits, sizes, {0: 0}, inversion_cost, is_exact=True, is_clear=is_clear)

    @property
    def is_aligned(self) -> bool:
        return len(self.starts) == 1

    @cached_property
    def likely_starts(self) -> list[int]:
        """The likeliest first."""
        return sorted(self.starts, key=self.starts.__getitem__)

    def first(self, phase: int) -> int:
        """The first column of this phase of a byte that may be a frame's."""
        return min(self.starts) + (phase - min(self.starts)) % 8

    def starts_at(self, phase: int) -> list[int]:
        """The likeliest first."""
        return [each for each in self.likely_starts if each % 8 == phase][:TRIED_STARTS]

    def readings(self, phase: int) -> Iterator[Reading]:
        for (start, header), is_inverted in product(self.origins(phase), self.polarities):
            cost = self.starts[start] + HEADER_BITS * (header > 0) + (self.inversion_cost if is_inverted else 0)
            yield Reading(start, is_inverted, header, None, cost)
            for name, is_reflected, skip in product(() if self.is_clear else WHITENINGS, (False, True), {0, header}):
                is_due = name == self.standard and not is_reflected
                whitening = Whitening(WHITENINGS[name], is_reflected, skip)
                yield Reading(start, is_inverted, header, whitening, cost + (-1 if is_due else WHITENING_BITS))

    @property
    def polarities(self) -> tuple[bool, ...]:
        return (False, True) if self.inversion_cost < math.inf else (False,)

    def origins(self, phase: int) -> list[tuple[int, int]]:
        """Each start with each header. One that never changes is taken for a part of an unknown sync word."""
        pairs = product(self.starts_at(phase), range(1 if self.is_clear else MAX_HEADER + 1))
        return [(start, header) for start, header in pairs if not header or start + 8 * header not in self.starts]

    def read(self, reading: Reading, rows: Integers | slice) -> NDArray[np.uint8]:
        """Their bytes, the header's too."""
        bits = self.bits[rows, reading.start :]
        bits = bits[:, : bits.shape[1] // 8 * 8]
        octets = np.packbits(bits, axis=1) ^ np.uint8(255 * reading.is_inverted)
        return octets ^ np.packbits(reading.whitening.mask(bits.shape[1])) if reading.whitening else octets

    def sums(self, pairs: Integers, phase: int) -> NDArray[np.uint8]:
        """As bytes from the first column of that phase. A scrambler and the polarity cancel in them."""
        plain = Reading(self.first(phase), False, 0, None, 0)
        return self.read(plain, pairs[:, 0]) ^ self.read(plain, pairs[:, 1])

    def subsets(self, size: int, count: int, rng: np.random.Generator, *, are_any: bool = False) -> Integers:
        """Of distinct rows. Half are of frames that are likely to be equally long, or all if that is known."""
        groups = [group for group in self.alike if len(group) >= size]
        pools = [group for group in groups for _ in group[size - 1 :]]
        everything = [np.concatenate(self.alike)] * (not self.is_exact and sum(map(len, self.alike)) >= size)
        turns = [each for each in ([] if are_any else pools, everything) if each]
        drawn = (turns[turn % len(turns)] for turn in range(count if turns else 0))
        found = (tuple(sorted(rng.choice(each[rng.integers(len(each))], size, replace=False))) for each in drawn)
        return np.array([*dict.fromkeys(found)], np.int64).reshape(-1, size)

    @cached_property
    def alike(self) -> list[Integers]:
        """The distinct rows, in groups that may be equally long: a length field is often the first to vary."""
        body = self.bits[:, min(self.starts) :]
        stop = self.end - min(self.starts) if self.end else None
        rows = np.array(sorted({row[:stop].tobytes(): index for index, row in enumerate(body)}.values()))
        first = int((abs(body[rows].mean(axis=0) - 0.5) < 0.45).argmax())
        keys = self.sizes[rows] if self.is_exact else np.packbits(body[rows, first : first + 8], axis=1)[:, 0]
        return [rows[keys == key] for key in np.unique(keys)]
