"""A binary code that is a Reed-Solomon code, read by symbols."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.matrices import random_sums
from blindfec.coding.codes.reed_solomon import MAX_DEPTH, ReedSolomonCode, alphabets
from blindfec.coding.search.roots import code_with_roots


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
