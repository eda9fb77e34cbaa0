"""What a receiver does to a stream."""

import numpy as np

from benchmarks.runs import COLUMNS, Run, measure, summary
from benchmarks.tables import header, row
from benchmarks.transmitter import codewords, flipped, random_bits, random_code
from benchmarks.truth import Code, Truth

LENGTH, DIMENSION, ERROR_RATE = 96, 48, 0.005
OTHER_LENGTH, OTHER_DIMENSION = 64, 32
STRETCH_WORDS = 1000
INSERTED, NOISE = 3, 20_000


def slips(seeds: range) -> None:
    """A (96,48) code at ε = 0.005, with no options: a lost bit, 3 inserted bits, then 20,000 bits of noise.

    Each stretch has 1,000 words. Solved means one complete result for each code, and a lock after each slip.
    """
    header("stream", *COLUMNS)
    for name, changes in (("one code", False), ("followed by a (64,32) code", True)):
        row(name, *summary([_run(np.random.default_rng(seed), changes) for seed in seeds], 10))


def _run(rng: np.random.Generator, changes: bool) -> Run:
    checks, offset = random_code(LENGTH, DIMENSION, rng), int(rng.integers(LENGTH))
    first, second, third, last = (codewords(checks, LENGTH, STRETCH_WORDS, rng) for _ in range(4))
    lead, inserted, noise = (random_bits(count, rng) for count in (offset, INSERTED, NOISE))
    sent = np.concatenate([lead, first[:-1], second, inserted, third, noise, last])
    shifts = np.cumsum([0, -1, INSERTED, NOISE]).tolist()
    truths = [Truth(Code(LENGTH, offset, checks), slips=shifts, expected={"status": "complete"})]
    if changes:
        other = random_code(OTHER_LENGTH, OTHER_DIMENSION, rng)
        code = Code(OTHER_LENGTH, len(sent) % OTHER_LENGTH, other)
        truths.append(Truth(code, expected={"status": "complete"}))
        sent = np.concatenate([sent, codewords(other, OTHER_LENGTH, 4 * STRETCH_WORDS, rng)])
    run = measure(flipped(sent, ERROR_RATE, rng), *truths)
    locks = {(lock["length"], lock["offset"]) for lock in run.named("lock")}
    run.is_solved &= locks >= {(LENGTH, (offset + shift) % LENGTH) for shift in shifts}
    run.is_solved &= len(run.named("result")) == len(truths)
    return run
