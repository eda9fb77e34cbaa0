"""A BCH code, recognised from its checks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.fields import MAX_DEGREE, Field, is_primitive
from blindfec.coding.algebra.matrices import null_space, solution
from blindfec.coding.algebra.remainders import remainder
from blindfec.coding.decoding.algebraic import AlgebraicDecoder

Bits = NDArray[np.uint8]


class Bch(NamedTuple):
    """Words that are multiples of a polynomial with roots in a row, and then perhaps their parity."""

    decoder: AlgebraicDecoder
    size: int
    roots: int
    checks: int
    mask: Bits
    """One word that passes."""

    @classmethod
    def of(cls, matrix: Bits, values: Bits) -> "Bch | None":
        words, length = null_space(matrix), matrix.shape[1]
        for size in (length, length - 1)[: 2 - bool(np.bitwise_xor.reduce(words, axis=1).any())]:
            # The first word of a null space ends soonest, so it is the generator, if the code has one.
            generator = polynomials.from_bits(np.trim_zeros(words[0, :size])) if len(words) else 1
            is_cyclic = polynomials.degree(generator) == size - len(words)
            if is_cyclic and not any(remainder(polynomials.from_bits(word[:size]), generator) for word in words):
                roots, field = max(_root_runs(generator, size), key=lambda run: run[0], default=(0, None))
                # Each error that it corrects takes about one factor of the generator.
                if field and roots >= 2 and (roots // 2 + 1) * field.degree > polynomials.degree(generator):
                    return cls(
                        AlgebraicDecoder.binary(field, size, 1, roots),
                        size,
                        roots,
                        length - len(words),
                        solution(np.column_stack([matrix, values])),
                    )
        return None

    def decode(self, received: Bits) -> tuple[Bits, NDArray[np.bool_]]:
        body = np.ascontiguousarray((received ^ self.mask)[:, : self.size])
        errors = self.decoder.correct(body)
        words = np.column_stack([body, np.bitwise_xor.reduce(body, axis=1)])[:, : received.shape[1]] ^ self.mask
        return words, (errors >= 0) & ((words != received).sum(axis=1) <= self.roots // 2)


def _root_runs(generator: int, size: int) -> list[tuple[int, Field]]:
    """For each primitive factor, how many powers of its root in a row are the generator's."""
    runs, powers = [], np.flatnonzero(polynomials.to_bits([generator], generator.bit_length())[0, ::-1])
    for degree in range(size.bit_length(), min(MAX_DEGREE, size.bit_length() + 3) + 1):
        for factor in range(1 << degree | 1, 2 << degree, 2):
            if not remainder(generator, factor) and is_primitive(factor):
                field = Field(factor)
                values = np.bitwise_xor.reduce(field.power(np.outer(np.arange(1, len(powers) * 4 + 2), powers)), axis=1)
                runs.append((int(np.argmax(values != 0)), field))
    return runs
