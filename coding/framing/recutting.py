"""Moving a cut once the judge has told the code's checks from the payload's, which all had a say in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import extents
from blindfec.coding.algebra.spans import shortest_form
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.cutting import find_cut, longest_gap
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.earning import HARD_BITS
from blindfec.coding.judging.payload import PayloadModel
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.structure.enclosing import POLYNOMIAL, POLYNOMIAL_ROWS, TABLE, row_starts

# New checks may move the cut, and each move shows more checks. A guessed cut is seldom over so many bits out.
RECUTS = 3
RECUT_MARGIN = 8
# A narrow payload may fix a parity bit or two, but so many in a row, at this cost each, are a header.
HEADER_BITS = 3
HEADER_COST = 0.25

Nearby = Callable[[], dict[int, Alignment]]


@dataclass(frozen=True)
class Recut:
    tape: Tape
    region: range
    solved: Callable[[Alignment], tuple[Alignment, bool]]
    judged: Callable[[Alignment], Verdict]

    def to_rows(self, aligned: Alignment, verdict: Verdict) -> int:
        """The shift to a row's start. Cut among constant bits, several words still add up to their polynomial's."""
        is_constant = gf2.support(Relations.of(verdict.relations, verdict.span).constants, verdict.span)
        if verdict.form != POLYNOMIAL or not is_constant.any():
            return 0
        starts = row_starts(aligned.sample(self.tape).passing(verdict.relations).distinct(), verdict.checks)
        varies = np.roll(gf2.support(verdict.checks, verdict.span) & ~is_constant, -starts.start)
        return starts.start if starts and varies.reshape(-1, starts.step).any(axis=1).sum() > 1 else 0

    def shift(self, aligned: Alignment, verdict: Verdict) -> int:
        """By how many bits the words should begin later."""
        if verdict.doubt or verdict.is_payload_random or verdict.is_chained:
            return 0
        parts = Relations.of(verdict.relations, verdict.span)
        if verdict.form in (POLYNOMIAL_ROWS, TABLE) and len(parts.constants) and (header := _header(verdict)):
            return header.start % verdict.span
        if verdict.form == POLYNOMIAL_ROWS and len(parts.constants):
            return self._first_row(aligned, verdict.checks, parts.constants)
        if verdict.form:
            return 0
        sample = aligned.sample(self.tape)
        costs = PayloadModel(sample).costs(sample.passes(verdict.relations))
        nearby = cache(partial(self._nearby, aligned))
        easy = min(int((costs < HARD_BITS).argmin()), RECUT_MARGIN)
        is_constant = gf2.support(parts.constants, verdict.span)
        if shift := _taking_back(nearby, [bit + 1 for bit in range(easy) if not is_constant[bit]]):
            return shift
        if len(parts.ties) <= len(verdict.checks):
            return _ending_in_parity(nearby, min(int((costs < HARD_BITS)[::-1].argmin()), RECUT_MARGIN))
        # A bit that the payload all but fixes fits either word, and is taken to begin one.
        if (trailing := int((costs < HEADER_COST)[::-1].argmin())) >= HEADER_BITS:
            return -trailing
        # Easy bits at the start have had their turn. One check more may be luck, which must not make them end a word.
        shifts = [*range(-RECUT_MARGIN, -trailing), *range(easy + 1, RECUT_MARGIN + 1)]
        return self._with_more_checks(nearby, shifts)

    def past_uncoded(self, aligned: Alignment, verdict: Verdict) -> int:
        """Bits at the end that are in no relation begin the next word. A wrong cut hides the checks that hold them."""
        if verdict.doubt or verdict.is_payload_random or verdict.is_chained or verdict.form:
            return 0
        return -int(gf2.support(verdict.relations, verdict.span)[::-1].argmax())

    def _first_row(self, aligned: Alignment, checks: Rows, constants: Rows) -> int:
        """Where a cycle of words begins. A cut among constant parity bits loses no relation, but splits a word."""
        twice = replace(aligned, checks=np.concatenate([constants, checks])).windowed(
            0, 2 * aligned.length, self.region
        )
        cut, (first, stop) = find_cut(twice.sample(self.tape), twice.checks), extents(checks, aligned.span)
        splits = ((first < cut.best[:, None]) & (cut.best[:, None] < stop)).any(axis=1)
        return int(cut.best[splits.argmin()]) if cut.reach is None else 0

    def _with_more_checks(self, nearby: Nearby, shifts: list[int]) -> int:
        """Nearby, more of as many ties may be the code's. Here some of the payload's then stand in for them."""
        others = _at(nearby, shifts)
        counts = {shift: len(Relations.of(other.checks, other.span).ties) for shift, other in others.items()}
        likeliest = [shift for shift in sorted(counts, key=lambda shift: -counts[shift]) if counts[shift] >= counts[0]]
        if len(likeliest) < 2:
            return 0
        likeliest.remove(0)
        verdicts = {shift: self.judged(others[shift]) for shift in (0, *likeliest[:RECUTS])}
        # Among few words, a tendency of the payload may pass for one more check, but it costs more than it saves.
        saving = (shift for shift, each in verdicts.items() if each.saving >= verdicts[0].saving)
        return max(saving, key=lambda shift: len(verdicts[shift].checks))

    def _nearby(self, aligned: Alignment) -> dict[int, Alignment]:
        """The words at each small shift, with the relations that lie within them."""
        wide, _ = self.solved(aligned.windowed(-RECUT_MARGIN, aligned.span + 2 * RECUT_MARGIN, self.region))
        if not len(wide.checks) or len(wide.starts) < MIN_WORDS:
            return {}
        wide = replace(wide, checks=shortest_form(wide.checks, wide.span))
        shifts = range(-RECUT_MARGIN, RECUT_MARGIN + 1)
        return {shift: wide.windowed(RECUT_MARGIN + shift, aligned.span, self.region) for shift in shifts}


def _header(verdict: Verdict) -> range:
    """The bits that no check of a table holds. Its constant columns are in none either, but come in every row."""
    is_held = gf2.support(verdict.checks, verdict.span)
    gap = longest_gap(is_held)
    is_held.put(gap, True, mode="wrap")
    return gap if verdict.form != TABLE or len(longest_gap(is_held)) < len(gap) else range(0)


def _taking_back(nearby: Nearby, shifts: list[int]) -> int:
    """An easy first bit ends the word before, if that gains a relation. A narrow payload made it a copy there."""
    others = _at(nearby, shifts)
    return max(others, key=lambda shift: len(others[shift].checks), default=0)


def _ending_in_parity(nearby: Nearby, easy: int) -> int:
    """Bits that are easy to predict end a word only if the next would have fewer relations with them.

    A payload can tie the first bits of a word to the word before, and so stand in for the check that is cut off.
    """
    others = _at(nearby, range(-easy, 0))
    return min((shift for shift in others if len(others[shift].checks) >= len(others[0].checks)), default=0)


def _at(nearby: Nearby, shifts: Sequence[int]) -> dict[int, Alignment]:
    """The words as they are and at each shift. Without a shift, nothing is searched."""
    return {shift: nearby()[shift] for shift in (0, *shifts)} if shifts and nearby() else {}
