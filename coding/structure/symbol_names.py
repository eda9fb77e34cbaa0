"""A binary code that is a Reed-Solomon code, read by symbols."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.matrices import matrix_of, product, random_sums, used_columns
from blindfec.coding.algebra.remainders import remainder
from blindfec.coding.algebra.strings import Symbols
from blindfec.coding.codes.reed_solomon import MAX_DEPTH, Alphabet, ReedSolomonCode, alphabets
from blindfec.coding.search.roots import code_with_roots
from blindfec.coding.structure.cyclic import Cyclic

# Roots are sought in so many sums of two words, after a glance at fewer. A few of them may have errors.
TRIED_SUMS = 32
GLANCED_SUMS = 4
ROOT_SHARE = 0.7
# Further roots hold by chance once in two to this power. A tiny code cannot show that, but may fill its dimensions.
ROOT_BITS = 24
LEAST_DIMENSION = 3


def reed_solomon_code(generator: NDArray[np.uint8]) -> ReedSolomonCode | None:
    """The one that these independent words span. With a single root it would only be a sum of symbols."""
    (dimension, length), sums = generator.shape, random_sums(generator)
    for alphabet in alphabets():
        for depth in range(1, MAX_DEPTH + 1):
            (n, rest), (k, other) = (divmod(bits, depth * alphabet.field.degree) for bits in (length, dimension))
            if not (rest or other) and 1 < k + 1 < n <= alphabet.field.cycle:
                words = ReedSolomonCode(alphabet.field, n, k, depth=depth).symbols(sums)
                is_root = ~alphabet.spectra(words[:2]).any(axis=0)
                if is_root.sum() >= n - k:
                    code = code_with_roots(alphabet, n, np.asarray(~alphabet.spectra(words).any(axis=0)))
                    if code and code.k == k:
                        return replace(code, depth=depth)
    return None


def checks_around(cyclic: Cyclic, words: NDArray[np.uint8]) -> NDArray[np.uint8] | None:
    """Those of a Reed-Solomon code of which the polynomial is only one root, if the words have more.

    Bit by bit, a word with the root alpha^m is a multiple of its field's polynomial, of degree m.
    With all conjugates of a root it has a polynomial in x^m, since each bit of its symbols makes a binary word.
    """
    some = words[:: len(words) // (2 * TRIED_SUMS) + 1, : cyclic.stop]
    sums = (some[1:] ^ some[:-1])[:: 1 + (len(some) > TRIED_SUMS)]
    sums[:, : cyclic.start] = 0
    step = math.gcd(*(power for power in range(cyclic.polynomial.bit_length()) if cyclic.polynomial >> power & 1))
    for alphabet in alphabets():
        is_in_planes = not step % alphabet.field.degree
        if not is_in_planes and (alphabet.is_dual or remainder(cyclic.polynomial, alphabet.field.polynomial)):
            continue
        for depth in range(1, MAX_DEPTH + 1):
            if code := _with_roots_of(sums, alphabet, depth):
                matrix = _longest_form(code, some[0, cyclic.start :])
                return np.pad(matrix, ((0, 0), (cyclic.stop - matrix.shape[1], words.shape[1] - cyclic.stop)))
    return None


def _with_roots_of(sums: NDArray[np.uint8], alphabet: Alphabet, depth: int) -> ReedSolomonCode | None:
    """The shortest code that holds the bits which vary, and ends with the last."""
    stride = alphabet.field.degree * depth
    n = -(-(sums.shape[1] - int(used_columns(sums).argmax())) // stride)
    if not 2 < n <= min(alphabet.field.cycle, sums.shape[1] // stride):
        return None
    shape = ReedSolomonCode(alphabet.field, n, 1, depth=depth)

    def fitted(symbols: Symbols) -> ReedSolomonCode | None:
        is_root = (alphabet.spectra(symbols) == 0).reshape(-1, depth, alphabet.field.cycle).all(axis=1)
        return code_with_roots(alphabet, n, np.asarray(is_root.mean(axis=0) > ROOT_SHARE))

    words = shape.symbols(sums[:, -n * stride :])
    if not (code := fitted(words[: GLANCED_SUMS * depth]) and fitted(words)):
        return None
    passing = alphabet.element_of[words[~alphabet.spectra(words)[:, code.exponents].any(axis=1)]]
    needed = min(-(-ROOT_BITS // (alphabet.field.degree * (n - code.k - 1))), max(code.k, LEAST_DIMENSION))
    return replace(code, depth=depth) if alphabet.field.rank(passing, needed) == needed else None


def _longest_form(code: ReedSolomonCode, word: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Constant symbols before the code's belong to it if the word passes with them, as it is or inverted."""
    stride = code.length // code.n
    most = max(code.n, min(code.field.cycle, len(word) // stride))
    longest = replace(code, n=most, k=code.k + most - code.n)
    matrix = matrix_of(longest.checks, longest.length)
    for size in range(longest.length, code.length, -stride):
        if not product(np.array([word[-size:], 1 ^ word[-size:]]), matrix[:, -size:].T).any(axis=1).all():
            return matrix[:, -size:]
    return matrix[:, -code.length :]
