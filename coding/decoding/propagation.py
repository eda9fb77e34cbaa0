"""Belief propagation with the checks found so far, and the scale of soft symbols."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.algebra.sample import Sample

Odds = NDArray[np.float32]

# Words decoded side by side, so that the inner loops are vector loops.
BATCH = 64
# Words are decoded again after every find, so a few iterations each time suffice.
ITERATIONS = 8
# No check is trusted more than this, which keeps products within float32.
CERTAINTY = 0.999
# Where the symbols are far from Gaussian, their mean log-likelihood ratio is taken to lie in this range.
MEAN_RATIO = (2.0, 12.0)


def error_odds(reliability: NDArray[np.float32]) -> Odds:
    """The odds that each soft symbol has the wrong sign. Signal and noise are estimated from two moments."""
    some = reliability.reshape(-1)[: 1 << 18].astype(np.float64)
    scale = some.mean() or 1.0
    second, fourth = np.mean((some / scale) ** 2), np.mean((some / scale) ** 4)
    signal = np.sqrt(max(3 * second**2 - fourth, 0) / 2)
    mean_ratio = np.clip(2 * np.sqrt(signal) / max(second - signal, 1e-9), *MEAN_RATIO)
    odds: Odds = np.exp(-np.minimum(reliability / np.float32(scale) * np.float32(mean_ratio), np.float32(40)))
    return odds


def propagate(sample: Sample, checks: Rows, odds: Odds, certainty: float = CERTAINTY) -> tuple[Rows, Odds]:
    """Given the odds of an error in each bit, return the likely errors and how many each word keeps after them."""
    owners, positions = np.nonzero(gf2.unpack(checks, sample.span))
    starts = np.searchsorted(owners, np.arange(len(checks) + 1))
    errors, doubt = np.zeros_like(sample.rows), np.zeros(len(sample), np.float32)
    _propagate(starts, np.ascontiguousarray(positions), sample.syndromes(checks), odds, certainty, errors, doubt)
    return errors, doubt


@kernel("(i8[::1], i8[::1], u8[:,::1], f4[:,::1], f4, u8[:,::1], f4[::1])")
def _propagate(
    starts: Integers, positions: Integers, syndromes: Rows, odds: Odds, certainty: float, errors: Rows, doubt: Odds
) -> None:
    """Layered sum-product decoding of the syndromes. Messages are odds, which needs no logarithm."""
    words, span = odds.shape
    one, tiny, huge = np.float32(1), np.float32(1e-30), np.float32(1e30)
    beliefs, messages = np.ones((span, BATCH), np.float32), np.ones((len(positions), BATCH), np.float32)
    leanings, before = np.ones((span, BATCH), np.float32), np.ones((span, BATCH), np.float32)
    signs, running = np.ones((len(syndromes), BATCH), np.float32), np.ones(BATCH, np.float32)
    for first in range(0, words, BATCH):
        count = min(BATCH, words - first)
        for word in range(count):
            for position in range(span):
                beliefs[position, word] = odds[first + word, position]
        for check in range(len(syndromes)):
            for word in range(BATCH):
                fails = (syndromes[check, first // BATCH] >> np.uint64(word)) & np.uint64(1)
                signs[check, word] = -certainty if fails else certainty
        messages[:] = one
        for _ in range(ITERATIONS):
            for check in range(len(syndromes)):
                start, weight = starts[check], starts[check + 1] - starts[check]
                for word in range(BATCH):
                    running[word] = signs[check, word]
                for edge in range(weight):
                    belief, message = beliefs[positions[start + edge]], messages[start + edge]
                    leaning, product = leanings[edge], before[edge]
                    for word in range(BATCH):
                        others = belief[word] / message[word]
                        belief[word] = others
                        leaning[word] = (one - others) / (one + others)
                    for word in range(BATCH):
                        product[word] = running[word]
                        running[word] *= leaning[word]
                running[:] = one
                for edge in range(weight - 1, -1, -1):
                    belief, message = beliefs[positions[start + edge]], messages[start + edge]
                    leaning, product = leanings[edge], before[edge]
                    for word in range(BATCH):
                        rest = product[word] * running[word]
                        message[word] = (one - rest) / (one + rest)
                    for word in range(BATCH):
                        running[word] *= leaning[word]
                        belief[word] = min(max(belief[word] * message[word], tiny), huge)
        for position in range(span):
            for word in range(count):
                odd = beliefs[position, word]
                doubt[first + word] += min(odd, one) / (one + odd)
                if odd > one:
                    errors[first + word, position // 64] |= np.uint64(1) << np.uint64(position % 64)
