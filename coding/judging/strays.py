"""Finding the false checks that only a word or two break, as a rare kind of message does.

Such a word is no small error away from the others, and yet it passes far more checks than noise would let it.
"""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample, check_weights
from blindfec.coding.decoding.cleaning import clean
from blindfec.coding.judging.pruning import passed_by
from blindfec.coding.search.lightening import lightened

# With fewer checks, noise too passes most of them now and then.
MIN_CHECKS = 12
# Each stray costs a decoding of all the words, so their number is bounded.
MAX_WORDS = 4096
# Noise fails half of the checks. A word that fails more than this share is taken for noise.
NOISE_SHARE = 0.35
# Words with made-up errors show what the decoder makes of a word that fails so many checks.
PROBE_WORDS = 2048
MIN_PROBES = 50
BAFFLING_SHARE = 0.005
MAX_EXPECTED = 0.1
# Each stray removes one check. More of them are taken for bursts of errors.
MAX_STRAYS = 160


def without_strays(sample: Sample, checks: Rows) -> Rows:
    sample, span, kept = Sample(sample.rows[:MAX_WORDS], sample.length, sample.span), sample.span, checks
    is_clean_channel = False
    for _ in range(MAX_STRAYS):
        failures, is_mended, is_baffling = _decoded(sample, kept)
        is_quiet = failures < NOISE_SHARE * len(kept)
        strays = np.flatnonzero(is_quiet & ~is_mended)
        if len(kept) < MIN_CHECKS or not len(strays) or 2 * np.count_nonzero(failures == 0) < span - len(kept):
            return kept
        # A channel that errs makes small errors most often.
        is_clean_channel |= len(strays) > 4 * int(np.count_nonzero((failures > 0) & is_mended)) + 2
        if not is_clean_channel:
            strays = np.flatnonzero(is_quiet & is_baffling)
            strays = strays[
                _are_unlike_errors(
                    failures[strays], failures[~is_baffling & (failures > 0)], sample[failures == 0], kept
                )
            ]
            if not len(strays):
                return kept
        kept = lightened(passed_by(sample.rows[strays[np.argmin(failures[strays])]], kept, span), span)
    # Strays that never run out were bursts of errors.
    return checks


def _decoded(sample: Sample, checks: Rows) -> tuple[Integers, NDArray[np.bool_], NDArray[np.bool_]]:
    """How many checks each word fails, whether it can be mended, and whether no flip even helps."""
    failures = gf2.unpack(sample.syndromes(checks), len(sample)).sum(0, np.int64)
    is_mended = clean(sample, checks).passes
    # Light checks are the suspects, so they get no say in this.
    rows = clean(sample, checks[check_weights(checks, sample.span) > 3]).rows
    return failures, is_mended, ~is_mended & (rows == sample.rows).all(axis=1)


def _are_unlike_errors(failures: Integers, ordinary: Integers, clean_words: Sample, checks: Rows) -> NDArray[np.bool_]:
    """For words that baffle the decoder. `ordinary` holds the failures of the other words with errors."""
    if not len(failures):
        return np.zeros(0, np.bool_)
    rng, span = np.random.default_rng(0), clean_words.span
    rates = np.geomspace(0.5 / span, 0.1, PROBE_WORDS)[:, None]
    errors = gf2.pack(np.pad(rng.random((PROBE_WORDS, span)) < rates, ((0, 0), (0, 1))))
    probes, _, is_baffling = _decoded(Sample(clean_words.rows[0] ^ errors, clean_words.length, span), checks)
    slack = 1 + failures[:, None] // 5
    is_alike = np.abs(probes - failures[:, None]) <= slack
    alike, baffling = is_alike.sum(axis=1), (is_alike & is_baffling).sum(axis=1)
    # A rare effect of errors is still to be expected where many words have as many.
    expected = (np.abs(ordinary - failures[:, None]) <= slack).sum(axis=1) * (baffling + 1) / (alike + 1)
    return np.asarray((alike >= MIN_PROBES) & (baffling <= BAFFLING_SHARE * alike) & (expected < MAX_EXPECTED))
