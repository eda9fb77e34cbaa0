"""Keeping the candidates whose failures one channel explains.

A code's check fails only where the channel erred, so mostly together with other checks. A tendency of the payload
fails more often than its weight accounts for, and also in words that pass everything else.
"""

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import (
    Floats,
    channel_error_rate,
    failure_rates,
    highest_error_rate,
    implied_error_rates,
    poisson_tail,
)
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel, lowest_one
from blindfec.coding.algebra.sample import (
    Sample,
    are_new,
    check_weights,
    covered,
    extents,
    syndrome_keys,
    without_values,
)
from blindfec.coding.decoding.cleaning import Cleaned, miscorrected_share
from blindfec.coding.judging.pruning import prune
from blindfec.coding.search.lightening import lightest

# Real channels are not uniform, so a check may see this many times the error rate of the others.
UNEVENNESS = 1.5
# No position of a real channel errs this many times less than the others.
STEADIEST = 4
# A true check is turned away by chance this often, and is then found again later.
REJECTION_LEVEL = 1e-4
# Clean words enough for a check that holds in all of them to be no accident.
SPARE_WORDS = 24
# A search finds a check at once if it fails about this often in a window as tall as the dimension.
WINDOW_FAILURES = 4
# Fewer checks than this cannot tell junk words from the channel's ordinary errors.
JUNK_CHECKS = 4
# A payload's tendencies are lighter than this, and only heavier checks have sums that dodge every error.
HEAVY = 12
# Each false candidate costs a pass over the words, and so many show all but the rarest.
PRUNED_WORDS = 4096
# So many errors in constant bits measure the channel.
SHOWN_ERRORS = 16


