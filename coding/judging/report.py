"""From the checks that stand to the answer that an analyst would write down."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, extents, listed, moved
from blindfec.coding.algebra.spans import generators
from blindfec.coding.check import Check
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.structure.naming import describe

# With fewer different clean words than this many for each dimension, some dimensions may not have shown yet.
WORDS_PER_DIMENSION = 4

SPANS_LESS = "The words may span less than the code, so some checks may be the payload's and the dimension too low."
SINGLED_OUT = "The words span only {} of the code's {} dimensions. The generator polynomial singles out its checks."
PARTIAL = "Further checks may exist. More words, a cleaner signal or soft input would help."


@dataclass(frozen=True, eq=False)
class Code:
    length: int
    span: int
    checks: Rows
    constants: list[Check]
    notes: list[str]


def code_of(verdict: Verdict, sample: Sample) -> Code:
    """The checks to report: one of each family of repeats, and the code's alone where its structure shows."""
    checks, length, span = verdict.checks, sample.length, sample.span
    if span > length:
        family = generators(checks, span, length)
        shifts = extents(family, span)[0] // length * -length
        checks = np.concatenate([moved(family[[n]], span, [shift], span) for n, shift in enumerate(shifts)])
    weights, dimension = check_weights(checks, span), length - len(checks)
    constants, notes = listed(checks[weights == 1], span), []
    if verdict.polynomial is not None:
        checks = verdict.polynomial
        notes = [SINGLED_OUT.format(dimension, length - len(checks))] * (dimension < length - len(checks))
    elif verdict.is_biased and span == length:
        enough = min(WORDS_PER_DIMENSION * dimension, 2 ** min(dimension, 20) // 2)
        if weights.min() <= 2 < weights.max() or len(sample.passing(checks).distinct()) < enough:
            notes = [SPANS_LESS]
    first, stop = extents(checks, span)
    return Code(length, span, checks[np.lexsort((stop, first))], constants, notes)


def report(code: Code, is_complete: bool) -> dict[str, Any]:
    """The fields of a result that follow from the code alone."""
    checks, length = listed(code.checks, code.span), code.length
    dimension = length - len(checks)
    common = math.gcd(dimension, length)
    covered = {position % length for check in (*checks, *code.constants) for position in check.positions}
    # A part of a code has no name, and may happen to be all of another code.
    named = describe(length, checks) if is_complete or code.span > length else {}
    optional = {
        "constant_bits": [{"position": check.positions[0], "value": check.value} for check in code.constants],
        "uncoded_bits": [position for position in range(length) if position not in covered] * is_complete,
        "notes": [*code.notes, *named.pop("notes", []), *[PARTIAL] * (not is_complete)],
    }
    return {
        "status": "complete" if is_complete else "partial",
        "kind": "convolutional" if max(check.positions[-1] for check in checks) >= length else "block",
        "length": length,
        "dimension": dimension,
        "rate": f"{dimension // common}/{length // common}",
        **named,
        **{name: value for name, value in optional.items() if value},
    }


def not_found(reason: str) -> dict[str, Any]:
    unknown = dict.fromkeys(("kind", "length", "dimension", "offset", "bit_error_rate"))
    return {"status": "not_found", **unknown, "checks": [], "bits": 0, "reason": reason}
