"""Reading a layer's parameters, which may have been edited. What is wrong raises ValueError."""

import numpy as np

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.check import Check
from blindfec.coding.layers.layer import Fields

MAX_BITS = 1 << 16
MAX_ENTRIES = 1 << 28
MAX_FRAME_BITS = 1 << 20
MAX_DELAY = 64


def whole(fields: Fields, name: str, least: int = 1, most: int = MAX_BITS) -> int:
    value = fields[name]
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r:.20}.")
    return value


def digits_in(fields: Fields, name: str, least: int, most: int) -> str:
    digits = fields[name]
    if not isinstance(digits, str) or {*digits} - {"0", "1"} or not least <= len(digits) <= most:
        count = least if least == most else f"{least} to {most}"
        raise ValueError(f"{name} must be a text of {count} digits 0 and 1.")
    return digits


def delays_in(fields: Fields, name: str) -> tuple[int, ...]:
    delays = fields[name]
    if (
        {*map(type, delays)} != {int}
        or len({*delays}) < len(delays)
        or not 1 <= min(delays) <= max(delays) <= MAX_DELAY
    ):
        raise ValueError(f"{name} must be distinct whole numbers from 1 to {MAX_DELAY}.")
    return tuple(sorted(delays))


def checks_in(fields: Fields, span: int) -> list[Check]:
    checks = [Check(tuple(sorted(each["positions"])), whole(each, "value", 0, 1)) for each in fields["checks"]]
    if not 0 < len(checks) * span <= MAX_ENTRIES:
        raise ValueError(f"a code needs checks, and at most {MAX_ENTRIES:,} entries in their matrix.")
    for positions, _ in checks:
        if (
            {*map(type, positions)} != {int}
            or len({*positions}) < len(positions)
            or not 0 <= positions[0] <= positions[-1] < span
        ):
            raise ValueError(f"a check needs distinct positions from 0 to {span - 1}.")
    return checks


def runs_of(positions: Integers) -> list[list[int]]:
    """Each as its first position and one past its last."""
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
    return [[int(run[0]), int(run[-1]) + 1] for run in runs if len(run)]


def positions_in(runs: list[list[int]], length: int) -> Integers:
    """The reverse of `runs_of`."""
    is_in = np.zeros(length, np.bool_)
    for start, stop in runs:
        is_in[start:stop] = True
    if runs_of(positions := np.flatnonzero(is_in)) != runs or not runs:
        raise ValueError(f"the message must be runs of positions from 0 to {length}, in order.")
    return positions