def exact(sample: Sample, candidates: Rows, trusted: int = 0) -> Rows:
    """A light basis of what holds in every word as it was sent. The first `trusted` candidates are not sifted."""
    span = sample.span
    if not len(candidates) or not len(sample):
        return sample.no_checks()
    # Pruning and salvaging keep the true part of a sum that sifting would turn away whole.
    pruned = (
        candidates[:0] if trusted else prune(sample[:: len(sample) // PRUNED_WORDS + 1], lightest(candidates, span))
    )
    kept = sift(sample, np.concatenate([candidates, pruned]), trusted)
    if len(salvaged := _salvaged(sample, kept, candidates)):
        kept = sift(sample, np.concatenate([kept, salvaged]), len(kept))
    kept = prune(sample, lightest(kept, span))
    return lightest(np.concatenate([candidates[~are_new(candidates, kept, span)], kept]), span)


def _salvaged(sample: Sample, kept: Rows, candidates: Rows) -> Rows:
    """The sums of the other candidates that hold in every word which passes those kept."""
    span, both = sample.span, np.concatenate([kept, candidates])
    others = both[(basis := gf2.independent(without_values(both, span)))[basis >= len(kept)]]
    if len(others) < 2 or len(clean := sample.passing(kept)) < len(others) + SPARE_WORDS:
        return others[:0]
    sums = gf2.null_space(gf2.transpose(clean.syndromes(others), len(clean)), len(others))
    return gf2.trimmed(gf2.product(sums, gf2.padded(others)), span + 1)


def sift(sample: Sample, candidates: Rows, trusted: int = 0) -> Rows:
    """A basis of the candidates that fit the channel which the best of them shows."""
    record = _Record(sample, candidates)
    waiting = np.argsort(record.implied, kind="stable")
    waiting = waiting[(record.weights[waiting] > 0) & (2 * record.failures[waiting] < len(sample))]
    kept = np.arange(trusted) if trusted else waiting[:1]
    while len(waiting := waiting[are_new(candidates[waiting], candidates[kept], sample.span)]):
        wanted = 1 + len(kept) // 3
        # The likeliest mostly fit, which spares testing the thousands behind them.
        fitting = record.fitting(waiting[: 2 * wanted], kept)
        if len(fitting) < wanted and len(waiting) > 2 * wanted:
            fitting = record.fitting(waiting, kept)
        if not len(fitting):
            break
        kept = np.concatenate([kept, fitting[:wanted]])
        kept = kept[gf2.independent(without_values(candidates[kept], sample.span))]
    return candidates[kept]


class _Record:
    """Which words each candidate fails."""

    def __init__(self, sample: Sample, candidates: Rows) -> None:
        self._span, self._words, self._candidates = sample.span, len(sample), candidates
        self._syndromes = sample.syndromes(candidates)
        self.failures, self.weights = gf2.weights(self._syndromes), check_weights(candidates, sample.span)
        self.implied = implied_error_rates(len(sample), self.failures, self.weights, deviations=2)

    def fitting(self, tested: Integers, kept: Integers) -> Integers:
        """Those that fail no more often than the channel of the kept ones makes them, and in the same words."""
        span, words, judges = self._span, self._words, self._judges(kept)
        error_rate, weights = self._error_rate(judges), self.weights[tested]
        failed = np.bitwise_or.reduce(self._syndromes[judges])
        clean = words - int(np.bitwise_count(failed).sum())
        alone = gf2.weights(self._syndromes[tested] & ~failed)
        # Words with many errors pass by chance, and then fail a further check half the time.
        spoilt = float(poisson_tail(3, span * error_rate))
        if len(judges) >= JUNK_CHECKS:
            spoilt = max(spoilt, 2 * self.failures[judges].min() / words)
        lone_rates, blind_spots = _lone_failures(self._candidates[tested], self._candidates[judges], span, error_rate)
        # Where errors are few, the checks that never fail are those that miss them all, so each blind spot hides one.
        hidden = blind_spots * (len(judges) >= JUNK_CHECKS) * (weights >= HEAVY)
        expected = clean * lone_rates + hidden
        fits_clean = poisson_tail(alone, expected + words * spoilt * 0.5 ** (len(judges) + 1)) > REJECTION_LEVEL
        rates = failure_rates(error_rate, weights)
        fits_all = self.failures[tested] <= words * rates + 4 * np.sqrt(words * rates * (1 - rates))
        # A burst of noise raises a light check's failures beyond its share, but not in the clean words.
        is_excused = (clean >= SPARE_WORDS) & (alone <= clean * rates + 2 * hidden)
        return np.asarray(tested[fits_clean & (fits_all | is_excused)])

    def _judges(self, kept: Integers) -> Integers:
        """Biased bits that pass for constants would let in ever worse ones, so beside ties they judge nothing."""
        is_tie = self.weights[kept] > 2
        if is_tie.sum() < JUNK_CHECKS:
            return kept
        return kept[is_tie | (self.implied[kept] <= np.median(self.implied[kept[is_tie]]))]

    def _error_rate(self, judges: Integers) -> float:
        """The worst that fits the judges. Together they know the channel better than each does."""
        pooled = channel_error_rate(self._words, self.failures[judges], self.weights[judges])
        pooled = highest_error_rate(pooled, self._words, self._span, self.weights[judges])
        return UNEVENNESS * min(pooled, float(np.median(self.implied[judges])))


def outdo_the_channel(words: Sample, checks: Rows, constants: Rows) -> bool:
    """Whether the checks fail more often than the constant bits among their positions allow.

    A text's layout has heavy sums that nearly always hold, and only those bits tell their exceptions from errors.
    """
    span = words.span
    first, stop = extents(checks, span)
    places = extents(constants, span)[0]
    inside = constants[(places > first.min()) & (places < stop.max())]
    # Bits that hardly err may have been put in by the receiver.
    if words.failures(inside).sum() < SHOWN_ERRORS:
        return False
    highest = highest_error_rate(words.error_rate(inside), len(words), span, check_weights(inside, span))
    return words.error_rate(checks) > UNEVENNESS * highest


def outdo_a_steady_bit(sample: Sample, checks: Rows, period: int) -> bool:
    """Whether a bit that they hold is steadier, in one phase of the payload's period, than their channel allows.

    At a fraction of its period, a text's tendencies pass for a code in heavy noise. Its constant bits show none.
    """
    length, frames = sample.length, len(sample) // period
    ones = gf2.unpack(sample.rows[: frames * period], length).reshape(frames, period, length).sum(axis=0, dtype=int)
    exceptions = np.minimum(ones, frames - ones)[:, covered(checks, sample.span, length)]
    least = frames * sample.error_rate(checks) / STEADIEST
    return bool(exceptions.size * (1 - poisson_tail(exceptions.min() + 1, least)) < REJECTION_LEVEL)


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
    distinct, classes, sizes = np.unique(syndrome_keys(checks, span)[:span], return_inverse=True, return_counts=True)
    singles, doubles, spots = _blind_spots(np.ascontiguousarray(candidates), classes, sizes * (distinct != 0))
    odds = error_rate / (1 - min(error_rate, 0.5))
    # Three errors that hide each other are rarer still. The last term stands for them.
    mean = singles * odds + doubles * odds**2 + 8 * check_weights(candidates, span) * odds**3
    return np.asarray((1 - np.exp(-2 * mean)) / 2), singles + spots


@kernel("(u8[:,::1], i8[::1], i8[::1])")
def _blind_spots(rows: Rows, classes: Integers, sizes: Integers) -> tuple[Integers, Integers, Integers]:
    """For each row: its positions in the class of size 0, the pairs in a class that it splits, and disjoint ones."""
    singles, doubles, spots = np.zeros((3, len(rows)), np.int64)
    inside, touched = np.zeros((2, len(sizes) + 1), np.int64)
    for row in range(len(rows)):
        count = 0
        for word in range(rows.shape[1]):
            rest = rows[row, word]
            while rest:
                position = 64 * word + lowest_one(rest)
                rest &= rest - np.uint64(1)
                if position < len(classes):
                    touched[count] = group = classes[position]
                    count += inside[group] == 0
                    inside[group] += 1
        for group in touched[:count]:
            outside = max(sizes[group] - inside[group], 0)
            singles[row] += inside[group] * (sizes[group] == 0)
            doubles[row] += inside[group] * outside
            spots[row] += min(inside[group], outside)
            inside[group] = 0
    return singles, doubles, spots


def is_exhausted(words: Sample, checks: Rows, cleaned: Cleaned) -> bool:
    """Whether the words that pass the checks are so many and so clean that a further check would show at once."""
    span, dimension, passing = words.span, words.span - len(checks), int(cleaned.passes.sum())
    if not len(checks) or passing < dimension + SPARE_WORDS:
        return False
    most = min(0.5, 2 * WINDOW_FAILURES / max(dimension, 1)) - undetected_share(words, checks, passing) / 2
    if most <= 0 or len(words.passing(checks)) >= dimension + SPARE_WORDS:
        return bool(most > 0)
    return miscorrected_share(cleaned.rows[cleaned.passes.argmax()], span, checks, words.error_rate(checks)) < most


def undetected_share(words: Sample, checks: Rows, passing: int) -> float:
    """How many of the words that pass have an error all the same. A further check fails in half of those."""
    error_rate = words.error_rate(checks)
    keys, sizes = np.unique(syndrome_keys(checks, words.span)[: words.span], return_counts=True)
    # A check holds half of the positions that none does yet, but surely the only one.
    unseen = np.where(keys == 0, (sizes + 1) * error_rate, sizes * (sizes - 1) / 2 * error_rate**2).sum()
    return 2 * float(unseen + (len(words) - passing) * 0.5 ** len(checks) / passing)
