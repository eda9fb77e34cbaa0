"""Singling out a cyclic code or a CRC among everything that a narrow payload obeys."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, packed
from blindfec.coding.judging.linking import own_checks
from blindfec.coding.search.lightening import lightened
from blindfec.coding.structure.cyclic import find_cyclic

# A GCD settles within a few words, and finding the sure ones costs the cube of their number.
MAX_WORDS = 2048
MIN_SURE_WORDS = 16
# Retries are for short words only, where they are cheap.
RETRIES = 3
RETRIED_LENGTH = 512


def polynomial_checks(sample: Sample, basis: Rows) -> Rows | None:
    """The checks of a generator polynomial that covers every bit that the light basis ties to others.

    It needs only words that are surely clean, so false checks in the basis do no harm.
    """
    length, passing = sample.length, sample.passing(basis).distinct()[:MAX_WORDS]
    words = sure = gf2.unpack(passing.rows[are_sure(passing)], length)
    cyclic, rng = find_cyclic(words, length), np.random.default_rng(0)
    # Two words with the same error look sure, and spoil the GCD. A part of the words may lack them.
    for _ in range(RETRIES if length <= RETRIED_LENGTH and len(sure) >= 3 * MIN_SURE_WORDS else 0):
        if not cyclic:
            words = sure[rng.permutation(len(sure))[: len(sure) // 3]]
            cyclic = find_cyclic(words, length)
    if not cyclic or cyclic.start < 0:
        return None
    is_tied = gf2.support(own_checks(basis, length), length)
    if is_tied[: cyclic.start].any() or is_tied[cyclic.stop :].any():
        return None
    return lightened(packed(cyclic.checks(words[0]), length), length)


def are_sure(words: Sample) -> NDArray[np.bool_]:
    """Which words are sums of others, as one with an error is not. All of them, if too few are."""
    is_sum = gf2.support(gf2.null_space(words.columns, len(words)), len(words))
    return is_sum if is_sum.sum() >= MIN_SURE_WORDS else np.ones_like(is_sum)
