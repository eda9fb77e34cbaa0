import numpy as np
import pytest

from blindfec.coding.algebra.matrices import independent_rows, null_space, product, rank


@pytest.mark.parametrize("shape", [(0, 5), (1, 1), (6, 63), (70, 30), (100, 200), (300, 600)])
@pytest.mark.parametrize("density", [0.02, 0.5])
def test_the_null_space_has_the_form_that_encoders_rely_on(shape, density):
    matrix = (np.random.default_rng(0).random(shape) < density).astype(np.uint8)
    basis = null_space(matrix)
    assert len(basis) + rank(matrix) == shape[1]
    assert not (matrix @ basis.T % 2).any()
    lasts = [np.flatnonzero(row)[-1] for row in basis]
    assert lasts == sorted(lasts)
    assert np.array_equal(basis[:, lasts], np.eye(len(basis)))


def test_the_product_equals_numpy():
    left, right = np.random.default_rng(0).integers(0, 2, (2, 130, 70), dtype=np.uint8)
    assert np.array_equal(product(left, right.T), left @ right.T % 2)


def test_the_earliest_independent_rows_are_kept():
    matrix = np.array([[0, 0, 0], [0, 1, 1], [1, 1, 0], [1, 0, 1], [1, 1, 1]], np.uint8)
    assert independent_rows(matrix).tolist() == [[0, 1, 1], [1, 1, 0], [1, 1, 1]]
