"""Judging checks against a known code. None of the product's algebra is used."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Check = tuple[tuple[int, ...], int]
"""Positions, and the value of their sum."""
Fields = dict[str, Any]


def checks_in(entries: Iterable[Fields]) -> list[Check]:
    return [(tuple(entry["positions"]), entry["value"]) for entry in entries]


def as_number(check: Check, shift: int = 0) -> int:
    """The value is bit 0, and position p is bit p + 1."""
    positions, value = check
    return sum(2 << (position + shift) for position in positions) | value


class Span:
    """All sums of some numbers over GF(2). `rows` is a basis, by bit length."""

    def __init__(self, numbers: Iterable[int]) -> None:
        self.rows: dict[int, int] = {}
        for number in numbers:
            if rest := self._reduced(number):
                self.rows[rest.bit_length()] = rest

    def __contains__(self, number: int) -> bool:
        return self._reduced(number) == 0

    def _reduced(self, number: int) -> int:
        while row := self.rows.get(number.bit_length()):
            number ^= row
        return number


@dataclass
class Code:
    """Checks that hold at `offset`, and again every `length` bits."""

    length: int
    offset: int
    checks: Sequence[Check]
    _spans: dict[int, Span] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.reach = max((max(positions) for positions, _ in self.checks), default=0) // self.length

    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls(fields["length"], fields["offset"], checks_in(fields["checks"]))

    def implies(self, check: Check, length: int, offset: int) -> bool:
        """Whether a check of another framing is a sum of this code's, at each place where it repeats."""
        first, last = min(check[0]), max(check[0])
        for start in range(offset, offset + math.lcm(length, self.length), length):
            shift = (start + first - self.offset) % self.length - first
            span = self._span((last + shift) // self.length + 1)
            if as_number(check, shift + self.reach * self.length) not in span:
                return False
        return True

    def failures(self, bits: Bits) -> NDArray[np.bool_]:
        """For each word, whether any check fails."""
        starts = np.arange(self.offset, len(bits) - (self.reach + 1) * self.length + 1, self.length)
        return np.any([_fails(check, bits, starts) for check in self.checks], axis=0)

    def _span(self, words: int) -> Span:
        if words not in self._spans:
            shifts = range(0, (words + 2 * self.reach) * self.length, self.length)
            self._spans[words] = Span(as_number(check, shift) for shift in shifts for check in self.checks)
        return self._spans[words]


@dataclass
class Truth:
    code: Code
    recording: Bits | None = None
    """For a payload that may be narrow: what holds on all its words that pass the code is true too."""
    slips: Sequence[int] = ()
    """How far later stretches lie from the first one's offset."""
    expected: Fields = field(default_factory=dict)
    """Further fields that the result must have."""

    def is_true(self, check: Check, length: int, offset: int) -> bool:
        if self.code.implies(check, length, offset):
            return True
        if self.recording is None:
            return False
        code, first, last = self.code, min(check[0]), max(check[0])
        failed_before = np.concatenate([[0], np.cumsum(code.failures(self.recording))])
        starts = np.arange(offset, len(self.recording) - last, length)
        low, high = ((starts + position - code.offset) // code.length for position in (first, last))
        inside = (low >= 0) & (high + 1 < len(failed_before))
        clean = starts[inside][failed_before[low[inside]] == failed_before[high[inside] + 1]]
        return len(clean) > 0 and not _fails(check, self.recording, clean).any()

    def true_checks(self, result: Fields) -> list[Check]:
        return [c for c in checks_in(result["checks"]) if self.is_true(c, result["length"], result["offset"])]

    def is_solved_by(self, result: Fields) -> bool:
        """A convolutional code has no first bit, so its offset need only place the checks rightly."""
        code = self.code
        if not result["checks"] or result["length"] != code.length:
            return False
        found = Code.of(result)
        return (
            (found.offset == code.offset or code.reach > 0)
            and (all(found.implies(check, code.length, code.offset) for check in code.checks) or self._is_like(result))
            and all(result.get(name) == value for name, value in self.expected.items())
        )

    def _is_like(self, result: Fields) -> bool:
        """Whether true checks determine every parity bit. They may differ from the code's by the payload's."""
        if self.recording is None or self.code.reach:
            return False
        parities = sum(1 << (size - 1) for size in Span(map(as_number, self.code.checks)).rows)
        return len(Span(as_number(check) & parities for check in self.true_checks(result)).rows) == parities.bit_count()


def wrong_checks(events: Iterable[Fields], truths: Sequence[Truth]) -> int:
    """How many checks of any result or `check` event, retracted or not, are true of no code sent."""
    wrong, lock = set(), {}
    for event in events:
        if event["event"] == "lock":
            lock = event
        elif event["event"] == "check":
            (check,) = checks_in([event])
            places = [(truth, lock["offset"] - slip) for truth in truths for slip in (0, *truth.slips)]
            if not any(truth.is_true(check, lock["length"], offset) for truth, offset in places):
                wrong.add(check)
        elif event["event"] == "result":
            wrong |= set(checks_in(event["checks"])).difference(*(t.true_checks(event) for t in truths))
    return len(wrong)


def _fails(check: Check, bits: Bits, starts: NDArray[np.int64]) -> NDArray[np.bool_]:
    positions, value = check
    return bits[starts[:, None] + positions].sum(axis=1) % 2 != value
