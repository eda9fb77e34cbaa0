"""The bounded queue between a feed and the pipeline, which pauses for seconds while it searches."""

import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from blindfec.stream.messages import Bits, Gap

# 134 million hard bits in 16 MB, or 17 million soft symbols in 70 MB: a search round at megabits a second.
CAPACITY = 1 << 27
SOFT_WEIGHT = 8
# What the objects around a run take, so that a trickle of tiny runs is bounded too.
RUN_WEIGHT = 1 << 11
# The share of the capacity above which searches are asked to thin out.
HURRIED_SHARE = 0.25
# Runs this large make the cost of a message negligible in every later block.
RUN_BITS = 1 << 22
# A sender that waits needs only enough room to fill the next run while one is being taken.
WAITING_CAPACITY = 2 * RUN_BITS


class Backlog:
    """One thread puts and another takes. Neighbouring runs come out joined, and dropped ones as a `Gap`."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._queue: deque[Bits | Gap] = deque()
        self._weight = 0
        self._sender_waits = True
        self.is_closed = False
        self._changed = threading.Condition()

    def put(self, pieces: Iterable[Bits | Gap], *, sender_waits: bool) -> None:
        """When full, wait if the sender does, or else drop."""
        with self._changed:
            self._sender_waits = sender_waits
            capacity = min(self._capacity, WAITING_CAPACITY) if sender_waits else self._capacity
            for piece in pieces:
                while self._weight >= capacity and sender_waits and not self.is_closed:
                    self._changed.notify()
                    self._changed.wait()
                if self._weight >= capacity and not sender_waits:
                    piece = self._gap_for(piece)
                self._queue.append(piece)
                self._weight += _weight(piece)
            self._changed.notify()

    def close(self) -> None:
        """From now on nobody waits. What is queued can still be taken."""
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()

    def take(self) -> Bits | Gap | None:
        """Wait for the next piece. None means closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self.is_closed)
            if not self._queue:
                return None
            hurried = not self._sender_waits and self._weight > HURRIED_SHARE * self._capacity
            first = self._pop()
            self._changed.notify()
            if isinstance(first, Gap):
                return first
            runs = [first]
            while self._queue and isinstance(run := self._queue[0], Bits) and _can_join(first, run):
                runs.append(run)
                self._pop()
        return replace(_join(runs), hurried=hurried)

    def _pop(self) -> Bits | Gap:
        self._weight -= _weight(self._queue[0])
        return self._queue.popleft()

    def _gap_for(self, piece: Bits | Gap) -> Gap:
        """The gap that stands for `piece` and for the gap just before it, which leaves the queue."""
        gap = piece if isinstance(piece, Gap) else Gap(piece.start, piece.count)
        last = self._queue[-1]
        if isinstance(last, Bits):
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


def _weight(piece: Bits | Gap) -> int:
    if isinstance(piece, Gap):
        return RUN_WEIGHT
    return RUN_WEIGHT + piece.count * (1 if piece.soft is None else SOFT_WEIGHT)
