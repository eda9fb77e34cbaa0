"""Every kind of payload under every code."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle, islice
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.cases import shared_inputs
from benchmarks.payloads import EVERYDAY, HELD_OUT, Payload, payload_bits
from benchmarks.runs import Run, listened
from benchmarks.senders import ALL_SENDERS, ENCODERS, SENDERS, Grade, Sender, grade
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import flipped
from benchmarks.truth import Bits
from blindfec.coding.algebra.compiling import compile_kernels

PAYLOAD_BITS = 240_000
LIMIT_SECONDS = 30
# The other suites have fewer rows, so this one takes only the first seeds.
SEEDS = 3
# Each has a core of its own, and searches on one thread.
PROCESSES = 2
STOPPING_SECONDS = (1, 3, 6)


class Case(NamedTuple):
    sender: Sender
    sent: Bits
    received: Bits
    offset: int

    def run(self, **options: Any) -> tuple[Grade, str, Run]:
        run = listened(self.received, **{"time_limit": 2 * LIMIT_SECONDS} | options)
        return *grade(run.events, self.sender, self.sent, self.offset), run


def case(payload: Payload, make: Callable[[Generator], Sender], seed: int, bits: int = PAYLOAD_BITS) -> Case:
    rng = np.random.default_rng([seed, zlib.crc32(payload.__name__.encode())])
    sender = make(rng)
    # The input begins within a word, as a capture does.
    dropped = int(rng.integers(300))
    sent = sender.encode(payload_bits(payload, bits, rng))[dropped:]
    return Case(sender, sent, flipped(sent, sender.error_rate, rng), -dropped % sender.length)


def _graded(payload: Payload, code: str, seed: int, threads: int | None = None) -> tuple[Grade, str, str, float]:
    outcome, why, run = case(payload, ALL_SENDERS[code], seed).run(threads=threads)
    return outcome, why, run.result["status"], run.seconds


_on_one_thread = partial(_graded, threads=1)


def _table(
    payloads: Sequence[Payload], seeds: range, senders: dict[str, Callable[[Generator], Sender]] = SENDERS
) -> None:
    header("code", "ε", "runs", "right", "in time", "`complete`", "missed", "wrong", "median s", "worst s")
    others = []
    with get_context("spawn").Pool(PROCESSES, compile_kernels) as pool:
        for name, make in senders.items():
            jobs = [(payload, name, seed) for payload in payloads for seed in seeds]
            counts, times = Counter[str](), []
            # With no code, every run spends its whole effort, so sharing the machine would only make it late.
            shared = {} if name == "no code" else dict(zip(jobs, pool.starmap(_on_one_thread, jobs, 1), strict=True))
            for job in jobs:
                # The limit is for a run that has the machine to itself. Threads do not change its answer.
                is_timed = job in shared and (shared[job][-1] < LIMIT_SECONDS or shared[job][0] == "wrong")
                outcome, why, status, seconds = shared[job] if is_timed else _graded(*job)
                is_in_time = outcome == "right" and seconds < LIMIT_SECONDS
                counts.update([outcome, status, *["in time"] * is_in_time])
                times.append(seconds)
                if not is_in_time:
                    others.append(
                        f"- {outcome} in {seconds:.0f} s: {job[0].__name__}, {name}, seed {job[2]}. {why[:60]}"
                    )
            cells = (counts[key] for key in ("right", "in time", "complete", "missed", "wrong"))
            row(name, make(np.random.default_rng(0)).error_rate, len(times), *cells, *timings(times))
    print("", *others, sep="\n")


def everyday(seeds: range) -> None:
    """240,000 bits of each kind of payload, at a random offset. In time is right within 30 s.

    Two runs go side by side, on one thread each. One that takes longer, or has no code, runs alone.
    """
    _table(EVERYDAY, seeds[:SEEDS])


def held_out(seeds: range) -> None:
    """As `everyday`, on one seed of the payloads that the search was not tuned on."""
    _table(HELD_OUT, seeds[:1])


def encoders(seeds: range) -> None:
    """As `everyday`, on one seed, under convolutional codes. At the payload's period they look like block codes."""
    _table(EVERYDAY, seeds[:1], ENCODERS)


def stopping(seeds: range) -> None:
    """Each kind of payload at ten times its size, under one code after another. Then the shared payloads and links."""
    header("inputs", "limit s", "runs", "wrong", "median s over", "worst s over", "target")

    def report(inputs: str, limit: int, runs: list[Run], wrong: int | str) -> None:
        overs = [max(0, run.seconds - limit) for run in runs]
        row(inputs, limit, len(runs), wrong, *timings(overs), f"3 s: {verdict(max(overs) <= 3)}")

    for limit in STOPPING_SECONDS:
        pairs = zip(EVERYDAY, islice(cycle(SENDERS.values()), limit, None), strict=False)
        graded = [case(payload, make, seeds[0], 10 * PAYLOAD_BITS).run(time_limit=limit) for payload, make in pairs]
        report("payloads", limit, [run for _, _, run in graded], sum(outcome == "wrong" for outcome, _, _ in graded))
    for inputs, times, limit in (("shared", 1, 1), ("shared, ten times over", 10, 2)):
        report(inputs, limit, [listened(np.tile(bits, times), time_limit=limit) for bits in shared_inputs()], "")
