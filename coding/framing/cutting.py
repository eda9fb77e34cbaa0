"""Where in a wide window the words begin, and whether checks reach across them."""

from typing import NamedTuple

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.gf2 import Integers, Rows
from blindfec.coding.judging.evidence import evidence_bits, naming_bits
from blindfec.coding.judging.linking import own_checks
from blindfec.coding.judging.significance import CHECK_MARGIN_BITS
from blindfec.coding.sample import Sample, check_weights, extents
from blindfec.coding.spans import generators

# Counters and cycling sync words reach across words too, but hold only a few positions.
CHAINED_SHARE = 1 / 3


class Cut(NamedTuple):
    profile: Integers
    """For each phase of the window at which words might begin, how many checks then lie within a word."""
    best: Integers
    """The phases that the checks cannot decide between, likeliest first."""
    reach: Integers | None
    """Where the code's checks reach across words at every phase: how far, from each phase."""


def find_cut(words: Sample, basis: Rows) -> Cut:
    """`basis` is light, and holds every repeat of its checks that fits the window."""
    length, span = words.length, words.span
    own = own_checks(basis, span)
    ends = _ends(generators(own, span, length), span, length, np.arange(length))
    profile, reach = (ends <= length).sum(axis=1), ends.max(axis=1)
    best = np.flatnonzero(profile == profile.max())
    if profile.max() < ends.shape[1] and _are_chained(
        words, own[_ends(own, span, length, best[:1])[0] > length]
    ):
        return Cut(profile, np.lexsort((ends.sum(axis=1), reach))[:1], reach)

    inside = (_ends(basis, span, length, best) <= length).sum(axis=1)
    best = best[inside == inside.max()]
    # Parity comes last, so sync words and other bits outside the code are taken to begin the word.
    coded = np.unique(np.flatnonzero(gf2.unpack(own, span).any(axis=0)) % length)
    coded = np.append(coded, coded[0] + length)
    lead = coded[np.searchsorted(coded, best)] - best
    return Cut(profile, best[np.argsort(-lead, kind="stable")], None)


def _ends(checks: Rows, span: int, length: int, phases: Integers) -> Integers:
    """For each phase, where each check ends, counted from the start of the word in which it begins."""
    first, stop = extents(checks, span)
    return (first - phases[:, None]) % length + (stop - first)


def _are_chained(words: Sample, straddling: Rows) -> bool:
    span = words.span
    evidence = evidence_bits(len(words), words.failures(straddling))
    stands = evidence - naming_bits(span, check_weights(straddling, span)) >= CHECK_MARGIN_BITS
    positions = np.flatnonzero(gf2.unpack(straddling[stands], span).any(axis=0))
    return len(np.unique(positions % words.length)) > CHAINED_SHARE * words.length
