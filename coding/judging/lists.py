"""A field with a short list of values passes checks too. Only a value that is a sum of others tests them."""

import math
from dataclasses import replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import choosing_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.repeats import kinds_of
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.payload import MODEL_WORDS

# Where no more than this share of the words is new, they come from a short list.
NEW_SHARE = 0.1
# A step in the top digit of a total changes up to this many bits.
DRIFT_BITS = 5
# So many entries show which bits drift.
COMPARED = 128


def list_surprise(clean: Sample, checks: Rows) -> float:
    """In bits: how unlikely it is that a list passes the checks. No end, if many values are new."""
    some, support = clean.rows[:: len(clean) // MODEL_WORDS + 1], gf2.support(checks, clean.span)
    values = some & gf2.pack(np.append(support, True)[None])
    firsts, _, counts = kinds_of(values, clean.span)
    if np.count_nonzero(counts == 1) > NEW_SHARE * len(values):
        return math.inf
    # A value that came once may be an error.
    listed = values[firsts[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]]]
    steady = replace(clean, rows=listed & ~_drift(listed, int(support.sum())), reliability=None).distinct()
    return len(checks) * (len(steady) - gf2.rank(steady.rows))


def skipping_bits(checks: Rows, plain: Rows, span: int) -> float:
    """What it takes to name the bits that the checks skip. Each makes one more entry of a list a sum of others."""
    is_held = gf2.support(checks, span)
    first, last = np.flatnonzero(is_held)[[0, -1]]
    skipped = int(np.count_nonzero(~(is_held | gf2.support(plain, span))[first:last]))
    return float(choosing_bits(int(is_held.sum()) + skipped, skipped))


def _drift(listed: Rows, bits: int) -> Rows:
    """Entries that differ only in the same few bits are one that drifts. A code's near words differ all over."""
    firsts, seconds = np.triu_indices(min(len(listed), COMPARED), 1)
    changes = listed[firsts] ^ listed[seconds]
    drift = np.bitwise_or.reduce(changes[gf2.weights(changes) <= DRIFT_BITS], keepdims=True)
    return np.asarray(drift if 2 * gf2.weights(drift)[0] < bits else np.zeros_like(drift))
