"""Reed-Solomon codes that frames may end in: those of the catalogue, and any whose roots show in sums of frames."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.codes.parts import GOLAY_LENGTH_CHECKS, REED_SOLOMON
from blindfec.coding.codes.reed_solomon import (
    CCSDS_FIELD,
    CCSDS_STEP,
    MAX_DEPTH,
    USUAL_FIELDS,
    Alphabet,
    ReedSolomonCode,
    alphabets,
)
from blindfec.coding.decoding.algebraic import AlgebraicDecoder
from blindfec.coding.layers.length_field import GOLAY_BYTES, LengthField
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.raster import Raster, Reading
from blindfec.coding.layers.search.seals import LONGEST_WORD, Lead, Octets, ReedSolomonSeal
from blindfec.coding.search.roots import clean_words, code_with_roots, noisy_words

# Fewer roots are too common among all the places and sizes that a word may have.
LEAST_ROOTS = 8
TRIED_ROWS = 6
NOISY_PAIRS = 3
CLEAN_PAIRS = 16
DEPTHS = range(1, MAX_DEPTH + 1)
# What it costs to scan a symbol for any step between the roots and for one, to begin a scan, and to try a noisy word.
ANY_STEP_STEPS, ONE_STEP_STEPS, SCAN_STEPS, NOISY_STEPS = 1000, 300, 1_000_000, 600_000
DECODING_STEPS = 15_000


def byte_alphabets() -> list[Alphabet]:
    """The usual ones first."""
    found = [each for each in alphabets() if each.field.degree == 8]
    return sorted(found, key=lambda each: each.field.polynomial not in USUAL_FIELDS)


def usual_steps(alphabet: Alphabet) -> list[int]:
    """That of CCSDS is also its mirror image's."""
    is_ccsds = alphabet.field.polynomial in (CCSDS_FIELD, REED_SOLOMON[0].mirrored().field.polynomial)
    return [CCSDS_STEP, 1] if is_ccsds else [1]


def _catalogue() -> list[ReedSolomonCode]:
    """In either bit order."""
    return [*REED_SOLOMON, *(each.mirrored() for each in REED_SOLOMON if not each.is_dual)]


