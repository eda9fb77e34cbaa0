"""Checks by where they begin and end, which tells block codes from convolutional ones."""

import numpy as np
from numpy.typing import NDArray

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


def parts(checks: Rows, span: int, length: int, phase: int) -> NDArray[np.uint8]:
    """What lies of each check in each word, where words begin at `phase`. The axes are check, word and position."""
    lead = -phase % length
    bits = np.pad(gf2.unpack(checks, span), ((0, 0), (lead, -(lead + span) % length)))
    return bits.reshape(len(checks), bits.shape[1] // length, length)


def free_bits(family: Rows, span: int, length: int, phase: int) -> int:
    """How many message bits a word carries in the checks that reach across words. A mere recurrence has none.

    `family` holds one check for each family of repeats, as `generators` gives them.
    """
    pieces = parts(family, span, length, phase)
    inside = np.count_nonzero(pieces.any(axis=2), axis=1) == 1
    known = gf2.rank(gf2.pack(pieces[inside].reshape(-1, length)))
    return gf2.rank(gf2.pack(pieces.reshape(-1, length))) - known - int(np.count_nonzero(~inside))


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
