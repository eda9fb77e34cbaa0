import komm
import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import Sample, tiled
from blindfec.coding.judging.solver import Solver
from blindfec.coding.workers import Workers
from support import plain
from support.streams import block_words, noisy


@pytest.mark.parametrize("seed", range(4))
def test_it_does_not_settle_while_a_bit_lacks_all_its_sparse_rows(seed):
    rng, length = np.random.default_rng(seed), 1008
    matrix = np.zeros((length // 2, length), np.uint8)
    np.put_along_axis(matrix, np.concatenate([rng.permutation(length) for _ in range(3)]).reshape(-1, 6), 1, axis=1)
    words = noisy(block_words(plain.null_space(matrix), 2000, rng), 0.01, rng).reshape(-1, length)
    solver = Solver(plain.sample_of(words), plain.even_checks(matrix[matrix[:, 0] == 0]), Workers(), rng)
    known = len(solver.checks)
    assert len(solver.run(1e9)) == plain.rank(matrix) == known + 1
    assert solver.is_settled


@pytest.mark.parametrize("seed", range(4))
def test_heavy_checks_are_not_traded_for_the_biased_bits_of_idle_words(seed):
    rng, code = np.random.default_rng(seed), komm.HammingCode(5)
    bits = noisy(block_words(code.generator_matrix, 6000, rng, "idle"), 0.01, rng)
    windows = np.lib.stride_tricks.sliding_window_view(bits, 78)[8::31]
    checks = tiled(plain.even_checks(code.check_matrix), 31, 31, 78, 23)
    solver = Solver(Sample(plain.sample_of(windows).rows, 31, 78), checks, Workers(), rng)
    solver.run(2e8)
    found = gf2.unpack(solver.checks, 79)
    assert plain.rank(found, gf2.unpack(checks, 79)) == plain.rank(found)
    assert found[:, :78].sum(axis=1).min() > 2
