"""Berlekamp-Massey decoding, for Reed-Solomon and BCH codes."""

from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.fields import Elements, Field
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import LANES, kernel, load, store, xor
from blindfec.coding.algebra.strings import Symbols
from blindfec.coding.codes.reed_solomon import Alphabet, ReedSolomonCode

# A symbol is looked up as two halves, which keeps the tables in the cache.
HALF_VALUES = 16
SYNDROMES_A_LANE = 4 * LANES
FAILED = -1


class AlgebraicDecoder:
    """For words of up to `length` symbols with `count` roots in a row. It corrects half as many symbols."""

    def __init__(self, field: Field, length: int, first_root: int, root_step: int, count: int, elements: Elements):
        """`elements` holds the one that each symbol stands for, and is linear."""
        self._field, self._first_root, self._count = field, first_root, count
        locators = root_step * np.arange(length)[::-1]
        self._inverses = (np.outer(-np.arange(count // 2 + 1), locators) % field.cycle).astype(np.uint16)
        self._symbol_of = np.full(field.cycle + 1, FAILED)
        self._symbol_of[elements] = np.arange(len(elements))
        halves = np.concatenate([np.arange(HALF_VALUES), HALF_VALUES * np.arange(HALF_VALUES)]) % len(elements)
        weights = field.power(np.outer(locators, first_root + np.arange(count)))
        terms = field.product(weights[:, None], elements[halves][:, None]).astype(np.uint16)
        self._terms = np.pad(terms, ((0, 0), (0, 0), (0, -count % SYNDROMES_A_LANE))).view(np.uint64)

    @staticmethod
    def of(code: ReedSolomonCode) -> "AlgebraicDecoder":
        return _of_full_length(code.alphabet, code.first_root, code.root_step, code.n - code.k)

    @classmethod
    def binary(cls, field: Field, length: int, first_root: int, count: int) -> Self:
        """For a BCH code, whose symbols are bits."""
        return cls(field, length, first_root, 1, count, np.arange(2))

    def correct(self, words: Symbols) -> Integers:
        """In place, one word a row. Return how many symbols each had wrong, or `FAILED` if it is left as it was."""
        if words.ndim != 2 or not 0 < words.shape[1] <= len(self._terms):
            raise ValueError(f"the words must be rows of up to {len(self._terms)} symbols.")
        counts, tables = np.zeros(len(words), np.int64), (self._field.powers, self._field.logarithms)
        terms, inverses = self._terms[-words.shape[1] :], np.ascontiguousarray(self._inverses[:, -words.shape[1] :])
        _correct(words, terms, self._count, self._first_root, inverses, *tables, self._symbol_of, counts)
        return counts


@lru_cache(8)
def _of_full_length(alphabet: Alphabet, first_root: int, root_step: int, count: int) -> AlgebraicDecoder:
    return AlgebraicDecoder(alphabet.field, alphabet.field.cycle, first_root, root_step, count, alphabet.element_of)


@kernel()
def _sum_terms(word: Symbols, terms: Rows, sums: Rows) -> None:
    size = terms.shape[2]
    for lane in range(0, size, LANES):
        total = xor(load(terms, lane), load(terms, lane))
        for position in range(len(word)):
            low = 2 * HALF_VALUES * position + word[position] % HALF_VALUES
            high = (2 * position + 1) * HALF_VALUES + word[position] // HALF_VALUES
            total = xor(total, xor(load(terms, low * size + lane), load(terms, high * size + lane)))
        store(sums, lane, total)


@kernel()
def shortest_register(
    syndromes: Elements, margin: int, powers: Elements, logarithms: Elements, register: Elements, scratch: Elements
) -> int:
    """Leave its taps in `register`, and return its length. `syndromes` are logarithms, and `scratch` has two rows.

    It stops once it has foreseen `margin` values beyond those that determine it.
    """
    cycle, older, spare = len(logarithms) - 1, scratch[0], scratch[1]
    register[:] = 0
    register[0], older[0] = 1, 0
    length, older_length, older_miss, shift = 0, 0, 0, 1
    for step in range(len(syndromes)):
        miss = 0
        for tap in range(length + 1):
            spare[tap] = logarithms[register[tap]]
            miss ^= powers[spare[tap] + syndromes[step - tap]]
        if miss:
            scale = logarithms[miss] - older_miss
            scale += cycle * (scale < 0)
            for tap in range(older_length + 1):
                register[tap + shift] ^= powers[older[tap] + scale]
            if 2 * length <= step:
                older, spare = spare, older
                length, older_length, older_miss, shift = step + 1 - length, length, logarithms[miss], 0
        shift += 1
        if 2 * length + margin <= step + 1:
            break
    return length


@kernel()
def _evaluated(terms: Elements, count: int, stride: int, exponent: int, powers: Elements, cycle: int) -> int:
    """At a power of alpha, the polynomial whose coefficients' logarithms are `count` of the terms."""
    total = power = 0
    for index in range(count):
        total ^= powers[terms[stride * index] + power]
        power += exponent
        power -= cycle * (power >= cycle)
    return total


@kernel("(u1[:,::1], u8[:,:,::1], i8, i8, u2[:,::1], i8[::1], i8[::1], i8[::1], i8[::1])")
def _correct(
    words: Symbols,
    terms: Rows,
    count: int,
    first_root: int,
    inverses: NDArray[np.uint16],
    powers: Elements,
    logarithms: Elements,
    symbol_of: Elements,
    counts: Integers,
) -> None:
    """`inverses` has the logarithms of each position's inverse locator, to the power of each tap."""
    cycle, sums = len(logarithms) - 1, np.zeros(terms.shape[2], np.uint64)
    values: NDArray[np.uint16] = sums.view(np.uint16)
    syndromes, register = np.zeros(count, np.int64), np.zeros(count + 1, np.int64)
    scratch, evaluator = np.zeros((2, count + 1), np.int64), np.zeros(count, np.int64)
    totals = np.zeros(words.shape[1], np.int64)
    places, errors = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for index in range(len(words)):
        _sum_terms(words[index], terms, sums)
        if not sums.any():
            continue
        for root in range(count):
            syndromes[root] = logarithms[values[root]]
        length, counts[index] = shortest_register(syndromes, count, powers, logarithms, register, scratch), FAILED
        if 2 * length > count:
            continue
        for tap in range(length + 1):
            register[tap] = logarithms[register[tap]]
        for power in range(length):
            total = 0
            for tap in range(power + 1):
                total ^= powers[register[tap] + syndromes[power - tap]]
            evaluator[power] = logarithms[total]
        # Chien's search, a tap at a time, so that no step waits for another.
        totals[:] = 1
        for tap in range(1, length + 1):
            scaled, exponents = powers[register[tap] :], inverses[tap]
            for position in range(len(totals)):
                totals[position] ^= scaled[exponents[position]]
        found = 0
        for position in range(len(totals)):
            if totals[position]:
                continue
            inverse = int(inverses[1, position])
            # Forney's formula. The derivative keeps the odd powers alone.
            above = _evaluated(evaluator, length, 1, inverse, powers, cycle)
            below = _evaluated(register[1:], (length + 1) // 2, 2, 2 * inverse % cycle, powers, cycle)
            error = symbol_of[powers[(logarithms[above] - logarithms[below] + inverse * (first_root - 1)) % cycle]]
            if not (above and below) or error == FAILED:
                break
            places[found], errors[found] = position, error
            found += 1
            if found == length:
                for each in range(length):
                    words[index, places[each]] ^= errors[each]
                counts[index] = length
                break
