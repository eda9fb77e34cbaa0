"""The shared inputs with everyday payloads, and whole links."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.runs import LIMIT_SECONDS, Run, listened
from benchmarks.tables import header, row
from benchmarks.transmitter import shared
from benchmarks.truth import Bits, Code, Fields, Truth, checks_in


def symbols(path: Path) -> NDArray[Any]:
    if path.suffix == ".txt":
        return np.array([int(digit) for digit in "".join(path.read_text().split())], np.uint8)
    return np.fromfile(path, np.float32) if path.suffix == ".f32" else np.unpackbits(np.fromfile(path, np.uint8))


def is_as_expected(result: Fields, expected: Fields, bits: Bits) -> bool:
    if "checks" not in expected:
        return result["status"] == expected["status"]
    truth = Truth(Code(expected["length"], expected["offset"], checks_in(expected["checks"])), bits)
    is_alike = (result["kind"], len(result["checks"])) == (expected["kind"], len(expected["checks"]))
    return is_alike and truth.is_solved_by(result) and len(truth.true_checks(result)) == len(result["checks"])


def link_paths() -> list[Path]:
    return sorted([*shared("stacks").glob("*.f32"), *shared("stacks").glob("*.packed")])


def shared_inputs() -> list[NDArray[Any]]:
    names = json.loads(shared("cases/payloads/expected.json").read_text())
    return [symbols(path) for path in (*(shared("cases/payloads") / name for name in names), *link_paths())]


def _answer(run: Run) -> str:
    result = run.result
    size = f"{result['kind']} ({result['length']},{result['dimension']})" * bool(result["checks"])
    return f"`{result['status']}` {result.get('name') or size}"


def cases(seeds: range) -> None:
    """The inputs of `../shared/cases/payloads`, once each, with no options."""
    header("input", "answer", "as expected", "s")
    for name, expected in json.loads(shared("cases/payloads/expected.json").read_text()).items():
        run = listened(bits := symbols(shared("cases/payloads") / name), time_limit=LIMIT_SECONDS)
        mark = "yes" if is_as_expected(run.result, expected, bits) else "**no**"
        row(f"`{name}`", _answer(run), mark, f"{run.seconds:.1f}")


def stacks(seeds: range) -> None:
    """The links of `../shared/stacks`, once each, with no options. Only an outermost code can show."""
    header("link", "layers, outermost first", "answer", "s")
    for path in link_paths():
        layers = [layer["type"] for layer in json.loads(path.with_suffix(".json").read_text())["layers"]]
        layers = [layer.replace("_", " ") for layer in layers if layer not in ("skip", "bytes", "split", "invert")]
        run = listened(symbols(path), time_limit=LIMIT_SECONDS)
        row(f"`{path.stem}`", ", ".join(layers[:3]), _answer(run), f"{run.seconds:.1f}")
