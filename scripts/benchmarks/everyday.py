"""Every kind of payload under every code."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.payloads import EVERYDAY, Payload, payload_bits
from benchmarks.runs import Run, listened
from benchmarks.senders import SENDERS, Grade, Sender, grade
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import flipped
from benchmarks.truth import Bits

PAYLOAD_BITS = 240_000
LIMIT_SECONDS = 30
# The other suites have fewer rows, so this one takes only the first seeds.
SEEDS = 3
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


def _table(payloads: Sequence[Payload], seeds: range) -> None:
    header("code", "ε", "runs", "right", "in time", "`complete`", "missed", "wrong", "median s", "worst s")
    others = []
    for name, make in SENDERS.items():
        counts, seconds = Counter[str](), []
        for payload in payloads:
            for seed in seeds:
                outcome, why, run = (each := case(payload, make, seed)).run()
                counts.update([outcome, run.result["status"]])
                counts["in time"] += outcome == "right" and run.seconds < LIMIT_SECONDS
                seconds.append(run.seconds)
                others += [f"- {outcome}: {payload.__name__} under {name}, seed {seed}: {why[:60]}"] * (
                    outcome != "right"
                )
        cells = (counts[key] for key in ("right", "in time", "complete", "missed", "wrong"))
        row(name, each.sender.error_rate, len(seconds), *cells, *timings(seconds))
    print("", *others, sep="\n")


def everyday(seeds: range) -> None:
    """240,000 bits of each kind of payload, at a random offset, with no options. In time is right within 30 s."""
    _table(EVERYDAY, seeds[:SEEDS])


def stopping(seeds: range) -> None:
    """Ten times as many bits of each kind of payload, under one code after another, with a time limit."""
    header("limit s", "runs", "wrong", "median s over", "worst s over", "target")
    for limit in STOPPING_SECONDS:
        pairs = zip(EVERYDAY, islice(cycle(SENDERS.values()), limit, None), strict=False)
        runs = [case(payload, make, seeds[0], 10 * PAYLOAD_BITS).run(time_limit=limit) for payload, make in pairs]
        overs = [max(0, run.seconds - limit) for _, _, run in runs]
        wrong = sum(outcome == "wrong" for outcome, _, _ in runs)
        row(limit, len(runs), wrong, *timings(overs), f"3 s: {verdict(max(overs) <= 3)}")
