"""Reed-Solomon codes of random fields and roots, encoded by long division with none of the product's code."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing import get_context

import numpy as np
from numpy.random import Generator

from benchmarks import payloads
from benchmarks.everyday import PROCESSES
from benchmarks.runs import LIMIT_SECONDS, listened
from benchmarks.senders import Grade, is_true
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import random_bits
from benchmarks.truth import Bits, Fields, checks_in
from blindfec.coding.algebra.compiling import compile_kernels

Run = tuple[Grade, float, str]
"""With its seconds, and why it is not right."""


def _powers(modulus: int) -> list[int]:
    """Of alpha, up to the first that is 1 again."""
    size, powers = 1 << modulus.bit_length() - 1, [1]
    while (power := 2 * powers[-1] ^ modulus * (2 * powers[-1] >= size)) != 1:
        powers.append(power)
    return powers


@cache
def primitive_polynomials(size: int) -> list[int]:
    return [each for each in range(1 << size | 1, 2 << size, 2) if len(_powers(each)) == (1 << size) - 1]


def encoded(code: Fields, message: Bits) -> Bits:
    """One frame a row. `code` is as in a result."""
    size, n, k, depth = (code[name] for name in ("symbol_bits", "n", "k", "depth"))
    powers = np.array(_powers(int(code["field_polynomial"], 16)))
    cycle, logarithms = len(powers), np.argsort(powers)
    products = np.pad(powers[np.add.outer(logarithms, logarithms) % cycle], (1, 0))
    sent_as = np.arange(cycle + 1)
    if code["basis"] == "dual":
        sent_as = np.zeros(cycle + 1, int)
        for bit in range(size):
            conjugates = [products[:, powers[117 * bit % cycle]]]
            for _ in range(1, size):
                conjugates.append(products[conjugates[-1], conjugates[-1]])
            sent_as = 2 * sent_as + np.bitwise_xor.reduce(conjugates)
    generator = np.ones(1, int)
    for index in range(n - k):
        root = powers[code["root_step"] * (code["first_root"] + index) % cycle]
        generator = np.append(generator, 0) ^ np.append(0, products[generator, root])
    weights = 1 << np.arange(size)[::-1]
    symbols = message[: len(message) // (k * depth * size) * k * depth * size].reshape(-1, k, depth, size) @ weights
    rest = np.pad(np.argsort(sent_as)[symbols], ((0, 0), (0, n - k), (0, 0)))
    for index in range(k):
        rest[:, index : index + n - k + 1] ^= products[rest[:, index, None], generator[:, None]]
    words = np.concatenate([symbols, sent_as[rest[:, k:]]], axis=1)
    return (words[..., None] & weights > 0).astype(np.uint8).reshape(len(words), -1)


@dataclass(frozen=True)
class Link:
    n: int
    k: int
    words: int
    error_rate: float
    size: int = 8
    depth: int = 1
    sync: int = 0
    is_scrambled: bool = False
    is_inverted: bool = False
    is_told: bool = False
    """The length and the offset are given."""
    roots: str = "step 1"
    """Or "any step", "CCSDS", "CCSDS, dual", or the first root, as in "from 1"."""

    def __str__(self) -> str:
        details = {
            f"depth {self.depth}": self.depth > 1,
            self.roots: self.roots != "step 1",
            f"{self.sync}-bit sync word": self.sync,
            "scrambled": self.is_scrambled,
            "inverted": self.is_inverted,
            "length and offset given": self.is_told,
        }
        return ", ".join([f"({self.n},{self.k})", *(text for text, applies in details.items() if applies)])

    def code(self, rng: Generator) -> Fields:
        cycle = (1 << self.size) - 1
        steps = [step for step in range(1, cycle // 2 + 1) if np.gcd(step, cycle) == 1]
        field, first = int(rng.choice(primitive_polynomials(self.size))), int(rng.integers(cycle))
        step = int(rng.choice(steps)) if self.roots == "any step" else 1
        first = int(self.roots[5:]) if self.roots.startswith("from") else first
        if "CCSDS" in self.roots:
            field, first, step = 0x187, 128 - (self.n - self.k) // 2, 11
        sizes = {"symbol_bits": self.size, "n": self.n, "k": self.k, "field_polynomial": hex(field)}
        basis = "dual" if "dual" in self.roots else "conventional"
        return sizes | {"first_root": first, "root_step": step, "basis": basis, "depth": self.depth}

    def sent(self, payload: payloads.Payload, rng: Generator) -> tuple[Fields, Bits, Bits]:
        """The code, and the messages and the frames, one a row."""
        code, size = self.code(rng), self.k * self.size * self.depth
        messages = np.resize(payloads.payload_bits(payload, self.words * size, rng), (self.words, size))
        words = encoded(code, messages.ravel())
        words ^= random_bits(words.shape[1], rng) * self.is_scrambled
        return (
            code,
            messages,
            np.hstack([np.tile(random_bits(self.sync, rng), (len(words), 1)), words]) ^ self.is_inverted,
        )


TARGETS = [
    Link(255, 223, 100, 0.0005),
    Link(204, 188, 100, 0.0005),
    Link(58, 48, 200, 0.002),
    Link(63, 47, 200, 0.002, size=6),
    Link(15, 11, 2000, 0.01, size=4),
    Link(255, 223, 100, 0.005, sync=32),
    Link(255, 223, 50, 0.008, is_told=True),
    Link(204, 188, 50, 0.005, is_told=True),
]
OTHERS = [
    Link(255, 223, 100, 0.005, sync=32, is_scrambled=True),
    Link(255, 223, 100, 0.0005, is_scrambled=True),
    Link(146, 114, 100, 0.002, sync=32, is_scrambled=True, roots="CCSDS"),
    Link(255, 223, 20, 0.003, depth=5, sync=32, is_scrambled=True, roots="CCSDS, dual"),
    Link(255, 239, 40, 0.0005, depth=3, roots="any step"),
    Link(100, 84, 100, 0.001, depth=2),
    Link(204, 188, 100, 0.0005, is_inverted=True),
    Link(127, 107, 100, 0.001, size=7, sync=16, roots="any step"),
    Link(31, 15, 300, 0.005, size=5),
    Link(32, 28, 600, 0.001),
    Link(7, 3, 3000, 0.01, size=3),
]


def graded(link: Link, payload: payloads.Payload, seed: int, **limits: float) -> Run:
    """A result without `reed_solomon`, or a `partial` one, is a miss if its checks are true.

    Bits that end every word alike may as well begin it, as where one of the interleaved words is always zero.
    """
    rng = np.random.default_rng([seed, *str(link).encode()])
    code, _, frames = link.sent(payload, rng)
    length = frames.shape[1]
    offset = int(rng.integers(length))
    sent = frames.ravel()[length - offset :]
    options = {"length": length, "offset": offset} if link.is_told else {}
    run = listened(sent ^ (rng.random(len(sent)) < link.error_rate), **{"time_limit": LIMIT_SECONDS} | options | limits)
    result, found = run.result, run.result.get("reed_solomon")
    said = f"{result['status']} {found or result.get('name')} at {result['length']}, {result['offset']}"
    said += f", not {code} at {length}, {offset}"
    if not result["checks"]:
        return "missed", run.seconds, result["reason"]
    if not all(is_true(check, sent, result["length"], result["offset"]) for check in checks_in(result["checks"])):
        return "wrong", run.seconds, f"a false check in {said}"
    moved = frames[:, length - (offset - result["offset"]) % length :]
    if (found, result["length"]) == (code, length) and (moved == moved[0]).all():
        return "right", run.seconds, ""
    is_whole = (result["length"], len(result["checks"])) == (length, (link.n - link.k) * link.size * link.depth)
    return "missed" if result["status"] == "partial" or (is_whole and not found) else "wrong", run.seconds, said


def _table(rows: Iterable[tuple[Link, list[Run], bool]]) -> None:
    header("code", "words", "bit error rate", "right", "missed", "wrong", "median s", "worst s", "target")
    wrong = []
    for link, runs, is_target in rows:
        counts = Counter(outcome for outcome, _, _ in runs)
        target = f"9/10: {verdict(10 * counts['right'] >= 9 * len(runs) and not counts['wrong'])}" * is_target
        cells = (counts[outcome] for outcome in ("right", "missed", "wrong"))
        row(link, link.words, link.error_rate, *cells, *timings([seconds for _, seconds, _ in runs]), target)
        wrong += [f"- wrong: {link}, run {index}: {run[2]}" for index, run in enumerate(runs) if run[0] == "wrong"]
    print("", *wrong, sep="\n")


def reed_solomon(seeds: range) -> None:
    """Random payloads, offsets, fields and first roots, with no options unless the row says so."""
    links = (*TARGETS, *OTHERS)
    _table((link, [graded(link, payloads.random, seed) for seed in seeds], link in TARGETS) for link in links)


def reed_solomon_payloads(seeds: range) -> None:
    """The same links under each everyday payload, each on a seed of its own.

    It looks for wrong answers, so two runs go side by side, on one thread each, and are stopped after 5 s.
    """
    cases = [(kind, seeds[0] + index) for index, kind in enumerate(payloads.EVERYDAY)]
    with get_context("spawn").Pool(PROCESSES, compile_kernels) as pool:
        hurried = (partial(graded, link, time_limit=5, threads=1) for link in (*TARGETS, *OTHERS))
        _table((each.args[0], pool.starmap(each, cases, 1), False) for each in hurried)