def catalogued_codes_anywhere(raster: Raster, budget: Budget) -> Iterator[Lead]:
    """For noisy frames whose size nothing suggests."""
    pairs, phase = raster.subsets(2, NOISY_PAIRS, budget.rng), raster.likely_starts[0] % 8
    for depth, code in product(DEPTHS if len(pairs) else (), _catalogue()):
        sums = raster.sums(pairs, phase)[:, : depth * LONGEST_WORD]
        if not budget.allows(DECODING_STEPS * sums.size // depth):
            return
        rows, sizes = np.nonzero(ReedSolomonSeal.of(code, depth).endings(sums))
        if len(rows):
            yield from _leads(raster, code, depth, phase, pairs[rows[0]], raster.first(phase) + 8 * int(sizes[0]))


def catalogued_codes(raster: Raster, budget: Budget) -> Iterator[Lead]:
    """For frames whose start is known, at the sizes that a period, a length field or a full word suggests."""
    rows, phase = np.arange(len(raster.bits))[:: len(raster.bits) // TRIED_ROWS + 1], min(raster.starts) % 8
    words, origins = [], []
    for reading in raster.readings(phase):
        if reading.is_inverted and raster.inversion_cost > 1:
            continue
        octets = raster.read(reading, rows)
        for row, frame, sizes in zip(rows.tolist(), octets, _likely_sizes(raster, reading, rows, octets), strict=True):
            for size, depth in sizes:
                word = frame[reading.header : reading.header + size : depth]
                if len(word) * depth == size and 2 * LEAST_ROOTS < len(word) <= LONGEST_WORD:
                    words.append(word.tobytes().rjust(LONGEST_WORD, b"\0"))
                    origins.append((row, reading.start + 8 * (reading.header + size), depth))
    table = np.frombuffer(b"".join(words), np.uint8).reshape(-1, LONGEST_WORD)
    for code in _catalogue():
        if not words or not budget.allows(DECODING_STEPS * len(words)):
            return
        errors = AlgebraicDecoder.of(code).correct(sent := table.copy())
        hits = np.flatnonzero((errors >= 0) & (errors < (code.n - code.k) // 2) & (sent.min(axis=1) < sent.max(axis=1)))
        ends: dict[int, dict[int, int]] = {}
        for index in hits[np.argsort(errors[hits], kind="stable")].tolist():
            row, end, depth = origins[index]
            ends.setdefault(depth, {}).setdefault(row, end)
        if len(hits):
            whole = code_with_roots(
                code.alphabet, LONGEST_WORD, (code.alphabet.spectra(sent[hits]) == 0).mean(axis=0) > 0.9
            )
            seals = {
                depth: ReedSolomonSeal.of(whole if whole and len(each) > 1 else code, depth)
                for depth, each in ends.items()
            }
            yield from (Lead((seals[depth],), phase, each) for depth, each in ends.items())


def _likely_sizes(raster: Raster, reading: Reading, rows: Integers, octets: Octets) -> list[set[tuple[int, int]]]:
    """For each row, of the word in bytes, with its depth."""
    header = reading.header
    stops = raster.sizes[rows] if raster.is_exact else np.full(len(rows), raster.end)
    sizes = [
        {(size, depth) for depth in DEPTHS for size in (stop, depth * LONGEST_WORD)}
        for stop in ((stops - reading.start) // 8 - header).tolist()
    ]
    if 0 < header <= octets.shape[1]:
        golay = tuple(GOLAY_LENGTH_CHECKS) * (header == GOLAY_BYTES)
        for each, end in zip(sizes, LengthField(0, header, False, 0xFF, 0, False, golay).ends(octets), strict=True):
            each.add((int(end) - header, 1))
    return sizes


def codes_at_the_end(raster: Raster, budget: Budget) -> Iterator[Lead]:
    """For frames whose size or period is known. Their words may have errors."""
    for pair in raster.subsets(2, NOISY_PAIRS, budget.rng, are_any=not raster.is_exact):
        end = int(raster.end or raster.sizes[pair[0]])
        phase = end % 8
        total = raster.sums(pair[None], phase)[0, : (end - raster.first(phase)) // 8]
        for depth, alphabet in product(DEPTHS, byte_alphabets()):
            word, steps = total[::-depth][:LONGEST_WORD][::-1], np.array(usual_steps(alphabet))
            if len(word) <= 2 * LEAST_ROOTS or 8 * depth * (LONGEST_WORD + 4) < end - max(raster.starts):
                continue
            if not budget.allows(NOISY_STEPS * len(steps)):
                return
            for sighting in noisy_words(alphabet, word[None].copy(), steps):
                yield from _leads(raster, sighting.code, depth, phase, pair, end)


def codes_anywhere(raster: Raster, budget: Budget) -> Iterator[Lead]:
    """Two frames must be free of errors. Where the bytes may begin anywhere, only the usual fields are interleaved."""
    pairs = raster.subsets(2, CLEAN_PAIRS, budget.rng)
    is_aligned = raster.is_aligned or (raster.end > 0 and budget.rng.random() < 0.7)
    phases = [(min(raster.starts) if raster.is_aligned else raster.end) % 8] if is_aligned else range(8)
    origins = [*product(phases, pairs)]
    sums = [
        raster.sums(pairs, phase)[:, : (raster.bits.shape[1] - min(raster.starts)) // 8 - 1 + is_aligned]
        for phase in phases
    ]
    slack = (max(raster.starts) - min(raster.starts)) // 8 + 4
    for depth, alphabet in product(DEPTHS if len(pairs) else (), byte_alphabets()):
        rows = np.concatenate(sums)[:, depth - 1 :: depth][:, : LONGEST_WORD + slack]
        is_usual = alphabet.field.polynomial in USUAL_FIELDS
        if rows.shape[1] <= 2 * LEAST_ROOTS or (depth > 1 and not (is_aligned or is_usual)):
            continue
        if not budget.allows(SCAN_STEPS + rows.size * (ANY_STEP_STEPS if is_aligned else ONE_STEP_STEPS)):
            return
        lengths = np.tile([LEAST_ROOTS + 1, LONGEST_WORD], (len(rows), 1))
        for _, code, row, stops in clean_words(alphabet, rows, lengths, 0 if is_aligned else usual_steps(alphabet)[0])[
            :2
        ]:
            phase, pair = origins[row]
            yield from _leads(raster, code, depth, phase, pair, raster.first(phase) + 8 * depth * stops[0])


def _leads(raster: Raster, code: ReedSolomonCode, depth: int, phase: int, pair: Integers, end: int) -> Iterator[Lead]:
    """Interleaved words also pass for one word of a weaker code, so this gives the deepest that they pass."""
    if code.n - code.k < LEAST_ROOTS:
        return
    ends, total = (
        dict.fromkeys(pair.tolist(), end),
        raster.sums(pair[None], phase)[:, : (end - raster.first(phase)) // 8],
    )
    deepest = ReedSolomonSeal.of(code, depth)
    own_errors = _errors(deepest, total)
    for times in range(2, MAX_DEPTH // depth + 1):
        is_root = np.isin(np.arange(LONGEST_WORD), times * code.exponents % LONGEST_WORD)
        if math.gcd(times, LONGEST_WORD) == 1 and (deeper := code_with_roots(code.alphabet, LONGEST_WORD, is_root)):
            seal = ReedSolomonSeal.of(deeper, depth * times)
            # Where every other byte never changes, a deeper code passes too, but only by correcting the parity.
            if (errors := _errors(seal, total)) <= own_errors and errors < math.inf:
                deepest = seal
    yield Lead((deepest,), phase, ends)


def _errors(seal: ReedSolomonSeal, total: Octets) -> float:
    """In the words that end a sum of two frames. If those hardly differ, it is near to the zero of any code."""
    size = seal.unit * LONGEST_WORD
    sent, errors = seal.corrected(np.pad(total, ((0, 0), (size, 0)))[:, -size:], np.array([size]))
    return int(errors[0]) if errors[0] >= 0 and sent.any() else math.inf
