"""Codes, encoders and channels that share nothing with the product's simulator."""

from pathlib import Path
from statistics import NormalDist

import click
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.truth import Bits, Check, Span, as_number

ROOT = Path(__file__).resolve().parents[2]


def shared(name: str) -> Path:
    path = ROOT.parent / "shared" / name
    if not path.exists():
        raise click.ClickException(f"this suite needs {path}, which is absent.")
    return path


def random_bits(shape: int | tuple[int, int], rng: Generator) -> Bits:
    return rng.integers(0, 2, shape, dtype=np.uint8)


def random_code(length: int, dimension: int, rng: Generator) -> list[Check]:
    """A systematic code with random parities and shuffled columns."""
    count = length - dimension
    matrix = np.hstack([random_bits((count, dimension), rng), np.eye(count, dtype=np.uint8)])
    return [(tuple(np.flatnonzero(row).tolist()), 0) for row in rng.permutation(matrix, axis=1)]


def gallager_code(length: int, rng: Generator) -> list[Check]:
    """Each bit is in 3 checks, and each check has 6 bits."""
    rows = np.concatenate([rng.permutation(length) for _ in range(3)]).reshape(-1, 6)
    return [(tuple(sorted(row)), 0) for row in rows.tolist()]


def standard_code(name: str) -> list[Check]:
    lines = shared(f"matrices/{name}.alist").read_text().strip().splitlines()
    count = int(lines[0].split()[1])
    return [(tuple(sorted(int(n) - 1 for n in line.split() if n != "0")), 0) for line in lines[-count:]]


def codewords(checks: list[Check], length: int, count: int, rng: Generator) -> Bits:
    """Uniformly random words, end to end. In echelon form, each check sets its last bit from earlier ones."""
    generator = np.eye(length, dtype=np.uint8)
    for size, row in sorted(Span(map(as_number, checks)).rows.items()):
        last = size - 2
        earlier = [position for position in range(last) if row >> (position + 1) & 1]
        generator[last] = np.bitwise_xor.reduce(generator[earlier], axis=0)
    generator = generator.T[generator.any(axis=0)]
    sums = random_bits((count, len(generator)), rng).astype(np.float32) @ generator.astype(np.float32)
    return (sums.astype(np.uint16) & 1).astype(np.uint8).ravel()


def flipped(bits: Bits, error_rate: float, rng: Generator) -> Bits:
    return bits ^ (rng.random(np.shape(bits)) < error_rate)


def softened(bits: Bits, error_rate: float, rng: Generator) -> NDArray[np.float32]:
    """±1 in Gaussian noise, such that `error_rate` of the signs are wrong."""
    deviation = -1 / NormalDist().inv_cdf(error_rate)
    return rng.normal(2.0 * bits - 1, deviation).astype(np.float32)
