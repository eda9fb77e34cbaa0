"""What every layer takes and gives."""

from collections.abc import Callable, Iterator
from threading import Event
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.framing.tracking import Locked, Unlocked

Fields = dict[str, Any]
Sent = Iterator[NDArray[np.uint8]]
"""The bits of one frame after another, or successive runs of a stream."""

# The states of a frame. It is 0 if nothing checks it.
FAILED, VERIFIED = -1, 1
# A word is verified if chance gives one as good less often than this.
VERIFYING_BITS = 10


class Chunk(NamedTuple):
    """A run of the layer's input, as in a `Bits` message."""

    packed: NDArray[np.uint8]
    size: int
    soft: NDArray[np.float32] | None
    packet_length: int

    @classmethod
    def of(cls, bits: NDArray[np.uint8], soft: NDArray[np.float32] | None = None) -> "Chunk":
        return cls(np.packbits(bits, bitorder="little"), len(bits), soft, 0)

    @property
    def bits(self) -> NDArray[np.uint8]:
        return np.unpackbits(self.packed, count=self.size, bitorder="little")


class Counts(NamedTuple):
    words: int = 0
    bits: int = 0
    """Of those words as they were received."""
    corrected: int = 0
    """Bits."""
    failed: int = 0
    """Words."""


class Tally(NamedTuple):
    place: int
    """Of the layer in its stack."""
    counts: Counts


class Piece(NamedTuple):
    """One frame on its way through the layers."""

    bits: NDArray[np.uint8]
    soft: NDArray[np.float32] | None
    start: int
    corrected: int = 0
    state: int = 0
    is_sure: bool = True
    """Noise would hardly have been cut like this."""
    tallies: tuple[Tally, ...] = ()
    errors: NDArray[np.uint8] | None = None
    """What the last code corrected at each bit, if it ran on past the frame's end."""

    def taking(self, positions: Integers | slice) -> "Piece":
        return self._replace(bits=self.bits[positions], soft=None if self.soft is None else self.soft[positions])

    def ending(self, stop: int) -> "Piece":
        """What was corrected beyond this bit was no error."""
        if self.errors is None or not self.tallies:
            return self
        excess, (place, counts) = int(self.errors[stop:].sum()), self.tallies[-1]
        counts = counts._replace(bits=counts.bits * stop // len(self.errors), corrected=counts.corrected - excess)
        tallies = (*self.tallies[:-1], Tally(place, counts))
        return self._replace(corrected=self.corrected - excess, tallies=tallies, errors=None)

    def decoded(self, message: NDArray[np.uint8], corrected: int, state: int) -> "Piece":
        """A failure stays one."""
        state = FAILED if FAILED in (state, self.state) else max(state, self.state)
        return self._replace(bits=message, soft=None, errors=None, corrected=self.corrected + corrected, state=state)

    def failed(self) -> "Piece":
        return self._replace(state=FAILED)


class Pieces(NamedTuple):
    """Frames, or the lines of a stream that has none."""

    packed: NDArray[np.uint8]
    """One a row, the first bit highest."""
    size: int
    """The bits in each."""
    starts: Integers
    """Where each began in the input."""
    corrected: Integers
    states: NDArray[np.int8]

    def one_by_one(self) -> Iterator[Piece]:
        rows = np.unpackbits(self.packed, axis=1, count=self.size)
        details = zip(rows, self.starts.tolist(), self.corrected.tolist(), self.states.tolist(), strict=True)
        return (Piece(bits, None, start, corrected, state) for bits, start, corrected, state in details)


Outcome = Pieces | Counts | Tally | Locked | Unlocked


class Undoing(Protocol):
    """Of one unbroken stream, whose bits count from 0. The outcome does not depend on how it is cut."""

    def push(self, chunk: Chunk) -> Iterator[Outcome]: ...

    def finish(self) -> Iterator[Outcome]: ...


class Layer(Protocol):
    def undoing(self, stop: Event) -> Undoing: ...


class Filter(Protocol):
    def filtering(self) -> Callable[[Chunk], Chunk]:
        """For one unbroken stream. Each bit keeps its place."""


class FrameLayer(Protocol):
    def peeled(self, piece: Piece) -> list[Piece]:
        """Nothing, if the piece cannot be one of its frames."""


class Sender(NamedTuple):
    """What a layer is told when it is applied."""

    rng: np.random.Generator
    has_frames: bool = False
    size: int = 0
    """The bits that each frame is to have, or 0 if that varies."""


@runtime_checkable
class Applicable(Protocol):
    def applied(self, parts: Sent, sender: Sender) -> Sent:
        """A frame that does not fit raises ValueError."""


def in_rows(parts: Sent, size: int) -> Iterator[NDArray[np.uint8]]:
    """The whole rows of so many bits that each part completes."""
    held = np.zeros(0, np.uint8)
    for part in parts:
        whole, held = np.split(np.append(held, part), [(len(held) + len(part)) // size * size])
        yield from [whole.reshape(-1, size)] if len(whole) else ()
