"""What travels between blocks.

Every index counts bits from the start of the input. Packed bits are least significant first, so that
bit `i` of a row is bit `i % 64` of its 64-bit word `i // 64`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Bits:
    """A run of the input."""

    start: int
    count: int
    packed: NDArray[np.uint8]
    soft: NDArray[np.float32] | None = None
    """The symbols as received, at any scale. Positive means 1."""
    packet_length: int = 0
    """If not 0, the run consists of whole packets of this many bits."""
    hurried: bool = False
    """A feed that cannot wait is backing up, so searches should thin out."""
    line: int = 0
    """If not 0, the packets are lines of a file, from this one on."""
    may_be_packet: bool = False
    """The run is one array of a list, so either a packet or any piece of a stream."""

    @classmethod
    def of(cls, symbols: NDArray[Any], start: int = 0, packet_length: int = 0) -> Self:
        """Wrap hard bits (integers 0 and 1) or soft symbols (floats)."""
        soft = symbols.astype(np.float32, copy=False) if symbols.dtype.kind == "f" else None
        packed = np.packbits(symbols if soft is None else soft > 0, bitorder="little")
        return cls(start, len(symbols), packed, soft, packet_length)

    @property
    def hard(self) -> NDArray[np.uint8]:
        """One bit a byte."""
        return np.unpackbits(self.packed, count=self.count, bitorder="little")

    @property
    def symbols(self) -> NDArray[Any]:
        """The soft symbols if there are any, or else the hard bits."""
        return self.hard if self.soft is None else self.soft


@dataclass(frozen=True, eq=False)
class Packets:
    """Many small runs of hard packets as one message, for the framer alone."""

    start: int
    packed: NDArray[np.uint8]
    lengths: NDArray[np.int64]
    lines: NDArray[np.int64]
    """For each packet, as in `Bits`."""
    are_certain: bool
    """They are not just the arrays of a list."""


@dataclass(frozen=True)
class Gap:
    """Input was lost at index `at`. The next `Bits` start at `at + (bits or 0)`."""

    at: int
    bits: int | None


@dataclass(frozen=True, eq=False)
class Frame:
    """The framer has found a code. The words that follow belong to it, up to the next `Frame`."""

    at: int
    length: int
    offset: int
    span: int
    """Bits in a word. It exceeds `length` where checks reach across words, which then overlap."""
    checks: NDArray[np.uint64]
    """The checks that won the lock, packed like words. Bit `span` is the check's value."""
    words: int = 0
    """How many words had been received when the code was found. They follow at once."""
    revises: bool = False
    """This is the same code as before at a longer period, and its words are sent again."""
    reed_solomon: dict[str, Any] = field(default_factory=dict)
    """The code whose word ends each frame, as in a result. Its checks are then all there are."""


@dataclass(frozen=True, eq=False)
class Words:
    """Aligned words: row `t` holds the `span` bits from index `start + t * length`, then a constant 1."""

    start: int
    length: int
    span: int
    rows: NDArray[np.uint64]
    reliability: NDArray[np.float32] | None = None
    """The magnitude of each bit's soft symbol, one row a word."""
    hurried: bool = False

    @property
    def hard(self) -> NDArray[np.uint8]:
        """One row a word and one bit a byte, without the overlap and the constant."""
        return np.unpackbits(self.rows.view(np.uint8), axis=1, count=self.length, bitorder="little")


@dataclass(frozen=True, eq=False)
class Candidates:
    """All the checks that the eliminator proposes for the current frame, packed as in `Frame`."""

    at: int
    checks: NDArray[np.uint64]
    is_settled: bool = False
    """The words are clean enough to show a further check, and none showed."""


@dataclass(frozen=True)
class Event:
    """A finding for the user: `fields` is the JSON object, with `event` and `at`."""

    fields: dict[str, Any]


@dataclass(frozen=True)
class Progress:
    """What a block is busy with, in a few words. It is for a live view and is not an event."""

    at: int
    activity: str
    complete: bool = False
    """The current code is complete, so more input would add no check."""


@dataclass(frozen=True)
class Survey:
    """What the framer tried. Each one replaces the one before."""

    at: int
    lengths: list[int]
    length_scores: list[float]
    """For each length tried, the best check's evidence in bits, less what chance would give."""
    offset_scores: list[float]
    """For each offset at the locked length, how many checks lie within a word. Empty without a lock."""
    reason: str
    """Why nothing was found and what would help. Empty after a lock."""
    checksum: dict[str, Any] = field(default_factory=dict)
    """Once packets have ended, the fields of the result that they prove."""
    checksum_reason: str = ""
    """Why they prove none."""


@dataclass(frozen=True)
class Stack:
    """The layers of the bits that follow, outermost first, as in `layer` events."""

    at: int
    layers: list[dict[str, Any]]
    reason: str = ""
    """Why there are none."""


@dataclass(frozen=True, eq=False)
class Frames:
    """Decoded frames of `size` bits each, or the lines of a stream that has none."""

    size: int
    packed: NDArray[np.uint8]
    """One frame a row. Here the first bit is the highest, as in hex."""
    starts: NDArray[np.int64]
    corrected: NDArray[np.int64]
    """How many of the bits received for each."""
    states: NDArray[np.int8]
    """1 if a check verified the frame, -1 if it failed, and 0 if none can tell."""

    @property
    def have_failed(self) -> NDArray[np.bool_]:
        return self.states < 0

    @property
    def bits(self) -> NDArray[np.uint8]:
        return np.unpackbits(self.packed, axis=1, count=self.size).ravel()

    def listed(self, keeps_failed: bool) -> Iterator[tuple[bytes, dict[str, Any]]]:
        """Each frame's bytes, and what is known of it."""
        for row, at, corrected, state in zip(
            self.packed, self.starts.tolist(), self.corrected.tolist(), self.states.tolist(), strict=True
        ):
            if keeps_failed or state >= 0:
                yield (
                    row.tobytes(),
                    {"at": at, "bits": self.size, "corrected": corrected, "verified": state > 0, "failed": state < 0},
                )


@dataclass(frozen=True)
class End:
    """The last message of a stream of `at` bits."""

    at: int


@dataclass(frozen=True)
class Failure:
    """The last message of a stream that `block` could not continue."""

    block: str
    reason: str
    bad_input: bool
    """The cause is the user's input or options, not a fault of the block."""


Message = Bits | Packets | Gap | Frame | Words | Candidates | Event | Progress | Survey | Stack | Frames | End | Failure
