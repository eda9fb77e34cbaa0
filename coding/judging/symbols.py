"""The judge of a Reed-Solomon code. Its checks are too heavy to survive errors, so it goes by corrected words."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.evidence import Floats, choosing_bits
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.algebra.strings import Symbols
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.symbols import Corrected, SymbolDecoder

# What it takes to name a field, a basis, a depth, two sizes, a step and a first root.
NAMING_BITS = 44
JUDGED_FRAMES = 512
COPIED_FRAMES = 64
# The words must vary in so many bits, or a root that is the payload's might pass for the code's.
VARYING_BITS = 16
# A symbol that is wrong in this share of the words, and in so many, is no error of the channel.
STUCK_SHARE = 0.6
STUCK_WORDS = 6
# A root is the code's if this share of the words have it. No symbol ends so many more of them than by chance.
ROOT_SHARE = 0.8
SLID_SHARE = 0.15

TOO_WEAK = "too few of them are words of a Reed-Solomon code"
NARROW = "they vary too little to tell a Reed-Solomon code from their payload"
PATTERN = "they have roots that no Reed-Solomon code has"
MISPLACED = "they are no Reed-Solomon words from edge to edge"


@dataclass(frozen=True, eq=False)
class SymbolVerdict:
    doubt: str
    """Why the code does not stand, or nothing."""
    corrected: Corrected


def words_of(decoder: SymbolDecoder, frames: Sample) -> Corrected:
    """The word at the end of each frame."""
    starts = 64 * frames.rows.shape[1] * np.arange(len(frames)) + frames.length - decoder.code.length
    return decoder.correct(decoder.cut(np.append(frames.rows, np.uint64(0)), starts))


def judge_symbols(decoder: SymbolDecoder, frames: Sample, charge: float) -> SymbolVerdict:
    """Random frames pass with probability at most 2^-charge."""
    corrected = words_of(decoder, frames)
    return SymbolVerdict(_doubt(decoder, corrected, charge), corrected)


def is_masked(decoder: SymbolDecoder) -> bool:
    """Whether the words pass neither as they are nor inverted."""
    code = decoder.code
    mask = np.broadcast_to(np.asarray(decoder.mask, np.uint8), (1, code.depth, code.n))
    return all(SymbolDecoder(code).correct(mask, is_inverted).errors.any() for is_inverted in (False, True))


def _doubt(decoder: SymbolDecoder, corrected: Corrected, charge: float) -> str:
    code, (received, sent, errors) = decoder.code, corrected
    parity_bits, evidence = code.length - code.dimension, decoder.evidence(errors)
    price = charge + NAMING_BITS + parity_bits * is_masked(decoder)
    if evidence.sum() < price:
        return TOO_WEAK
    firsts = np.sort(np.unique(sent.reshape(len(sent), -1), axis=0, return_index=True)[1])[:JUDGED_FRAMES]
    savings = evidence[firsts]
    witnesses = np.flatnonzero(savings > 0)
    # Some of them stand for all.
    some = witnesses[:: len(witnesses) // COPIED_FRAMES + 1]
    foreseen = parity_bits - _parity_costs(code.bits(sent[firsts[some]].reshape(-1, code.n)), parity_bits)
    words = np.unique(decoder.unmasked(sent)[errors >= 0], axis=0)[:JUDGED_FRAMES]
    needed = min(code.k, -(-VARYING_BITS // code.field.degree))
    is_saving = savings.sum() - np.minimum(foreseen, savings[some]).sum() * len(witnesses) / max(1, len(some)) > price
    if not is_saving or code.field.rank(code.element_of[words ^ words[0]], needed) < needed:
        return NARROW
    words = words ^ words[0] if np.ndim(decoder.mask) else words
    is_root = (code.alphabet.spectra(words[words.any(axis=1)]) == 0).mean(axis=0) > ROOT_SHARE
    if np.count_nonzero(is_root) > code.n - code.k:
        return PATTERN
    stuck, decoded = (received != sent).sum(axis=0).max(axis=1), (errors >= 0).sum(axis=0)
    is_stuck = stuck >= np.maximum(STUCK_WORDS, STUCK_SHARE * decoded)
    return MISPLACED if is_stuck.any() or not decoded.all() or _have_other_edges(code, words) else ""


def _have_other_edges(code: ReedSolomonCode, words: Symbols) -> bool:
    """A word that has slid over constant symbols ends in one. Several short words pass for a long one."""
    words = words[words.any(axis=1)]
    if np.bincount(words[:, -1]).max() >= max(STUCK_WORDS, (SLID_SHARE + 1 / code.field.cycle) * len(words)):
        return True
    sizes = [size for size in range(code.n - code.k + 1, code.n) if not code.n % size]
    tails = (code.alphabet.spectra(words[:, -size:])[:, code.exponents] for size in sizes)
    return any(each.any(axis=1).mean() < 1 - ROOT_SHARE for each in tails)


def _parity_costs(words: NDArray[np.uint8], count: int) -> Floats:
    """What each word's last bits take under the payload model: biased, or a noisy copy of earlier bits."""
    signs, costs = 1 - 2 * words.astype(np.float32), np.zeros(len(words))
    for index, word in enumerate(signs):
        earlier = np.concatenate([signs[index - 1] if index else np.ones(count, np.float32), word[:-1]])
        likeness = max(abs(np.correlate(earlier, word[-count:])).max(), abs(word[-count:].sum()))
        costs[index] = math.log2(len(earlier) * count) + choosing_bits(count, (count - likeness) // 2)
    return np.minimum(costs, count)
