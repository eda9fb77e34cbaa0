"""The bounded queue between a feed and the pipeline, which pauses for seconds while it searches."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from blindfec.stream.messages import Bits, Gap
from blindfec.stream.spill import Spill

# 134 million hard bits in 16 MB, or 17 million soft symbols in 70 MB: a search round at megabits a second.
CAPACITY = 1 << 27
SOFT_WEIGHT = 8
# What the objects around a run take, so that a trickle of tiny runs is bounded too.
RUN_WEIGHT = 1 << 11
# The share of the capacity above which searches are asked to thin out.
HURRIED_SHARE = 0.25
# Runs this large make the cost of a message negligible in every later block.
RUN_BITS = 1 << 22
# Joining stops here too, since pieces on disk may be tiny and all but countless.
RUN_PIECES = CAPACITY // RUN_WEIGHT // 8
# A sender that waits needs only enough room to fill the next run while one is being taken.
WAITING_CAPACITY = 2 * RUN_BITS
# 8 billion hard bits or 250 million soft symbols. The temporary folder may itself be memory.
SPILL_BYTES = 1 << 30


class Overflow(Enum):
    """What becomes of input that the memory has no room for."""

    DROP = auto()
    """The sender cannot wait."""
    WAIT = auto()
    """The sender waits, to its last bit."""
    SPILL = auto()
    """The sender waits, but discards what it still holds when it exits. So it waits only as a last resort."""


@dataclass
class _Spilled:
    """The place in the queue of this many pieces that are on disk."""

    pieces: int = 0


class Backlog:
    """One thread puts and another takes. Neighbouring runs come out joined, and dropped ones as a `Gap`."""

    def __init__(self, capacity: int = CAPACITY, notify: Callable[[str], None] = lambda notice: None) -> None:
        self._capacity, self._notify = capacity, notify
        self._queue: deque[Bits | Gap | _Spilled] = deque()
        self._spill = Spill()
        self._weight = 0
        self._overflow = Overflow.WAIT
        self._said: set[str] = set()
        self.bits = 0
        """How many are waiting."""
        self.is_closed = False
        self._changed = threading.Condition()

    def put(self, pieces: Iterable[Bits | Gap], overflow: Overflow) -> None:
        with self._changed:
            self._overflow = overflow
            for piece in pieces:
                while self._must_wait() and not self.is_closed:
                    self._changed.notify()
                    self._changed.wait()
                if self._weight >= self._capacity and overflow is not Overflow.WAIT:
                    if overflow is Overflow.SPILL and self._write(piece):
                        continue
                    piece = self._gap_for(piece)
                self._queue.append(piece)
                self._weight += _weight(piece)
                self.bits += _count(piece)
            self._changed.notify()

    def close(self) -> None:
        """From now on nobody waits. What is queued can still be taken."""
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()

    def discard(self) -> None:
        """Free the temporary files, once nobody puts or takes any more."""
        self._spill.close()

    def take(self) -> Bits | Gap | None:
        """Wait for the next piece. None means closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self.is_closed)
            hurried = self._overflow is Overflow.DROP and self._weight > HURRIED_SHARE * self._capacity
            if (first := self._head()) is None:
                return None
            self._pop(first)
            self._changed.notify()
            if isinstance(first, Gap):
                return first
            runs = [first]
            while len(runs) < RUN_PIECES and isinstance(run := self._head(), Bits) and _can_join(first, run):
                runs.append(run)
                self._pop(run)
        return replace(_join(runs), hurried=hurried)

    def _must_wait(self) -> bool:
        if self._overflow is Overflow.WAIT:
            return self._weight >= min(self._capacity, WAITING_CAPACITY)
        is_spilling = self._overflow is Overflow.SPILL and self._weight >= self._capacity
        if is_full := is_spilling and self._spill.size >= SPILL_BYTES:
            self._say(
                f"The search is {SPILL_BYTES >> 20:,} MiB behind, which is the limit, so the sender has to wait. "
                "If it exits meanwhile, its last bits may be lost. A REP sink with --socket req loses none."
            )
        return is_full

    def _write(self, piece: Bits | Gap) -> bool:
        try:
            self._spill.append(piece)
        except OSError as error:
            self._say(
                f"The search is behind, and the temporary folder takes no more ({str(error.strerror).lower()}), "
                "so input is being lost. Set TMPDIR to a folder with room, or use a REP sink with --socket req."
            )
            return False
        if not isinstance(place := self._queue[-1], _Spilled):
            self._queue.append(place := _Spilled())
        place.pieces += 1
        self.bits += _count(piece)
        return True

    def _say(self, notice: str) -> None:
        if notice not in self._said:
            self._said.add(notice)
            self._notify(notice)

    def _head(self) -> Bits | Gap | None:
        """The next piece, brought into memory."""
        head = self._queue[0] if self._queue else None
        if not isinstance(head, _Spilled):
            return head
        head.pieces -= 1
        if not head.pieces:
            self._queue.popleft()
        self._queue.appendleft(piece := self._spill.pop())
        self._weight += _weight(piece)
        return piece

    def _pop(self, head: Bits | Gap) -> None:
        self._queue.popleft()
        self._weight -= _weight(head)
        self.bits -= _count(head)

    def _gap_for(self, piece: Bits | Gap) -> Gap:
        """The gap that stands for `piece` and for the gap just before it, which leaves the queue."""
        gap = piece if isinstance(piece, Gap) else Gap(piece.start, piece.count)
        last = self._queue[-1]
        if not isinstance(last, Gap):
            return gap
        self._queue.pop()
        self._weight -= RUN_WEIGHT
        return Gap(last.at, (last.bits or 0) + (gap.bits or 0) or None)


def _join(runs: list[Bits]) -> Bits:
    """One run from consecutive ones of the same kind."""
    first = runs[0]
    if len(runs) == 1:
        return first
    if all(run.count % 8 == 0 for run in runs[:-1]):
        packed = np.concatenate([run.packed for run in runs])
    else:
        packed = np.packbits(np.concatenate([run.hard for run in runs]), bitorder="little")
    soft = None if first.soft is None else np.concatenate([run.symbols for run in runs])
    return Bits(first.start, sum(run.count for run in runs), packed, soft, first.packet_length)


def _can_join(first: Bits, run: Bits) -> bool:
    most = RUN_BITS if first.soft is None else RUN_BITS // SOFT_WEIGHT
    alike = (first.soft is None) == (run.soft is None) and first.packet_length == run.packet_length
    return alike and run.start + run.count - first.start <= most


def _count(piece: Bits | Gap) -> int:
    return piece.count if isinstance(piece, Bits) else 0


def _weight(piece: Bits | Gap) -> int:
    if isinstance(piece, Gap):
        return RUN_WEIGHT
    return RUN_WEIGHT + piece.count * (1 if piece.soft is None else SOFT_WEIGHT)
