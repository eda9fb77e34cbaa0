"""Symbols as the decoders take them: small integers, positive for a 1, and 0 for an erasure."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blindfec.coding.algebra.kernels import kernel

Levels = NDArray[np.int8]

# Sixteen outputs of this level for each of nine steps still keep a trellis's costs within 2^15 of each other.
MAX_LEVEL = 63
# This leaves room for the noise, and rounds to a few hundredths of its deviation.
MEAN_LEVEL = 20
# Scaling up anything smaller would overflow.
SILENCE = 1e-36
# Sizes are summed in so many parts side by side, which lets the compiler use vectors.
PARTS = 64


def hard_levels(bits: NDArray[np.uint8]) -> Levels:
    return np.asarray(bits.astype(np.int8) * np.int8(2 * MEAN_LEVEL) - np.int8(MEAN_LEVEL))


def soft_levels(symbols: NDArray[np.float32], mean_size: ArrayLike) -> Levels:
    """`mean_size` is that of all symbols or of each row. A negative one inverts them. Only an erasure becomes 0."""
    rows = np.require(np.atleast_2d(symbols), np.float32, ["C", "W"])
    sizes, levels = np.broadcast_to(np.ravel(mean_size), len(rows)), np.empty(rows.shape, np.int8)
    _round(rows, (MEAN_LEVEL / np.where(abs(sizes) > SILENCE, sizes, 1)).astype(np.float32), levels)
    return levels.reshape(symbols.shape)


def levels_of(bits: NDArray[np.uint8], soft: NDArray[np.float32] | None) -> Levels:
    """Of one frame."""
    return hard_levels(bits) if soft is None else soft_levels(soft, mean_sizes(soft[None]))


def mean_sizes(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    sums = np.zeros((len(rows), min(PARTS, rows.shape[1])), np.float32)
    _add_sizes(np.require(rows, np.float32, ["C", "W"]), sums)
    return np.asarray(sums.sum(axis=1))


@kernel("(f4[:,::1], f4[:,::1])", is_lazy=True)
def _add_sizes(symbols: NDArray[np.float32], sums: NDArray[np.float32]) -> None:
    share = np.float32(1 / symbols.shape[1])
    for row in range(len(symbols)):
        for first in range(0, symbols.shape[1], PARTS):
            for part in range(min(PARTS, symbols.shape[1] - first)):
                sums[row, part] += share * abs(symbols[row, np.uint64(first + part)])


@kernel("(f4[:,::1], f4[::1], i1[:,::1])", is_lazy=True)
def _round(symbols: NDArray[np.float32], scales: NDArray[np.float32], levels: Levels) -> None:
    for row in range(len(symbols)):
        scale = scales[row]
        for index in range(symbols.shape[1]):
            value = symbols[row, index] * scale
            size = np.int32(min(max(abs(value), np.float32(1)), np.float32(MAX_LEVEL)) + np.float32(0.5))
            levels[row, index] = size if value > 0 else -size if value < 0 else 0
