"""The name of a block code, which may fill only a part of its frame."""

import math
import statistics
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, triu

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import matrix_of, null_space, random_sums, rank, used_columns
from blindfec.coding.check import Check
from blindfec.coding.structure.circulant import circulant_size
from blindfec.coding.structure.families import PolynomialForm, Subspace, family_name, product_factors
from blindfec.coding.structure.stretches import common_factor, is_plain_parity
from blindfec.coding.structure.symbol_names import reed_solomon_code

# A few tied bits in a longer frame are more likely fields of the payload, unless they match Hamming (7,4).
LEAST_PARITY_BITS = 3
LEAST_DIMENSION = 4
# Fewer constant bits around a cyclic code than a sync word has are taken to be payload.
SHORTEST_SYNC_WORD = 7
# The rows of a dense code hold about a quarter of the positions or more.
MAX_ROW_DENSITY = 1 / 6
# The LDPC codes of standards have at most six checks on a bit on average. Below 1.5, checks hardly overlap.
SPARSE_COLUMN_WEIGHTS = (1.5, 7)
# A random code of the same size must be a thousand times short of having one check as light.
SPARSENESS_BITS = 10
# The rows of an LDPC code seldom share two bits. Those of polar and convolutional codes, as light, often do.
MAX_FOUR_CYCLE_SHARE = 0.15
# The sparse rows must outnumber the checks of an outer code by two to one.
SPARSE_SHARE = 2 / 3


def describe_block(length: int, checks: list[Check]) -> dict[str, Any]:
    """The fields `name`, `generator_polynomial`, `reed_solomon`, `circulant_size` and `notes`, as far as they apply."""
    matrix = matrix_of(checks, length)
    generator = null_space(matrix)
    varies = used_columns(generator)
    is_uncoded = ~used_columns(matrix)
    is_coded = varies & ~is_uncoded
    if not is_coded.any():
        return {}
    parities = len(checks) - np.count_nonzero(~varies)
    coded = np.count_nonzero(is_coded)
    is_small = parities < LEAST_PARITY_BITS or coded - parities < LEAST_DIMENSION
    if is_small and coded <= np.count_nonzero(is_uncoded):
        return {}
    generator = generator[generator[:, is_coded].any(axis=1)]
    is_unbroken = np.ptp(np.flatnonzero(is_coded)) + 1 == coded
    if is_unbroken and len(generator) == coded - parities and (code := reed_solomon_code(generator[:, is_coded])):
        return {"name": code.name, "reed_solomon": code.fields()}
    first, *others = (_describe_part(part, ~varies) for part in _independent_parts(generator))
    if not first or any(other != first for other in others):
        return describe_sparse(checks)
    return first | {"name": f"{len(others) + 1} × {first['name']}"} if others else first


def _independent_parts(generator: NDArray[np.uint8]) -> list[NDArray[np.uint8]]:
    """The rows of a systematic generator matrix, in groups that share no position."""
    supports: list[int] = []
    rows = [polynomials.from_bits(row) for row in generator]
    for row in rows:
        touching = [support for support in supports if support & row]
        supports = [support for support in supports if not support & row] + [row | sum(touching)]
    return [generator[[bool(row & support) for row in rows]] for support in supports]


def _describe_part(generator: NDArray[np.uint8], is_constant: NDArray[np.bool]) -> dict[str, Any]:
    code = Subspace(generator[:, used_columns(generator)])
    dimension, length = code.generator.shape
    if dimension == length:
        return {}
    name = family_name(code)
    if dimension > 1 and length - dimension > 1:
        if factors := product_factors(code):
            rows, columns = (_factor_name(factor) for factor in factors)
            return {"name": f"product {code.size} of {rows} and {columns}"}
        if form := _polynomial_form(generator, is_constant):
            return {
                "name": form.family_name() or name or form.plain_name(),
                "generator_polynomial": hex(form.polynomial),
            }
    return {"name": name} if name else {}


def _factor_name(code: Subspace) -> str:
    is_constant = ~used_columns(code.generator)
    fields = {} if is_constant.any() else _describe_part(code.generator, is_constant)
    return str(fields.get("name", code.size))


def _polynomial_form(generator: NDArray[np.uint8], is_constant: NDArray[np.bool]) -> PolynomialForm | None:
    """The polynomial whose multiples are exactly the code, but for bits that are constant."""
    is_used = used_columns(generator)
    used = np.flatnonzero(is_used)
    columns = used[0] + np.flatnonzero((is_used | is_constant)[used[0] : used[-1] + 1])
    words = random_sums(generator[:, columns])
    is_even = not np.bitwise_xor.reduce(words, axis=1).any()
    for extended in (False, True)[: 1 + is_even]:
        body = columns[: len(columns) - extended]
        polynomial = common_factor(words[:, : len(body)])
        if is_plain_parity(polynomial):
            continue
        on_varying = polynomials.check_matrix(polynomial, len(body))[:, is_used[body]]
        if on_varying.shape[1] - rank(on_varying) != len(generator):
            continue
        spare = len(is_used) - len(columns)
        is_whole_frame = spare < SHORTEST_SYNC_WORD and (is_used | is_constant).all()
        if is_whole_frame and not polynomials.order(polynomial, len(body) + spare - 1):
            return PolynomialForm(polynomial, len(body) + spare, extended)
        return PolynomialForm(polynomial, len(body), extended)
    return None


def describe_sparse(checks: list[Check], *, is_masked: bool = False) -> dict[str, Any]:
    """Name an LDPC code if its own rows are among the checks. Masked rows understate its size."""
    rows = [check for check in checks if len(check.positions) > 2]
    if not rows:
        return {}
    typical = statistics.median_low(len(check.positions) for check in rows)
    sparse = [check for check in rows if len(check.positions) <= 2 * typical]
    covered = sorted({position for check in sparse for position in check.positions})
    index = {position: place for place, position in enumerate(covered)}
    alone = [Check(tuple(index[position] for position in check.positions), 0) for check in sparse]
    length, dimension = len(covered), len(covered) - len(sparse)
    least, most = SPARSE_COLUMN_WEIGHTS
    if (
        len(sparse) < SPARSE_SHARE * len(rows)
        or not least <= sum(len(check.positions) for check in sparse) / length <= most
        or typical > MAX_ROW_DENSITY * length
        or math.log2(math.comb(length, typical)) > dimension - SPARSENESS_BITS
        or _four_cycle_share(matrix_of(alone, length)) > MAX_FOUR_CYCLE_SHARE
    ):
        return {}
    others = sum(len(check.positions) > 1 for check in checks) - len(sparse)
    fields: dict[str, Any] = {"name": "LDPC" if is_masked or others else f"LDPC ({length},{dimension})"}
    if not is_masked and (size := circulant_size(length, alone)):
        fields["circulant_size"] = size
    if others:
        fields["notes"] = [f"{others} of the checks are not LDPC rows: they come from an outer code."]
    return fields


def _four_cycle_share(matrix: NDArray[np.uint8]) -> float:
    """Of the pairs of rows that meet, how many do so more than once."""
    rows = csr_array(matrix, dtype=np.int32)
    meetings = triu(rows @ rows.T, 1).data
    return float((meetings > 1).mean()) if len(meetings) else 0
