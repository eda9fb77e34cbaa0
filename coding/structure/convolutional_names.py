"""The name of a code whose checks reach across words."""

from typing import Any

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import matrix_of, null_space
from blindfec.coding.check import Check
from blindfec.coding.structure.encoders import inversions, known_encoder
from blindfec.coding.structure.families import Subspace, family_name


def describe_convolutional(length: int, checks: list[Check]) -> dict[str, Any]:
    """The name and notes, and for a code of rate 1/n or a punctured standard one, its encoder."""
    found = known_encoder(length, checks)
    if found is None:
        return _describe_chained(length, checks)
    code, phase = found
    is_punctured = code.dimension > 1
    fields: dict[str, Any] = {
        "name": code.name,
        "generators": [f"{generator:o}" for generator in code.generators],
        "constraint_length": code.constraint_length,
    }
    notes = []
    if is_punctured:
        notes.append(f"The outputs are punctured by the patterns {' and '.join(code.puncturing)}.")
    if phase:
        notes.append(f"The encoder's first output is at position {phase} of each word.")
    if choices := inversions(code, phase, checks):
        inverted = choices[0]
        fields["inverted"] = list(inverted)
        # GNU Radio's lowest bit taps the newest message bit, and a minus sign inverts the output.
        fields["polys"] = [
            polynomials.reciprocal(generator, code.constraint_length) * (-1 if flip else 1)
            for generator, flip in zip(code.generators, inverted, strict=True)
        ]
        notes.append(_polarity_note(choices))
    return fields | {"notes": notes}


def _polarity_note(choices: list[tuple[bool, ...]]) -> str:
    if len(choices) > 2:
        return "The bits cannot decide the overall polarity, nor which outputs are inverted."
    if tuple(not flip for flip in choices[0]) in choices:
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
