"""Inputs that hold no code."""

from collections.abc import Callable
from pydoc_data.topics import topics

import numpy as np
from numpy.random import Generator

from benchmarks.runs import measure
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import flipped, random_bits
from benchmarks.truth import Bits

SHORT_BITS, SHORT_RUNS_PER_SEED = 2000, 20
BITS = 20_000


def _repeating(rng: Generator) -> Bits:
    return np.resize(random_bits(int(rng.integers(5, 200)), rng), BITS)


def _text(rng: Generator) -> Bits:
    """A piece of Python's own manual."""
    manual = np.frombuffer(" ".join(" ".join(topics.values()).split()).encode("ascii", "ignore"), np.uint8)
    return np.unpackbits(manual[rng.integers(len(manual) - BITS) :][: BITS // 8])


DEGENERATE: dict[str, Callable[[Generator], Bits]] = {
    "constant": lambda rng: np.resize(random_bits(1, rng), BITS),
    "0101…": lambda rng: np.resize(rng.permutation(2).astype(np.uint8), BITS),
    "10% ones": lambda rng: flipped(np.zeros(BITS, np.uint8), 0.1, rng),
    "40% ones": lambda rng: flipped(np.zeros(BITS, np.uint8), 0.4, rng),
    "long runs": lambda rng: np.bitwise_xor.accumulate(flipped(np.zeros(BITS, np.uint8), 0.05, rng)),
    "one pattern repeated": _repeating,
    "the same at ε = 0.01": lambda rng: flipped(_repeating(rng), 0.01, rng),
    "uncoded ASCII text": _text,
}


def noise(seeds: range) -> None:
    """No options. Any check is a wrong one."""
    header("input", "bits", "not_found", "wrong checks", "median s", "worst s", "target")
    rngs = [rng for seed in seeds for rng in np.random.default_rng(seed).spawn(SHORT_RUNS_PER_SEED)]
    _row("random bits", [random_bits(SHORT_BITS, rng) for rng in rngs])
    for name, make in DEGENERATE.items():
        _row(name, [make(np.random.default_rng(seed)) for seed in seeds])


def _row(name: str, inputs: list[Bits]) -> None:
    runs = [measure(bits) for bits in inputs]
    refused, wrong = sum(run.result["status"] == "not_found" for run in runs), sum(run.wrong for run in runs)
    seconds, target = timings([run.seconds for run in runs]), verdict(refused == len(runs) and not wrong)
    row(name, f"{len(inputs[0]):,}", f"{refused}/{len(runs)}", wrong, *seconds, target)
