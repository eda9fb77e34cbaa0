"""Layered min-sum decoding, for sparse checks."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.decoding.levels import Levels

# Words are decoded side by side, so that the inner loops are vector loops.
BATCH = 32
ITERATIONS = 50
# Levels are scaled up by so much, for finer messages, and beliefs are held to this size.
FINENESS = 8
MAX_BELIEF = 8000
MAX_MESSAGE = 1500


class MinSumDecoder:
    def __init__(self, check_matrix: NDArray[np.uint8], values: NDArray[np.uint8]) -> None:
        """One check a row, and the value of each. They need not be independent."""
        owners, positions = np.nonzero(check_matrix)
        self._starts = np.searchsorted(owners, np.arange(len(check_matrix) + 1))
        self._positions, self._length = np.ascontiguousarray(positions), check_matrix.shape[1]
        self._values = np.ascontiguousarray(values, np.uint8)

    def decode(self, levels: Levels) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """One word a row. Return their likeliest bits, and which of them pass every check."""
        if levels.ndim != 2 or levels.shape[1] != self._length:
            raise ValueError(f"the words must be rows of {self._length} symbols.")
        words, passes = np.zeros(levels.shape, np.uint8), np.zeros(len(levels), np.bool_)
        _decode(np.ascontiguousarray(levels), self._starts, self._positions, self._values, words, passes)
        return words, passes


@kernel()
def _update(
    beliefs: NDArray[np.int16], messages: NDArray[np.int16], positions: Integers, state: NDArray[np.int16]
) -> None:
    """One check. `state` has rows for the two weakest beliefs, and the parity in its sign, which holds the value."""
    weakest, second, parity = state[0], state[1], state[2]
    for word in range(BATCH):
        weakest[word] = second[word] = MAX_MESSAGE
    for edge in range(len(positions)):
        belief, message = beliefs[positions[edge]], messages[edge]
        for word in range(BATCH):
            others = np.int16(belief[word] - message[word])
            size = np.int16(abs(others))
            message[word] = others
            second[word] = min(second[word], max(weakest[word], size))
            weakest[word] = min(weakest[word], size)
            parity[word] ^= others
    for edge in range(len(positions)):
        belief, message = beliefs[positions[edge]], messages[edge]
        for word in range(BATCH):
            others = message[word]
            size = second[word] if np.int16(abs(others)) == weakest[word] else weakest[word]
            # The weakest belief overstates what a check knows.
            size = np.int16(size - (size >> 3) - (size >> 4))
            message[word] = -size if np.int16(parity[word] ^ others) < 0 else size
            belief[word] = min(max(np.int16(others + message[word]), np.int16(-MAX_BELIEF)), np.int16(MAX_BELIEF))


@kernel("(i1[:,::1], i8[::1], i8[::1], u1[::1], u1[:,::1], b1[::1])", is_lazy=True)
def _decode(
    levels: Levels,
    starts: Integers,
    positions: Integers,
    values: NDArray[np.uint8],
    words: NDArray[np.uint8],
    passes: NDArray[np.bool_],
) -> None:
    """A belief is negative for a 1. A word that is done gives its place in the batch to the next."""
    length = levels.shape[1]
    beliefs, messages = np.zeros((length, BATCH), np.int16), np.zeros((len(positions), BATCH), np.int16)
    state, fails = np.zeros((3, BATCH), np.int16), np.zeros(BATCH, np.int16)
    owners, ages, parity, taken = np.full(BATCH, -1), np.zeros(BATCH, np.int64), state[2], 0
    while True:
        for word in range(BATCH):
            if owners[word] >= 0 and (fails[word] >= 0 or ages[word] == ITERATIONS):
                for position in range(length):
                    words[owners[word], position] = beliefs[position, word] < 0
                passes[owners[word]], owners[word] = fails[word] >= 0, -1
            if owners[word] < 0 and taken < len(levels):
                for position in range(length):
                    beliefs[position, word] = -FINENESS * levels[taken, position]
                for edge in range(len(positions)):
                    messages[edge, word] = 0
                owners[word], ages[word], taken = taken, 0, taken + 1
            ages[word] += 1
            fails[word] = 0
        if owners.max() < 0:
            return
        for check in range(len(values)):
            for word in range(BATCH):
                parity[word] = -np.int16(values[check])
            edges = slice(starts[check], starts[check + 1])
            _update(beliefs, messages[edges], positions[edges], state)
        for check in range(len(values)):
            for word in range(BATCH):
                parity[word] = -np.int16(values[check])
            for edge in range(starts[check], starts[check + 1]):
                belief = beliefs[positions[edge]]
                for word in range(BATCH):
                    parity[word] ^= belief[word]
            for word in range(BATCH):
                fails[word] |= parity[word]
