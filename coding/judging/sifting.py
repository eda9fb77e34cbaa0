"""Keeping the candidates whose failures one channel explains.

A code's check fails only where the channel erred, so mostly together with other checks. A habit of the payload
fails more often than its weight accounts for, and also in words that pass everything else.
"""

import math

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import (
    Floats,
    channel_error_rate,
    failure_rates,
    implied_error_rates,
    poisson_tail,
)
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample, are_new, check_weights, syndrome_keys, without_values

# Real channels are not uniform, so a check may see this many times the error rate of the others.
UNEVENNESS = 1.5
# A true check is turned away by chance this often, and is then found again later.
REJECTION_LEVEL = 1e-4
# Fewer clean words cannot vouch for a check that fails too often in all.
MIN_CLEAN_WORDS = 24
# Fewer checks than this cannot tell junk words from the channel's ordinary errors.
JUNK_CHECKS = 4
# A payload's habits are lighter than this, and only heavier checks have sums that dodge every error.
HEAVY = 12


def sift(sample: Sample, candidates: Rows, trusted: int = 0) -> tuple[Rows, bool]:
    """A basis of the candidates that fit, and whether any was turned away. The first `trusted` are kept untested."""
    span, words = sample.span, len(sample)
    syndromes = sample.syndromes(candidates)
    failures, weights = gf2.weights(syndromes), check_weights(candidates, span)
    implied = implied_error_rates(words, failures, weights, deviations=2)
    waiting = np.argsort(implied, kind="stable")
    waiting = waiting[(weights[waiting] > 0) & (2 * failures[waiting] < words)]
    kept = np.arange(trusted) if trusted else waiting[:1]
    while True:
        checks = candidates[kept]
        waiting = waiting[are_new(candidates[waiting], checks, span)]
        if not len(waiting):
            return checks, False
        # Many checks together know the channel better than each does.
        pooled, bits = (
            channel_error_rate(words, failures[kept], weights[kept]),
            words * min(span, weights[kept].sum()),
        )
        pooled += 2 * math.sqrt(pooled * bits + 1) / bits
        error_rate = UNEVENNESS * min(pooled, float(np.median(implied[kept])))
        failed = np.bitwise_or.reduce(syndromes[kept])
        clean = words - int(np.bitwise_count(failed).sum())
        alone = gf2.weights(syndromes[waiting] & ~failed)
        # Words with many errors pass by chance, and then fail a further check half the time.
        spoilt = float(poisson_tail(3, span * error_rate))
        if len(kept) >= JUNK_CHECKS:
            spoilt = max(spoilt, 2 * failures[kept].min() / words)
        lone_rates, blind_spots = _lone_failures(candidates[waiting], checks, span, error_rate)
        # Where errors are few, the checks that never fail are those that miss them all, so each blind spot hides one.
        hidden = blind_spots * (len(kept) >= JUNK_CHECKS) * (weights[waiting] >= HEAVY)
        expected = clean * lone_rates + hidden
        fits_clean = poisson_tail(alone, expected + words * spoilt * 0.5 ** (len(kept) + 1)) > REJECTION_LEVEL
        rates = failure_rates(error_rate, weights[waiting])
        fits_all = failures[waiting] <= words * rates + 4 * np.sqrt(words * rates * (1 - rates))
        # A burst of noise raises a light check's failures beyond its share, but not in the clean words.
        fits = fits_clean & (fits_all | ((clean >= MIN_CLEAN_WORDS) & (alone <= clean * rates + 2 * hidden)))
        if not fits.any():
            return checks, True
        kept = np.concatenate([kept, waiting[fits][: 1 + len(kept) // 3]])
        kept = kept[gf2.independent(without_values(candidates[kept], span))]


def likeliest(sample: Sample, candidates: Rows) -> Rows:
    """A basis among the candidates, those that imply the cleanest channel first."""
    weights = check_weights(candidates, sample.span)
    implied = implied_error_rates(len(sample), sample.failures(candidates), weights, deviations=2)
    candidates = candidates[np.argsort(implied, kind="stable")]
    return candidates[gf2.independent(without_values(candidates, sample.span))]


def _lone_failures(candidates: Rows, checks: Rows, span: int, error_rate: float) -> tuple[Floats, Integers]:
    """How often the channel makes each candidate fail in a word that passes `checks`, and at how many blind spots.

    That takes an error in a position that no check holds, or errors in two that the checks cannot tell apart.
    """
    keys = syndrome_keys(checks, span)[:span]
    order = np.argsort(keys)
    distinct, starts, sizes = np.unique(keys[order], return_index=True, return_counts=True)
    bits = gf2.unpack(candidates, span)
    shared = np.repeat((sizes > 1) | (distinct == 0), sizes)
    odds = error_rate / (1 - min(error_rate, 0.5))
    # Three errors that hide each other are rarer still. This stands for them.
    mean: NDArray[np.float64] = bits.sum(axis=1) * odds**3 * 8
    spots = np.zeros(len(bits), np.int64)
    if shared.any():
        distinct, starts, sizes = np.unique(keys[order[shared]], return_index=True, return_counts=True)
        inside = np.add.reduceat(bits[:, order[shared]], starts, axis=1, dtype=np.int32)
        mean = mean + np.where(distinct == 0, inside * odds, inside * (sizes - inside) * odds**2).sum(axis=1)
        spots += np.where(distinct == 0, inside, np.minimum(inside, sizes - inside)).sum(axis=1)
    return np.asarray((1 - np.exp(-2 * mean)) / 2), spots
