import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.copies import merged_keys, nearest_columns
from support import plain
from support.streams import noise


def words_with_copies(rng):
    words = noise((700, 70), rng)
    words[:, 50:] = words[:, rng.integers(0, 50, 20)] ^ (rng.random((700, 20)) < rng.random(20))
    words[:, 5] = rng.random(700) < 0.1
    return words


@pytest.mark.parametrize(("first", "is_causal"), [(0, False), (0, True), (40, True)])
def test_the_nearest_columns_are_those_of_a_full_comparison(first, is_causal):
    words = words_with_copies(np.random.default_rng(first))
    columns = plain.with_column(words, 1).T
    differing = (columns[:, None] != columns).sum(axis=2)
    differing = np.minimum(differing, 700 - differing)
    places = np.arange(71)
    is_allowed = (places == 70) | (places < places[:, None] if is_causal else places != places[:, None])
    partners, distances = nearest_columns(plain.sample_of(words).columns, 700, first, is_causal)
    assert np.array_equal(distances, np.where(is_allowed, differing, 700).min(axis=1)[first:70])
    assert np.array_equal(distances, differing[places[first:70], partners])
    assert is_allowed[places[first:70], partners].all()


def test_columns_share_a_key_just_where_near_partners_join_them():
    sample = plain.sample_of(words_with_copies(np.random.default_rng(1)))
    partners, distances = nearest_columns(sample.columns, 700, 0, False)
    near = np.flatnonzero(distances <= 150)
    groups = csgraph.connected_components(csr_array((near + 1, (near, partners[near])), (71, 71)), directed=False)[1]
    keys = merged_keys(gf2.random_keys(71), partners, distances, 150.0)
    assert np.array_equal(keys[:, None] == keys, groups[:, None] == groups)
    assert keys[5] == keys[70] == 0
