"""Sequences that obey a recurrence: each bit is the sum of those some `delays` before it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.kernels import kernel

Words = NDArray[np.uint64]


class Recurrence(NamedTuple):
    delays: tuple[int, ...]
    first_bits: str
    """As many as the longest delay."""

    def bits(self, count: int) -> NDArray[np.uint8]:
        bits = [*map(int, self.first_bits)]
        while len(bits) < count:
            bits.append(sum(bits[-delay] for delay in self.delays) % 2)
        return np.array(bits[:count], np.uint8)

    def shifted(self, count: int) -> "Recurrence":
        """The same sequence, begun so many bits later, or earlier if that is negative."""
        degree = len(self.first_bits)
        backwards = Recurrence(tuple(degree - delay for delay in (0, *self.delays[:-1])), self.first_bits[::-1])
        bits = self.bits(degree + count)[count:] if count >= 0 else backwards.bits(degree - count)[-count:][::-1]
        return Recurrence(self.delays, "".join(map(str, bits)))


class Solution(NamedTuple):
    recurrence: Recurrence
    start: int
    target: int
    """The index of the one that it meets."""


def solved_recurrence(columns: Words, starts: Integers, targets: Words, degree: int) -> Solution | None:
    """A sequence of this degree whose ones pick columns that sum to a target, each a word of 64 equations.

    It begins at one of the `starts`, which must fall. `targets` has a row for each.
    """
    found = np.zeros(4, np.int64)
    if not _solve(np.pad(columns, (0, degree)), starts, targets, degree, found):
        return None
    taps, start, target, state = found.tolist()
    delays = tuple(delay for delay in range(1, degree + 1) if taps >> delay - 1 & 1)
    return Solution(Recurrence(delays, f"{state:0{degree}b}"[::-1]), start, target)


@kernel("(u8[::1], i8[::1], u8[:,::1], i8, i8[::1])", is_lazy=True)
def _solve(columns: Words, starts: Integers, targets: Words, degree: int, found: Integers) -> bool:
    """Each column is folded onto those of the bits that make its bit, until only the first bits' are left."""
    folded, basis = np.empty_like(columns), np.empty(degree, np.uint64)
    delays, states = np.empty(degree, np.int64), np.empty(degree, np.int64)
    for taps in range(1 << degree - 1, 1 << degree):
        count, place = 0, len(columns) - 1
        for delay in range(1, degree + 1):
            delays[count] = delay
            count += taps >> delay - 1 & 1
        for index in range(len(columns)):
            folded[index] = columns[index]
        for row in range(len(starts)):
            while place >= starts[row] + degree:
                column = folded[np.uint64(place)]
                for index in range(count):
                    folded[np.uint64(place - delays[index])] ^= column
                place -= 1
            for index in range(degree + targets.shape[1]):
                is_target = index >= degree
                vector = targets[row, index - degree] if is_target else folded[starts[row] + index]
                state = 0 if is_target else 1 << index
                for other in range(min(index, degree)):
                    is_lower = vector ^ basis[other] < vector
                    vector = min(vector, vector ^ basis[other])
                    state ^= states[other] * is_lower
                if not is_target:
                    basis[index], states[index] = vector, state
                elif state and not vector:
                    found[0], found[1], found[2], found[3] = taps, starts[row], index - degree, state
                    return True
    return False
