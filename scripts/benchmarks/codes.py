"""Simulated block codes: how noisy and how long they may be."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks import transmitter
from benchmarks.runs import COLUMNS, Run, measure, summary
from benchmarks.tables import header, row
from benchmarks.truth import Check, Code, Truth

RANDOM, GALLAGER = "random", "Gallager"


@dataclass(frozen=True)
class Case:
    length: int
    dimension: int
    error_rate: float
    words: int
    family: str = RANDOM
    """Or the name of a shared matrix."""
    is_blind: bool = False
    is_soft: bool = False

    def checks(self, rng: np.random.Generator) -> list[Check]:
        if self.family == RANDOM:
            return transmitter.random_code(self.length, self.dimension, rng)
        if self.family == GALLAGER:
            return transmitter.gallager_code(self.length, rng)
        return transmitter.standard_code(self.family)

    def run(self, seed: int, **options: Any) -> tuple[Run, Truth]:
        rng = np.random.default_rng([seed, self.length, round(1e6 * self.error_rate)])
        checks = self.checks(rng)
        offset = int(rng.integers(self.length)) if self.is_blind else 0
        # The input begins with the end of a word, as a capture does.
        sent = transmitter.codewords(checks, self.length, self.words + 1, rng)[self.length - offset :]
        channel = transmitter.softened if self.is_soft else transmitter.flipped
        given = {} if self.is_blind else {"length": self.length, "offset": offset}
        truth = Truth(Code(self.length, offset, checks))
        return measure(channel(sent, self.error_rate, rng), truth, **given, **options), truth

    def cells(self) -> tuple[object, ...]:
        code = f"{self.family} ({self.length},{self.dimension})"
        return code, self.error_rate, f"{self.words:,}", "nothing" if self.is_blind else "length, offset"


CASE_COLUMNS = ("code", "ε", "words", "given")


def _table(cases: Iterable[Case], seeds: range, tenths: int) -> None:
    header(*CASE_COLUMNS, *COLUMNS)
    for case in cases:
        row(*case.cells(), *summary([case.run(seed)[0] for seed in seeds], tenths))


def blind(seeds: range) -> None:
    """Random codes at a random offset, with no options."""
    cells = [(32, 16, 0.05), (64, 32, 0.02), (128, 64, 0.005), (256, 128, 0.002)]
    cells += [(93, 71, 0.003), (60, 12, 0.03)]
    _table([Case(*cell, 4000, is_blind=True) for cell in cells], seeds, 9)


def dense(seeds: range) -> None:
    """Random codes of rate 1/2, from hard bits."""
    cells = [(32, 0.15, 200_000), (64, 0.05, 20_000), (128, 0.015, 20_000)]
    cells += [(512, 0.002, 2560), (1024, 0.001, 5120)]
    cases = [Case(length, length // 2, error_rate, words) for length, error_rate, words in cells]
    cases += [Case(128, 64, 0.01, 4000, is_blind=True), Case(256, 128, 0.003, 4000, is_blind=True)]
    _table(cases, seeds, 8)


def soft(seeds: range) -> None:
    """Random codes in Gaussian noise. ε is the error rate of hard decisions."""
    _table([Case(128, 64, 0.02, 20_000, is_soft=True), Case(256, 128, 0.01, 20_000, is_soft=True)], seeds, 8)


def ldpc(seeds: range) -> None:
    """LDPC codes. A run with a check heavier than the code's heaviest row is not solved."""
    cases = [
        Case(648, 324, 0.02, 2000, "wifi_648_r12"),
        Case(512, 256, 0.02, 2000, "ccsds_tc_512"),
        Case(1944, 972, 0.005, 2000, "wifi_1944_r12"),
        Case(648, 486, 0.002, 2000, "wifi_648_r34"),
        Case(1008, 506, 0.01, 2000, GALLAGER),
        Case(648, 324, 0.002, 2000, "wifi_648_r12", is_blind=True),
        Case(408, 206, 0.005, 2000, GALLAGER, is_blind=True),
    ]
    header(*CASE_COLUMNS, "heaviest check / row", *COLUMNS)
    for case in cases:
        runs, weights = [], []
        for seed in seeds:
            run, truth = case.run(seed)
            heaviest_row = max(len(positions) for positions, _ in truth.code.checks)
            weights.append(max((len(check["positions"]) for check in run.result["checks"]), default=0))
            run.is_solved &= weights[-1] <= heaviest_row
            runs.append(run)
        row(*case.cells(), f"{max(weights)} / {heaviest_row}", *summary(runs, 8))
