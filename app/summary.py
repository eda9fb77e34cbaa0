"""A result in a few plain lines: what was found, how sure it is, and what to do next."""

from collections.abc import Iterator
from typing import Any

from blindfec import recipe

# More checks than this, or heavier ones, are for a program to read.
MAX_LISTED_CHECKS = 6
MAX_LISTED_WEIGHT = 16
MAX_LISTED_RUNS = 8
LABEL_COLUMNS = 14
WRAPPERS = ("sync word", "scrambler")

Row = tuple[str, str]


def describe(result: dict[str, Any]) -> tuple[str, list[Row]]:
    """A headline, and labelled lines."""
    notes = [("Note", note) for note in result.get("notes", [])]
    if result["status"] == "not_found":
        return f"No code found in {result['at']:,} bits", [("Why", result.get("reason", "")), *notes]
    extent = "a code" if result["status"] == "complete" else "part of a code"
    name = result.get("name") or f"({result['length']},{result['dimension']}) {result['kind']} code"
    if is_checksum(result):
        return f"Found {extent}: {name}", [*_checksum(result), *_packets(result), *_bound(result), *notes]
    return f"Found {extent}: {name}", [
        *_code(result),
        *_checks(result["checks"]),
        *_packets(result),
        *_certainty(result),
        *notes,
    ]


def is_checksum(result: dict[str, Any]) -> bool:
    """Whether the code is no more than the packets' checksum."""
    model = result.get("crc") or result.get("byte_sum")
    return bool(model and len(result["checks"]) <= model["width"])


def next_step(result: dict[str, Any], *, is_saved: bool) -> list[Row]:
    """Advice for a user of the command line. Where nothing was found, the reason is the advice."""
    steps = []
    if result["status"] == "partial":
        steps.append("A higher --effort searches longer.")
    if any(wrapper in result.get("reason", "") for wrapper in WRAPPERS):
        steps.append("`blindfec decode` looks for sync words, scramblers and interleavers, and what lies behind them.")
    if result["checks"] and not is_checksum(result):
        steps.append("`blindfec decode` gives the message.")
    if polys := result.get("polys"):
        steps.append(f"For GNU Radio's CC decoder: k = {result['constraint_length']}, polys = {polys}.")
    elif result["checks"] and not (is_saved or is_checksum(result)):
        steps.append("Add --alist PATH to save the checks for a decoder, or --json for every detail.")
    return [("Next", " ".join(steps))] if steps else []


def labelled(row: Row) -> str:
    label, text = row
    return f"  {label}".ljust(LABEL_COLUMNS) + text


def equation(check: dict[str, Any]) -> str:
    positions = check["positions"]
    if len(positions) > MAX_LISTED_WEIGHT:
        return f"XOR of {len(positions)} bits from {positions[0]} to {positions[-1]} = {check['value']}"
    return f"XOR of bits {' '.join(map(str, positions))} = {check['value']}"


def _code(result: dict[str, Any]) -> Iterator[Row]:
    length, dimension, offset = result["length"], result["dimension"], result["offset"]
    bound = "" if result["status"] == "complete" else "at most "
    yield "Words", f"length {length}, dimension {bound}{dimension} (rate {bound}{dimension / length:.3g})"
    yield "Offset", f"{offset}: words start at bits {offset}, {offset + length}, {offset + 2 * length}, ..."
    if polynomial := result.get("generator_polynomial"):
        yield "Polynomial", polynomial
    if generators := result.get("generators"):
        yield "Generators", f"{', '.join(generators)} (octal, in the order sent)"
    if code := result.get("reed_solomon"):
        yield (
            "Symbols",
            f"{code['symbol_bits']} bits, field polynomial {code['field_polynomial']}, {code['basis']} basis",
        )
        yield "Roots", f"{code['n'] - code['k']}, first root {code['first_root']}, step {code['root_step']}"
    if size := result.get("circulant_size"):
        yield "Circulants", f"{size} x {size}"
    if constant := result.get("constant_bits"):
        yield "Constant", _runs([bit["position"] for bit in constant])
    if uncoded := result.get("uncoded_bits"):
        yield "Uncoded", _runs(uncoded)


def _checksum(result: dict[str, Any]) -> Iterator[Row]:
    if crc := result.get("crc"):
        yield "Model", recipe.parameters(crc)
    yield "Field", recipe.place(crc or result["byte_sum"])
    lines = recipe.crc_python(crc) if crc else recipe.sum_python(result["byte_sum"])
    yield from (("" if index else "Python", line) for index, line in enumerate(lines))


def _packets(result: dict[str, Any]) -> Iterator[Row]:
    if not (packets := result.get("packets")):
        return
    count, passing = packets["count"], packets["passing"]
    yield "Packets", f"all {count:,} pass" if passing == count else f"{passing:,} of {count:,} pass"
    if failing := packets.get("failing_lines") or packets["failing"]:
        yield "Failing", _runs(failing, "line" if "failing_lines" in packets else "packet", count - passing)


def _bound(result: dict[str, Any]) -> Iterator[Row]:
    if bound := result.get("false_alarm"):
        yield "How sure", f"The chance that random packets give any checksum is below {bound:g}."


def _checks(checks: list[dict[str, Any]]) -> Iterator[Row]:
    weights = sorted({len(check["positions"]) for check in checks})
    if not weights:
        return
    span = str(weights[0]) if len(weights) == 1 else f"{weights[0]} to {weights[-1]}"
    yield "Checks", f"{len(checks):,}, of weight {span}"
    if len(checks) <= MAX_LISTED_CHECKS and weights[-1] <= MAX_LISTED_WEIGHT:
        yield from (("", equation(check)) for check in checks)


def _certainty(result: dict[str, Any]) -> Iterator[Row]:
    if (rate := result.get("bit_error_rate")) is not None:
        yield "Bit errors", f"about {100 * rate:.2g}% of the bits" if rate else "none seen"
    claims = []
    if words := min((check.get("words", 0) for check in result["checks"]), default=0):
        claims.append(f"Each check was tested on {words:,} words or more.")
    if bound := result.get("false_alarm"):
        claims.append(f"The chance that random bits give any check is below {bound:g}.")
    if result["status"] == "complete":
        claims.append("A further check would have been found.")
    if claims:
        yield "How sure", " ".join(claims)


def _runs(positions: list[int], unit: str = "bit", total: int = 0) -> str:
    members = set(positions)
    firsts = sorted(p for p in members if p - 1 not in members)
    lasts = sorted(p for p in members if p + 1 not in members)
    runs = [str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
    more = f", ... ({total or len(members)} in all)" if len(runs) > MAX_LISTED_RUNS or total > len(positions) else ""
    return f"{unit}{'s' * (len(members) > 1)} {', '.join(runs[:MAX_LISTED_RUNS])}{more}"
