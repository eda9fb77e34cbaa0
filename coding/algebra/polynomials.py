"""Polynomials over GF(2) as Python integers: bit `i` is the coefficient of x^i."""

import numpy as np
from numpy.typing import NDArray

X_PLUS_ONE = 0b11
GOLAY = 0xC75
REFLECTED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def from_bits(bits: NDArray[np.uint8]) -> int:
    """The polynomial whose highest power is the first bit."""
    return int.from_bytes(np.packbits(bits).tobytes()) >> -len(bits) % 8


def to_bits(polynomials: list[int], count: int) -> NDArray[np.uint8]:
    """One row of `count` coefficients for each polynomial, the highest power first."""
    size = (count + 7) // 8
    octets = np.frombuffer(b"".join(polynomial.to_bytes(size) for polynomial in polynomials), np.uint8)
    return np.unpackbits(octets.reshape(len(polynomials), size), axis=1)[:, 8 * size - count :]


def reciprocal(polynomial: int, count: int) -> int:
    """Its `count` coefficients in reverse order."""
    size = (count + 7) // 8
    return int.from_bytes(polynomial.to_bytes(size).translate(REFLECTED_BYTES), "little") >> 8 * size - count


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """The quotient and the remainder."""
    quotient = 0
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << shift
        quotient |= 1 << shift
    return quotient, dividend


def gcd(first: int, second: int) -> int:
    while second:
        size = second.bit_length()
        while (shift := first.bit_length() - size) >= 0:
            first ^= second << shift
        first, second = second, first
    return first


def powers_of_x(modulus: int, count: int) -> list[int]:
    """The remainders of 1, x, x^2 and so on, `count` in all."""
    top = 1 << degree(modulus)
    powers, power = [], 1
    for _ in range(count):
        if power & top:
            power ^= modulus
        powers.append(power)
        power <<= 1
    return powers


def order(polynomial: int, limit: int) -> int | None:
    """The least n for which the polynomial divides x^n + 1, if it is at most `limit`.

    That is the length of its cyclic code.
    """
    powers = powers_of_x(polynomial, limit + 1)[1:]
    return powers.index(1) + 1 if 1 in powers else None


def check_matrix(generator: int, length: int) -> NDArray[np.uint8]:
    """The checks that the multiples of `generator` pass. Each holds just one of the last bits."""
    return to_bits(powers_of_x(generator, length)[::-1], degree(generator)).T
