"""Which checks chance cannot explain: each alone, or, where words are few, all together."""

import math

import numpy as np
from scipy import special

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats, evidence_bits, naming_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, syndrome_keys
from blindfec.coding.decoding.cleaning import locate

# More words than this are not needed to judge a check given the others.
JOINT_WORDS = 8192


def significant(sample: Sample, checks: Rows, charge: float) -> Rows:
    """The checks that stand. Random bits leave any standing with probability at most 2^-charge."""
    span = sample.span
    while len(checks):
        naming = naming_bits(span, check_weights(checks, span))
        alone = evidence_bits(len(sample), sample.failures(checks)) - naming
        evidence, best = alone.copy(), alone.max()
        # Overlapping rows share their bits, so they are independent only for one check at a time.
        if span == sample.length and (alone.min() < MARGIN_BITS or best <= charge):
            some = sample[:JOINT_WORDS]
            # Given the others, a check is named by its value and the positions that they leave free.
            naming = np.minimum(naming, span - len(checks) + 3)
            weak = np.flatnonzero(alone < MARGIN_BITS)
            evidence[weak] = np.maximum(alone[weak], _given_the_others(some, checks, weak) - naming[weak])
            best = max(best, jointly(some, checks) - len(checks) * (span - len(checks) + 1))
        stands = evidence >= MARGIN_BITS
        if stands.all():
            # One bit pays for having two tests.
            return checks if best - 1 >= charge else checks[:0]
        # The weakest go first, since a false check also halves the words that speak for the others.
        checks = np.delete(checks, np.argsort(evidence)[: max(1, np.count_nonzero(~stands) // 4)], axis=0)
    return checks


def _given_the_others(sample: Sample, checks: Rows, judged: gf2.Integers) -> Floats:
    """Each judged check's evidence in the words that the other checks pass, or mend in one bit."""
    span, keys = sample.span, syndrome_keys(checks, sample.span)
    syndromes, check_keys = gf2.hashes(sample.rows, keys), gf2.random_keys(len(checks))
    fails = gf2.unpack(sample.syndromes(checks[judged]), len(sample))
    holds = gf2.unpack(checks[judged], span)
    counts = np.zeros((4, len(judged)), np.int64)
    for index, key in enumerate(check_keys[judged]):
        rest = syndromes ^ (key * fails[index])
        position = locate(rest, keys[:span] ^ (key * holds[index]))
        passed, mended = fails[index][rest == 0], (fails[index] ^ holds[index][position])[position >= 0]
        counts[:, index] = len(passed), passed.sum(), len(mended), mended.sum()
    pooled = evidence_bits(counts[0] + counts[2], counts[1] + counts[3])
    evidence: Floats = np.maximum(evidence_bits(counts[0], counts[1]), pooled) - 1
    return evidence


def jointly(sample: Sample, checks: Rows) -> float:
    """The evidence that words are clean, or one error away, more often than by chance, less naming the count."""
    span, count, keys = sample.span, len(checks), syndrome_keys(checks, sample.span)
    syndromes = gf2.hashes(sample.rows, keys)
    clean, near = np.count_nonzero(syndromes == 0), np.count_nonzero(locate(syndromes, keys[:span]) >= 0)
    kinds = np.array([clean, near, len(sample) - clean - near]) + 0.5
    # The probability of this sequence of kinds under Jeffreys' prior.
    mixture = (special.gammaln(kinds).sum() - special.gammaln(kinds.sum()) - math.log(2 * math.pi)) / math.log(2)
    return float(mixture + clean * count + near * (count - math.log2(span)) - 2 - math.log2(span))
