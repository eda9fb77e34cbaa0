"""Using the known checks to find the words in which further ones show best.

Corrections depend only on the known checks, so they cannot make another check appear to hold.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, syndrome_keys
from blindfec.coding.decoding.propagation import error_odds, propagate

# Belief propagation misleads where checks overlap much, as heavy ones do.
MAX_SPARSE_WEIGHT = 32
# It decodes at most this many bits of the sample, which takes a tenth of a second.
DECODED_BITS = 1 << 22
# A corrected bit may be the wrong one, so it counts as this part of an error.
CORRECTION_DOUBT = 0.05
# Made-up words that show how often cleaning errs, to about one part in a hundred.
PROBE_WORDS = 256


class Cleaned(NamedTuple):
    rows: Rows
    passes: NDArray[np.bool_]
    """Which words pass all known checks."""
    doubt: NDArray[np.float32]
    """About how many errors each word still has."""


def is_sparse(weights: gf2.Integers, span: int) -> NDArray[np.bool_]:
    return weights <= min(MAX_SPARSE_WEIGHT, 0.75 * math.sqrt(span))


def most_cleaned(span: int) -> int:
    """Of more words than this, `clean` may return only the last."""
    return max(DECODED_BITS // span, 2 * span)


def clean(sample: Sample, checks: Rows) -> Cleaned:
    span, weights = sample.span, check_weights(checks, sample.span)
    sparse = checks[is_sparse(weights, span)]
    if len(sparse):
        sample = sample[-most_cleaned(span) :]
    odds = None if sample.reliability is None else error_odds(sample.reliability)
    if len(sparse):
        if odds is None:
            odds = np.full((len(sample), span), max(sample.error_rate(checks), 0.01 / span), np.float32)
        errors, doubt = propagate(sample, sparse, odds)
        rows = sample.rows ^ errors
    else:
        rows = sample.rows
        doubt = np.zeros(len(rows), np.float32) if odds is None else (odds / (1 + odds)).sum(axis=1)
    rows, passes = correct_single_errors(rows, checks, span)
    corrections = gf2.weights(rows ^ sample.rows)
    return Cleaned(rows, passes, (doubt + CORRECTION_DOUBT * corrections).astype(np.float32))


def miscorrected_share(word: Rows, span: int, checks: Rows, error_rate: float) -> float:
    """Of a word's noisy copies that cleaning makes pass, how many are not it. Part of a sparse code leaves many."""
    errors = np.random.default_rng(0).random((PROBE_WORDS, span)) < error_rate
    cleaned = clean(Sample(word ^ gf2.pack(np.pad(errors, ((0, 0), (0, 1)))), span, span), checks)
    return float((cleaned.rows[cleaned.passes] != word).any(axis=1).sum() / max(1, cleaned.passes.sum()))


def correct_single_errors(rows: Rows, checks: Rows, span: int) -> tuple[Rows, NDArray[np.bool_]]:
    """The words, mended where just one position explains the syndrome, and which of them then pass."""
    keys = syndrome_keys(checks, span)
    syndromes = gf2.hashes(rows, keys)
    # With fewer checks, too many worse errors look like single ones.
    if len(checks) < math.log2(span) + 4:
        return rows, syndromes == 0
    position = locate(syndromes, keys[:span])
    mended = np.flatnonzero(position >= 0)
    rows = rows.copy()
    rows[mended, position[mended] // 64] ^= np.uint64(1) << (position[mended] % 64).astype(np.uint64)
    return rows, (syndromes == 0) | (position >= 0)


def locate(syndromes: Rows, keys: Rows) -> gf2.Integers:
    """For each nonzero syndrome, the only position that has it as its key, or else -1."""
    distinct, first, counts = np.unique(keys, return_index=True, return_counts=True)
    nearest = np.minimum(np.searchsorted(distinct, syndromes), len(distinct) - 1)
    return np.where((distinct[nearest] == syndromes) & (counts[nearest] == 1) & (syndromes != 0), first[nearest], -1)
