"""Layers inside each other: first those of the stream, then one that cuts it into frames, then those of a frame."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from threading import Event
from typing import NamedTuple, Protocol

import numpy as np

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.framing.tracking import Locked, Unlocked
from blindfec.coding.layers.layer import (
    FAILED,
    VERIFIED,
    Chunk,
    Counts,
    Filter,
    FrameLayer,
    Layer,
    Outcome,
    Piece,
    Pieces,
    Tally,
    Undoing,
)
from blindfec.coding.layers.lines import Lines

# Where so many stretches of an outer code began is remembered, to place the frames inside it.
STRETCHES = 4096


class Cutting(Protocol):
    def push(self, chunk: Chunk) -> Iterator[Outcome | Piece]: ...

    def finish(self) -> Iterator[Outcome | Piece]: ...


class Cutter(Protocol):
    def undoing(self, stop: Event) -> Cutting: ...


class Peel(NamedTuple):
    layer: FrameLayer
    place: int | None
    """In the stack, if it is a code or a check, whose words are counted."""


def peeled(piece: Piece, peels: Sequence[Peel]) -> list[Piece]:
    """What is left of it. If its sync word may be chance, only a check keeps it."""
    pieces = [piece]
    for layer, place in peels:
        pieces = [
            after if place is None else _tallied(before, after, place)
            for before in pieces
            for after in layer.peeled(before)
        ]
    return [each for each in pieces if len(each.bits) and (each.is_sure or each.state == VERIFIED)]


def _tallied(before: Piece, after: Piece, place: int) -> Piece:
    if before.state == FAILED:
        return after
    counts = Counts(1, len(before.bits), after.corrected - before.corrected, int(after.state == FAILED))
    return after._replace(tallies=(*after.tallies, Tally(place, counts)))


@dataclass(frozen=True)
class Filtered:
    outer: Filter
    inner: Layer

    def undoing(self, stop: Event) -> Undoing:
        return _Filtering(self.outer.filtering(), self.inner.undoing(stop))


@dataclass
class _Filtering:
    filtered: Callable[[Chunk], Chunk]
    inner: Undoing

    def push(self, chunk: Chunk) -> Iterator[Outcome]:
        return self.inner.push(self.filtered(chunk))

    def finish(self) -> Iterator[Outcome]:
        return self.inner.finish()


class Bare:
    """What is left of a stream that has no frames."""

    def undoing(self, stop: Event) -> Undoing:
        return _Lining(Lines(0, 1, 1))


@dataclass
class _Lining:
    lines: Lines

    def push(self, chunk: Chunk) -> Iterator[Outcome]:
        return self.lines.cut(chunk.bits, np.zeros(chunk.size, np.uint8))

    def finish(self) -> Iterator[Outcome]:
        return self.lines.close()


@dataclass(frozen=True)
class Nested:
    """The message of a code is a stream with further layers."""

    outer: Layer
    place: int
    expansion: float
    """The bits received for each of the message."""
    inner: Layer

    def undoing(self, stop: Event) -> Undoing:
        return _Nesting(self, self.outer.undoing(stop), self.inner.undoing(stop))


@dataclass
class _Nesting:
    layer: Nested
    outer: Undoing
    inner: Undoing
    passed: int = 0
    stretches: deque[tuple[int, int]] = field(default_factory=lambda: deque(maxlen=STRETCHES))
    """Where each begins in the message, and in the input."""

    def push(self, chunk: Chunk) -> Iterator[Outcome]:
        return self._through(self.outer.push(chunk))

    def finish(self) -> Iterator[Outcome]:
        yield from self._through(self.outer.finish())
        yield from self._placed(self.inner.finish())

    def _through(self, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        for outcome in outcomes:
            if isinstance(outcome, Pieces):
                bits = np.unpackbits(outcome.packed, axis=1, count=outcome.size).ravel()
                self.passed += len(bits)
                yield from self._placed(self.inner.push(Chunk.of(bits)))
                continue
            if isinstance(outcome, Locked):
                self.stretches.append((self.passed, outcome.start))
            yield Tally(self.layer.place, outcome) if isinstance(outcome, Counts) else outcome

    def _placed(self, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        """Only the outermost code's locks are told."""
        for outcome in outcomes:
            if isinstance(outcome, Pieces):
                yield outcome._replace(starts=self._in_the_input(outcome.starts))
            elif not isinstance(outcome, Locked | Unlocked):
                yield outcome

    def _in_the_input(self, starts: Integers) -> Integers:
        inside, outside = np.array(self.stretches).T
        stretch = np.maximum(0, np.searchsorted(inside, starts, "right") - 1)
        return np.asarray(outside[stretch] + ((starts - inside[stretch]) * self.layer.expansion).astype(np.int64))


@dataclass(frozen=True)
class Framed:
    cutter: Cutter
    place: int
    peels: Callable[[], list[Peel]]
    """Made anew for each stream, since some remember the frames before."""

    def undoing(self, stop: Event) -> Undoing:
        return _Peeling(self.cutter.undoing(stop), self.place, self.peels())


@dataclass
class _Peeling:
    cutting: Cutting
    place: int
    peels: list[Peel]

    def push(self, chunk: Chunk) -> Iterator[Outcome]:
        return self._through(self.cutting.push(chunk))

    def finish(self) -> Iterator[Outcome]:
        return self._through(self.cutting.finish())

    def _through(self, outcomes: Iterable[Outcome | Piece]) -> Iterator[Outcome]:
        done: list[Piece] = []
        for outcome in outcomes:
            if isinstance(outcome, Piece):
                done += peeled(outcome, self.peels)
            elif isinstance(outcome, Pieces) and self.peels:
                done += [each for piece in outcome.one_by_one() for each in peeled(piece, self.peels)]
            else:
                yield from _gathered(done)
                done.clear()
                yield Tally(self.place, outcome) if isinstance(outcome, Counts) else outcome
        yield from _gathered(done)


def _gathered(pieces: list[Piece]) -> Iterator[Outcome]:
    yield from (tally for piece in pieces for tally in piece.tallies)
    for size, alike in groupby(pieces, lambda piece: len(piece.bits)):
        bits, starts, corrected, states = zip(
            *((each.bits, each.start, each.corrected, each.state) for each in alike), strict=True
        )
        yield Pieces(np.packbits(bits, axis=1), size, np.array(starts), np.array(corrected), np.array(states, np.int8))
