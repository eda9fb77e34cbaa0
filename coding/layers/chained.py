"""Any code whose checks reach across words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from typing import Self

import numpy as np

from blindfec.coding.check import Check
from blindfec.coding.decoding.levels import Levels
from blindfec.coding.decoding.windows import MAX_SPAN, WindowDecoder
from blindfec.coding.framing.check_gauge import CheckGauge
from blindfec.coding.layers.fields import checks_in, whole
from blindfec.coding.layers.layer import Counts, Fields, Outcome
from blindfec.coding.layers.lines import Lines
from blindfec.coding.layers.reel import Following, Reel


@dataclass(frozen=True, eq=False)
class ChainedLayer:
    length: int
    checks: list[Check]

    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls(whole(fields, "length", most=MAX_SPAN), checks_in(fields, MAX_SPAN))

    @cached_property
    def gauge(self) -> CheckGauge:
        return CheckGauge(self.length, self.checks, is_chained=True)

    @cached_property
    def decoder(self) -> WindowDecoder:
        return WindowDecoder(self.length, self.checks)

    def undoing(self, stop: Event) -> Following:
        return Following(self, stop)

    def reader(self, reel: Reel, start: int, is_inverted: bool) -> "WindowReader":
        return WindowReader(self.decoder, reel, start, is_inverted)


class WindowReader:
    """What lies beyond the ends of the stretch is taken as erased."""

    def __init__(self, decoder: WindowDecoder, reel: Reel, start: int, is_inverted: bool) -> None:
        self._decoder, self._reel, self._next, self._is_inverted = decoder, reel, start, is_inverted
        self._lines, self._part = Lines(start, decoder.length, decoder.dimension), decoder.part_words * decoder.length
        self._levels: Levels = np.zeros(self._part, np.int8)
        self.held_bits = self._owed = 0

    def read(self, start: int, count: int) -> Iterator[Outcome]:
        self.held_bits, self._owed = self.held_bits + count * self._decoder.length, self._owed + count
        if self.held_bits >= self._part:
            self._take(self.held_bits // self._part, self._part)
            yield from self._decode()

    def close(self) -> Iterator[Outcome]:
        if self.held_bits:
            self._take(1, self.held_bits)
        self._levels = np.pad(self._levels, (0, -len(self._levels) % self._part + self._part))
        yield from self._decode()
        yield from self._lines.close()

    def _take(self, rows: int, size: int) -> None:
        self._levels = np.append(self._levels, self._reel.levels(self._next, rows, size, self._is_inverted))
        self._next, self.held_bits = self._next + rows * size, self.held_bits - rows * size

    def _decode(self) -> Iterator[Outcome]:
        if len(self._levels) >= 3 * self._part:
            messages, corrected = self._decoder.decode(self._levels)
            messages, corrected = messages[: self._owed], corrected[: self._owed]
            self._levels, self._owed = self._levels[-2 * self._part :], self._owed - len(messages)
            yield Counts(len(messages), len(messages) * self._decoder.length, int(corrected.sum()))
            yield from self._lines.cut_words(messages, corrected)
