"""Binary linear block codes, and some families of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.fields import primitive_polynomials
from blindfec.coding.algebra.matrices import independent_rows, null_space, product
from blindfec.coding.check import Check
from blindfec.coding.codes.channels import random_bits
from blindfec.coding.settings import MAX_LENGTH, MIN_LENGTH


@dataclass(frozen=True, eq=False)
class BlockCode:
    """A code whose words stand alone. Matrices hold one bit a byte."""

    memory: ClassVar[int] = 0

    check_matrix: NDArray[np.uint8]
    """Its rows are independent."""

    @classmethod
    def from_check_matrix(cls, check_matrix: ArrayLike) -> Self:
        """The words that pass every row. Rows that are sums of earlier ones are dropped."""
        matrix = np.asarray(check_matrix)
        if matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all():
            raise ValueError("a check matrix must have two dimensions and hold only 0 and 1.")
        _check_length(matrix.shape[1])
        code = cls(independent_rows(matrix.astype(np.uint8)))
        _check_dimension(code.length, code.dimension)
        return code

    @property
    def length(self) -> int:
        return int(self.check_matrix.shape[1])

    @property
    def dimension(self) -> int:
        return self.length - len(self.check_matrix)

    @property
    def checks(self) -> list[Check]:
        return [Check(tuple(np.flatnonzero(row).tolist()), 0) for row in self.check_matrix]

    @cached_property
    def generator_matrix(self) -> NDArray[np.uint8]:
        """Systematic: the message appears unchanged, in the earliest positions that can carry it."""
        return null_space(self.check_matrix[:, ::-1])[::-1, ::-1]

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """One word a row for one message a row."""
        return product(messages, self.generator_matrix)


def random_code(length: int, dimension: int, rng: np.random.Generator) -> BlockCode:
    """A systematic code with random parity bits, its columns shuffled."""
    _check_length(length)
    _check_dimension(length, dimension)
    parities = length - dimension
    systematic = np.hstack([random_bits((parities, dimension), rng), np.eye(parities, dtype=np.uint8)])
    return BlockCode(rng.permutation(systematic, axis=1))


def gallager_code(length: int, column_weight: int, row_weight: int, rng: np.random.Generator) -> BlockCode:
    """A regular LDPC code: `column_weight` bands of checks, each a random partition of the positions."""
    _check_length(length)
    if not 0 < column_weight < row_weight or length % row_weight:
        raise ValueError(
            "a Gallager code needs a row weight that divides its length and exceeds its column weight, "
            f"not length {length} with column weight {column_weight} and row weight {row_weight}."
        )
    band = np.eye(length // row_weight, dtype=np.uint8).repeat(row_weight, axis=1)
    bands = [rng.permutation(band, axis=1) for _ in range(column_weight)]
    return BlockCode.from_check_matrix(np.vstack(bands))


def cyclic_code(length: int, generator: int) -> BlockCode:
    """The multiples of a polynomial, highest power first: a cyclic code, a shortened one or a CRC."""
    _check_length(length)
    if generator % 2 == 0 or not 1 < generator < 1 << length:
        raise ValueError(f"the polynomial must be odd and of a degree from 1 to {length - 1}, not {generator:#x}.")
    return BlockCode(polynomials.check_matrix(generator, length))


def hamming_code(length: int) -> BlockCode:
    """A cyclic Hamming code: extended if `length` is a power of two, and shortened if need be."""
    _check_length(length, least=3)
    if length.bit_count() == 1:
        return _extended(hamming_code(length - 1))
    return cyclic_code(length, next(primitive_polynomials(length.bit_length())))


def golay_code(length: int) -> BlockCode:
    """The Golay code of length 23, or the extended one of length 24."""
    if length not in (23, 24):
        raise ValueError(f"a Golay code has length 23 or 24, not {length}.")
    code = cyclic_code(23, polynomials.GOLAY)
    return code if length == 23 else _extended(code)


def _extended(code: BlockCode) -> BlockCode:
    widened = np.pad(code.check_matrix, ((0, 0), (0, 1)))
    return BlockCode(np.vstack([widened, np.ones(code.length + 1, np.uint8)]))


def _check_length(length: int, least: int = MIN_LENGTH) -> None:
    if not least <= length <= MAX_LENGTH:
        raise ValueError(f"the code's length must be from {least} to {MAX_LENGTH}, not {length}.")


def _check_dimension(length: int, dimension: int) -> None:
    if not 0 < dimension < length:
        raise ValueError(f"the code's dimension must be from 1 to {length - 1}, not {dimension}.")
