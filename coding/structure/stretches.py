"""The search for stretches of columns on which all rows share a polynomial factor.

Trying every pair of ends would take a GCD each. But a sum of rows that is zero on a range of possible
starts and on a range of possible ends is the same polynomial whichever ends are true, so one GCD of a few
such sums rules out both ranges at once. Where it does not, the wider range is halved.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import null_space

# Clearing a range costs the square of its width, so wider ones are halved untried.
WIDEST_RANGE = 256
# Each sum halves the chance that a common factor is an accident.
SPARE_ROWS = 12
ROWS_NEEDED = 2 * WIDEST_RANGE + SPARE_ROWS
# A trial costs about as much as this many bits of a GCD, plus the bits it really has.
TRIAL_COST = 200
HALVING_COST = 20
# A suspect's GCD runs over all rows, and its rank is taken.
SUSPECT_COST = 4
# Enough for all stretches where the rows span a fair part of the code, and else for the longest.
BASE_BUDGET = 50_000
BUDGET_PER_BIT = 600
# Nothing interrupts the search, so it must end within about a second.
MAX_BUDGET = 700_000


class Stretch(NamedTuple):
    start: int
    stop: int


class _Ends(NamedTuple):
    """Where a stretch may begin and end, as indices among the columns that vary."""

    firsts: range
    lasts: range

    def halves(self) -> list["_Ends"]:
        firsts, lasts = self
        if len(firsts) >= len(lasts):
            middle = len(firsts) // 2
            return [_Ends(firsts[:middle], lasts), _Ends(firsts[middle:], lasts)]
        middle = len(lasts) // 2
        return [_Ends(firsts, lasts[:middle]), _Ends(firsts, lasts[middle:])]


def common_factor(rows: NDArray[np.uint8]) -> int:
    """The GCD of the rows without its factors x, or 0 if all are zero."""
    factor = 0
    for row in rows:
        if polynomial := polynomials.from_bits(row):
            factor = polynomials.gcd(polynomial // (polynomial & -polynomial), factor)
            if factor == 1:
                break
    return factor


def is_plain_parity(polynomial: int) -> bool:
    """Whether it is x^d + 1 times a power of x + 1, a factor that many codes have without being cyclic."""
    while polynomial.bit_count() > 2 and polynomial.bit_count() % 2 == 0:
        polynomial, _ = polynomials.divide(polynomial, polynomials.X_PLUS_ONE)
    return polynomial.bit_count() <= 2


def suspect_stretches(rows: NDArray[np.uint8], max_length: int) -> Iterator[Stretch]:
    """The stretches that may have a factor other than x + 1, longest first, within a fixed effort.

    `rows` are random sums of the words. A stretch begins and ends with columns that vary.
    """
    varying = np.flatnonzero(rows.any(axis=0))
    if not len(varying):
        return
    columns = np.ascontiguousarray(rows[:, varying].T)
    packed = np.packbits(rows, axis=1)
    # For each first column, one past the last that a stretch can reach.
    reach = np.searchsorted(varying, varying + max_length).tolist()
    most = max(stop - first for first, stop in enumerate(reach))
    queue = [(0, 0, 0, _Ends(range(len(varying)), range(len(varying))))]
    budget = min(MAX_BUDGET, BASE_BUDGET + BUDGET_PER_BIT * max_length)
    pushed = 0
    while queue and budget > 0:
        ends = heapq.heappop(queue)[-1]
        budget -= HALVING_COST
        firsts, lasts = ends
        stretch = Stretch(int(varying[firsts[0]]), int(varying[lasts[-1]]) + 1)
        cleared = [*firsts, *(last for last in lasts if last > firsts[-1])]
        if len(firsts) <= WIDEST_RANGE and len(cleared) < len(rows):
            used = min(len(rows), len(cleared) + SPARE_ROWS)
            sums = null_space(columns[cleared, :used])
            budget -= TRIAL_COST
            if len(cleared) == lasts.stop - firsts.start:
                if len(sums) == used - len(cleared):
                    continue  # The columns are independent, so no check lies among them.
            else:
                summed = [np.bitwise_xor.reduce(packed[:used][mask > 0]) for mask in sums[:SPARE_ROWS]]
                factor = common_factor(np.unpackbits(summed, axis=1)[:, stretch.start : stretch.stop])
                budget -= stretch.stop - stretch.start if factor else 0
                if factor and _is_power_of_x_plus_one(factor):
                    continue
        if len(firsts) == len(lasts) == 1:
            budget -= SUSPECT_COST * (TRIAL_COST + stretch.stop - stretch.start)
            yield stretch
            continue
        for half in ends.halves():
            if half.firsts[0] < half.lasts[-1] and half.lasts[0] < reach[half.firsts[-1]]:
                longest = min(half.lasts.stop - half.firsts.start, most)
                pushed += 1
                heapq.heappush(queue, (-longest, len(half.firsts), pushed, half))


def _is_power_of_x_plus_one(polynomial: int) -> bool:
    high_power = 1 << (1 << polynomial.bit_length().bit_length()) | 1
    return polynomials.gcd(high_power, polynomial) == polynomial
