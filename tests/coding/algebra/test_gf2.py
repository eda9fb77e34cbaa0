import numpy as np
import pytest

from blindfec.coding.algebra import gf2

SHAPES = [(0, 5), (1, 1), (7, 3), (20, 64), (65, 130), (300, 290), (100, 700)]


def plain_echelon(bits):
    matrix, pivots = bits.copy(), []
    for column in range(bits.shape[1]):
        rank = len(pivots)
        holders = rank + np.flatnonzero(matrix[rank:, column])
        if len(holders):
            matrix[[rank, holders[0]]] = matrix[[holders[0], rank]]
            matrix[(matrix[:, column] == 1) & (np.arange(len(matrix)) != rank)] ^= matrix[rank]
            pivots.append(column)
    return matrix[: len(pivots)], pivots


@pytest.fixture(params=[(shape, density) for shape in SHAPES for density in (0.5, 0.02)], ids=str)
def bits(request):
    shape, density = request.param
    matrix = (np.random.default_rng(shape).random(shape) < density).astype(np.uint8)
    matrix[3::4] = matrix[1::4][: len(matrix[3::4])] ^ matrix[2::4][: len(matrix[3::4])]
    return matrix


def test_echelon_equals_plain_elimination(bits):
    reduced, pivots = gf2.echelon(gf2.pack(bits))
    expected, expected_pivots = plain_echelon(bits)
    assert pivots.tolist() == expected_pivots
    assert np.array_equal(gf2.unpack(reduced, bits.shape[1]), expected)


def test_null_space_is_orthogonal_and_whole(bits):
    count = bits.shape[1]
    basis = gf2.unpack(gf2.null_space(gf2.pack(bits), count), count)
    assert not (bits.astype(int) @ basis.T % 2).any()
    assert len(plain_echelon(basis)[1]) == len(basis) == count - len(plain_echelon(bits)[1])


def test_independent_rows_are_the_pivots_of_the_transpose(bits):
    assert gf2.independent(gf2.pack(bits)).tolist() == plain_echelon(bits.T)[1]


def test_transpose(bits):
    assert np.array_equal(gf2.unpack(gf2.transpose(gf2.pack(bits), bits.shape[1]), len(bits)), bits.T)


def test_product_and_hashes(bits):
    other = np.random.default_rng(1).integers(0, 2, (bits.shape[1], 300), np.uint8)
    expected = bits.astype(int) @ other % 2
    assert np.array_equal(gf2.unpack(gf2.product(gf2.pack(bits), gf2.padded(gf2.pack(other))), 300), expected)
    keys = gf2.pack(other)[:, 0].copy()
    assert np.array_equal(gf2.hashes(gf2.pack(bits), keys), gf2.pack(expected)[:, 0])


@pytest.mark.parametrize("keys", [1, 70, 130, 200])
def test_many_rows_hash_as_each_does_alone(keys):
    rng = np.random.default_rng(2)
    rows = gf2.pack(rng.integers(0, 2, (gf2.TABLED_ROWS + 1, 130), np.uint8))
    keys = rng.integers(1 << 64, size=keys, dtype=np.uint64)
    assert gf2.hashes(rows, keys).tolist() == [gf2.hashes(row[None], keys)[0] for row in rows]


def test_fingerprints_vanish_just_on_the_span(bits):
    count = bits.shape[1]
    prints = gf2.fingerprints(gf2.pack(bits), count)
    assert not gf2.hashes(gf2.pack(bits), prints).any()
    assert gf2.rank(prints[:, None]) >= min(50, count - len(plain_echelon(bits)[1]))
