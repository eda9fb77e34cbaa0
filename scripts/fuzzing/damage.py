"""Random damage to bytes and to JSON documents."""

from collections.abc import Sequence
from random import Random
from typing import Any

ODD_VALUES = [None, True, -1, 0, 1, 7, 2999, 1 << 31, 1 << 63, 10**30, 0.5, float("nan"), "", "..", "a/b", "\ud800"]
ODD_VALUES += ["x" * 300, "\0", "cf32_le", "rf64_be", "ri16_le", "ri8", "ru32", "1.0.0", "9", [], [[]], [{}], {}]


def damaged(data: bytes, tokens: Sequence[bytes], rng: Random) -> bytes:
    """`tokens` mean something to the parser, so they reach further into it than random bytes."""
    for _ in range(rng.choice([0, 1, 1, 2, 4, 16])):
        # A parser decides most from the first bytes.
        start = rng.randint(0, rng.choice([len(data), min(len(data), 64)]))
        end = start + rng.choice([0, 0, 1, 1, 4, 50, len(data)])
        insert = rng.choice([b"", rng.randbytes(rng.randint(1, 4)), *rng.choices(tokens, k=3), data[start:end][:200]])
        if rng.random() < 0.1:
            data = data[:start] + data[start:].replace(rng.choice(tokens), insert[:8], 2000)
        else:
            data = data[:start] + insert[:50] * rng.choice([1, 1, 1, 1, 2, 40, 3000]) + data[end:]
    return data


def edited(value: Any, rng: Random) -> Any:
    """A copy with one part replaced or left out."""
    if not (value and isinstance(value, dict | list)) or rng.random() < 0.1:
        return rng.choice(ODD_VALUES)
    copy = value.copy()
    key = rng.choice([*value] if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.15:
        del copy[key]
    else:
        copy[key] = edited(value[key], rng)
    return copy
