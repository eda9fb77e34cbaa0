"""Where in a wide window the words begin, and whether checks reach across them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS, evidence_bits, naming_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample, check_weights, covered, extents, last_positions, tiled
from blindfec.coding.algebra.spans import free_bits, generators, shortest_form
from blindfec.coding.judging.earning import LIGHT, may_copy
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.relations import Relations

# Counters and copied fields reach across words too, but hold only a few positions.
CHAINED_SHARE = 1 / 3


class Cut(NamedTuple):
    profile: Integers
    """For each phase of the window at which words might begin, how many checks then lie within a word."""
    best: Integers
    """The phases that the checks cannot decide between, likeliest first."""
    reach: Integers | None
    """Where the code's checks reach across words at every phase: how far, from each phase."""


def find_cut(sample: Sample, basis: Rows) -> Cut:
    """`basis` is light, and holds every repeat of its checks that fits the window."""
    length, span, phases = sample.length, sample.span, np.arange(sample.length)
    parts = Relations.of(basis, span)
    # The payload's constants and copies shorten checks, but say nothing of the cut.
    plain = _payloads(parts, span)
    every, payloads = (_ends(_families(checks, span, length), span, length, phases) for checks in (basis, plain))
    inside = (every <= length).sum(axis=1)
    profile = inside - (payloads <= length).sum(axis=1)
    best = np.flatnonzero(profile == profile.max())
    if may_copy(length, length - int(inside.max())):
        best = best[inside[best] == inside[best].max()]
    if not profile.max() or _is_chained(sample, parts, int(best[0])):
        ends = _ends(generators(parts.strongest, span, length), span, length, phases)
        return Cut(profile, np.lexsort((ends.sum(axis=1), ends.max(axis=1)))[:1], ends.max(axis=1))
    # Parity comes last, so sync words and other bits outside the code are taken to begin the word.
    is_coded = covered(parts.strongest, span, length)
    is_own = is_coded & ~covered(plain, span, length)
    coded = np.flatnonzero(is_own if is_own.any() else is_coded)
    lead = np.append(coded, coded[0] + length)[np.searchsorted(coded, best)] - best
    return Cut(profile, best[np.argsort(-lead, kind="stable")], None)


def _payloads(parts: Relations, span: int) -> Rows:
    """The constants and copies that may be the payload's. It cannot copy a parity bit."""
    if not len(parts.ties):
        return parts.constants[: len(parts.constants) * bool(len(parts.copies))]
    parities = last_positions(np.concatenate(parts), span)[len(parts.plain) :]
    return parts.plain[~np.isin(extents(parts.plain, span)[0], parities)]


def _families(checks: Rows, span: int, length: int) -> Rows:
    return generators(shortest_form(checks, span), span, length) if len(checks) else checks


def _ends(checks: Rows, span: int, length: int, phases: Integers) -> Integers:
    """For each phase, where each check ends, counted from the start of the word in which it begins."""
    first, stop = extents(checks, span)
    return np.asarray((first - phases[:, None]) % length + (stop - first))


def _is_chained(sample: Sample, parts: Relations, phase: int) -> bool:
    """Whether ties reach across the words, hold much of them, and carry a message, as a cycle or a counter does not."""
    length, span = sample.length, sample.span
    short = shortest_form(np.concatenate(parts), span)
    local = short[_ends(short, span, length, np.array([phase]))[0] <= length]
    # Beside checks within the word, light ties are the payload's.
    light = parts.ties[check_weights(parts.ties, span) <= LIGHT * bool(len(Relations.of(local, span).ties))]
    known = np.concatenate([tiled(local, span, length, span), parts.plain, light])
    both = np.concatenate([known, parts.ties])
    across = both[(kept := gf2.independent(both))[kept >= len(known)]]
    if not len(across):
        return False
    words = novel(sample, across)
    evidence = evidence_bits(len(words), words.failures(across)) - naming_bits(span, check_weights(across, span))
    across = across[evidence >= MARGIN_BITS]
    if covered(across, span, length).mean() <= CHAINED_SHARE:
        return False
    with_ties, without = (_families(checks, span, length) for checks in (np.concatenate([known, across]), known))
    # Beside a block code's checks, a counter's few ties come out as heavy as those.
    if len(with_ties) - len(without) < CHAINED_SHARE * len(Relations.of(without, span).ties):
        return False
    return free_bits(with_ties, span, length, phase) > free_bits(without, span, length, phase)


def longest_gap(is_used: NDArray[np.bool_]) -> range:
    """The most positions in a row that are not used, around the end of the word too. Empty if none is used."""
    used = np.flatnonzero(is_used)
    gaps = map(range, used + 1, np.append(used[1:], used[:1] + len(is_used)))
    return max(gaps, key=len, default=range(0))
