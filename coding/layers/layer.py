"""What every layer takes and gives."""

from collections.abc import Iterator
from threading import Event
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.framing.tracking import Locked, Unlocked

Fields = dict[str, Any]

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


class Counts(NamedTuple):
    words: int = 0
    bits: int = 0
    """Of those words as they were received."""
    corrected: int = 0
    """Bits."""
    failed: int = 0
    """Words."""


Outcome = Pieces | Counts | Locked | Unlocked


class Undoing(Protocol):
    """Of one unbroken stream, whose bits count from 0. The outcome does not depend on how it is cut."""

    def push(self, chunk: Chunk) -> Iterator[Outcome]: ...

    def finish(self) -> Iterator[Outcome]: ...


class Layer(Protocol):
    def undoing(self, stop: Event) -> Undoing: ...
