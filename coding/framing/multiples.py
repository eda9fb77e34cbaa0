"""Guessing at which multiples of a block code's period its messages obey further checks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS, evidence_bits, failure_rates, naming_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.reservoir import capacity
from blindfec.coding.algebra.sample import Sample, check_weights, covered, last_positions, tiled, without_values
from blindfec.coding.decoding.cleaning import correct_single_errors
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.examining import SHORT_LENGTH, Examiner
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.trials import Trial
from blindfec.coding.judging.exactness import UNEVENNESS, sift
from blindfec.coding.judging.novelty import are_novel, novel
from blindfec.coding.judging.payload import PayloadModel, predictions
from blindfec.coding.judging.periods import OUTER_SHARE
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.solver import STEERING_RATES
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.structure.enclosing import POLYNOMIAL, has_polynomial_rows, row_starts

# Every code found pays for this search, so it is brief: so many multiples, bits and steps.
MAX_MULTIPLE = 128
MAX_BITS = 1 << 20
TRIAL_STEPS = 300_000
# Offset words cycle within a few blocks: four in RDS.
MAX_CYCLE = 16
# A real payload obeys light checks by accident in a few hundred frames.
MIN_RANDOM_FRAMES = 80
MIN_FRAMES = 320
# More words would show a polynomial no better.
POLYNOMIAL_WORDS = 400


class Plan(NamedTuple):
    """A trial on the messages, whose window stands for `width` words."""

    multiple: int
    width: int
    source: Tape
    trial: Trial


def longer_frames(finding: Finding, examiner: Examiner) -> Iterator[Alignment]:
    """Those in which the decoded messages obey further ties, or ties whose values cycle."""
    length, verdict = finding.alignment.length, finding.verdict
    stretch = finding.whole.longest_stretch().only(slice(MAX_BITS // length))
    if verdict.is_chained or len(stretch.starts) < 2 * MIN_RANDOM_FRAMES or 2 * length > examiner.lengths[-1]:
        return
    messages = Messages(stretch, examiner)
    most = min(MAX_MULTIPLE, len(stretch.starts) // (MIN_RANDOM_FRAMES if messages.are_random else MIN_FRAMES))
    multiples = [multiple for multiple in range(2, most + 1) if multiple * length in examiner.lengths]
    cycles, guessed = [multiple for multiple in multiples if multiple <= MAX_CYCLE], set(examiner.exhausted)
    if multiple := messages.polynomial_cycle([each for each in cycles if each * length not in guessed], verdict):
        yield stretch.frames(multiple)
    # A polynomial leaves no check out whose value could cycle.
    plans = list(messages.plans(multiples, [] if verdict.is_proved else cycles))
    hits = examiner.workers.run(partial(plan.trial.run, plan.source.excerpt(0, plan.source.stop)) for plan in plans)
    for plan, hit in zip(plans, hits, strict=False):
        if hit.alignment and plan.multiple * length not in guessed:
            ties = _ties(hit.alignment, plan, verdict.error_rate)
            if len(ties) and (frames := messages.frames_with(ties, plan)):
                guessed.add(frames.length)
                yield frames


class Messages:
    """The positions that a stretch's checks leave free. They carry all that is not yet explained, with fewer errors."""

    def __init__(self, stretch: Alignment, examiner: Examiner) -> None:
        self._stretch, self._examiner, length = stretch, examiner, stretch.length
        self._words = stretch.sample(examiner.tape)
        self._free = np.delete(np.arange(length), last_positions(stretch.checks, length))
        mended = correct_single_errors(self._words.rows, stretch.checks, length)[0]
        self._bits, size = gf2.unpack(mended, length)[:, self._free], len(self._free)
        model = PayloadModel(Sample(gf2.pack(np.pad(self._bits, ((0, 0), (0, 1)), constant_values=1)), size, size))
        self.are_random = bool((model.costs(np.ones(len(self._bits), np.bool_)) == 1).all())

    def polynomial_cycle(self, cycles: list[int], verdict: Verdict) -> int | None:
        """Where a payload bit follows the cycle, the checks hold with that bit, and only their polynomial tells.

        They may even be that polynomial's, over several words that each have it but for their offset words.
        """
        words, checks = self._words, self._stretch.checks
        if self.are_random or not cycles or (verdict.is_proved and verdict.form != POLYNOMIAL):
            return None
        shows = partial(row_starts, checks=verdict.checks) if verdict.is_proved else has_polynomial_rows
        if shows(words.passing(checks).distinct()[:POLYNOMIAL_WORDS]):
            return None
        for cycle in cycles:
            changes = words.changes(cycle).passing(without_values(checks, words.span)).distinct()
            if shows(changes[:POLYNOMIAL_WORDS]):
                return cycle
        return None

    def plans(self, multiples: list[int], cycles: list[int]) -> Iterator[Plan]:
        (words, size), is_busy = self._bits.shape, _are_busy(self._bits)
        whole = Tape.of(self._bits.reshape(-1))
        for multiple in multiples:
            if multiple in cycles:
                trial = Trial(size, 0, words - multiple, size, size + 1, TRIAL_STEPS, multiple)
                yield Plan(multiple, 1, Tape.of((self._bits[multiple:] ^ self._bits[:-multiple]).reshape(-1)), trial)
            bits = _without_fill(self._bits, is_busy, multiple)
            frames, wide = len(bits) // multiple, 2 * multiple - 1
            payload = whole if bits is self._bits else Tape.of(bits.reshape(-1))
            # At long periods a real payload has ties of its own, so there only a product code's columns are tried.
            if not self.are_random and multiple * self._stretch.length > 2 * SHORT_LENGTH:
                trial = Trial(multiple, 0, size * frames - 1, wide, wide + 1, TRIAL_STEPS, multiple)
                yield Plan(multiple, wide, Tape.of(bits[: frames * multiple].T.reshape(-1)), trial)
                continue
            # Nearly two frames hold a whole one, wherever it begins. Few words allow only a narrower window.
            for width in (wide, multiple):
                window = min(width * size + 1, max(frames - 2 * MIN_WORDS, frames // 2))
                trial = Trial(multiple * size, 0, frames - 1, width * size, window, TRIAL_STEPS, multiple)
                yield Plan(multiple, width, payload, trial)

    def frames_with(self, ties: Rows, plan: Plan) -> Alignment | None:
        """The plan's frames, if its ties hold in the words as received, and hold enough of them."""
        stretch, free, width, length = self._stretch, self._free, plan.width, self._stretch.length
        frames, lifted = stretch.frames(plan.multiple), _lifted(ties, plan.trial.span, free, length, width)
        if width == 1:
            # A change between frames says which checks cycle, but not their values. The solver finds those.
            known = without_values(stretch.checks, length)
            return frames if len(_exact(self._words.changes(plan.multiple), known, lifted)) else None
        wide = frames.windowed(0, width * length, self._examiner.region).sample(self._examiner.tape)
        kept = _exact(wide, tiled(stretch.checks, length, length, wide.span), wide.valued(lifted))
        if covered(kept, wide.span, frames.length).sum() < OUTER_SHARE / 2 * plan.multiple * len(free):
            return None
        if plan.trial.span == width and not covered(kept, wide.span, length)[free].all():
            return None
        return replace(frames, checks=np.vstack([frames.checks, tiled(kept, wide.span, frames.length, frames.span)]))


def _are_busy(messages: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Which differ by more than an error from the fill, if most of them are that."""
    changes = np.count_nonzero(messages != (messages.mean(axis=0) > 0.5), axis=1)
    return np.asarray((changes > 1) | (np.median(changes) > 0))


def _without_fill(messages: NDArray[np.uint8], is_busy: NDArray[np.bool_], multiple: int) -> NDArray[np.uint8]:
    """A trial draws few frames, so those deep in the fill are left out, unless that leaves too few."""
    frames = len(messages) // multiple
    is_kept = ndimage.maximum_filter1d(is_busy[: frames * multiple].reshape(frames, multiple).any(axis=1), 3)
    if is_kept.all() or is_kept.sum() < MIN_FRAMES:
        return messages
    return messages[np.flatnonzero(np.repeat(is_kept, multiple))]


def _exact(sample: Sample, known: Rows, ties: Rows) -> Rows:
    """The ties that fail no more often than the channel makes them, as the known checks show it."""
    known = known[gf2.independent(known)]
    return sift(novel(sample, known), np.concatenate([known, ties]), len(known))[len(known) :]


def _ties(hit: Alignment, plan: Plan, error_rate: float) -> Rows:
    """The checks that neither chance nor the payload model explains, and whose failures the channel can."""
    hit = hit.only(slice(min(len(hit.starts) - 1, capacity(hit.length, hit.span))))
    hit = hit.only(are_novel(hit.sample(plan.source), hit.checks))
    sample = hit.sample(plan.source)
    failures, weights = sample.failures(hit.checks), check_weights(hit.checks, hit.span)
    expected = len(sample) * failure_rates(2 * UNEVENNESS * error_rate, weights)
    most = expected + 4 * np.sqrt(expected)
    stands = evidence_bits(len(sample), failures) >= naming_bits(hit.span, weights) + MARGIN_BITS
    # A counter's ties hold a few words later too. A frame's hold in one place.
    for part in (part for part in range(1, plan.multiple) if plan.multiple % part == 0 and plan.width > 1):
        later = replace(hit, starts=hit.starts + hit.length // plan.multiple * part)
        stands &= later.sample(plan.source).failures(hit.checks) > np.minimum(most, 2 * failures + 8)
    plain = predictions(sample)
    plain = plain[sample.failures(plain) <= len(sample) * min(STEERING_RATES)]
    checks = hit.checks[stands & (failures <= most)]
    return Relations.of(lightened(np.concatenate([plain, checks]), hit.span), hit.span).ties


def _lifted(ties: Rows, span: int, free: Integers, length: int, width: int) -> Rows:
    """From the free positions of `width` words to all of theirs. The ties of one column stand for those of each."""
    bits = gf2.unpack(ties, span)
    if span < width * len(free):
        bits = np.kron(bits, np.eye(len(free), dtype=np.uint8))
    lifted = np.zeros((len(bits), width * length + 1), np.uint8)
    lifted[:, (length * np.arange(width)[:, None] + free).reshape(-1)] = bits
    return gf2.pack(lifted)
