"""One odd message among everyday ones, under codes whose checks no polynomial singles out."""

from collections import Counter
from collections.abc import Callable
from itertools import product
from multiprocessing import get_context

import numpy as np
from numpy.random import Generator

from benchmarks.everyday import PROCESSES
from benchmarks.payloads import EVERYDAY, payload_bits
from benchmarks.runs import listened
from benchmarks.senders import SENDERS, Grade, grade
from benchmarks.tables import header, row
from benchmarks.transmitter import flipped, random_bits
from benchmarks.truth import Bits
from blindfec.coding.algebra.compiling import compile_kernels

BITS = 150_000
CODES = ("random (96,48)", "LDPC (204,104)")
RUNS_A_SEED = 3
FADE_BITS = 200


def _a_bit(message: Bits, rng: Generator) -> None:
    message[8 * rng.integers(len(message) // 8)] ^= 1


def _a_byte(message: Bits, rng: Generator) -> None:
    message[8 * rng.integers(len(message) // 8) :][:8] = random_bits(8, rng)


def _all_of_it(message: Bits, rng: Generator) -> None:
    message[:] = random_bits(len(message), rng)


ODDITIES: dict[str, Callable[[Bits, Generator], None]] = {
    "a byte's top bit": _a_bit,
    "a byte": _a_byte,
    "all of it": _all_of_it,
}


def with_an_odd_message(code: str, oddity: str, seed: int) -> tuple[Grade, str]:
    rng = np.random.default_rng([seed, list(ODDITIES).index(oddity)])
    payload, sender = EVERYDAY[seed % len(EVERYDAY)], SENDERS[code](rng)
    bits, word = payload_bits(payload, BITS, rng), int(rng.integers(BITS // sender.dimension))
    ODDITIES[oddity](bits[word * sender.dimension :][: sender.dimension], rng)
    sent, start = sender.encode(bits), word * sender.length
    received = flipped(sent, sender.error_rate, rng)
    received[start + rng.choice(sender.length, rng.integers(3), replace=False)] ^= 1
    for fade in rng.integers(len(sent) - FADE_BITS, size=rng.choice([0, 1, 20])):
        # Nothing could know of a message that a fade has wiped out.
        if not start - FADE_BITS < fade < start + sender.length:
            received[fade : fade + FADE_BITS] = random_bits(FADE_BITS, rng)
    events = listened(received, length=sender.length, offset=0, effort=0.1, threads=1).events
    outcome, why = grade(events, sender, sent, 0)
    return outcome, f"{payload.__name__}, {code}, {oddity}, seed {seed}: {why}"


def oddities(seeds: range) -> None:
    """Each everyday payload in turn, with one odd message. Its word has up to two errors more than the channel makes.

    Up to 20 fades add junk. The length and offset are given.
    """
    header("code", "what is odd in the message", "runs", "right", "missed", "wrong")
    runs, wrong = range(RUNS_A_SEED * seeds.start, RUNS_A_SEED * seeds.stop), []
    with get_context("spawn").Pool(PROCESSES, compile_kernels) as pool:
        for code, oddity in product(CODES, ODDITIES):
            graded = pool.starmap(with_an_odd_message, [(code, oddity, seed) for seed in runs], 1)
            counts = Counter(outcome for outcome, _ in graded)
            row(code, oddity, len(graded), *(counts[outcome] for outcome in ("right", "missed", "wrong")))
            wrong += [f"- wrong: {why}" for outcome, why in graded if outcome == "wrong"]
    print("", *wrong, sep="\n")
