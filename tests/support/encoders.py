"""Payloads, frames and checks made without the product's own code."""

import json

import numpy as np

from blindfec.coding.check import Check
from support.shared import shared_path

PROSE = (
    "It was a quiet night on the band, and the beacon sent its report every minute: battery 7.4 V, "
    "panel current 310 mA, temperature -12 C. Nobody had written down which code it used! "
)


def messages(kind, count, dimension, rng):
    """`count` rows of `dimension` bits: "random", "ascii" text, or "idle" with few others between."""
    if kind == "ascii":
        words = rng.choice(PROSE.split(), count * dimension // 8 + 1)
        bits = np.unpackbits(np.frombuffer(" ".join(words).encode(), np.uint8))
        return bits[: count * dimension].reshape(count, dimension)
    bits = rng.integers(0, 2, (count, dimension), dtype=np.uint8)
    return bits * (rng.random((count, 1)) < 0.1) if kind == "idle" else bits


def with_crc(payload, polynomial, initial=0):
    """Each row followed by its CRC, computed with a shift register."""
    width = polynomial.bit_length() - 1
    taps = np.array([polynomial >> power & 1 for power in reversed(range(width))], np.uint8)
    register = np.full((len(payload), width), initial, np.uint8)
    for bits in payload.T:
        feedback = register[:, 0] ^ bits
        register = np.pad(register[:, 1:], ((0, 0), (0, 1))) ^ np.outer(feedback, taps)
    return np.hstack([payload, register])


def with_parity(words):
    return np.hstack([words, words.sum(axis=1, keepdims=True) % 2]).astype(np.uint8)


def checks_of(matrix):
    return [Check(tuple(np.flatnonzero(row).tolist()), 0) for row in np.asarray(matrix)]


def failures(check, bits, length, offset=0):
    """For each word of a stream, whether the check fails."""
    starts = np.arange(offset, len(bits) - check.positions[-1], length)
    return bits[starts[:, None] + check.positions].sum(axis=1) % 2 != check.value


def signal(name):
    """A shared signal's bits, its JSON, and its true checks."""
    truth = json.loads(shared_path(f"signals/{name}.json").read_text())
    checks = [Check(tuple(check["positions"]), check["value"]) for check in truth["checks"]]
    return np.fromfile(shared_path(f"signals/{name}.u8"), np.uint8), truth, checks
