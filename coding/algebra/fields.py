"""Arithmetic in GF(2^m). An element is a polynomial in alpha, as an integer."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.kernels import kernel

Elements = NDArray[np.int64]

MAX_DEGREE = 16


@dataclass(frozen=True)
class Field:
    polynomial: int
    """It is primitive, with the root alpha."""

    def __post_init__(self) -> None:
        if not 2 <= self.degree <= MAX_DEGREE or not is_primitive(self.polynomial):
            raise ValueError(f"{self.polynomial:#x} is no primitive polynomial of a degree from 2 to {MAX_DEGREE}.")

    @property
    def degree(self) -> int:
        return polynomials.degree(self.polynomial)

    @property
    def cycle(self) -> int:
        """The number of elements but zero."""
        return (1 << self.degree) - 1

    @cached_property
    def powers(self) -> Elements:
        """Of alpha, twice over and then zeros, so that any sum of two `logarithms` is an index."""
        once = polynomials.powers_of_x(self.polynomial, self.cycle)
        return np.array(2 * once + [0] * (2 * self.cycle + 1))

    @cached_property
    def logarithms(self) -> Elements:
        """That of zero is twice the cycle."""
        return np.append(2 * self.cycle, np.argsort(self.powers[: self.cycle]))

    def power(self, exponents: ArrayLike) -> Elements:
        return np.asarray(self.powers[np.asarray(exponents) % self.cycle])

    def product(self, first: ArrayLike, second: ArrayLike) -> Elements:
        return np.asarray(self.powers[self.logarithms[np.asarray(first)] + self.logarithms[np.asarray(second)]])

    def spectra(self, words: Elements) -> Elements:
        """The value of each row at each power of alpha. Its first element is that of the highest power."""
        values = np.zeros((len(words), self.cycle), np.int64)
        _evaluate(np.ascontiguousarray(self.logarithms[words]), self.powers, values)
        return values

    def rank(self, rows: Elements, most: int) -> int:
        """Or `most`, if that is less."""
        for rank in range(most):
            if not rows.any():
                return rank
            row, column = np.argwhere(rows)[0]
            rows = self.product(rows, rows[row, column]) ^ self.product(rows[:, column, None], rows[row])
        return most

    def trace(self, elements: ArrayLike) -> Elements:
        total = conjugates = np.asarray(elements)
        for _ in range(1, self.degree):
            conjugates = self.product(conjugates, conjugates)
            total = total ^ conjugates
        return total


@cache
def is_primitive(polynomial: int) -> bool:
    cycle = (1 << polynomials.degree(polynomial)) - 1
    return polynomials.order(polynomial, cycle) == cycle


def primitive_polynomials(degree: int) -> Iterator[int]:
    return filter(is_primitive, range(1 << degree | 1, 2 << degree, 2))


@cache
def fields_of(degree: int) -> list[Field]:
    """One for each primitive polynomial."""
    return [*map(Field, primitive_polynomials(degree))]


@kernel("(i8[:,::1], i8[::1], i8[:,::1])")
def _evaluate(logarithms: Elements, powers: Elements, values: Elements) -> None:
    cycle, length = values.shape[1], logarithms.shape[1]
    for row in range(len(values)):
        for place in range(length):
            power, step = logarithms[row, place], (length - 1 - place) % cycle
            for exponent in range(cycle if power < cycle else 0):
                values[row, exponent] ^= powers[np.uint64(power)]
                power += step - cycle * (power + step >= cycle)
