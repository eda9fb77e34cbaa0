"""Repeats and idle fill are no new evidence, even when the channel has changed a few of their bits."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import implied_error_rates, poisson_tail
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.repeats import kinds_of, mark_novel
from blindfec.coding.algebra.sample import Sample, check_weights

# Short words recur by chance, so a word is a repeat only if this many bits around it are.
CONTEXT_BITS = 96
# Each word is compared with this many earlier ones. Exact repeats are found among all.
REMEMBERED = 1024
# The comparisons are held to about this number in a large sample.
COMPARISONS = 4_000_000
# Fill makes up at least this share of the words, and at most this share of it lies beside something new.
FILL_SHARE = 0.2
NOVEL_FILL_SHARE = 0.05
# A header comes at least so often in new surroundings, and is at most this share of the words. So many are counted.
HEADER_COPIES = 6
HEADER_SHARE = 0.05
COUNTED_WORDS = 1 << 15
# Even among idle words, the channel does not damage so many in turn in the same way twice.
REPLAYED_ERRORS = 6


def novel(sample: Sample, checks: Rows) -> Sample:
    is_novel = are_novel(sample, checks)
    return sample if is_novel.all() else sample[is_novel]


def are_novel(sample: Sample, checks: Rows) -> NDArray[np.bool_]:
    """Which words differ from all earlier ones by more than the channel would make them."""
    is_novel = np.zeros(len(sample), np.bool_)
    if not len(sample):
        return is_novel
    # The channel is no worse than the best check implies, or the most constant bit.
    ones = gf2.weights(sample.columns[: sample.span])
    failures = np.append(sample.failures(checks), np.minimum(ones, len(sample) - ones).min())
    weights = np.append(check_weights(checks, sample.span), 1)
    error_rate = implied_error_rates(len(sample), failures, weights, deviations=2).min() if len(checks) else 0
    step = -(-sample.span // sample.length)
    parts = -(-CONTEXT_BITS // sample.span)
    contexts = np.hstack([np.roll(sample.rows, part * step, axis=0) for part in range(parts)])
    if sample.span < 32:
        contexts = gf2.pack(gf2.unpack(contexts.reshape(-1, 1), sample.span).reshape(len(sample), -1))
    bits = parts * sample.span
    # Hardly a repeat may pass for new, or among few messages the novel words would be those with most errors.
    radii = np.arange(bits // 5)
    radius = int(np.count_nonzero(len(sample) * poisson_tail(radii + 1, 2 * error_rate * bits) > 1))
    mark_novel(contexts, radius, min(REMEMBERED, COMPARISONS // (len(sample) + 1) + 32), is_novel)
    return is_novel & ~_are_fill(sample, is_novel) & ~_are_header(sample, is_novel)


def are_replayed(sample: Sample, checks: Rows) -> NDArray[np.bool_]:
    """Which words lie in a stretch that came before with the same errors, as when a recording plays in a loop."""
    damaged = np.flatnonzero(~sample.passes(checks))
    starts, stops = damaged[: 1 - REPLAYED_ERRORS], damaged[REPLAYED_ERRORS - 1 :] + 1
    hashes = gf2.hashes(sample.rows, gf2.random_keys(sample.span))
    totals = np.append(np.uint64(0), np.cumsum(hashes))
    _, firsts, kinds = np.unique(totals[stops] - totals[starts], return_index=True, return_inverse=True)
    lags = np.pad(starts - starts[firsts[kinds]], REPLAYED_ERRORS)
    # The stretch reaches beyond its outermost errors, where a word may pass only because the checks were fitted to it.
    places, is_replayed = np.arange(len(sample)), np.zeros(len(sample), np.bool_)
    following = np.searchsorted(damaged, places)
    for nearby in range(REPLAYED_ERRORS + 1):
        lag = lags[following + nearby]
        is_replayed |= (lag > 0) & (lag <= places) & (hashes == hashes[places - lag])
    return is_replayed


def scattered_share(sample: Sample, is_novel: NDArray[np.bool_], is_clean: NDArray[np.bool_]) -> float:
    """The share of novel words, if they lie scattered among repeats. 1 for a burst, or the first round of a loop."""
    beyond_context = np.roll(is_novel, -(-max(CONTEXT_BITS, sample.span) // sample.length))
    if 2 * (is_novel & beyond_context).sum() >= is_novel.sum():
        return 1
    return float(is_novel.sum() / max(busy_words(sample, is_clean), 1))


def busy_words(sample: Sample, is_clean: NDArray[np.bool_]) -> int:
    """How many of the clean words are not the commonest, which may be fill."""
    counts = kinds_of(sample.rows[is_clean], sample.span).counts
    return int(counts.sum() - counts.max(initial=0))


def _are_fill(sample: Sample, is_novel: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A common word that nearly always comes in repeats is fill, also where a burst beside it makes it seem new."""
    if is_novel.mean() > 1 - FILL_SHARE:
        return np.zeros(len(sample), np.bool_)
    _, kinds, counts = kinds_of(sample.rows, sample.span)
    novel_counts = np.bincount(kinds, is_novel)
    # Where all words come in repeats, the commonest is no fill, and leaving it out would leave its errors in.
    others = (is_novel.sum() - novel_counts) / np.maximum(len(sample) - counts, 1)
    is_fill = (counts >= FILL_SHARE * len(sample)) & (novel_counts <= np.minimum(NOVEL_FILL_SHARE, others / 4) * counts)
    return np.asarray(is_fill[kinds])


def _are_header(sample: Sample, is_novel: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The commonest word may open every burst. If it does, it refutes a true check, and if not, it is hardly missed."""
    counted = sample.rows[np.flatnonzero(is_novel)[:COUNTED_WORDS]]
    firsts, _, counts = kinds_of(counted, sample.span)
    if not HEADER_COPIES <= counts.max(initial=0) <= HEADER_SHARE * len(counted):
        return np.zeros(len(sample), np.bool_)
    return np.asarray((sample.rows == counted[firsts[counts.argmax()]]).all(axis=1))
