"""The encoder behind checks that reach across words."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import matrix_of, null_space
from blindfec.coding.check import Check
from blindfec.coding.codes.convolutional import MAX_CONSTRAINT_LENGTH, MAX_OUTPUTS, ConvolutionalCode
from blindfec.coding.codes.standards import CONVOLUTIONAL
from blindfec.coding.structure.families import Subspace, family_name

# The patterns to try grow threefold with each step. Standards stop at rate 7/8.
LONGEST_PUNCTURING = 8


def describe_convolutional(length: int, checks: list[Check]) -> dict[str, Any]:
    """The name and notes, and for a code of rate 1/n or a punctured standard one, its encoder."""
    found = _unpunctured(length, checks) if len(checks) == length - 1 else next(_punctured(length, checks), None)
    if found is None:
        return _describe_chained(length, checks)
    code, phase = found
    is_punctured = code.dimension > 1
    name = f"{'punctured ' * is_punctured}convolutional ({length},{code.dimension}) K={code.constraint_length}"
    standard = CONVOLUTIONAL.get(tuple(sorted(code.generators, reverse=True)))
    fields: dict[str, Any] = {
        "name": f"{name}, {standard}" if standard else name,
        "generators": [f"{generator:o}" for generator in code.generators],
        "constraint_length": code.constraint_length,
    }
    notes = []
    if is_punctured:
        notes.append(f"The outputs are punctured by the patterns {' and '.join(code.puncturing)}.")
    if phase:
        notes.append(f"The encoder's first output is at position {phase} of each word.")
    if inversions := _inversions(code, phase, checks):
        inverted = inversions[0]
        fields["inverted"] = list(inverted)
        # GNU Radio's lowest bit taps the newest message bit, and a minus sign inverts the output.
        fields["polys"] = [
            polynomials.reciprocal(generator, code.constraint_length) * (-1 if flip else 1)
            for generator, flip in zip(code.generators, inverted, strict=True)
        ]
        notes.append(_polarity_note(inversions))
    return fields | {"notes": notes}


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


def _inversions(code: ConvolutionalCode, phase: int, checks: list[Check]) -> list[tuple[bool, ...]]:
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


def _polarity_note(inversions: list[tuple[bool, ...]]) -> str:
    if len(inversions) > 2:
        return "The bits cannot decide the overall polarity, nor which outputs are inverted."
    if tuple(not flip for flip in inversions[0]) in inversions:
        return "The bits cannot decide the overall polarity, so the decoded payload may be inverted."
    return "Another choice of inverted outputs gives the same bits, so the decoded payload may be inverted."


def _describe_chained(length: int, checks: list[Check]) -> dict[str, Any]:
    """Name a block code whose words each take in the last few bits of the word before, as in GPS."""
    for cut in sorted({check.positions[0] for check in checks}):
        moved = [
            Check(tuple(p - cut + length * (check.positions[0] < cut) for p in check.positions), 0) for check in checks
        ]
        span = max(check.positions[-1] for check in moved) + 1
        # Any code with a single check would pass for a chained parity.
        if len(checks) > 1 and 0 < span - length < len(checks):
            generator = null_space(matrix_of(moved, span))
            if generator.any(axis=0).all() and (name := family_name(Subspace(generator))):
                note = f"Each word of {span} bits begins with the last {span - length} of the word before."
                return {"name": f"chained {name}", "notes": [note]}
    return {}
