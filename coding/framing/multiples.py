"""Guessing at which multiples of a block code's period its messages obey further checks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS, evidence_bits, failure_rates, naming_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample, check_weights, covered, last_positions, tiled, without_values
from blindfec.coding.decoding.cleaning import correct_single_errors
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.examining import SHORT_LENGTH, Examiner
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.trials import Trial
from blindfec.coding.judging.exactness import UNEVENNESS, sift
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.payload import PayloadModel, predictions
from blindfec.coding.judging.periods import OUTER_SHARE
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.solver import STEERING_RATES
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.structure.enclosing import has_polynomial_rows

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
    tape, length, verdict = examiner.tape, finding.alignment.length, finding.verdict
    stretch = finding.whole.longest_stretch().only(slice(MAX_BITS // length))
    if verdict.is_chained or len(stretch.starts) < 2 * MIN_RANDOM_FRAMES or 2 * length > examiner.lengths[-1]:
        return
    # The positions that the checks leave free carry all that is not yet explained, with fewer errors.
    free = np.delete(np.arange(length), last_positions(stretch.checks, length))
    words = stretch.sample(tape)
    messages = gf2.unpack(correct_single_errors(words.rows, stretch.checks, length)[0], length)[:, free]
    model = PayloadModel(Sample(gf2.pack(np.pad(messages, ((0, 0), (0, 1)), constant_values=1)), len(free), len(free)))
    is_random = bool((model.costs(np.ones(len(messages), np.bool_)) == 1).all())
    most = min(MAX_MULTIPLE, len(messages) // (MIN_RANDOM_FRAMES if is_random else MIN_FRAMES))
    multiples = [multiple for multiple in range(2, most + 1) if multiple * length in examiner.lengths]
    # At long periods a real payload has ties of its own, so there only a product code's columns are looked for.
    plans = list(_plans(messages, multiples, most if is_random else 2 * SHORT_LENGTH // length))
    if not is_random and not has_polynomial_rows(words.passing(stretch.checks).distinct()[:POLYNOMIAL_WORDS]):
        # Where a payload bit follows the cycle, the checks hold with that bit, and only their polynomial tells.
        for multiple in (multiple for multiple in multiples if multiple <= MAX_CYCLE):
            changes = _changes(words, multiple).passing(without_values(stretch.checks, length)).distinct()
            if multiple * length not in examiner.exhausted and has_polynomial_rows(changes[:POLYNOMIAL_WORDS]):
                yield stretch.frames(multiple)
                break
    hits = examiner.workers.run(partial(plan.trial.run, plan.source.excerpt(0, plan.source.stop)) for plan in plans)
    guessed = set(examiner.exhausted)
    for (multiple, width, source, trial), hit in zip(plans, hits, strict=False):
        if not hit.alignment or multiple * length in guessed:
            continue
        if not len(ties := _ties(hit.alignment, source, verdict.error_rate)):
            continue
        frames, lifted = stretch.frames(multiple), _lifted(ties, trial.span, free, length, width)
        if width == 1:
            # A change between frames says which checks cycle, but not their values. The solver finds those.
            is_new = len(_exact(_changes(words, multiple), without_values(stretch.checks, length), lifted)) > 0
        else:
            wide = frames.windowed(0, width * length, examiner.region).sample(tape)
            kept = _exact(wide, tiled(stretch.checks, length, length, wide.span), wide.valued(lifted))
            is_new = covered(kept, wide.span, frames.length).sum() >= OUTER_SHARE / 2 * multiple * len(free)
            is_new &= trial.span > width or covered(kept, wide.span, length)[free].all()
            frames = replace(
                frames, checks=np.vstack([frames.checks, tiled(kept, wide.span, frames.length, frames.span)])
            )
        if is_new:
            guessed.add(frames.length)
            yield frames


def _plans(messages: NDArray[np.uint8], multiples: list[int], most_whole: int) -> Iterator[Plan]:
    (words, size), payload = messages.shape, Tape.of(messages.reshape(-1))
    for multiple in multiples:
        frames, wide = words // multiple, 2 * multiple - 1
        if multiple <= MAX_CYCLE:
            changes = Tape.of((messages[multiple:] ^ messages[:-multiple]).reshape(-1))
            yield Plan(multiple, 1, changes, Trial(size, 0, words - multiple, size, size + 1, TRIAL_STEPS, multiple))
        if multiple > most_whole:
            columns = Tape.of(messages[: frames * multiple].T.reshape(-1))
            yield Plan(
                multiple, wide, columns, Trial(multiple, 0, size * frames - 1, wide, wide + 1, TRIAL_STEPS, multiple)
            )
            continue
        # Nearly two frames hold a whole one, wherever it begins. Few words allow only a narrower window.
        for width in (wide, multiple):
            window = min(width * size + 1, max(frames - 2 * MIN_WORDS, frames // 2))
            trial = Trial(multiple * size, 0, frames - 1, width * size, window, TRIAL_STEPS, multiple)
            yield Plan(multiple, width, payload, trial)


def _changes(words: Sample, lag: int) -> Sample:
    return Sample(words[lag:].rows ^ without_values(words[:-lag].rows, words.span), words.length, words.span)


def _exact(sample: Sample, known: Rows, ties: Rows) -> Rows:
    """The ties that fail no more often than the channel makes them, as the known checks show it."""
    known = known[gf2.independent(known)]
    return sift(novel(sample, known), np.concatenate([known, ties]), len(known))[len(known) :]


def _ties(hit: Alignment, source: Tape, error_rate: float) -> Rows:
    """The checks that neither chance nor the payload model explains, and whose failures the channel can."""
    sample = novel(hit.sample(source), hit.checks)
    failures, weights = sample.failures(hit.checks), check_weights(hit.checks, hit.span)
    expected = len(sample) * failure_rates(2 * UNEVENNESS * error_rate, weights)
    stands = evidence_bits(len(sample), failures) >= naming_bits(hit.span, weights) + MARGIN_BITS
    plain = predictions(sample)
    plain = plain[sample.failures(plain) <= len(sample) * min(STEERING_RATES)]
    checks = hit.checks[stands & (failures <= expected + 4 * np.sqrt(expected))]
    return Relations.of(lightened(np.concatenate([plain, checks]), hit.span), hit.span).ties


def _lifted(ties: Rows, span: int, free: Integers, length: int, width: int) -> Rows:
    """From the free positions of `width` words to all of theirs. The ties of one column stand for those of each."""
    bits = gf2.unpack(ties, span)
    if span < width * len(free):
        bits = np.kron(bits, np.eye(len(free), dtype=np.uint8))
    lifted = np.zeros((len(bits), width * length + 1), np.uint8)
    lifted[:, (length * np.arange(width)[:, None] + free).reshape(-1)] = bits
    return gf2.pack(lifted)
