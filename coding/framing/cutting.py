"""Where in a wide window the words begin, and whether checks reach across them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import evidence_bits, implied_error_rates, naming_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample, check_weights, extents
from blindfec.coding.algebra.spans import first_parts, generators
from blindfec.coding.judging.linking import covered_share, own_checks
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.sifting import UNEVENNESS
from blindfec.coding.judging.significance import CHECK_MARGIN_BITS

# Counters and cycling sync words reach across words too, but hold only a few positions.
CHAINED_SHARE = 1 / 3
# Offset words cycle within a few blocks (four in RDS), which this many words show at any usable error rate.
MAX_CYCLE = 16
CYCLE_WORDS = 8192


class Cut(NamedTuple):
    profile: Integers
    """For each phase of the window at which words might begin, how many checks then lie within a word."""
    best: Integers
    """The phases that the checks cannot decide between, likeliest first."""
    reach: Integers | None
    """Where the code's checks reach across words at every phase: how far, from each phase."""


def find_cut(sample: Sample, basis: Rows) -> Cut:
    """`basis` is light, and holds every repeat of its checks that fits the window."""
    length, span = sample.length, sample.span
    own = own_checks(basis, span)
    ends = _ends(generators(own, span, length), span, length, np.arange(length))
    profile, reach = (ends <= length).sum(axis=1), ends.max(axis=1)
    best = np.flatnonzero(profile == profile.max())
    straddling = own[_ends(own, span, length, best[:1])[0] > length]
    if profile.max() < ends.shape[1] and _are_chained(sample, straddling, int(best[0])):
        return Cut(profile, np.lexsort((ends.sum(axis=1), reach))[:1], reach)

    inside = (_ends(basis, span, length, best) <= length).sum(axis=1)
    best = best[inside == inside.max()]
    # Parity comes last, so sync words and other bits outside the code are taken to begin the word.
    coded = np.unique(np.flatnonzero(gf2.support(own, span)) % length)
    coded = np.append(coded, coded[0] + length)
    lead = coded[np.searchsorted(coded, best)] - best
    return Cut(profile, best[np.argsort(-lead, kind="stable")], None)


def _ends(checks: Rows, span: int, length: int, phases: Integers) -> Integers:
    """For each phase, where each check ends, counted from the start of the word in which it begins."""
    first, stop = extents(checks, span)
    return np.asarray((first - phases[:, None]) % length + (stop - first))


def _are_chained(sample: Sample, straddling: Rows, phase: int) -> bool:
    if not len(straddling):
        return False
    length, span, words = sample.length, sample.span, novel(sample, straddling)
    evidence = evidence_bits(len(words), words.failures(straddling))
    straddling = straddling[evidence - naming_bits(span, check_weights(straddling, span)) >= CHECK_MARGIN_BITS]
    straddling = straddling[~_cycle(sample[:CYCLE_WORDS], straddling, phase)]
    return covered_share(straddling, span, length) > CHAINED_SHARE


def _cycle(sample: Sample, straddling: Rows, phase: int) -> NDArray[np.bool_]:
    """Which checks merely add up words whose own parity runs through a cycle, as offset words make it."""
    span, count = sample.span, len(sample) - MAX_CYCLE
    heads = first_parts(straddling, span, sample.length, phase)
    parities = gf2.unpack(sample.syndromes(heads), len(sample))
    changes = [(parities[:, :count] ^ parities[:, lag : lag + count]).sum(1) for lag in range(1, MAX_CYCLE + 1)]
    cycling = implied_error_rates(count, np.min(changes, axis=0), 2 * gf2.weights(heads))
    whole = implied_error_rates(len(sample), sample.failures(straddling), check_weights(straddling, span), 2)
    return cycling <= UNEVENNESS * whole
