"""Reed-Solomon words behind a convolutional interleaver, with no sync word to go by.

Its delays are whole words, so each byte keeps its column. The parity's columns look random, and the payload's do not.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.evidence import Floats
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.judging.frames import closing_bits
from blindfec.coding.judging.symbols import NAMING_BITS
from blindfec.coding.layers.forney import octets_at, word_offsets
from blindfec.coding.layers.layer import Fields
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.findings import CODE_SHARE
from blindfec.coding.layers.search.seals import LONGEST_WORD, Octets, ReedSolomonSeal
from blindfec.coding.layers.search.symbol_leads import LEAST_ROOTS, SCAN_STEPS, byte_alphabets
from blindfec.coding.layers.search.views import STANDING_OUT
from blindfec.coding.search.roots import clean_words

FOLDED_BITS = 1 << 18
MAX_BRANCHES = 64
TRIED_LENGTHS = 2
# A byte leans so many times as much as the bits before it, if those are parity.
PARITY_BITS = 8 * LEAST_ROOTS
RISE = 5
# A word's start is tried at so many bits.
SLACK_BITS = 32
SCANNED_WORDS = (4, 12, 48)
SYMBOL_STEPS = 40
JUDGED_WORDS = 64


def interleaved_words(bits: NDArray[np.uint8], budget: Budget) -> Iterator[tuple[list[Fields], bool]]:
    """The interleaver and the code, and whether the stream is inverted."""
    if len(bits) < 1 << 14 or not budget.allows(200 * len(bits)):
        return
    octets = octets_at(bits)
    lengths = [*dict.fromkeys([*_before_a_marker(bits)[:1], *_behind_random_bytes(octets)[:TRIED_LENGTHS]])]
    for count, (length, first) in product(SCANNED_WORDS, lengths):
        shapes = [each for each in range(2, min(MAX_BRANCHES, length // 2) + 1) if not length % each]
        origins = [*product(shapes, range(first - SLACK_BITS + 1, first + 1), (False, True))]
        room = len(octets) // (8 * length) - 1
        if not (origins := [each for each in origins if room - each[0] >= 2]):
            continue
        drawn = budget.rng.random(count)
        words = [
            _words(octets, length, branches, start, 1 + (drawn * (room - branches - 1)).astype(int), is_inverted)
            for branches, start, is_inverted in origins
        ]
        rows = np.concatenate(words)
        for alphabet in byte_alphabets():
            if not budget.allows(SCAN_STEPS + SYMBOL_STEPS * rows.size):
                return
            for _, code, row, _ in clean_words(alphabet, rows, np.full((len(rows), 2), length))[:4]:
                branches, start, is_inverted = origins[row // count]
                numbers = np.arange(1, room - branches)[:: (room - branches) // JUDGED_WORDS + 1]
                seal = ReedSolomonSeal.of(code, 1)
                if _stands(seal, _words(octets, length, branches, start, numbers, is_inverted), budget):
                    shape = {"type": "convolutional_interleaver", "branches": branches, "step": length // branches}
                    yield [shape, seal.fields(length, 0)], is_inverted
                    return


def _words(octets: Octets, length: int, branches: int, start: int, numbers: Integers, is_inverted: bool) -> Octets:
    places = start + 8 * length * numbers[:, None] + word_offsets(length, branches, length // branches)
    return np.asarray(octets[places] ^ np.uint8(255 * is_inverted))


def _stands(seal: ReedSolomonSeal, words: Octets, budget: Budget) -> bool:
    sent, errors = seal.corrected(words, np.full(len(words), words.shape[1]))
    passing = {row.tobytes(): int(count) for row, count in zip(sent, errors, strict=True) if count >= 0}
    is_sound = seal.roots >= LEAST_ROOTS and np.mean(errors >= 0) >= CODE_SHARE
    return bool(is_sound and closing_bits(passing, seal.parity_bits) > budget.charge + NAMING_BITS)


def _behind_random_bytes(octets: Octets) -> list[tuple[int, int]]:
    """Lengths in bytes, each with a bit soon after its words' start, by columns that lack the stream's usual bytes."""
    counts = [np.bincount(octets[phase::8], minlength=256) + 1 for phase in range(8)]
    phase = int(np.argmax([each @ np.log(each) for each in counts]))
    weights = np.log(counts[phase])
    scores, found = weights[octets[phase::8]], []
    for length in range(3 * LEAST_ROOTS, LONGEST_WORD + 1):
        rows = len(scores) // length
        columns = scores[: rows * length].reshape(rows, length).mean(axis=0)
        lows = np.convolve(np.tile(columns, 2), np.ones(LEAST_ROOTS) / LEAST_ROOTS, "valid")
        score = (scores.mean() - lows.min()) * math.sqrt(rows * LEAST_ROOTS) / (scores.std() + 1e-9)
        middle = (scores.mean() + weights.mean()) / 2
        if score > STANDING_OUT and lows.min() < middle:
            # The run that lies furthest below the middle.
            sums = np.cumsum(middle - np.tile(columns, 2))
            stop = int((sums - np.minimum.accumulate(sums))[length:].argmax()) + 1
            found.append((score, length, (phase + 8 * stop + SLACK_BITS // 2) % (8 * length)))
    return [(length, first) for _, length, first in sorted(found, reverse=True)]


def _before_a_marker(bits: NDArray[np.uint8]) -> list[tuple[int, int]]:
    """The same by a byte that leans after random ones, as a sync byte before a scrambled payload does."""
    origin = max(0, len(bits) - FOLDED_BITS)
    signs = 2 * bits[origin:].astype(np.int8) - 1
    found = []
    for length in range(3 * LEAST_ROOTS, LONGEST_WORD + 1):
        leans = _folded(signs, 8 * length)
        unlike = leans.reshape(-1, 8) - leans.reshape(-1, 8).mean(axis=0)
        score = ((unlike**2).sum() - unlike.size) / math.sqrt(2 * unlike.size)
        if score > STANDING_OUT:
            sums = np.cumsum(np.tile(leans**2, 3))
            columns = np.arange(8 * length, 16 * length)
            parity, payload = sums[columns] - sums[columns - PARITY_BITS], sums[columns + 8] - sums[columns]
            rises = payload / 8 / (parity / PARITY_BITS + 1)
            if rises.max() > RISE:
                found.append((score, length, int(origin + rises.argmax() + 9) % (8 * length)))
    return [(length, first) for _, length, first in sorted(found, reverse=True)]


def _folded(signs: NDArray[np.int8], period: int) -> Floats:
    """How far each column leans, in deviations."""
    count = len(signs) // period
    return np.asarray(signs[: count * period].reshape(count, period).sum(axis=0, dtype=np.int16) / math.sqrt(count))
