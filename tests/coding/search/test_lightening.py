import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.search.lightening import _best_partners, lightened
from blindfec.stream.files.alist import read_alist
from support.shared import shared_path
from support.streams import noise


@pytest.mark.parametrize("shape", [(1, 5), (30, 20), (60, 256), (60, 700)])
def test_best_partners_equal_a_full_comparison(shape):
    rng = np.random.default_rng(shape)
    bits = noise(shape, rng)
    bits[1::3] = bits[::3][: len(bits) // 3] ^ (rng.random((len(bits) // 3, shape[1])) < 0.03)
    distances = (bits[:, None] ^ bits).sum(axis=2)
    distances[distances == 0] = shape[1] + 1
    partners = np.full(len(bits), -1)
    _best_partners(gf2.padded(gf2.pack(bits)), partners)
    expected = np.where(distances.min(axis=1) < bits.sum(axis=1), distances.argmin(axis=1), -1)
    assert np.array_equal(partners, expected)


@pytest.mark.parametrize("name", ["ccsds_tc_128", "wifi_648_r12"])
def test_mixed_rows_of_an_ldpc_code_are_unmixed_with_their_values(name):
    matrix, rng = read_alist(shared_path(f"matrices/{name}.alist")), np.random.default_rng(0)
    count, span = matrix.shape
    matrix = np.column_stack([matrix, noise(count, rng)])
    mixed = noise((count + 30, count), rng) @ matrix % 2
    light = gf2.unpack(lightened(gf2.pack(mixed), span, thorough=True), span + 1)
    assert sorted(light.tolist()) == sorted(matrix.tolist())
