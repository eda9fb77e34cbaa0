"""The account of a Reed-Solomon code."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS, frame_bits, sync_evidence
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.symbols import SymbolDecoder
from blindfec.coding.judging.ledger import Ledger
from blindfec.coding.judging.report import not_found, rate
from blindfec.coding.judging.symbols import TOO_WEAK, SymbolVerdict, is_masked, judge_symbols, words_of

# A bit outside the word is constant if it has one value in this share of the frames.
CONSTANT_SHARE = 0.85
# More constant bits than this before a scrambled word are more than a sync word.
MAX_SYNC_BITS = 32

SCRAMBLED = "Every word is off by one pattern, as under a scrambler that restarts with each frame."
MAY_BE_LONGER = "Constant symbols before a scrambled word may belong to it, so n and k may be greater by up to {}."
INVERTED = "The words pass once their bits are inverted."


class SymbolLedger(Ledger):
    """The framer has proposed the whole code, so the candidates add nothing."""

    def __init__(self, code: ReedSolomonCode, checks: Rows, length: int, offset: int, charge: float) -> None:
        super().__init__(length, length, offset, charge, range(length, length + 1))
        self._checks, self._head = checks, length - code.length
        self._decoder = SymbolDecoder.passing(code, gf2.unpack(checks, length + 1)[:, self._head :])
        self._verdict: SymbolVerdict | None = None
        self._doubt, self._evidence = TOO_WEAK, 0.0
        self._failures = np.zeros(len(checks), np.int64)
        # The words by their errors. Those that failed come last.
        self._errors = np.zeros((code.n - code.k) // 2 + 2, np.int64)

    @property
    def has_code(self) -> bool:
        return not self._doubt

    def add(self, start: int, words: Sample) -> None:
        super().add(start, words)
        errors = words_of(self._decoder, words).errors
        self._errors += np.bincount(errors.ravel() % len(self._errors), minlength=len(self._errors))
        self._counted += len(words)
        self._failures += words.failures(self._checks)

    def review(self, candidates: Rows, is_settled: bool) -> Iterator[dict[str, Any]]:
        if self._words.seen == self._judged_words:
            return
        charge = self._charge + frame_bits(self.length, self.span, self._stretches)
        verdict = self._verdict = judge_symbols(self._decoder, self._words.sample(), charge)
        self._doubt, self._judged_words = verdict.doubt, self._words.seen
        self.is_complete = self.has_code and self._unclaimed_symbols() * self._symbol_bits <= MAX_SYNC_BITS
        if self._doubt:
            yield from self.withdraw()
        elif not len(self._announced):
            self._announced = self._checks
            # The checks stand together.
            share = round(float(self._decoder.evidence(verdict.corrected.errors).sum()) / len(self._checks), 1)
            counts = self._counts(self._checks, self._failures)
            yield from ({"event": "check", **check, "evidence_bits": share} for check in counts)

    def close(self) -> Iterator[dict[str, Any]]:
        yield from self.review(self._checks, True)

    def result(self) -> dict[str, Any]:
        if self._doubt:
            return not_found(f"Words of {self.length} bits were examined, but {self._doubt}.")
        code, dimension = self._decoder.code, self.length - len(self._checks)
        optional = {
            "constant_bits": self._constant_bits(),
            "uncoded_bits": [*range(self._head)],
            "notes": [*self._notes()],
        }
        return {
            "status": "complete" if self.is_complete else "partial",
            "kind": "block",
            "length": self.length,
            "dimension": dimension,
            "rate": rate(dimension, self.length),
            "name": code.name,
            "reed_solomon": code.fields(),
            **{name: value for name, value in optional.items() if value},
            "offset": self._offset,
            "bit_error_rate": float(
                f"{1 - (1 - _symbol_error_rate(self._errors, code.n)) ** (1 / code.field.degree):.3g}"
            ),
            "bits": self._words.seen * self.length,
            "checks": self._counts(self._checks, self._failures),
        }

    @property
    def _symbol_bits(self) -> int:
        """Of one symbol in each interleaved word."""
        return self._decoder.code.field.degree * self._decoder.code.depth

    def _unclaimed_symbols(self) -> int:
        code = self._decoder.code
        return min(self._head // self._symbol_bits, code.field.cycle - code.n) * is_masked(self._decoder)

    def _notes(self) -> Iterator[str]:
        if is_masked(self._decoder):
            yield SCRAMBLED
        elif np.any(self._decoder.mask):
            yield INVERTED
        if count := self._unclaimed_symbols():
            yield MAY_BE_LONGER.format(count)

    def _constant_bits(self) -> list[dict[str, int]]:
        """Where the frames are so few that chance would fix some, only those of a sync word."""
        assert self._verdict is not None
        code, (_, sent, errors) = self._decoder.code, self._verdict.corrected
        passes = np.asarray((errors >= 0).all(axis=1))
        if not passes.any():
            return []
        heads = gf2.unpack(self._words.sample().rows[: len(passes)][passes], self._head)
        shares = np.concatenate([heads.mean(axis=0), code.bits(sent[passes].reshape(-1, code.n)).mean(axis=0)])
        needed = np.where(np.arange(self.length) < self._head, CONSTANT_SHARE, 1)
        is_constant = (np.maximum(shares, 1 - shares) >= needed) & (len(heads) >= MARGIN_BITS)
        is_constant[: sync_size(heads)] = True
        return [{"position": each, "value": round(shares[each])} for each in np.flatnonzero(is_constant).tolist()]


def sync_size(heads: NDArray[np.uint8]) -> int:
    """How many of the first bits of these frames are likeliest to be constant but for errors."""
    ones = heads.sum(axis=0, dtype=np.int64)
    wrong = np.minimum(ones, len(heads) - ones)
    gains = np.cumsum([0, *(sync_evidence(len(heads) - wrong, wrong) - 1)])
    return int(gains.argmax()) * bool(gains.max() > MARGIN_BITS)


def _symbol_error_rate(errors: Integers, length: int) -> float:
    """The likeliest, where of the words that failed it is known only that they had too many."""
    if not errors[1:].any():
        return 0
    rates, counts = np.geomspace(1e-9, 0.9, 4000), np.arange(len(errors) - 1)
    wrong, failing = errors[:-1] @ counts, special.bdtrc(counts[-1], length, rates)
    likelihoods = wrong * np.log(rates) + (errors[:-1].sum() * length - wrong) * np.log1p(-rates)
    return float(rates[np.argmax(likelihoods + special.xlogy(errors[-1], failing))])
