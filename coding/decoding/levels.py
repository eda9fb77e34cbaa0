"""Symbols as the decoders take them: small integers, positive for a 1, and 0 for an erasure."""

import numpy as np
from numpy.typing import NDArray

Levels = NDArray[np.int8]

# Sixteen outputs of this level for each of nine steps still keep a trellis's costs within 2^15 of each other.
MAX_LEVEL = 63
# This leaves room for the noise, and rounds to a few hundredths of its deviation.
MEAN_LEVEL = 20


def hard_levels(bits: NDArray[np.uint8]) -> Levels:
    return np.asarray(bits.astype(np.int8) * np.int8(2 * MEAN_LEVEL) - np.int8(MEAN_LEVEL))


def soft_levels(symbols: NDArray[np.float32], mean_size: float) -> Levels:
    """`mean_size` is that of the stream's symbols, which must not depend on how it is cut."""
    scaled = symbols * np.float32(MEAN_LEVEL / (mean_size or 1))
    return np.asarray(np.rint(np.clip(scaled, -MAX_LEVEL, MAX_LEVEL, out=scaled), out=scaled), np.int8)
