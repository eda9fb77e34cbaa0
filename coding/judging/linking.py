"""Which checks make a code, and which only say that bits are constant or copied."""

import math

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.gf2 import Rows
from blindfec.coding.judging.evidence import Floats
from blindfec.coding.sample import Sample, check_weights

SPLIT_CHECKS = 16


def own_checks(basis: Rows, span: int) -> Rows:
    """The checks of a light basis that tie three or more bits. Failing those, the ones that tie two, or else all."""
    weights = check_weights(basis, span)
    return basis[weights >= min(3, weights.max(initial=0))]


def is_repetition(basis: Rows, span: int) -> bool:
    """Whether most bits are copies, and every bit that varies has one. A payload copies only some of its bits."""
    weights, bits = check_weights(basis, span), gf2.unpack(basis, span)
    return bool(2 * bits[weights == 2].any(axis=0).sum() > span and bits.any(axis=0).all())


def is_habit(sample: Sample, basis: Rows) -> bool:
    """Whether each of the lightest linking checks holds only about as well as its two halves account for."""

    def bias(columns: Rows) -> Floats:
        return np.abs(1 - 2 * gf2.weights(columns) / len(sample))

    for bits in gf2.unpack(own_checks(basis, sample.span)[:SPLIT_CHECKS], sample.span):
        columns = sample.columns[np.flatnonzero(bits)]
        prefixes = np.bitwise_xor.accumulate(columns)
        parts = np.concatenate([prefixes[:-1], columns])
        chance = 3 / math.sqrt(len(sample))
        explained = (
            np.maximum(bias(parts) - chance, 0) * np.maximum(bias(parts ^ prefixes[-1]) - chance, 0)
        ).max()
        if explained < bias(prefixes[-1:])[0] ** 2:
            return False
    return True


def why_no_code(basis: Rows, length: int, span: int, count: int) -> str:
    """Empty if a light basis, with `count` checks in each period, amounts to a code."""
    weights = check_weights(basis, span)
    if count >= length:
        if length > 1:
            return f"the input merely repeats every {length} bits"
        if weights.max() == 1:
            return "the bits are constant or biased"
        return "the bits come in long runs or merely repeat"
    if weights.max() >= 3 or is_repetition(basis, span):
        return ""
    kind = "constant or biased" if np.all(weights == 1) else "constant, biased or copied"
    return (
        f"some bits in every {length} are {kind}, as in text or a sync word, but nothing protects the others"
    )
