"""Looking for more of a code at multiples of its period: a product code's columns, offset words, a longer word."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import evidence_bits, failure_rates, naming_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import are_new, check_weights, extents, tiled
from blindfec.coding.algebra.spans import generators
from blindfec.coding.decoding.cleaning import correct_single_errors
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.cutting import MAX_CYCLE
from blindfec.coding.framing.examining import MOST, Examiner, Finding
from blindfec.coding.framing.folding import in_frames, shortened
from blindfec.coding.framing.rivalry import beats, has_outer_code, is_block_within, tying
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.trials import Trial
from blindfec.coding.judging.sifting import UNEVENNESS
from blindfec.coding.judging.significance import CHECK_MARGIN_BITS
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.windows import MIN_WORDS

# Every code found pays for this search, so it is brief: so many multiples, closer looks, bits and steps.
MAX_MULTIPLE = 128
MAX_GUESSES = 3
MAX_BITS = 1 << 20
TRIAL_STEPS = 300_000
# Biased bits obey light checks by accident in a few hundred frames.
MIN_FRAMES = 80
MIN_BIASED_FRAMES = 320


def extended(finding: Finding, examiner: Examiner) -> Finding:
    """The code at the shortest multiple of its period that adds real checks, or else as it is."""
    inner = finding.alignment
    if inner.span > inner.length:
        return _as_block(finding, examiner)
    if finding.is_code:
        for guess, is_cycle in islice(_guesses(finding, examiner), MAX_GUESSES):
            for longer in examiner.examine(guess, may_shorten=False):
                is_better = (
                    longer.saving > finding.saving if is_cycle else has_outer_code(longer, finding, examiner.tape)
                )
                if longer.is_code and longer.alignment.length == guess.length and is_better:
                    return extended(_least_multiple(longer, inner.length, examiner), examiner)
    return finding


def _least_multiple(finding: Finding, length: int, examiner: Examiner) -> Finding:
    """The same checks at a smaller multiple of `length`, which the brief search there may have missed."""
    multiples = range(2 * length, finding.alignment.length, length)
    folded = shortened(finding.alignment, examiner.tape, multiples, MOST)
    for shorter in examiner.examine(folded, may_shorten=False) if folded.length in multiples else ():
        if shorter.is_code and shorter.alignment.span in multiples and not beats(finding, shorter, examiner.tape):
            return shorter
    return finding


def _as_block(finding: Finding, examiner: Examiner) -> Finding:
    """The block code of low rate whose shifts add up to this chained one, if there is one.

    Each of its message bits is then remembered for all but one of the periods in a word.
    """
    inner = finding.alignment
    first, stop = extents(generators(inner.checks, inner.span, inner.length), inner.span)
    dimension, memory = inner.dimension, int(((stop - 1) // inner.length - first // inner.length).sum())
    stretch = inner.longest_stretch()
    # Off the word's own cut, checks reach one period further.
    for multiple in range(1 + -(-memory // dimension), max(1, memory // dimension - 1), -1) if dimension > 2 else ():
        if (length := multiple * inner.length) in examiner.lengths:
            frames = replace(stretch.only(slice(None, None, multiple)), length=length)
            longer = examiner.examine_whole(frames)
            if longer and longer.is_code and is_block_within(longer, finding):
                return longer
    return finding


def _guesses(finding: Finding, examiner: Examiner) -> Iterator[tuple[Alignment, bool]]:
    """Longer frames with further checks, and whether those merely cycle their values."""
    tape, length = examiner.tape, finding.alignment.length
    stretch = finding.alignment.longest_stretch().only(slice(MAX_BITS // length))
    words = len(stretch.starts)
    most = min(MAX_MULTIPLE, words // (MIN_BIASED_FRAMES if finding.verdict.is_biased else MIN_FRAMES))
    multiples = [multiple for multiple in range(2, most + 1) if multiple * length in examiner.lengths]
    if not multiples:
        return
    # The positions that the checks leave free carry all that is not yet explained, with fewer errors.
    free = np.delete(np.arange(length), gf2.echelon(stretch.checks)[1])
    rows = correct_single_errors(stretch.sample(tape).rows, stretch.checks, length)[0]
    messages, size = gf2.unpack(rows, length)[:, free], len(free)
    payload = Tape.of(messages.reshape(-1))

    def plans() -> Iterator[tuple[int, int, Tape, Trial]]:
        for multiple in multiples:
            frames = words // multiple
            if multiple <= MAX_CYCLE:
                changes = Tape.of((messages[multiple:] ^ messages[:-multiple]).reshape(-1))
                trial = Trial(size, 0, words - multiple, size, size + 1, TRIAL_STEPS, multiple)
                yield multiple, 1, changes, trial
            # Nearly two frames hold a whole one, wherever it begins. Few words allow only a narrower window.
            for width in (2 * multiple - 1, multiple):
                window = min(width * size + 1, max(frames - 2 * MIN_WORDS, frames // 2))
                trial = Trial(multiple * size, 0, frames - 1, width * size, window, TRIAL_STEPS, multiple)
                yield multiple, width, payload, trial

    planned = list(plans())
    hits = examiner.workers.run(partial(trial.run, source.excerpt(0, source.stop)) for _, _, source, trial in planned)
    for (multiple, width, source, _), hit in zip(planned, hits, strict=False):
        if hit.alignment is None:
            continue
        found = _lifted(_exact(hit.alignment, source, finding.verdict.error_rate), free, length, width)
        span = width * length
        inner = tiled(stretch.checks, length, length, span)
        basis = lightened(np.concatenate([inner, found]), span)
        new = basis[are_new(basis, inner, span)]
        if width == 1:
            # A counter cycles too, but in bits of its own.
            if len(new) and check_weights(new, span).min() >= 3:
                both = replace(stretch, checks=np.concatenate([stretch.checks, new]))
                if frames := in_frames(both, tape, multiple, length):
                    yield frames, True
        elif len(new):
            frames = stretch.only(slice(0, words - width + 1, multiple))
            frames = replace(frames, length=multiple * length, span=span, checks=basis)
            if len(tying(frames.sample(tape), new, length)):
                yield frames, False


def _exact(hit: Alignment, source: Tape, error_rate: float) -> Rows:
    """The checks that chance cannot explain, and whose failures the channel can."""
    sample = hit.sample(source)
    failures, weights = sample.failures(hit.checks), check_weights(hit.checks, hit.span)
    expected = len(sample) * failure_rates(2 * UNEVENNESS * error_rate, weights)
    stands = evidence_bits(len(sample), failures) >= naming_bits(hit.span, weights) + CHECK_MARGIN_BITS
    return np.compress(stands & (failures <= expected + 4 * np.sqrt(expected)), hit.checks, axis=0)


def _lifted(checks: Rows, free: NDArray[np.int64], length: int, width: int) -> Rows:
    places = np.append((length * np.arange(width)[:, None] + free).reshape(-1), width * length)
    bits = np.zeros((len(checks), width * length + 1), np.uint8)
    bits[:, places] = gf2.unpack(checks, len(places))
    return gf2.pack(bits)
