"""The lightest basis that can be found for a space of checks: for an LDPC code, its own rows."""

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.elimination import eliminate
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.kernels import LANES, kernel, load, ones, xor
from blindfec.coding.algebra.sample import check_weights, without_values

# A round finds a sparse row if at most two of its positions are pivots: one time in ten for common codes.
ROUNDS_PER_BATCH = 8
# Batches without a gain before a thorough search ends. A row is then missed about once in 100,000 times.
PATIENCE = 14
MAX_BATCHES = 100
# Where even the lightest check is heavier, there is no sparse basis, and each round would gain a little forever.
SPARSE_WEIGHT = 40
# A quick search of a space this large skips pairs of rows and most rounds.
QUICK_STEPS = 20_000_000


def lightest(checks: Rows, span: int) -> Rows:
    """A basis among the given checks, lightest first."""
    checks = checks[np.argsort(check_weights(checks, span), kind="stable")]
    return checks[gf2.independent(without_values(checks, span))]


def lightened(checks: Rows, span: int, *, thorough: bool = False) -> Rows:
    """A basis of the same space, lightest first. It keeps the given checks where it finds none lighter."""
    basis = lightest(checks, span)
    if len(basis) < 2:
        return basis
    rng = np.random.default_rng(len(basis))
    affordable = QUICK_STEPS // (len(basis) * (len(basis) + span) * (span // 256 + 2))
    rounds = ROUNDS_PER_BATCH if thorough else min(ROUNDS_PER_BATCH, max(1, affordable))
    idle = 0
    for _ in range(MAX_BATCHES):
        before = check_weights(basis, span)
        columns = gf2.transpose(basis, span + 1)
        sums = np.concatenate([_light_sums(columns, len(basis), rng) for _ in range(rounds)])
        basis = lightest(np.concatenate([basis, sums[check_weights(sums, span) < before[-1]]]), span)
        after = check_weights(basis, span)
        idle = idle + 1 if after.sum() == before.sum() else 0
        if not thorough or idle == PATIENCE or after[0] > SPARSE_WEIGHT:
            break
    return basis


def _light_sums(columns: Rows, count: int, rng: np.random.Generator) -> Rows:
    """Reduce the basis on positions in random order. Return each row, plus another where that is lighter."""
    span = len(columns) - 1
    order = np.append(rng.permutation(span), span)
    matrix = gf2.transpose(columns[order], count)
    eliminate(matrix, 0, span, np.empty(count, np.int64))
    partners = np.full(count, -1)
    _best_partners(matrix, partners)
    matrix[partners >= 0] ^= matrix[partners[partners >= 0]]
    return gf2.trimmed(gf2.transpose(gf2.transpose(matrix, span + 1)[np.argsort(order)], count), span + 1)


@kernel("(u8[:,::1], i8[::1])")
def _best_partners(matrix: Rows, partners: gf2.Integers) -> None:
    count, width = matrix.shape
    for row in range(count):
        best = 0
        for word in range(0, width, LANES):
            best += ones(load(matrix, row * width + word))
        for other in range(count):
            weight = 0
            # From the right, where the rows are not reduced and so soon too heavy.
            for word in range(width - LANES, -1, -LANES):
                weight += ones(xor(load(matrix, row * width + word), load(matrix, other * width + word)))
                if weight >= best:
                    break
            if 0 < weight < best:
                best, partners[row] = weight, other
