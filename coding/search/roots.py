"""Single words of a Reed-Solomon code, by the zeros in their spectra.

The spectrum of a word is its value at each power of alpha. A code's roots are zeros of it at equal steps.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import octets
from blindfec.coding.algebra.fields import Elements
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.kernels import kernel, lowest_one, popcount
from blindfec.coding.algebra.octets import OCTETS
from blindfec.coding.algebra.strings import Symbols
from blindfec.coding.codes.reed_solomon import Alphabet, ReedSolomonCode
from blindfec.coding.decoding.algebraic import AlgebraicDecoder, shortest_register

# Fewer zeros in a row are too common to follow up.
LEAST_ROOTS = 4
# Longer words need one more, since chance would stop the scan at every fiftieth.
SHORT_WORD = 64
MAX_HITS = 512
# What a proposal must gain beyond the bits that name its roots and places.
LEAD_BITS = 12
# A register must foresee so many bits of a spectrum, within so many of its values.
FORESEEN_BITS = 22
HORIZON = 40
# Data with many zeros takes longer, and is given up after so many pairs of them for each window.
PAIRS_PER_WINDOW = 8
# The rows of the running spectrum that are kept, and the halves of a symbol that are looked up.
RING = 256
HALVES = 32


class Sighting(NamedTuple):
    evidence: float
    code: ReedSolomonCode
    """Of depth 1. The words may have further leading zeros."""
    row: int
    stops: list[int]
    """One past the last symbol of some words in that row."""


def code_with_roots(alphabet: Alphabet, length: int, is_root: NDArray[np.bool_]) -> ReedSolomonCode | None:
    """That of the longest run among these exponents, if it leaves a message."""
    zeros = np.flatnonzero(is_root)
    count, step, start = longest_run(zeros, len(zeros), np.ascontiguousarray(is_root), alphabet.is_step)
    return _code(alphabet, length, count, step, start) if 1 < count < length else None


def _code(alphabet: Alphabet, length: int, count: int, step: int, start: int) -> ReedSolomonCode:
    first = start * pow(step, -1, alphabet.field.cycle) % alphabet.field.cycle
    return ReedSolomonCode(alphabet.field, length, length - count, first, step, alphabet.is_dual)


def clean_words(alphabet: Alphabet, rows: Symbols, lengths: Integers, step: int = 0) -> list[Sighting]:
    """Words without errors, anywhere in the rows. `lengths` has the least and the most symbols for each row.

    Given the roots' `step`, one vector of probes into each spectrum will do, since a run of 8 holds two of them.
    """
    field, hits = alphabet.field, np.zeros((MAX_HITS, 6), np.int64)
    windows = int((lengths[:, 1] - lengths[:, 0] + 1).sum()) * rows.shape[1]
    width = -(-field.cycle // OCTETS) * OCTETS
    terms, sums = _aligned(field.cycle, HALVES, width), _aligned(RING, width)
    probe_terms, probes = _aligned(field.cycle * (step > 0), HALVES, OCTETS), _aligned(RING, OCTETS)
    for table, stride in ((terms, 1), (probe_terms, step * width // OCTETS)):
        _tabulate(field.powers, field.logarithms[alphabet.element_of], stride, table)
    found = _scan(
        np.ascontiguousarray(rows),
        lengths,
        terms,
        sums,
        probe_terms,
        probes,
        alphabet.is_step,
        PAIRS_PER_WINDOW * windows,
        hits,
    )
    alike = defaultdict[tuple[int, ...], dict[bytes, tuple[int, int]]](dict)
    for row, stop, length, *roots in hits[:found].tolist():
        alike[row, *roots].setdefault(rows[row, stop - length : stop].tobytes(), (length, stop))
    sightings = []
    for (row, count, step, start), words in alike.items():
        each = count * field.degree - math.log2(math.e * windows / len(words))
        if (evidence := len(words) * each - 2 * field.degree) > LEAD_BITS:
            sizes, stops = zip(*words.values(), strict=True)
            code = _code(alphabet, int(np.bincount(sizes).argmax()), count, step, start)
            sightings.append(Sighting(evidence, code, row, [*stops]))
    return sorted(sightings, key=lambda each: -each.evidence)


def _aligned(*shape: int) -> Symbols:
    """Zeros whose vectors do not straddle two lines of the cache."""
    spare = np.zeros(math.prod(shape) + OCTETS, np.uint8)
    return spare[-spare.ctypes.data % OCTETS :][: math.prod(shape)].reshape(shape)


def noisy_words(alphabet: Alphabet, words: Symbols, steps: Integers) -> list[Sighting]:
    """The first row that is near to a word. Its errors alone make up the spectrum at the roots."""
    field, length = alphabet.field, words.shape[1]
    margin = -(-FORESEEN_BITS // field.degree)
    for row, spectrum in enumerate(field.logarithms[alphabet.spectra(words)]):
        step, first, errors = _short_register(
            spectrum, steps, min(HORIZON, length - 1), margin, field.powers, field.logarithms
        )
        if step:
            seen = ReedSolomonCode(field, length, length - 2 * errors - margin, first, step, alphabet.is_dual)
            word = words[row : row + 1].copy()
            if AlgebraicDecoder.of(seen).correct(word)[0] == errors and word.any():
                code = code_with_roots(alphabet, length, alphabet.spectra(word)[0] == 0) or seen
                evidence = (length - code.k - 2 * errors) * field.degree + math.log2(math.factorial(errors))
                if evidence > 2 * field.degree + LEAD_BITS and code.k > 1:
                    return [Sighting(evidence, code, row, [length])]
    return []


@kernel("(i8[::1], i8, b1[::1], b1[::1])")
def longest_run(
    zeros: Integers, count: int, is_zero: NDArray[np.bool_], is_step: NDArray[np.bool_]
) -> tuple[int, int, int]:
    """Its size, its step and its first exponent. Of a run and its reverse, it is the one with the smaller step."""
    cycle, best = len(is_step), (0, 1, 0)
    for later in range(count):
        for earlier in range(later):
            start, step = zeros[earlier], zeros[later] - zeros[earlier]
            if 2 * step > cycle:
                start, step = zeros[later], cycle - step
            if is_step[step] and not is_zero[start - step + cycle * (start < step)]:
                size, place = 0, start
                while is_zero[place]:
                    size, place = size + 1, place + step - cycle * (place + step >= cycle)
                if size > best[0] or (size == best[0] and step < best[1]):
                    best = size, step, start
    return best


@kernel("(i8[::1], i8[::1], i8, u1[:,:,::1])")
def _tabulate(powers: Elements, logarithms: Elements, stride: int, terms: Symbols) -> None:
    """What each half of a symbol adds to every so many values of the spectrum, at each place in a cycle."""
    cycle, width, half = len(terms), terms.shape[2], HALVES // 2
    for place in range(cycle):
        for index in range(HALVES):
            symbol = index if index < half else half * (index - half)
            lowest, row = index % half & -(index % half), (place * HALVES + index) * width
            if lowest != index % half:
                for at in range(0, width, OCTETS):
                    parts = (
                        octets.load(terms, row - lowest * width + at),
                        octets.load(terms, row - (index % half - lowest) * width + at),
                    )
                    octets.store(terms, row + at, octets.xor(parts[0], parts[1]))
            elif 0 < symbol <= cycle:
                power, fall = logarithms[symbol], place * stride % cycle
                for lane in range(min(cycle, width)):
                    terms[place, index, lane] = powers[power]
                    power += cycle * (power < fall) - fall


@kernel("(u1[:,::1], i8[:,::1], u1[:,:,::1], u1[:,::1], u1[:,:,::1], u1[:,::1], b1[::1], i8, i8[:,::1])")
def _scan(
    rows: Symbols,
    lengths: Integers,
    terms: Symbols,
    sums: Symbols,
    probe_terms: Symbols,
    probes: Symbols,
    is_step: NDArray[np.bool_],
    pairs: int,
    hits: Integers,
) -> int:
    """A stretch has a root just where the running spectrum, in a ring of `sums`, is the same before and after it."""
    cycle, width, found = len(terms), terms.shape[2], 0
    zeros, is_zero, suspects = np.zeros(width, np.int64), np.zeros(width, np.bool_), np.zeros(RING, np.int64)

    def count_zeros(now: int, length: int, size: int) -> int:
        then, count = (now - length * size) & RING * size - 1, cycle - size
        for at in range(0, size, OCTETS):
            count += popcount(octets.equal(octets.load(sums, now + at), octets.load(sums, then + at)))
        return count

    for row in range(len(rows)):
        sums[0], probes[0], place = 0, 0, 0
        for stop in range(1, rows.shape[1] + 1):
            symbol, now, before = rows[row, stop - 1], (stop & RING - 1) * width, (stop - 1 & RING - 1) * width
            low, high = (place * HALVES + (symbol & 15)) * width, (place * HALVES + 16 + (symbol >> 4)) * width
            place, listed = (place + 1) * (place + 1 < cycle), 0
            for at in range(0, width, OCTETS):
                term = octets.xor(octets.load(terms, low + at), octets.load(terms, high + at))
                octets.store(sums, now + at, octets.xor(octets.load(sums, before + at), term))
            shortest, beyond = lengths[row, 0], min(stop, lengths[row, 1]) + 1 if symbol else 0
            if len(probe_terms):
                term = octets.xor(
                    octets.load(probe_terms, low // width * OCTETS), octets.load(probe_terms, high // width * OCTETS)
                )
                probe = octets.xor(octets.load(probes, (stop - 1 & RING - 1) * OCTETS), term)
                octets.store(probes, (stop & RING - 1) * OCTETS, probe)
                for length in range(shortest, beyond):
                    same = octets.equal(probe, octets.load(probes, (stop - length & RING - 1) * OCTETS))
                    if same & (same >> np.uint64(1) | same << np.uint64(63)):
                        suspects[listed] = length
                        listed += count_zeros(now, length, width) < cycle
            for length in range(shortest, 0 if len(probe_terms) else beyond):
                # A constant size unrolls the loop.
                count = count_zeros(now, length, RING) if width == RING else count_zeros(now, length, width)
                suspects[np.uint64(listed)] = length
                listed += (count >= LEAST_ROOTS + (length > SHORT_WORD)) & (count < cycle)
            for suspect in range(listed):
                length, count = suspects[suspect], 0
                for at in range(0, width if rows[row, stop - length] else 0, OCTETS):
                    then = (stop - length & RING - 1) * width
                    same = octets.equal(octets.load(sums, now + at), octets.load(sums, then + at))
                    while same and at + lowest_one(same) < cycle:
                        zeros[count] = at + lowest_one(same)
                        is_zero[zeros[count]], count, same = True, count + 1, same & same - np.uint64(1)
                size, step, start = longest_run(zeros, count, is_zero, is_step)
                for index in range(count):
                    is_zero[zeros[index]] = False
                # Patterns have zeros all over their spectra, and a code's word has few beside its roots.
                if size >= LEAST_ROOTS and count - size < min(8, cycle - count - 1):
                    for index, value in enumerate((row, stop, length, size, step, start)):
                        hits[found, index] = value
                    found += 1
                pairs -= count * count // 2
                if pairs < 0 or found == len(hits):
                    return found
    return found


@kernel("(i8[::1], i8[::1], i8, i8, i8[::1], i8[::1])")
def _short_register(
    spectrum: Elements, steps: Integers, horizon: int, margin: int, powers: Elements, logarithms: Elements
) -> tuple[int, int, int]:
    """The step and the first root from which one foresees `margin` values, and its length. Or zeros."""
    cycle = len(spectrum)
    values, register = np.zeros(cycle + horizon, np.int64), np.zeros(horizon + 1, np.int64)
    scratch = np.zeros((2, horizon + 1), np.int64)
    for step in steps:
        for index in range(len(values)):
            values[index] = spectrum[step * index % cycle]
        for first in range(cycle):
            length = shortest_register(values[first : first + horizon], margin, powers, logarithms, register, scratch)
            # One that begins before the roots is longer than its taps.
            if 2 * length + margin <= horizon and register[length]:
                return step, first, length
    return 0, 0, 0
