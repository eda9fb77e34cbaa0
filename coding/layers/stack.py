"""The layer that a result of `recover` stands for."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.matrices import matrix_of
from blindfec.coding.check import Check
from blindfec.coding.codes.convolutional import ConvolutionalCode
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.symbols import SymbolDecoder
from blindfec.coding.judging.report import SYNC_BITS
from blindfec.coding.layers.fields import MAX_BITS, checks_in, runs_of, whole
from blindfec.coding.layers.layer import Fields
from blindfec.coding.layers.reed_solomon import VARYING
from blindfec.coding.structure.encoders import encoder_of
from blindfec.coding.structure.naming import describe

# A polynomial without a name is taken for a CRC if it has whole bytes, and at most this share of the word.
CRC_SHARE = 1 / 4
# Fewer checks than this have the values of an inverted stream too often by accident.
INVERTING_CHECKS = 3

PARTIAL = "Only a part of the code is known, so the message may still hold parity bits, and fewer errors are corrected."
POLARITY = "The bits cannot decide the polarity, so the message may be inverted."
SCRAMBLED = "The checks' values are not all 0. If a scrambler is the cause, the message is still scrambled."
RIVALS = "Other encoders give the same bits from another message. This is one of the shortest."
SYSTEMATIC = "No encoder was derived, so the message is the bits that the checks leave free."


def result_of(matrix: NDArray[np.uint8]) -> Fields:
    """What a search would report for the words that pass every row."""
    rows = matrix[matrix.any(axis=1)]
    checks = [Check(tuple(np.flatnonzero(row).tolist()), 0) for row in rows]
    independent = [checks[index] for index in gf2.independent(gf2.pack(rows))]
    length = matrix.shape[1]
    return {"status": "complete", "length": length, "checks": _listed(checks), **describe(length, independent)}


def layers_of(result: Fields, *, are_packets: bool) -> list[Fields]:
    """None if the result has no checks."""
    if not result["checks"]:
        return []
    length, checks = whole(result, "length"), checks_in(result, MAX_BITS)
    model = next(
        (kind for kind in ("crc", "byte_sum") if kind in result and len(checks) <= result[kind]["width"]), None
    )
    if model and are_packets:
        layer = {"type": model, **result[model]}
    elif any(check.positions[-1] >= length for check in checks):
        layer = _convolutional(length, checks)
    else:
        layer = _reed_solomon(result, checks) or _block(result, checks, model)
    is_partial = result["status"] == "partial" and not model
    layer |= {"is_partial": True} if is_partial and layer["type"] == "block" else {}
    notes = [PARTIAL] * is_partial + layer.pop("notes", [])
    name = layer.pop("name", None) or result.get("name") or f"({length},{length - len(checks)}) code"
    return [{"type": layer["type"], "name": name, **layer} | ({"notes": notes} if notes else {})]


def _listed(checks: list[Check]) -> list[Fields]:
    return [{"positions": [*positions], "value": value} for positions, value in checks]


def _upright(checks: list[Check]) -> tuple[list[Check], bool]:
    """As they are for the stream inverted, if that makes the code linear, and whether it does."""
    ties = [check for check in checks if len(check.positions) > 1]
    is_inverted = len(ties) >= INVERTING_CHECKS and any(check.value for check in ties)
    is_inverted = is_inverted and all(check.value == len(check.positions) % 2 for check in ties)
    return [Check(positions, value ^ len(positions) & is_inverted) for positions, value in checks], is_inverted


def _polarity_notes(checks: list[Check]) -> list[str]:
    is_scrambled = any(value for positions, value in checks if len(positions) > 1)
    return [POLARITY] * all(len(check.positions) % 2 == 0 for check in checks) + [SCRAMBLED] * is_scrambled


def _sync_word(result: Fields, checks: list[Check], is_inverted: bool) -> list[Check]:
    """The constant bits that open a frame and that no check holds, if they are enough for one."""
    constants = {bit["position"]: bit["value"] ^ is_inverted for bit in result.get("constant_bits", [])}
    first = min(check.positions[0] for check in checks)
    size = next(position for position in range(first + 1) if position == first or position not in constants)
    return [Check((position,), constants[position]) for position in range(size)] * (size >= SYNC_BITS)


def _convolutional(length: int, checks: list[Check]) -> Fields:
    if not (found := encoder_of(length, checks)):
        return {"type": "chained", "length": length, "checks": _listed(checks), "notes": [SYSTEMATIC]}
    return convolutional_layer(found.code) | {"notes": [POLARITY] * found.may_be_inverted + [RIVALS] * found.has_rivals}


def convolutional_layer(code: ConvolutionalCode) -> Fields:
    return {
        "type": "convolutional",
        "name": code.name,
        "K": code.constraint_length,
        "generators_octal": [f"{generator:o}" for generator in code.generators],
        "inverted": [*map(int, code.inverted)],
        **({"puncture": [*code.puncturing]} if code.dimension > 1 else {}),
    }


def _reed_solomon(result: Fields, received: list[Check]) -> Fields | None:
    """If its word ends the frame."""
    if "reed_solomon" not in result:
        return None
    code = ReedSolomonCode.from_fields(result["reed_solomon"])
    head, (checks, is_inverted) = (
        result["length"] - code.length,
        _upright([each for each in received if len(each.positions) > 1]),
    )
    if not checks or not 0 <= head <= min(check.positions[0] for check in checks):
        return None
    rows = np.column_stack([matrix_of(checks, result["length"])[:, head:], [check.value for check in checks]])
    mask, sync = SymbolDecoder.passing(code, rows.astype(np.uint8)).mask, _sync_word(result, checks, is_inverted)
    optional = {
        "head": "".join(str(check.value) for check in sync[:head]).ljust(head, VARYING),
        "parity_offset": np.asarray(mask)[:, code.k :].T.tobytes().hex() if np.any(mask) else "",
        "notes": _polarity_notes(checks),
    }
    return {"type": "reed_solomon", **code.fields(), "parity": code.n - code.k} | {
        name: value for name, value in optional.items() if value
    }


def _block(result: Fields, received: list[Check], model: str | None) -> Fields:
    length, name = result["length"], result.get("name") or ""
    degree = int(result.get("generator_polynomial") or "1", 16).bit_length() - 1
    is_crc = (
        bool(model)
        or "CRC" in name
        or (name.startswith("shortened cyclic") and not degree % 8 and degree <= CRC_SHARE * length)
    )
    # A CRC has constants of its own.
    checks, is_inverted = (received, False) if is_crc else _upright(received)
    checks = _sync_word(result, checks, is_inverted) + checks
    parity = length - 1 - gf2.independent(gf2.pack(np.ascontiguousarray(matrix_of(checks, length).T[::-1])))
    alone = [check.positions[0] for check in checks if len(check.positions) == 1]
    if model:
        parity = np.union1d(alone, (result[model]["field"] + np.arange(result[model]["width"])) % length)
    is_manchester = length == 2 and received == [Check((0, 1), 1)]
    return {
        "type": "block",
        "length": length,
        "message": runs_of(np.setdiff1d(np.arange(length), parity)),
        "corrects": not is_crc,
        "has_sync_word": len(alone) >= SYNC_BITS,
        "checks": _listed(checks),
        "notes": [] if is_crc else _polarity_notes(checks),
    } | ({"name": "Manchester", "notes": [POLARITY]} if is_manchester else {})
