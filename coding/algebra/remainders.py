"""Arithmetic modulo a polynomial over GF(2). Polynomials are integers, as in `polynomials`."""

from functools import cache, lru_cache
from typing import NamedTuple

from blindfec.coding.algebra.polynomials import degree, divide

# A common divisor of a few words has stray factors. Those of a higher degree come once in 500 times.
STRAY_DEGREE = 8
# A longer dividend is folded onto its lower part, which is quicker than a byte at a time.
FOLDED_BITS = 512


def multiply(first: int, second: int) -> int:
    """It takes a step for each term of the second."""
    product = 0
    while second:
        lowest = second & -second
        product ^= first * lowest
        second ^= lowest
    return product


@lru_cache(1024)
def byte_remainders(modulus: int) -> list[int]:
    """For each byte above the modulus's degree."""
    table = [0]
    for power in range(degree(modulus), degree(modulus) + 8):
        single = divide(1 << power, modulus)[1]
        table += [entry ^ single for entry in table]
    return table


@lru_cache(1024)
def _remainder_of_power(power: int, modulus: int) -> int:
    """Of x to a power of two."""
    root = _remainder_of_power(power // 2, modulus) if power > 2 else 0b10
    return divide(multiply(root, root), modulus)[1]


def remainder(dividend: int, modulus: int) -> int:
    table, size, rest = byte_remainders(modulus), degree(modulus), 0
    while dividend.bit_length() > FOLDED_BITS + 4 * size:
        cut = 1 << (2 * dividend.bit_length() // 3).bit_length() - 1
        dividend = multiply(dividend >> cut, _remainder_of_power(cut, modulus)) ^ dividend & (1 << cut) - 1
    mask = (1 << size) - 1
    for byte in dividend.to_bytes((dividend.bit_length() + 7) // 8):
        rest = rest << 8 | byte
        rest = rest & mask ^ table[rest >> size]
    return rest


@cache
def _small_irreducibles() -> list[int]:
    """Without x itself."""
    found: list[int] = []
    for candidate in range(3, 2 << STRAY_DEGREE, 2):
        if all(divide(candidate, factor)[1] for factor in found):
            found.append(candidate)
    return found


@lru_cache(4096)
def large_divisors(polynomial: int) -> frozenset[int]:
    """The polynomial without its factors x, and that less any factors of up to `STRAY_DEGREE` in all."""
    whole = polynomial // (polynomial & -polynomial)
    divisors = {whole}
    for factor in (factor for factor in _small_irreducibles() if factor <= whole and not divide(whole, factor)[1]):
        newest = divisors
        while newest:
            splits = (divide(divisor, factor) for divisor in newest)
            newest = {part for part, rest in splits if not rest and degree(whole) - degree(part) <= STRAY_DEGREE}
            divisors = divisors | newest
    return frozenset(divisors)


def shifted_down(value: int, count: int, modulus: int) -> int:
    """The remainder that gives this one when multiplied by x^count. The modulus must not be a multiple of x."""
    for _ in range(count):
        value = (value ^ modulus * (value & 1)) >> 1
    return value


def reduced_basis(vectors: list[int]) -> frozenset[int]:
    """The one basis of their span in which no vector has another's highest bit."""
    basis: list[int] = []
    for vector in vectors:
        for other in basis:
            vector = min(vector, vector ^ other)
        if vector:
            basis = [*(min(other, other ^ vector) for other in basis), vector]
    return frozenset(basis)


class Solutions(NamedTuple):
    """The remainders that are `one` plus any sum of the `free` ones."""

    modulus: int
    one: int
    free: list[int]

    @classmethod
    def all(cls, modulus: int) -> "Solutions":
        return cls(modulus, 0, [1 << power for power in range(degree(modulus))])

    def where(self, factor: int, product: int) -> "Solutions | None":
        """Those that give this product when multiplied by the factor, if any do."""
        modulus, size = self.modulus, degree(self.modulus)
        factor = remainder(factor, modulus)

        def paired(value: int) -> int:
            """Its product above itself, so that eliminating the one keeps track of the other."""
            return remainder(multiply(factor, value), modulus) << size | value

        basis, rest = reduced_basis([*map(paired, self.free)]), paired(self.one) ^ product << size
        for vector in basis:
            rest = min(rest, rest ^ vector)
        return None if rest >> size else Solutions(modulus, rest, sorted(each for each in basis if not each >> size))
