"""Random codes of any size, since the other suites keep to a few."""

from collections import Counter
from multiprocessing import get_context

import numpy as np
from numpy.random import Generator

from benchmarks import payloads
from benchmarks.everyday import PROCESSES, case
from benchmarks.senders import Grade, Sender, block, systematic
from benchmarks.tables import header, row
from blindfec.coding.algebra.compiling import compile_kernels

RATES = ((0.04, 0.15), (0.15, 0.35), (0.35, 0.8))
PAYLOADS = (payloads.random, payloads.text, payloads.json_lines, payloads.audio, payloads.floats)
LEAST_DIMENSION = 5
WORDS = 3000
RUNS_A_SEED = 4


def _sender(rates: tuple[float, float], rng: Generator) -> Sender:
    length = 4 * int(rng.integers(10, 33))
    generator = systematic(length, max(LEAST_DIMENSION, round(length * rng.uniform(*rates))), rng)
    # A parity bit that is always 0 would be listed as the payload's.
    generator[0] |= ~generator.any(axis=0)
    return block(generator, 0.3 / length)


def of_any_shape(rates: tuple[float, float], seed: int) -> tuple[Grade, str]:
    payload, sender = PAYLOADS[seed % len(PAYLOADS)], _sender(rates, np.random.default_rng(seed))
    outcome, why, _ = case(payload, lambda _: sender, seed, WORDS * sender.dimension).run(effort=0.3, threads=1)
    return outcome, f"{payload.__name__}, ({sender.length},{sender.dimension}), seed {seed}: {why}"


def shapes(seeds: range) -> None:
    """Random codes of 40 to 128 bits under five kinds of payload: 3,000 words, with an error in every third or so.

    Nothing is given, and the effort is 0.3.
    """
    header("rate", "runs", "right", "missed", "wrong")
    runs, wrong = range(RUNS_A_SEED * seeds.start, RUNS_A_SEED * seeds.stop), []
    with get_context("spawn").Pool(PROCESSES, compile_kernels) as pool:
        for rates in RATES:
            graded = pool.starmap(of_any_shape, [(rates, seed) for seed in runs], 1)
            counts = Counter(outcome for outcome, _ in graded)
            row("{} to {}".format(*rates), len(graded), *(counts[outcome] for outcome in ("right", "missed", "wrong")))
            wrong += [f"- wrong: {why}" for outcome, why in graded if outcome == "wrong"]
    print("", *wrong, sep="\n")
