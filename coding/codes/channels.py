"""What a channel does to bits. Each draws one number a bit, so chunking does not change the result."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray


def random_bits(shape: int | tuple[int, ...], rng: np.random.Generator) -> NDArray[np.uint8]:
    # `rng.integers` cuts several values from each draw and drops the rest when a call ends.
    return (rng.random(shape) < 0.5).view(np.uint8)


def binary_symmetric(
    bits: NDArray[np.uint8], crossover_probability: float, rng: np.random.Generator
) -> NDArray[np.uint8]:
    """Flip each bit independently."""
    return bits ^ (rng.random(bits.shape) < crossover_probability).view(np.uint8)


def gaussian(bits: NDArray[np.uint8], deviation: float, rng: np.random.Generator) -> NDArray[np.float32]:
    """Send 1 as +1 and 0 as -1, and add white noise of the given standard deviation."""
    return (2.0 * bits - 1 + deviation * rng.standard_normal(bits.shape)).astype(np.float32)


def deviation_for_error_rate(error_rate: float) -> float:
    """The Gaussian noise at which hard decisions are wrong at the given rate."""
    if not 0 <= error_rate < 0.5:
        raise ValueError(f"the error rate of Gaussian noise must be from 0 to below 0.5, not {error_rate}.")
    return -1 / NormalDist().inv_cdf(error_rate) if error_rate else 0.0


def error_rate_for_ebn0(decibels: float, code_rate: float) -> float:
    """The rate of wrong hard decisions at the given Eb/N0, the energy being that of a payload bit."""
    return math.erfc(math.sqrt(code_rate * 10 ** (decibels / 10))) / 2
