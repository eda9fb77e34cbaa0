import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.elimination import eliminate
from support import plain


@pytest.mark.parametrize("density", [0.5, 0.02])
@pytest.mark.parametrize(
    ("rows", "first", "stop", "most"),
    [
        (40, 8, 29, 40),
        (40, 64, 700, 40),
        (90, 256, 331, 90),
        (90, 264, 700, 13),
        (300, 520, 700, 300),
        (5, 8, 8, 5),
    ],
)
def test_a_range_of_columns_is_reduced_and_the_others_follow(rows, first, stop, most, density):
    bits = (np.random.default_rng(first).random((rows, 700)) < density).astype(np.uint8)
    matrix, pivots = gf2.padded(gf2.pack(bits)), np.empty(most, np.int64)
    rank = eliminate(matrix, first, stop, pivots)
    after, expected = gf2.unpack(matrix, 700), plain.reduced(bits, range(first, stop))[1]
    assert rank == min(most, len(expected))
    assert np.array_equal(after[:, pivots[:rank]], np.eye(rows, rank))
    assert plain.same_space(after, bits)
    if len(expected) <= most:
        assert sorted(pivots[:rank]) == expected
        assert not after[rank:, first:stop].any()
