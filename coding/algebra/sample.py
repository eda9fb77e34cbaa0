"""Aligned words, and checks on them as packed rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import channel_error_rate
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.repeats import mark_novel
from blindfec.coding.check import Check


@dataclass(frozen=True, eq=False)
class Sample:
    """Each row holds `span` bits and then a constant 1, so a check's last bit is its value.

    Rows begin a multiple of `length` apart, and overlap where `span` is the greater.
    """

    rows: Rows
    length: int
    span: int
    reliability: NDArray[np.float32] | None = None
    """The magnitude of each bit's soft symbol."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Self:
        reliability = None if self.reliability is None else self.reliability[index]
        return replace(self, rows=self.rows[index], reliability=reliability)

    @cached_property
    def columns(self) -> Rows:
        return gf2.transpose(self.rows, self.span + 1)

    def syndromes(self, checks: Rows) -> Rows:
        """For each check, a bit for each word that fails it."""
        return gf2.product(checks, self.columns)

    def failures(self, checks: Rows) -> Integers:
        return gf2.weights(self.syndromes(checks))

    def valued(self, checks: Rows) -> Rows:
        """Each check with the value that it mostly has."""
        checks = checks.copy()
        checks[2 * self.failures(checks) > len(self), self.span // 64] ^= np.uint64(1 << self.span % 64)
        return checks

    def error_rate(self, checks: Rows) -> float:
        """The channel's, as far as the checks tell."""
        weights = check_weights(checks, self.span)
        return channel_error_rate(len(self), self.failures(checks), weights) if len(checks) else 0.0

    def passes(self, checks: Rows) -> NDArray[np.bool_]:
        return np.asarray(gf2.hashes(self.rows, syndrome_keys(checks, self.span)) == 0)

    def passing(self, checks: Rows) -> Self:
        return self[self.passes(checks)]

    def changes(self, lag: int) -> Self:
        """The sum of each word and the one so many before it."""
        return replace(self, rows=self.rows[lag:] ^ without_values(self.rows[:-lag], self.span), reliability=None)

    def distinct(self) -> Self:
        is_first = np.zeros(len(self), np.bool_)
        mark_novel(np.ascontiguousarray(self.rows), 0, 0, is_first)
        return self[is_first]

    def are_sums(self) -> NDArray[np.bool_]:
        """Which words are sums of others, as one with an error is not. It takes the cube of their number."""
        return gf2.support(gf2.null_space(self.columns, len(self)), len(self))

    def no_checks(self) -> Rows:
        return gf2.zeros(0, self.span + 1)


def check_weights(checks: Rows, span: int) -> Integers:
    """The number of positions in each check."""
    return gf2.weights(checks) - gf2.column(checks, span)


def without_values(checks: Rows, span: int) -> Rows:
    bare = checks.copy()
    bare[:, span // 64] &= ~np.uint64(1 << span % 64)
    return bare


def are_new(checks: Rows, known: Rows, span: int) -> NDArray[np.bool_]:
    """Which checks are no sum of the known ones, whatever their values."""
    fingerprints = gf2.fingerprints(without_values(known, span), span + 1)
    return gf2.hashes(checks, fingerprints[:span].copy()).astype(np.bool_)


def covered(checks: Rows, span: int, length: int) -> NDArray[np.bool_]:
    """Which positions of a word some check holds."""
    return np.bincount(np.flatnonzero(gf2.support(checks, span)) % length, minlength=length) > 0


def listed(checks: Rows, span: int) -> list[Check]:
    return [Check(tuple(np.flatnonzero(row[:span]).tolist()), int(row[span])) for row in gf2.unpack(checks, span + 1)]


def packed(checks: list[Check], span: int) -> Rows:
    bits = np.zeros((len(checks), span + 1), np.uint8)
    for row, check in zip(bits, checks, strict=True):
        row[list(check.positions)] = 1
        row[span] = check.value
    return gf2.pack(bits)


def extents(checks: Rows, span: int) -> tuple[Integers, Integers]:
    """Each check's first position, and one past its last."""
    bits = gf2.unpack(checks, span)
    return bits.argmax(axis=1), span - bits[:, ::-1].argmax(axis=1)


def last_positions(checks: Rows, span: int) -> Integers:
    """A different one for each check of a basis: the bit that it predicts, given the checks before it."""
    return span - 1 - gf2.leads(gf2.pack(gf2.unpack(checks, span)[:, ::-1]), span)


def moved(checks: Rows, span: int, shifts: Any, new_span: int) -> Rows:
    """Every check moved on by every shift, where it then lies within `new_span` bits."""
    bits = gf2.unpack(checks, span + 1)
    first, stop = extents(checks, span)
    parts = [gf2.zeros(0, new_span + 1)]
    for shift in shifts:
        fitting = bits[(first + shift >= 0) & (stop + shift <= new_span)]
        if len(fitting):
            low, high = max(0, shift), min(new_span, span + shift)
            part = np.zeros((len(fitting), new_span + 1), np.uint8)
            part[:, low:high], part[:, new_span] = fitting[:, low - shift : high - shift], fitting[:, span]
            parts.append(gf2.pack(part))
    return np.concatenate(parts)


def tiled(checks: Rows, span: int, period: int, new_span: int, shift: int = 0) -> Rows:
    """The checks moved on by `shift`, and all their repeats that lie within `new_span` bits."""
    return moved(checks, span, range(shift % period - (span // period + 1) * period, new_span, period), new_span)


def syndrome_keys(checks: Rows, span: int) -> Rows:
    """A 64-bit hash of the syndrome that each position causes. A word's is the XOR over its ones."""
    return gf2.hashes(gf2.transpose(checks, span + 1), gf2.random_keys(len(checks)))


def inverted(checks: Rows, span: int) -> Rows:
    """With the values that they have once every bit is inverted."""
    checks = checks.copy()
    checks[check_weights(checks, span) % 2 == 1, span // 64] ^= np.uint64(1 << span % 64)
    return checks
