"""A parity check as users see it."""

from typing import NamedTuple


class Check(NamedTuple):
    """The XOR of the bits at `positions`, in rising order, equals `value` in every word."""

    positions: tuple[int, ...]
    value: int
