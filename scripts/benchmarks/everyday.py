"""Every kind of payload under every code."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.payloads import EVERYDAY, Payload, payload_bits
from benchmarks.runs import Run, listened
from benchmarks.senders import SENDERS, Grade, Sender, grade
from benchmarks.tables import header, row, timings
from benchmarks.transmitter import flipped
from benchmarks.truth import Bits

PAYLOAD_BITS = 240_000
LIMIT_SECONDS = 30
# The other suites have fewer rows, so this one takes only the first seeds.
SEEDS = 3


class Case(NamedTuple):
    sender: Sender
    sent: Bits
    received: Bits
    offset: int

    def run(self, **options: Any) -> tuple[Grade, str, Run]:
        run = listened(self.received, **{"time_limit": LIMIT_SECONDS} | options)
        return *grade(run.events, self.sender, self.sent, self.offset), run


def case(payload: Payload, make: Callable[[Generator], Sender], seed: int, bits: int = PAYLOAD_BITS) -> Case:
    rng = np.random.default_rng([seed, zlib.crc32(payload.__name__.encode())])
    sender = make(rng)
    # The input begins within a word, as a capture does.
    dropped = int(rng.integers(300))
    sent = sender.encode(payload_bits(payload, bits, rng))[dropped:]
    return Case(sender, sent, flipped(sent, sender.error_rate, rng), -dropped % sender.length)


def _table(payloads: Sequence[Payload], seeds: range) -> None:
    header("code", "ε", "runs", "right", "`complete`", "missed", "wrong", "median s", "worst s")
    others = []
    for name, make in SENDERS.items():
        counts, seconds = Counter[str](), []
        for payload in payloads:
            for seed in seeds:
                outcome, why, run = (each := case(payload, make, seed)).run()
                counts.update([outcome, run.result["status"]])
                seconds.append(run.seconds)
                others += [f"- {outcome}: {payload.__name__} under {name}, seed {seed}: {why}"] * (outcome != "right")
        cells = (counts[key] for key in ("right", "complete", "missed", "wrong"))
        row(name, each.sender.error_rate, len(seconds), *cells, *timings(seconds))
    print("", *others, sep="\n")


def everyday(seeds: range) -> None:
    """240,000 bits of each kind of payload, at a random offset, with no options, stopped after 30 s."""
    _table(EVERYDAY, seeds[:SEEDS])
