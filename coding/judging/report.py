"""From the checks that stand to the answer that an analyst would write down."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.check import Check
from blindfec.coding.gf2 import Rows
from blindfec.coding.judging.linking import own_checks
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.sample import check_weights, extents, listed, moved, packed
from blindfec.coding.search.lightening import lightened
from blindfec.coding.spans import generators
from blindfec.coding.structure.cyclic import find_cyclic
from blindfec.coding.structure.naming import describe

# With fewer different clean words than this many for each dimension, some dimensions may not have shown yet.
WORDS_PER_DIMENSION = 4
CYCLIC_WORDS = 4096

SPANS_LESS = (
    "The words may span less than the code, so some checks may be the payload's and the dimension too low."
)
SINGLED_OUT = (
    "The words span only {} of the code's {} dimensions. The generator polynomial singles out its checks."
)
PARTIAL = "Further checks may exist. More words, a cleaner signal or soft input would help."


@dataclass(frozen=True, eq=False)
class Code:
    length: int
    span: int
    checks: Rows
    constants: list[Check]
    notes: list[str]


def code_of(verdict: Verdict, length: int, span: int) -> Code:
    """The checks to report: one of each family of repeats, and the code's alone where its structure shows."""
    checks = verdict.checks
    if span > length:
        family = generators(checks, span, length)
        words_in = extents(family, span)[0] // length
        checks = np.concatenate(
            [moved(row[None], span, [-length * n], span) for row, n in zip(family, words_in, strict=True)]
        )
    weights = check_weights(checks, span)
    constants, notes = listed(checks[weights == 1], span), []
    words, dimension = verdict.distinct_clean, span - len(verdict.checks)
    is_narrow = verdict.is_biased and len(words) < min(
        WORDS_PER_DIMENSION * dimension, 2 ** min(dimension, 20) // 2
    )
    if span == length and (is_narrow or (weights.min() <= 2 < weights.max()) or verdict.is_biased):
        own = _cyclic_checks(verdict, length)
        if own is not None and len(own) != len(checks):
            notes = [SINGLED_OUT.format(dimension, length - len(own))] if len(own) < len(checks) else []
            checks = own
        elif own is None and (is_narrow or weights.min() <= 2 < weights.max()):
            notes = [SPANS_LESS]
    first, stop = extents(checks, span)
    return Code(length, span, checks[np.lexsort((stop, first))], constants, notes)


def _cyclic_checks(verdict: Verdict, length: int) -> Rows | None:
    """The checks of a generator polynomial that covers every bit that any check ties to others."""
    words = gf2.unpack(verdict.distinct_clean[:CYCLIC_WORDS], length)
    cyclic = find_cyclic(words, length)
    if not cyclic or cyclic.start < 0:
        return None
    is_tied = gf2.unpack(own_checks(verdict.checks, length), length).any(axis=0)
    if is_tied[: cyclic.start].any() or is_tied[cyclic.stop :].any():
        return None
    return lightened(packed(cyclic.checks(words[0]), length), length)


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
