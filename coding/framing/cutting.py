"""Where in a wide window the words begin."""

from typing import NamedTuple

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.gf2 import Integers, Rows
from blindfec.coding.judging.linking import own_checks
from blindfec.coding.sample import check_weights, extents
from blindfec.coding.spans import generators


class Cut(NamedTuple):
    profile: Integers
    """For each phase of the window at which words might begin, how many checks then lie within a word."""
    best: Integers
    """The phases that the checks cannot decide between, likeliest first."""
    reach: Integers | None
    """Where checks reach across words at every phase: how far, from each phase."""


def find_cut(basis: Rows, length: int, span: int) -> Cut:
    """`basis` is light, and holds every repeat of its checks that fits the window."""
    own = own_checks(basis, span)
    first, stop = extents(generators(own, span, length), span)
    phases = np.arange(length)[:, None]
    ends = (first - phases) % length + (stop - first)
    profile, reach = (ends <= length).sum(axis=1), ends.max(axis=1)
    if profile.max() < len(first):
        return Cut(profile, np.lexsort((ends.sum(axis=1), reach))[:1], reach)

    best = np.flatnonzero(profile == len(first))
    first, stop = extents(basis, span)
    copies_inside = ((first - best[:, None]) % length + (stop - first) <= length).sum(axis=1)
    best = best[copies_inside == copies_inside.max()]
    # Parity comes last, so sync words and other bits outside the code are taken to begin the word.
    is_coded = np.zeros(length, np.bool_)
    is_coded[np.flatnonzero(gf2.unpack(basis[check_weights(basis, span) > 1], span).any(axis=0)) % length] = (
        True
    )
    coded = np.flatnonzero(np.tile(is_coded, 2))
    lead = coded[np.searchsorted(coded, best)] - best
    return Cut(profile, best[np.argsort(-lead, kind="stable")], None)
