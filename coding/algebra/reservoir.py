"""A bounded sample of an endless run of words."""

from collections import deque

import numpy as np

from blindfec.coding.algebra.sample import Sample

# The most that is kept: enough for 200,000 words of 32 bits, or for six words a position of the longest codes.
CAPACITY_BITS = 1 << 23
MAX_WORDS = 1 << 18
MAX_WIDE_WORDS = 1 << 16
WORDS_PER_POSITION = 6
# Soft words take 32 times the room, and only the best of them are of use.
SOFT_CAPACITY_BITS = 1 << 21
SOFT_WORDS_PER_POSITION = 2


def capacity(length: int, span: int) -> int:
    """In words. Overlapping ones repeat their bits, so fewer are worth having."""
    most = MAX_WORDS if span < 2 * length else MAX_WIDE_WORDS
    return min(most, max(CAPACITY_BITS // span, WORDS_PER_POSITION * span))


class Reservoir:
    """Keeps the first words and the latest, which show a payload's changes. Of soft words it keeps the most reliable.

    What it holds depends only on the words, not on the chunks that they came in.
    """

    def __init__(self, length: int, span: int) -> None:
        self._length, self._span, self._capacity = length, span, capacity(length, span)
        self._soft_capacity = max(SOFT_CAPACITY_BITS // span, min(self._capacity, SOFT_WORDS_PER_POSITION * span))
        self._first: list[Sample] = []
        self._latest: deque[Sample] = deque()
        self._held = 0
        self.seen = 0

    def add(self, words: Sample) -> None:
        room = 0 if words.reliability is not None else max(0, self._capacity // 2 - self.seen)
        self.seen += len(words)
        if room:
            self._first.append(words[:room])
        if len(words) > room:
            self._latest.append(words[room:])
            self._held += len(words) - room
        if words.reliability is None:
            while self._latest and self._held - len(self._latest[0]) >= self._capacity // 2:
                self._held -= len(self._latest.popleft())
        elif self._held > 3 * self._soft_capacity // 2:
            self._latest = deque([self.sample()])
            self._held = self._soft_capacity

    def sample(self) -> Sample:
        latest = self._joined(list(self._latest))
        if latest.reliability is None:
            return self._joined([*self._first, latest[-(self._capacity // 2) :]])
        if len(latest) <= self._soft_capacity:
            return latest
        # The weakest symbols are where the errors are. The ratio does not depend on the receiver's gain.
        magnitudes = latest.reliability
        evenness = np.sqrt(magnitudes).mean(axis=1) ** 2 / np.maximum(magnitudes.mean(axis=1), 1e-30)
        return latest[np.sort(np.argsort(-evenness, kind="stable")[: self._soft_capacity])]

    def _joined(self, parts: list[Sample]) -> Sample:
        rows = np.concatenate([np.zeros((0, self._span // 64 + 1), np.uint64), *(part.rows for part in parts)])
        soft = [part.reliability for part in parts if part.reliability is not None]
        return Sample(rows, self._length, self._span, np.concatenate(soft) if 0 < len(soft) == len(parts) else None)
