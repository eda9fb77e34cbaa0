"""Which checks make a code, and which only say that bits are constant or copied."""

import math

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights

# A vote among this many checks stands for all.
SPLIT_CHECKS = 16
# Text and the like look like a code on a channel this bad. It is believed only if no single bit is as biased.
DOUBTFUL_RATE = 0.06
# Messages are counted among this many words, or slices of a convolutional stream.
COUNTED_WORDS = 16384
SLICE_BITS = 48
# Where this share of the words recurs, a code must show this many messages that are sums of others.
REPEATED_SHARE = 0.9
SPARE_MESSAGES = 12


def own_checks(basis: Rows, span: int) -> Rows:
    """The checks of a light basis that tie three or more bits. Failing those, the ones that tie two, or else all."""
    weights = check_weights(basis, span)
    return basis[weights >= min(3, weights.max(initial=0))]


def covered_share(checks: Rows, span: int, length: int) -> float:
    """The share of a word's positions that some check holds."""
    return len(np.unique(np.flatnonzero(gf2.support(checks, span)) % length)) / length


def is_repetition(basis: Rows, span: int) -> bool:
    """Whether most bits are copies, and every bit that varies has one. A payload copies only some of its bits."""
    copies = basis[check_weights(basis, span) == 2]
    return bool(2 * gf2.support(copies, span).sum() > span and gf2.support(basis, span).all())


def is_habit(sample: Sample, basis: Rows) -> bool:
    """Whether the linking checks hold no better than the biases of their parts account for."""

    def bias(columns: Rows) -> Floats:
        return np.maximum(np.abs(1 - 2 * gf2.weights(columns) / len(sample)) - 3 / math.sqrt(len(sample)), 0)

    own = own_checks(basis, sample.span)
    error_rate = sample.error_rate(own)
    if error_rate > DOUBTFUL_RATE and (1 - bias(sample.columns[: sample.span]).max()) / 2 < 2 * error_rate:
        return True
    explained = []
    for bits in gf2.unpack(own[:SPLIT_CHECKS], sample.span):
        columns = sample.columns[np.flatnonzero(bits)]
        prefixes = np.bitwise_xor.accumulate(columns)
        parts = np.concatenate([prefixes[:-1], columns])
        whole = 1 - 2 * gf2.weights(prefixes[-1:])[0] / len(sample)
        explained.append((bias(parts) * bias(parts ^ prefixes[-1])).max() >= whole**2)
    return 2 * sum(explained) > len(explained)


def are_few_messages(clean: Sample) -> bool:
    """Any few words, however often repeated, pass some checks. A code shows in words that are sums of others."""
    is_block = clean.span == clean.length
    width = clean.span if is_block else min(clean.span, SLICE_BITS)
    rows = clean.rows[:COUNTED_WORDS] & gf2.pack(np.arange(clean.span + 1)[None] < width)
    _, examples, counts = np.unique(gf2.hashes(rows, gf2.random_keys(width)), True, return_counts=True)
    if counts[counts >= 3].sum() <= REPEATED_SHARE * len(rows):
        return False
    messages = rows[examples[counts >= 3]]
    dimension = gf2.rank(messages ^ messages[0])
    # A slice that holds the ends of two messages has as many values as there are pairs of them.
    spare = SPARE_MESSAGES if is_block else SPARE_MESSAGES * dimension
    return len(messages) < dimension + 1 + min(spare, (2 ** min(dimension, 16) - dimension - 1) // 4)


def why_no_code(basis: Rows, length: int, span: int, count: int) -> str:
    """Empty if a light basis, with `count` checks in each period, amounts to a code."""
    weights = check_weights(basis, span)
    if count >= length:
        if length > 1:
            return f"the input merely repeats every {length} bits"
        if weights.max() == 1:
            return "the bits are constant or biased"
        return "the bits come in long runs or merely repeat"
    if weights.max(initial=1) >= 3 or is_repetition(basis, span):
        return ""
    kind = "constant or biased" if weights.max(initial=1) == 1 else "constant, biased or copied"
    return f"some bits in every {length} are {kind}, as in text or a sync word, but nothing protects the others"
