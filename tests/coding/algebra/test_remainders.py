import random

import galois
import numpy as np
import pytest

from blindfec.coding.algebra.polynomials import divide
from blindfec.coding.algebra.remainders import Solutions, large_divisors, multiply, reduced_basis, remainder


def poly(number):
    return galois.Poly.Int(number)


@pytest.mark.parametrize("modulus", [0xB, 0x131, 0x11021, (1 << 104) | 0x2B])
def test_products_and_remainders_are_those_of_another_library(modulus):
    first, second = (int.from_bytes(np.random.default_rng(size).bytes(size)) for size in (30, 5))
    assert multiply(first, second) == int(poly(first) * poly(second))
    assert remainder(first, modulus) == int(poly(first) % poly(modulus))


def test_large_divisors_lack_only_small_factors():
    large = 0x1002D
    whole = int(poly(large) * poly(0b11) ** 2 * poly(0x83) * poly(0b100))
    assert large_divisors(whole) == {int(poly(large) * poly(kept)) for kept in (3, 5, 0x83, 0x185, 0x28F)}


def test_a_span_has_one_reduced_basis():
    assert reduced_basis([0b110, 0b011, 0b101]) == reduced_basis([0b101, 0b110]) == {0b101, 0b011}


@pytest.mark.parametrize("product", range(16))
def test_solutions_are_all_that_give_the_product(product):
    modulus, factor = 0b11011, 0b1001100 ^ 0b1
    expected = {value for value in range(16) if int(poly(value) * poly(factor) % poly(modulus)) == product}
    solutions, found = Solutions.all(modulus).where(factor, product), set()
    if solutions:
        found = {solutions.one}
        for free in solutions.free:
            found |= {each ^ free for each in found}
    assert found == expected


@pytest.mark.parametrize("width", [3, 32, 104, 512])
def test_a_long_dividend_has_the_remainder_of_long_division(width):
    rng = random.Random(width)
    modulus = 1 << width | rng.getrandbits(width) | 1
    for size in (500, 700, 1024, 2600, 32_768):
        dividend = rng.getrandbits(size)
        assert remainder(dividend, modulus) == divide(dividend, modulus)[1]
