"""The plain model that a code has to beat: each bit is constant, biased, or a noisy copy of one other bit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.copies import nearest_columns
from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats, entropy, evidence_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.overlap import share_by_count
from blindfec.coding.algebra.repeats import autocorrelation
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.exactness import SPARE_WORDS
from blindfec.coding.judging.phases import periods_of
from blindfec.coding.judging.relations import pairs

# Every pair of positions is compared in this many words, which shows a bias of 5%.
MODEL_WORDS = 4096
# With fewer words in each phase of its period, some bit would predict any other.
PHASE_WORDS = 32
# In fewer words, a single bit seldom shows its bias, but all together may. They must then save this share.
FEW_WORDS = 256
ECHO_SHARE = 0.1
# A period is looked for in this many bits. A lag counts if it rises this share as high as the best one does.
PERIOD_BITS = 1 << 17
PERIOD_SHARE = 0.75
# A phase is narrow if it fills less than this share of the words' span. Phases that fill it so often test each other.
NARROW_SHARE = 0.75
MOST_OVERLAP = 4


def payload_period(bits: NDArray[np.uint8], step: int, most: int) -> int:
    """In steps, the first lag at which the bits match themselves about best. 1 if none stands out."""
    signs = bits[:PERIOD_BITS].astype(np.float32) * 2 - 1
    lags = step * np.arange(1, min(most, len(signs) // step // 4) + 1)
    if len(lags) < 2:
        return 1
    matches = autocorrelation(signs, int(lags[-1]) + 1)[lags] / (len(signs) - lags)
    matches -= np.median(matches)
    if matches.max() ** 2 * (len(signs) - lags[-1]) < 2 * MARGIN_BITS:
        return 1
    # Neighbours match in any data that has runs, so the first lag counts only if it is the best of all.
    is_near = matches >= PERIOD_SHARE * matches.max()
    is_near[0] = matches.argmax() == 0
    return 1 + int(is_near.argmax())


class PayloadModel:
    """It predicts a bit from an earlier one in its word, in the word before, or in the word a period before."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        bits = gf2.unpack(sample.rows[: PERIOD_BITS // sample.length], sample.length).reshape(-1)
        self.period = payload_period(bits, sample.length, min(len(sample), 4 * MODEL_WORDS) // PHASE_WORDS)

    def costs(self, is_counted: NDArray[np.bool_], is_sound: NDArray[np.bool_] | None = None) -> Floats:
        """The bits that it pays for each position, in the mean of some words: if given, those after sound ones."""
        if is_sound is not None:
            follows = is_counted & np.roll(is_sound, 1) & np.roll(is_sound, self.period)
            is_counted = follows if 4 * follows.sum() > is_counted.sum() else is_counted
        counted, period = np.flatnonzero(is_counted), self.period
        costs = self._fitted(counted, [], MODEL_WORDS)
        if len(counted) < FEW_WORDS:
            costs = np.minimum(costs, self._echoed(counted, costs == 1))
        counted, lags = counted[counted >= period], sorted({period, 1})
        if len(counted) < PHASE_WORDS * period:
            return np.minimum(costs, self._fitted(counted, lags, MODEL_WORDS))
        phases = [counted[counted % period == phase] for phase in range(period)]
        each = [self._fitted(words, lags, max(2 * PHASE_WORDS, MODEL_WORDS // period)) * len(words) for words in phases]
        return np.asarray(np.minimum(costs, np.sum(each, axis=0) / len(counted)))

    def _echoed(self, words: gf2.Integers, is_hard: NDArray[np.bool_]) -> Floats:
        """With every hard bit a noisy copy of the same bit some words before. The bits share the price of that lag."""
        rows, span, length = self._sample.rows, self._sample.span, self._sample.length
        is_hard = is_hard & (np.arange(span) >= span - length)
        lags = np.arange(1, min(FEW_WORDS, len(rows) // 2) + 1)[:, None]
        if not (len(lags) and len(words) and is_hard.any()):
            return np.ones(span)
        has_earlier = words >= lags
        changes = (rows[words] ^ rows[words - lags]) * has_earlier[:, :, None] & gf2.pack(
            np.append(is_hard, False)[None]
        )
        counts, misses = has_earlier.sum(axis=1), np.bitwise_count(changes).sum(axis=(1, 2), dtype=np.int64)
        evidence = evidence_bits(counts * is_hard.sum(), misses)
        best = int(evidence.argmax())
        if evidence[best] < max(math.log2(len(lags)) + MARGIN_BITS / 2, ECHO_SHARE * counts[best] * is_hard.sum()):
            return np.ones(span)
        saved = 1 - entropy(np.minimum(gf2.unpack(changes[best], span).sum(axis=0) / counts[best], 0.5))
        return np.asarray(
            (1 - saved * is_hard * counts[best] / len(words))[span - length + (np.arange(span) - span) % length]
        )

    def _fitted(self, words: gf2.Integers, lags: list[int], most: int) -> Floats:
        rows, span, length = self._sample.rows, self._sample.span, self._sample.length
        words = words[:: len(words) // most + 1]
        columns = [gf2.transpose(rows[words - lag], span) for lag in lags] + [gf2.transpose(rows[words], span + 1)]
        # Of overlapping words, the last period has most bits before it, and stands for the others.
        partners = (len(lags) + 1) * span
        misses = nearest_columns(np.concatenate(columns), len(words), partners - length, True)[1]
        is_predicted = evidence_bits(len(words), misses) > math.log2(partners * length) + MARGIN_BITS / 2
        costs = np.where(is_predicted, entropy(misses / max(len(words), 1)), 1)
        return np.asarray(costs[(np.arange(span) - span) % length])


class Narrowness(NamedTuple):
    period: int
    """In words. It is 1 unless they fill their span only by laying a few narrow phases on each other."""
    are_apart: bool
    """Each phase varies in dimensions of its own, so they would share relations whatever they were."""


def narrowness(sample: Sample, relations: Rows) -> Narrowness:
    """Narrow phases obey relations at any fraction of the payload's period, whichever is the code's."""
    passes, whole = sample.passes(relations), sample.span + 1 - len(relations)
    # A field that copies another hides the period from the payload model, and so does a small sample.
    for index, period in enumerate([PayloadModel(sample).period, *periods_of(sample)]):
        ranks, most = [], min(NARROW_SHARE * period, MOST_OVERLAP) * whole
        for phase in range(period):
            words = sample.rows[phase::period][passes[phase::period]][:MODEL_WORDS]
            ranks.append(gf2.rank(words))
            if sum(ranks) >= most or (index and len(words) < ranks[-1] + SPARE_WORDS):
                break
        else:
            return Narrowness(period, share_by_count(ranks, whole))
    return Narrowness(1, False)


def predictions(sample: Sample) -> Rows:
    """As checks, the best guess at each bit from one other of its word, where that beats a coin."""
    some = sample[:: len(sample) // MODEL_WORDS + 1]
    partners, misses = nearest_columns(some.columns, len(some), 0, False)
    positions = np.flatnonzero(evidence_bits(len(some), misses) > MARGIN_BITS + 2 * math.log2(sample.span))
    return sample.valued(pairs(positions, partners[positions], sample.span))
