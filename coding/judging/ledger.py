"""The account of one code: its words, the checks that stand, and what has been said about them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import channel_error_rate, evidence_bits, frame_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.reservoir import Reservoir
from blindfec.coding.algebra.sample import Sample, check_weights, listed, tiled
from blindfec.coding.judging.lengths import length_doubt
from blindfec.coding.judging.novelty import are_replayed
from blindfec.coding.judging.report import Code, code_of, not_found, report
from blindfec.coding.judging.verdict import TOO_WEAK, UNFINISHED, judge, with_rare_messages

# The charge for picking words covers those in the reservoir, which hold far fewer stretches than this.
MAX_STRETCHES = 4096
# A new basis of the same checks replaces the old one if its heaviest is lighter by this factor.
LIGHTER = 0.98
# In fewer bits than this, a test pattern may still pass for a random payload.
CONFIRMED_BITS = 1 << 20


class Ledger:
    """Random bits yield a check with probability at most 2^-charge. No other of the `lengths` may be the code's."""

    def __init__(self, length: int, span: int, offset: int, charge: float, lengths: range) -> None:
        self.length, self.span, self._offset, self._charge = length, span, offset, charge
        self._lengths = lengths
        self._words = Reservoir(length, span)
        self._stretches: list[tuple[int, int]] = []
        self._announced = gf2.zeros(0, span + 1)
        self._code: Code | None = None
        self._doubt = TOO_WEAK
        self._counted, self._failures = 0, np.zeros(0, np.int64)
        self._unjudged: Rows | None = None
        self._judged_words = 0
        self._is_varied = self._is_settled = self.is_complete = False

    @property
    def has_code(self) -> bool:
        return self._code is not None

    def add(self, start: int, words: Sample) -> None:
        """Keep some of the words, and test every one."""
        first, count = self._stretches[-1] if self._stretches else (-1, 0)
        if start == first + count * self.length:
            self._stretches[-1] = first, count + len(words)
        elif len(self._stretches) < MAX_STRETCHES:
            self._stretches.append((start, len(words)))
        self._words.add(words)
        if self._code:
            self._counted += len(words)
            self._failures += words.failures(self._code.checks)

    def review(self, candidates: Rows, is_settled: bool) -> Iterator[dict[str, Any]]:
        """Judge the candidates, and yield the `retract` and `check` events that this calls for."""
        earlier, has_grown = self._code, self._words.seen > self._judged_words
        if is_settled and self._is_confirmed_by(candidates):
            return
        # Under a real payload nothing is announced in the middle of a search, so its steps need no verdict.
        if self._judged_words and not (has_grown or is_settled or (earlier and earlier.verdict.is_payload_random)):
            self._unjudged = candidates
            return
        yield from self._judge(candidates, is_settled)
        if not (code := self._code):
            return
        verdict = code.verdict
        is_proved = is_settled and (verdict.is_proved or (not code.left_out and self._is_varied))
        # A bit that seemed constant may yet change, so checks that lean on one wait until more words have passed them.
        is_stable = has_grown and earlier is not None and not self._are_new(earlier.checks, code.checks).any()
        if verdict.is_payload_random or is_proved or is_stable:
            yield from self._announce(code)

    def close(self) -> Iterator[dict[str, Any]]:
        """No more words will come, so yield the events that were held back."""
        if self._unjudged is not None:
            yield from self._judge(self._unjudged, is_settled=False)
        if self._code and self._code.verdict.may_lean and not self._is_settled and not len(self._announced):
            self._code, self._doubt = None, UNFINISHED
        if self._code:
            yield from self._announce(self._code)

    def _judge(self, candidates: Rows, is_settled: bool) -> Iterator[dict[str, Any]]:
        sample, span, earlier = self._words.sample(), self.span, self._code
        if earlier and earlier.left_out:
            # A basis with a payload's tendencies in it may hide checks that an earlier one showed.
            candidates = np.concatenate([candidates, earlier.verdict.relations])
        charge = self._charge + frame_bits(self.length, span, self._stretches)
        verdict = judge(sample, candidates, charge)
        # A word that came twice alike is taken to have had no error, which a loop would make false.
        if not (verdict.doubt or verdict.is_proved) and (is_replayed := are_replayed(sample, verdict.checks)).any():
            sample = sample[~is_replayed]
            verdict = judge(sample, candidates, charge)
        doubt = length_doubt(verdict, sample, self._lengths)
        has_length = len(self._lengths) == 1
        verdict = replace(verdict, doubt=doubt) if doubt else with_rare_messages(verdict, sample, has_length=has_length)
        self._code = code = None if verdict.doubt else code_of(verdict)
        self._doubt, self._unjudged, self._judged_words = verdict.doubt, None, self._words.seen
        self._is_varied, self._is_settled = 2 * verdict.novel_words > len(sample), is_settled
        self.is_complete = is_settled and verdict.is_exhausted and verdict.is_certain
        if not code:
            yield from self.withdraw()
            return
        if earlier and _is_as_good(earlier.checks, code.checks, span):
            code = self._code = replace(code, checks=earlier.checks)
        else:
            self._counted, self._failures = len(sample), sample.failures(code.checks)
        is_refuted = self._are_new(self._announced, np.concatenate([verdict.checks, code.checks]))
        yield from self._retractions(self._announced[is_refuted])
        self._announced = self._announced[~is_refuted]

    def _is_confirmed_by(self, candidates: Rows) -> bool:
        """Whether they are just the whole code that a random payload has shown. More words then have nothing to add."""
        if not (self._code and self.is_complete and self._code.verdict.is_payload_random):
            return False
        relations, is_long = self._code.verdict.relations, self._judged_words * self.length >= CONFIRMED_BITS
        return is_long and gf2.spans_the_same(candidates, relations)

    def _are_new(self, checks: Rows, known: Rows) -> NDArray[np.bool_]:
        return np.asarray(gf2.hashes(checks, gf2.fingerprints(self._with_repeats(known), self.span + 1)) != 0)

    def _announce(self, code: Code) -> Iterator[dict[str, Any]]:
        known = self._with_repeats(self._announced)
        new = gf2.independent(np.concatenate([known, code.checks])) - len(known)
        new = new[new >= 0]
        self._announced = np.concatenate([self._announced, code.checks[new]])
        for index, check in zip(new, self._counts(code.checks[new], self._failures[new]), strict=True):
            evidence = round(float(evidence_bits(self._counted, self._failures[index])), 1)
            yield {"event": "check", **check, "evidence_bits": evidence}

    def withdraw(self) -> Iterator[dict[str, Any]]:
        yield from self._retractions(self._announced)
        self._announced = self._announced[:0]

    def result(self) -> dict[str, Any]:
        if not (code := self._code):
            advice = " More words or a cleaner signal would help." if self._doubt == TOO_WEAK else ""
            return not_found(f"Words of {self.length} bits were examined, but {self._doubt}.{advice}")
        error_rate = channel_error_rate(self._counted, self._failures, check_weights(code.checks, self.span))
        return report(code, self.is_complete) | {
            "offset": self._offset,
            "bit_error_rate": float(f"{error_rate:.3g}"),
            "bits": self._words.seen * self.length,
            "checks": self._counts(code.checks, self._failures),
        }

    def _with_repeats(self, checks: Rows) -> Rows:
        return tiled(checks, self.span, self.length, self.span)

    def _counts(self, checks: Rows, failures: gf2.Integers) -> list[dict[str, Any]]:
        return [
            {
                "positions": list(check.positions),
                "value": check.value,
                "words": self._counted,
                "failures": int(count),
            }
            for check, count in zip(listed(checks, self.span), failures, strict=True)
        ]

    def _retractions(self, checks: Rows) -> Iterator[dict[str, Any]]:
        for check in listed(checks, self.span):
            yield {"event": "retract", "positions": list(check.positions), "value": check.value}


def _is_as_good(earlier: Rows, checks: Rows, span: int) -> bool:
    """Whether the earlier basis may stay, and with it the count of every word since."""
    if not gf2.spans_the_same(checks, earlier):
        return False
    return bool(LIGHTER * check_weights(earlier, span).max() <= check_weights(checks, span).max())
