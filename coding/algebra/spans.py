"""Checks by where they begin and end, which tells block codes from convolutional ones."""

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import extents


def shortest_form(checks: Rows, span: int) -> Rows:
    """A basis in which no two checks begin together and no two end together, which makes each as short as can be.

    The checks of this basis that lie within any range of positions span all that do.
    """
    body = (1 << span) - 1
    by_end: dict[int, int] = {}
    for row in gf2.echelon(checks)[0][::-1]:
        check = int.from_bytes(row.tobytes(), "little")
        while (end := (check & body).bit_length()) in by_end:
            check ^= by_end[end]
        if end:
            by_end[end] = check
    octets = b"".join(check.to_bytes(8 * checks.shape[1], "little") for check in reversed(by_end.values()))
    return np.frombuffer(octets, np.uint64).reshape(len(by_end), checks.shape[1]).copy()


def first_parts(checks: Rows, span: int, length: int, phase: int) -> Rows:
    """What lies of each check in the first word that it touches, where words begin at `phase`."""
    cuts = extents(checks, span)[0]
    cuts += (phase - cuts - 1) % length + 1
    return checks & gf2.pack(np.arange(span + 1) < np.minimum(cuts, span)[:, None])


def generators(checks: Rows, span: int, period: int) -> Rows:
    """One check for each family of repeats: none is a sum of the others moved by whole periods."""
    first, stop = extents(checks, span)
    # Two checks can only be repeats of each other if a period fits beside one of them.
    if (first < period).all() and (stop > span - period).all() and span < 2 * period:
        return checks
    short = shortest_form(checks, span)
    first, stop = extents(short, span)
    order = np.lexsort((first, stop - first))
    order = order[np.sort(np.unique(first[order] % period, return_index=True)[1])]
    order = order[np.sort(np.unique(stop[order] % period, return_index=True)[1])]
    return short[order]
