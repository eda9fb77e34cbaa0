import anycrc
import numpy as np
import pytest

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.prefixes import common_divisors, crc_endings
from blindfec.coding.algebra.registers import Recurrence, solved_recurrence
from blindfec.coding.algebra.remainders import multiply


@pytest.mark.parametrize("size", [40, 64, 65, 128, 700])
def test_the_divisor_of_each_beginning_is_euclids(size):
    rng = np.random.default_rng(size)
    words = [multiply(int.from_bytes(rng.bytes(size)) % (1 << size - 16), 0x11021) for _ in range(2)]
    pair = np.hstack([polynomials.to_bits(words, size), rng.integers(2, size=(2, 90), dtype=np.uint8)])
    ends = np.arange(20, size + 91)
    plain = [polynomials.gcd(*(polynomials.from_bits(row[:end]) for row in pair)) for end in ends]
    assert common_divisors(pair, ends) == [each // (each & -each) for each in plain]


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize(("width", "polynomial"), [(16, 0x8005), (24, 0x864CFB), (32, 0x4C11DB7)])
def test_a_crc_is_seen_wherever_it_ends(width, polynomial, order):
    rng, model = np.random.default_rng(0), anycrc.CRC(width, polynomial, 0x1234, False, False, 0x55)
    bodies = [rng.bytes(size) for size in (1, 9, 30)]
    rows = [(body + model.calc(body).to_bytes(width // 8, order) + rng.bytes(40))[:40] for body in bodies]
    table = np.frombuffer(b"".join(rows), np.uint8).reshape(3, -1).copy()
    passes = crc_endings(table, 1 << width | polynomial, 0x1234, 0x55, order == "little")
    assert np.argwhere(passes).tolist() == [[row, len(body) + width // 8] for row, body in enumerate(bodies)]


@pytest.mark.parametrize("recurrence", [Recurrence((4, 9), "101100010"), Recurrence((1, 2, 7, 12), "000000000001")])
def test_a_sequence_is_solved_from_the_sum_that_it_picks(recurrence):
    rng = np.random.default_rng(0)
    columns, targets = (rng.integers(1 << 63, size=size, dtype=np.uint64) for size in (500, (3, 2)))
    targets[1, 1] = np.bitwise_xor.reduce(columns[16:][recurrence.bits(484) > 0])
    degree, starts = len(recurrence.first_bits), np.array([24, 16, 0])
    assert solved_recurrence(columns, starts, targets, degree - 1) is None
    assert solved_recurrence(columns, starts, targets, degree) == (recurrence, 16, 1)
    assert np.array_equal(recurrence.shifted(-13).bits(60)[13:], recurrence.bits(47))
    assert recurrence.shifted(-13).shifted(13) == recurrence
