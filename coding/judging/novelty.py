"""Repeats and idle fill are no new evidence, even when the channel has changed a few of their bits."""

import math

import numpy as np
from numpy.typing import NDArray

from blindfec.coding import gf2
from blindfec.coding.gf2 import Rows
from blindfec.coding.kernels import kernel, popcount
from blindfec.coding.sample import Sample

# Short words recur by chance, so a word is a repeat only if this many bits around it are.
CONTEXT_BITS = 96
# Each word is compared with this many earlier ones. Exact repeats are found among all.
REMEMBERED = 1024
# The comparisons are held to about this number in a large sample.
COMPARISONS = 20_000_000


def novel(sample: Sample, error_rate: float) -> Sample:
    """The words that differ from all earlier ones by more than a channel of this error rate would make them."""
    step = -(-sample.span // sample.length)
    parts = -(-CONTEXT_BITS // sample.span)
    contexts = np.hstack([np.roll(sample.rows, part * step, axis=0) for part in range(parts)])
    if sample.span < 32:
        contexts = gf2.pack(gf2.unpack(contexts.reshape(-1, 1), sample.span).reshape(len(sample), -1))
    bits = parts * sample.span
    differences = 2 * error_rate * bits
    radius = int(min(bits / 5, differences + 3 * math.sqrt(differences)))
    is_novel = np.zeros(len(sample), np.bool_)
    mark_novel(contexts, radius, min(REMEMBERED, COMPARISONS // (len(sample) + 1) + 32), is_novel)
    return sample if is_novel.all() else sample[is_novel]


@kernel("(u8[:,::1], i8, i8, b1[::1])")
def mark_novel(rows: Rows, radius: int, remembered: int, is_novel: NDArray[np.bool_]) -> None:
    """Mark the rows that equal no earlier one, and lie beyond `radius` from the first `remembered` novel ones."""
    count, width = rows.shape
    size_bits = int(math.log2(count + 1)) + 2
    seen = np.zeros(1 << size_bits, np.uint64)
    leaders, led = np.empty((width, remembered), np.uint64), 0
    for row in range(count):
        digest = np.uint64(1)
        for word in range(width):
            digest = (digest ^ rows[row, word]) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(29)
        digest = digest * np.uint64(0x9E3779B97F4A7C15) | np.uint64(1)
        slot = np.int64(digest >> np.uint64(64 - size_bits))
        while seen[slot] != 0 and seen[slot] != digest:
            slot = (slot + 1) & (len(seen) - 1)
        if seen[slot] == digest:
            continue
        seen[slot] = digest
        is_near = False
        for leader in range(led if radius else 0):
            distance = 0
            for word in range(width):
                distance += popcount(rows[row, word] ^ leaders[word, leader])
            if distance <= radius:
                is_near = True
                break
        is_novel[row] = not is_near
        if not is_near and led < remembered:
            for word in range(width):
                leaders[word, led] = rows[row, word]
            led += 1
