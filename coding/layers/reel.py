"""A code on a stream: the follower finds its words, and a reader decodes them."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from threading import Event
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.decoding.levels import Levels, hard_levels, mean_sizes, soft_levels
from blindfec.coding.framing.following import Follower
from blindfec.coding.framing.gauges import Gauge
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import Locked, Run, Unlocked
from blindfec.coding.layers.layer import Chunk, Outcome

# Smaller chunks are cheaper to copy together than to take one by one.
LARGE_CHUNK = 1 << 16


class Reel:
    """The recent bits, and their soft symbols if the first had any."""

    def __init__(self) -> None:
        self.tape, self.is_soft = Tape(), False
        self._soft: deque[tuple[int, NDArray[np.float32]]] = deque()

    def append(self, chunk: Chunk) -> None:
        start = self.tape.stop
        self.tape.append(chunk.packed, chunk.size)
        self.is_soft = self.is_soft if start else chunk.soft is not None
        if self.is_soft:
            soft = 2 * self.bits(start, chunk.size).astype(np.float32) - 1 if chunk.soft is None else chunk.soft
            self._soft.append((start, soft))

    def forget(self, before: int) -> None:
        self.tape.forget(before)
        while len(self._soft) > 1 and self._soft[1][0] <= before:
            self._soft.popleft()

    def bits(self, start: int, count: int) -> NDArray[np.uint8]:
        return np.asarray(gf2.unpack(self.tape.rows(np.array([start]), count), count)[0])

    def levels(self, start: int, rows: int, size: int, is_inverted: bool) -> Levels:
        """Each row is scaled by itself, which follows a receiver's gain."""
        stop = start + rows * size
        if not self.is_soft:
            return hard_levels(self.bits(start, rows * size) ^ is_inverted).reshape(rows, size)
        # Of large chunks, only the row that lies across two is copied together.
        edges = (at - start for at, soft in self._soft if start < at < stop and len(soft) >= LARGE_CHUNK)
        cuts = {0, rows, *(each for edge in edges for each in (edge // size, -(-edge // size)))}
        parts = (self._symbols(start + low * size, start + high * size) for low, high in pairwise(sorted(cuts)))
        tables, sign = (part.reshape(-1, size) for part in parts), -1 if is_inverted else 1
        return np.concatenate([soft_levels(table, sign * mean_sizes(table)) for table in tables])

    def _symbols(self, start: int, stop: int) -> NDArray[np.float32]:
        parts = [soft[max(0, start - at) : stop - at] for at, soft in self._soft if start - len(soft) < at < stop]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]


class Reader(Protocol):
    """Decodes one stretch of successive words."""

    @property
    def held_bits(self) -> int:
        """How many of the words' last bits it may still read."""

    def read(self, start: int, count: int) -> Iterator[Outcome]: ...

    def close(self) -> Iterator[Outcome]: ...


class Coded(Protocol):
    @property
    def gauge(self) -> Gauge: ...

    def reader(self, reel: Reel, start: int, is_inverted: bool) -> Reader: ...


class Following:
    def __init__(self, code: Coded, stop: Event) -> None:
        self._code, self._reel = code, Reel()
        self._follower = Follower(self._reel.tape, code.gauge, 0, stop)
        self._reader: Reader | None = None

    def push(self, chunk: Chunk) -> Iterator[Outcome]:
        self._reel.append(chunk)
        was_locked = None
        while was_locked != self._follower.is_locked:
            was_locked = self._follower.is_locked
            yield from self._read(self._follower.follow(self._reel.tape.stop))
        self._reel.forget(self._follower.needed_from - (self._reader.held_bits if self._reader else 0))

    def finish(self) -> Iterator[Outcome]:
        yield from self._read(self._follower.flush())
        yield from self._close()

    def _read(self, steps: Iterable[Locked | Unlocked | Run]) -> Iterator[Outcome]:
        for step in steps:
            if isinstance(step, Run):
                assert self._reader is not None
                yield from self._reader.read(step.starts[0], len(step.starts))
                continue
            yield from self._close()
            if isinstance(step, Locked):
                self._reader = self._code.reader(self._reel, step.start, step.is_inverted)
            yield step

    def _close(self) -> Iterator[Outcome]:
        reader, self._reader = self._reader, None
        yield from reader.close() if reader else ()
