"""Guessing further checks from one: its rotations within circulants, and its repeats in a wide window."""

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats, evidence_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, are_new, moved, tiled

# Only some thousand guesses are tried, so this much evidence is seldom chance.
GUESS_BITS = 24
# So many new checks are rotated at a time, enough for the block rows of the standard codes.
MAX_SEEDS = 24
# So many are slid, by up to this many positions: about the smallest standard circulant.
SLID_SEEDS = 8
MAX_SLIDE = 24


def relatives(sample: Sample, known: Rows, new: Rows) -> Rows:
    """The relatives of the `new` checks that hold in the sample."""
    span = sample.span
    if span > sample.length:
        # Where the circulants begin is not known yet, but short slides cross none of their ends.
        slid = moved(new[:SLID_SEEDS], span, range(-MAX_SLIDE, MAX_SLIDE + 1), span)
        return _holding(sample, tiled(np.concatenate([new, _holding(sample, slid)]), span, sample.length, span))
    found = sample.no_checks()
    sizes = [size for size in range(3, span + 1) if span % size == 0]
    for _ in range(MAX_SEEDS):
        new = new[are_new(new, np.concatenate([known, found]), span)]
        if not len(new) or not sizes:
            break
        # Half a turn moves most positions across the end of their block, so only the true size survives it.
        halves = np.concatenate([_rotated(new[0], span, size, np.array([size // 2])) for size in sizes])
        halves, evidence = _valued(sample, halves)
        holds = (evidence >= GUESS_BITS) & (halves != new[0]).any(axis=1)
        sizes = [size for size, is_kept in zip(sizes, holds, strict=True) if is_kept]
        orbits = [_holding(sample, _rotated(new[0], span, size, np.arange(size))) for size in sizes]
        found, new = np.concatenate([found, *orbits]), new[1:]
    return found


def _holding(sample: Sample, checks: Rows) -> Rows:
    checks, evidence = _valued(sample, checks)
    return checks[evidence >= GUESS_BITS]


def _valued(sample: Sample, checks: Rows) -> tuple[Rows, Floats]:
    """Each check with the value that it mostly has, which a scrambler may change, and its evidence."""
    checks = sample.valued(checks)
    return checks, evidence_bits(len(sample), sample.failures(checks))


def _rotated(check: Rows, span: int, size: int, steps: gf2.Integers) -> Rows:
    positions = np.flatnonzero(gf2.unpack(check[None], span)[0])
    rotations = np.zeros((len(steps), span + 1), np.uint8)
    places = positions - positions % size + (positions + steps[:, None]) % size
    rotations[np.arange(len(steps))[:, None], places] = 1
    return gf2.pack(rotations)
