"""From a verdict to the answer that an analyst would write down."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import are_new, covered, extents, listed, moved
from blindfec.coding.algebra.spans import generators
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.structure.enclosing import POLYNOMIAL_ROWS
from blindfec.coding.structure.naming import describe

# This many constant bits in a row, outside the code, are a sync word.
SYNC_BITS = 8

SINGLED_OUT = "The words span only {} of the code's {} dimensions. Its structure singles out its checks."
LEFT_OUT = "The words obey {} more that only the payload explains. A check may differ from the encoder's by those."
UNCERTAIN = (
    "A check of the code may be among those, or lean on one that an odd word breaks. More varied data would tell."
)
STEADY = "Some of the words never change. They may be a header instead."
PARTIAL = "Further checks may exist. More words, a cleaner signal or soft input would help."


@dataclass(frozen=True, eq=False)
class Code:
    verdict: Verdict
    checks: Rows
    """One of each family of repeats, and those of a sync word."""
    constants: Rows
    left_out: int
    """How many relations are the payload's."""


def code_of(verdict: Verdict) -> Code:
    span = verdict.span
    parts = Relations.of(verdict.relations, span)
    constants, checks = _in_first_word(parts.constants, verdict), _in_first_word(verdict.checks, verdict)
    if not verdict.is_singled_out:
        checks = np.concatenate([checks, _sync_word(constants, np.concatenate([parts.copies, parts.ties]), verdict)])
    first, stop = extents(checks, span)
    left_out = len(generators(verdict.relations, span, verdict.length)) - len(checks)
    return Code(verdict, checks[np.lexsort((stop, first))], constants, max(left_out, 0))


def _in_first_word(checks: Rows, verdict: Verdict) -> Rows:
    length, span = verdict.length, verdict.span
    if span == length or not len(checks):
        return checks
    family = generators(checks, span, length)
    shifts = extents(family, span)[0] // length * -length
    return np.concatenate([moved(family[[n]], span, [shift], span) for n, shift in enumerate(shifts)])


def _sync_word(constants: Rows, others: Rows, verdict: Verdict) -> Rows:
    """The constant bits in long runs between the last coded bit of one word and the first of the next."""
    coded = np.flatnonzero(covered(others, verdict.span, verdict.length))
    places = (extents(constants, verdict.span)[0] - coded[-1]) % verdict.length
    between = np.sort(places[places < coded[0] + verdict.length - coded[-1]])
    runs = [run for run in np.split(between, np.flatnonzero(np.diff(between) > 1) + 1) if len(run) >= SYNC_BITS]
    return constants[np.isin(places, np.concatenate([[], *runs]))]


def report(code: Code, is_complete: bool) -> dict[str, Any]:
    """The fields of a result that follow from the code alone."""
    verdict, length, span = code.verdict, code.verdict.length, code.verdict.span
    checks = listed(code.checks, span)
    dimension = length - len(checks)
    is_masked = code.left_out > 0 and not verdict.is_singled_out
    # A part of a code has no name, and may happen to be all of another code.
    is_whole = is_complete or verdict.is_chained
    named = describe(length, checks, is_masked=is_masked) if is_whole else {}
    notes = named.pop("notes", [])
    if code.left_out and verdict.is_singled_out:
        notes.append(SINGLED_OUT.format(dimension - code.left_out, dimension))
    if verdict.form == POLYNOMIAL_ROWS and not are_new(code.checks, code.constants, span).all():
        notes.append(STEADY)
    if is_masked:
        notes.append(LEFT_OUT.format(f"{code.left_out} relation{'s' * (code.left_out > 1)}"))
    if not is_complete:
        notes.append(UNCERTAIN if is_masked and verdict.is_exhausted and not verdict.is_certain else PARTIAL)
    is_coded = covered(np.concatenate([verdict.relations, verdict.checks]), span, length)
    optional = {
        "constant_bits": [{"position": bit.positions[0], "value": bit.value} for bit in listed(code.constants, span)],
        "uncoded_bits": np.flatnonzero(~is_coded).tolist() * is_complete,
        "notes": notes,
    }
    return {
        "status": "complete" if is_complete else "partial",
        "kind": "convolutional" if gf2.support(code.checks, span)[length:].any() else "block",
        "length": length,
        "dimension": dimension,
        "rate": rate(dimension, length),
        **named,
        **{name: value for name, value in optional.items() if value},
    }


def rate(dimension: int, length: int) -> str:
    common = math.gcd(dimension, length)
    return f"{dimension // common}/{length // common}"


def not_found(reason: str) -> dict[str, Any]:
    unknown = dict.fromkeys(("kind", "length", "dimension", "offset", "bit_error_rate"))
    return {"status": "not_found", **unknown, "checks": [], "bits": 0, "reason": reason}
