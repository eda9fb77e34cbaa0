"""Telling a chained check from a biased message bit, which is a sum of an encoder's outputs too.

One error fails every repeat of a check that holds its position. Message bits are ones each by itself.
"""

import numpy as np
from scipy import special

from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, moved
from blindfec.coding.algebra.spans import generators


def fail_apart(words: Sample, checks: Rows) -> bool:
    """Whether the repeats of some check fail together as seldom as if they shared no position."""
    span, length = words.span, words.length
    for check in generators(checks, span, length):
        repeats = moved(check[None], span, range(-(span // length) * length, span, length), span)
        pairs, bias = repeats[1:] ^ repeats[0], 1 - 2 * words.failures(repeats).mean() / len(words)
        if len(pairs) and 0 < bias < 1:
            powers = check_weights(pairs, span) / check_weights(repeats[:1], span)
            gains = _likelihoods(words, pairs, np.full(len(pairs), bias**2)) - _likelihoods(words, pairs, bias**powers)
            if gains.sum() > MARGIN_BITS:
                return True
    return False


def _likelihoods(words: Sample, checks: Rows, biases: Floats) -> Floats:
    failures, rates = words.failures(checks), (1 - biases) / 2
    return np.asarray((special.xlogy(failures, rates) + special.xlog1py(len(words) - failures, -rates)) / np.log(2))
