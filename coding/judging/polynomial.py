"""Singling out a cyclic code or a CRC among everything that a narrow payload obeys."""

from blindfec.coding import gf2
from blindfec.coding.gf2 import Rows
from blindfec.coding.judging.linking import own_checks
from blindfec.coding.sample import Sample, packed
from blindfec.coding.search.lightening import lightened
from blindfec.coding.structure.cyclic import find_cyclic

MAX_WORDS = 4096


def polynomial_checks(sample: Sample, basis: Rows) -> Rows | None:
    """The checks of a generator polynomial that covers every bit that the light basis ties to others.

    It needs only words that are surely clean, so false checks in the basis do no harm.
    """
    length = sample.length
    words = gf2.unpack(sample.passing(basis).distinct().rows[:MAX_WORDS], length)
    cyclic = find_cyclic(words, length)
    if not cyclic or cyclic.start < 0:
        return None
    is_tied = gf2.unpack(own_checks(basis, length), length).any(axis=0)
    if is_tied[: cyclic.start].any() or is_tied[cyclic.stop :].any():
        return None
    return lightened(packed(cyclic.checks(words[0]), length), length)
