import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.repeats import mark_novel
from support.streams import noise


def plain_novel(bits, radius, remembered):
    novel = []
    for index, row in enumerate(bits):
        is_repeat = (bits[:index] == row).all(axis=1).any()
        if not is_repeat and ((bits[novel[:remembered]] != row).sum(axis=1) > radius).all():
            novel.append(index)
    return novel


@pytest.mark.parametrize("shape", [(0, 8), (1, 8), (255, 6), (256, 64), (300, 200)])
@pytest.mark.parametrize(("radius", "remembered"), [(0, 0), (2, 5), (4, 1000)])
def test_novel_rows_equal_a_full_comparison(shape, radius, remembered):
    rng = np.random.default_rng(shape)
    bits = noise((20, shape[1]), rng)[rng.integers(0, 20, shape[0])] ^ (rng.random(shape) < 1.5 / shape[1])
    is_novel = np.zeros(len(bits), bool)
    mark_novel(gf2.pack(bits), radius, remembered, is_novel)
    assert np.flatnonzero(is_novel).tolist() == plain_novel(bits, radius, remembered)
