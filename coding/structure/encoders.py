"""The encoder behind checks that reach across words."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import matrix_of, null_space
from blindfec.coding.check import Check
from blindfec.coding.codes.convolutional import MAX_CONSTRAINT_LENGTH, MAX_OUTPUTS, ConvolutionalCode
from blindfec.coding.codes.standards import CONVOLUTIONAL

# The patterns to try grow threefold with each step. Standards stop at rate 7/8.
LONGEST_PUNCTURING = 8
# A mother code that is no standard one is looked for up to this constraint length, and among so many patterns.
LONGEST_MOTHER = 9
MAX_PATTERNS = 2000


class Encoder(NamedTuple):
    code: ConvolutionalCode
    may_be_inverted: bool
    has_rivals: bool
    """Another as short has the same checks."""


def encoder_of(length: int, checks: list[Check]) -> Encoder | None:
    """The standard one, or else the shortest. Its words need not begin where those of the checks do."""
    found = [each] if (each := known_encoder(length, checks)) else _derived(length, checks)
    for code, phase in found:
        if flips := inversions(code, phase, checks):
            rivals = {frozenset(other.generators) for other, _ in found}
            return Encoder(replace(code, inverted=flips[0]), len(flips) > 1, len(rivals) > 1)
    return None


def known_encoder(length: int, checks: list[Check]) -> tuple[ConvolutionalCode, int] | None:
    """Of rate 1/n or punctured from a standard one, and the position of its first output."""
    return _unpunctured(length, checks) if len(checks) == length - 1 else next(_punctured(length, checks), None)


def _derived(length: int, checks: list[Check]) -> list[tuple[ConvolutionalCode, int]]:
    """Given the puncturing, each check is a set of linear equations in the generators' taps."""
    dimension, found = length - len(checks), []
    for outputs in (2, 3) if 1 < dimension <= LONGEST_PUNCTURING else ():
        for pattern, phase in itertools.product(
            itertools.islice(_patterns(outputs, length, dimension), MAX_PATTERNS), range(outputs)
        ):
            code = ConvolutionalCode((1,) * outputs, (False,) * outputs, pattern)
            # The first word of a null space ends soonest, and the taps stand in order of their age.
            for taps in null_space(_equations(code, phase, checks))[:1]:
                rows = taps.reshape(-1, outputs)[: np.flatnonzero(taps)[-1] // outputs + 1]
                if rows.any(axis=0).all():
                    found.append((replace(code, generators=tuple(map(polynomials.from_bits, rows.T))), phase))
        shortest = sorted(found, key=lambda each: (each[0].constraint_length, -_end_taps(each[0])))
        for _, alike in itertools.groupby(shortest, lambda each: (each[0].constraint_length, _end_taps(each[0]))):
            if whole := [each for each in alike if _has_just(each[0], checks)]:
                return whole
    return []


def _patterns(outputs: int, length: int, dimension: int) -> Iterator[tuple[str, ...]]:
    """Those that send something in every step, and every output in some."""
    steps = [f"{sent:0{outputs}b}" for sent in range((1 << outputs) - 1, 0, -1)]
    for chosen in itertools.islice(itertools.product(steps, repeat=dimension), 10 * MAX_PATTERNS):
        rows = tuple(map("".join, zip(*chosen, strict=True)))
        if "".join(chosen).count("1") == length and all("1" in row for row in rows):
            yield rows


def _equations(code: ConvolutionalCode, phase: int, checks: list[Check]) -> NDArray[np.uint8]:
    outputs, ages, parts = len(code.generators), np.arange(LONGEST_MOTHER), []
    for check in checks:
        words, places = np.divmod(np.array(check.positions) - phase + code.length, code.length)
        steps, indices = np.array(code.outputs)[places].T
        times = words * code.dimension + steps + LONGEST_MOTHER
        parts.append(np.zeros((times.max() + 1, LONGEST_MOTHER * outputs), np.uint8))
        parts[-1][times[:, None] - ages, ages * outputs + indices[:, None]] = 1
    return np.vstack(parts)


def _end_taps(code: ConvolutionalCode) -> int:
    """Good generators tap both ends of the register."""
    return sum(each & 1 for each in code.generators) + sum(
        each >> code.constraint_length - 1 for each in code.generators
    )


def _has_just(code: ConvolutionalCode, checks: list[Check]) -> bool:
    """Whether it has no further checks, and no shorter ones, as a catastrophic puncturing does."""

    def reach(some: list[Check]) -> tuple[int, int]:
        return len(some), sum(check.positions[-1] - check.positions[0] for check in some)

    return reach(code.checks) == reach(checks)


def _unpunctured(length: int, checks: list[Check]) -> tuple[ConvolutionalCode, int] | None:
    """The encoder of rate 1/n, read from its impulse response, which is the shortest codeword."""
    steps = sum(check.positions[-1] // length for check in checks) + 2
    if length > MAX_OUTPUTS or steps > 2 * MAX_CONSTRAINT_LENGTH:
        return None
    span = steps * length
    overlapping = [
        Check(tuple(p + shift for p in check.positions if 0 <= p + shift < span), 0)
        for check in checks
        for shift in range(-span, span, length)
    ]
    codewords = null_space(matrix_of(overlapping, span))
    if not len(codewords):
        return None
    ones = np.flatnonzero(codewords[0])
    constraint_length = int(ones[-1] - ones[0]) // length + 1
    # Keep the word boundary if the response is no longer for it.
    is_aligned = ones[-1] // length - ones[0] // length < constraint_length
    start = int(ones[0] - ones[0] % length if is_aligned else ones[0])
    response = np.pad(codewords[0], (0, length))[start : start + constraint_length * length]
    generators = tuple(polynomials.from_bits(taps) for taps in response.reshape(-1, length).T)
    if not all(generators) or constraint_length > MAX_CONSTRAINT_LENGTH:
        return None
    return ConvolutionalCode(generators, (False,) * length, ("1",) * length), start % length


def _punctured(length: int, checks: list[Check]) -> Iterator[tuple[ConvolutionalCode, int]]:
    """The puncturings of standard codes of rate 1/2 that pass the checks, each with its first position."""
    dimension = length - len(checks)
    if not 1 < dimension <= LONGEST_PUNCTURING:
        return
    patterns = [
        ("".join(step[0] for step in steps), "".join(step[1] for step in steps))
        for steps in itertools.product(("11", "10", "01"), repeat=dimension)
        if steps.count("11") == len(checks)
    ]
    mothers = [order for pair in CONVOLUTIONAL if len(pair) == 2 for order in (pair, pair[::-1])]
    # The patterns hold all rotations by whole steps, but a word may also begin within a step.
    for generators, phase, pattern in itertools.product(mothers, (0, 1), patterns):
        code = ConvolutionalCode(generators, (False, False), pattern)
        if all(_taps(code, phase, check) == 0 for check in checks):
            yield code, phase


def _taps(code: ConvolutionalCode, phase: int, check: Check) -> int:
    """The message bits that the check sums, one bit each: none if it holds."""
    outputs, taps = code.outputs, 0
    for position in check.positions:
        word, place = divmod(position - phase + len(outputs), len(outputs))
        step, index = outputs[place]
        taps ^= code.generators[index] << word * code.dimension + step
    return taps


def inversions(code: ConvolutionalCode, phase: int, checks: list[Check]) -> list[tuple[bool, ...]]:
    """The sets of inverted outputs that give the checks' values, the likeliest first.

    That is the smallest set, and then the one of the smaller generator, which CCSDS inverts.
    """
    outputs = len(code.generators)
    equations = np.zeros((len(checks), outputs + 1), np.uint8)
    for equation, check in zip(equations, checks, strict=True):
        equation[outputs] = check.value
        for position in check.positions:
            equation[code.outputs[(position - phase) % code.length][1]] ^= 1
    basis = null_space(equations)
    sums = polynomials.to_bits(list(range(1 << len(basis))), len(basis)) @ basis % 2
    solutions = [tuple(bool(bit) for bit in row[:outputs]) for row in sums if row[outputs]]
    return sorted(solutions, key=lambda flips: (sum(flips), sum(itertools.compress(code.generators, flips))))
