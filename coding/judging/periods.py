"""Which of two readings of the same bits is the answer: the shortest period that saves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import are_new, tiled, without_values
from blindfec.coding.algebra.spans import parts
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.scrambling import MAX_ENCODER_STEP
from blindfec.coding.judging.verdict import PATTERN, Verdict
from blindfec.coding.structure.enclosing import POLYNOMIAL_ROWS, REED_MULLER, TABLE, shared_checks

# Checks that hold in only some of the words imply a channel at least this many times worse than the true one.
PARTLY_TRUE_ERRORS = 2.5
# An outer code ties at least this share of the inner one's message bits. Counters and copied fields tie few.
OUTER_SHARE = 1 / 3
# It saves at least this share of what the inner one does, though longer words show the payload model more.
LEAST_SAVING = 1 / 8
# The phases of a narrow payload, laid on each other, obey a few relations at any fraction of a code's period.
# The code itself saves this many times as much.
FAR_MORE = 2
# Convolutional encoders have periods up to this, or are punctured to one check. Any other chained code gives way
# to a block code that saves this much more, which the odd constant bit does not.
CHAINED_LENGTH = 8
ADVANTAGE = 1.25


class Reading(NamedTuple):
    verdict: Verdict
    starts: Integers
    """Where its words begin."""
    words: int
    """How many the verdict stands for."""

    @property
    def saving(self) -> float:
        return self.verdict.saving * self.words


def beats(reading: Reading, other: Reading) -> bool:
    shorter, longer = sorted((other, reading), key=lambda each: each.verdict.length)
    ratio, rest = divmod(longer.verdict.length, shorter.verdict.length)
    if rest:
        return reading.saving > other.saving
    if ratio == 1:
        # At a wrong cut, a narrow payload's relations may save more than the polynomial does at the right one.
        return (reading.verdict.is_singled_out, reading.saving) > (other.verdict.is_singled_out, other.saving)
    return adds_to(longer, shorter) == (longer is reading)


def adds_to(longer: Reading, shorter: Reading) -> bool:
    """Whether a code at a multiple of a period is more than the payload's doing under what holds at that period."""
    outer, inner = longer.verdict, shorter.verdict
    if is_mere_rows(outer, inner.length):
        return False
    if inner.error_rate > PARTLY_TRUE_ERRORS * (outer.error_rate + 1 / longer.words):
        return True
    if outer.error_rate > PARTLY_TRUE_ERRORS * (inner.error_rate + 1 / shorter.words) and not inner.doubt:
        return False
    if inner.doubt == PATTERN and outer.is_payload_random and not outer.is_exhausted:
        return False  # The longer words are too few for the pattern to show.
    phase = phase_in(longer, shorter)
    known = tiled(np.concatenate([inner.relations, inner.checks]), inner.span, inner.length, outer.span, phase)
    is_more = are_new(outer.checks, known, outer.span).any()
    plain = Relations.of(outer.relations, outer.span).plain
    is_new = is_more if inner.doubt else are_new(outer.checks, np.concatenate([known, plain]), outer.span).any()
    # The words of a convolutional code under text may share a polynomial too, which then saves about as much.
    is_outdone = longer.saving > FAR_MORE * shorter.saving
    may_prove = outer.is_proved and (is_outdone or not is_encoder(inner))
    # A field that the payload repeats multiplies the inner polynomial by another. But the halves of a Reed-Muller
    # word are such words too, and one constant bit in the message makes them copies.
    may_be_field = inner.is_proved and outer.form != REED_MULLER and not _has_shorter_rows(outer, inner)
    if may_prove and not inner.doubt and (is_new if may_be_field else is_more):
        return bool(is_new) or not repeats(outer, inner.length, phase)
    if inner.doubt or not inner.protects_all:
        return bool(is_new and (inner.doubt != "" or longer.saving > shorter.saving))
    if inner.is_chained:
        # A block that has mostly checks of its own is the plainer reading, so the advantage is then on its side.
        own = gf2.rank(np.concatenate([known, outer.checks])) - gf2.rank(known)
        advantage = 1 / ADVANTAGE if 2 * own > len(outer.checks) else ADVANTAGE
        saves_more = is_unusual(inner) and longer.saving > advantage * shorter.saving
        return is_folded(inner, outer) or (saves_more and not outer.is_chained)
    if outer.is_payload_random and not (outer.is_chained or inner.is_uniform) and is_more:
        return True  # All that made the shorter words look like a real payload's is the longer code.
    if outer.is_chained or not is_new:
        return False
    # Longer words repeat less often, and so seem to save more with the same checks.
    has_own = len(inner.checks) * (outer.length // inner.length) <= (1 - OUTER_SHARE) * len(outer.checks)
    if not inner.is_proved and has_own and longer.saving > FAR_MORE * shorter.saving:
        return True
    # A counter ties as much as an outer code does, but saves nothing.
    is_outer = longer.saving > LEAST_SAVING * shorter.saving and _is_outer_code(outer, inner, phase)
    return is_outer or (longer.saving > shorter.saving and _cycles(outer, inner, phase))


def phase_in(longer: Reading, shorter: Reading) -> int:
    """Where in the longer word the first of the shorter ones begins."""
    gaps = shorter.starts - longer.starts[0]
    return int(gaps[np.abs(gaps).argmin()]) % shorter.verdict.length


def is_encoder(verdict: Verdict) -> bool:
    """Whether the code is plainly a convolutional encoder's: of a few bits a step, or punctured to one check."""
    return verdict.is_chained and (verdict.length <= MAX_ENCODER_STEP or verdict.dimension == verdict.length - 1)


def is_unusual(verdict: Verdict) -> bool:
    """Whether the code is chained, and has a longer period than convolutional encoders do."""
    return verdict.is_chained and verdict.length > CHAINED_LENGTH and verdict.dimension != verdict.length - 1


def is_folded(chained: Verdict, block: Verdict) -> bool:
    """The shifts of any words that obey many relations add up to a chained code, which has all their free bits.

    With a few more free bits they still may, if chance makes each coefficient of their determinants zero.
    """
    is_multiple = block.length % chained.length == 0 and block.length > chained.length
    is_exact = block.error_rate <= PARTLY_TRUE_ERRORS * chained.error_rate + 1e-4
    free, coefficients = block.length - len(block.relations), block.length - chained.length + 1
    determinants = (free - chained.dimension) * (chained.length - chained.dimension)
    is_narrow = free < chained.length or determinants * coefficients < MARGIN_BITS
    return chained.is_chained and not block.is_chained and is_multiple and is_exact and is_narrow


def repeats(outer: Verdict, length: int, phase: int) -> bool:
    """Whether the checks are only those of each shorter word, with the same values."""
    bits = gf2.unpack(gf2.null_space(outer.checks, outer.span + 1), outer.span + 1)
    count = outer.span // length
    words = np.column_stack([_split(bits[:, :-1], length, phase), np.repeat(bits[:, -1], count)])
    return count * (length + 1 - gf2.rank(gf2.pack(words))) == len(outer.checks)


def is_mere_rows(verdict: Verdict, length: int) -> bool:
    """Whether it is a table of shorter words, which only the payload sets apart. Any doubt about them stands."""
    return verdict.form == TABLE and repeats(verdict, length, 0)


def _has_shorter_rows(outer: Verdict, inner: Verdict) -> bool:
    """Neighbouring rows share their polynomial too, with values that a cut among steady bits may match."""
    if outer.form != POLYNOMIAL_ROWS:
        return False
    words = _split(gf2.unpack(_codewords(outer.checks, outer.span), outer.span), inner.length, 0)
    return len(shared_checks(words)) > len(inner.checks)


def _is_outer_code(outer: Verdict, inner: Verdict, phase: int) -> bool:
    """Whether the checks tie much of the message in one word to the message in others."""
    span, plain = outer.span, Relations.of(outer.relations, outer.span).plain
    codewords = parts(_codewords(outer.relations, span), span, inner.length, phase).transpose(1, 0, 2)

    def tied_bits(checks: Rows) -> int:
        pieces = parts(checks, span, inner.length, phase).transpose(1, 0, 2)
        # A piece that every word passes by itself ties nothing.
        values = (
            gf2.product(gf2.pack(piece), gf2.transpose(gf2.pack(words), inner.length))
            for piece, words in zip(pieces, codewords, strict=True)
        )
        return sum(map(gf2.rank, values))

    tied = tied_bits(np.concatenate([plain, outer.checks])) - tied_bits(plain)
    return tied >= OUTER_SHARE * inner.dimension * (outer.length // inner.length)


def _cycles(outer: Verdict, inner: Verdict, phase: int) -> bool:
    """Whether every word has further checks, the same ones, whose values run through a cycle as offset words do."""
    words = _split(gf2.unpack(_codewords(outer.relations, outer.span), outer.span), inner.length, phase)
    ties = Relations.of(inner.relations, inner.span).ties
    return not inner.is_proved and len(shared_checks(words)) > max(len(ties), len(inner.checks))


def _split(bits: NDArray[np.uint8], length: int, phase: int) -> NDArray[np.uint8]:
    """Each row as shorter words that begin at `phase`, the last of which wraps around."""
    return np.roll(bits, -phase, 1).reshape(-1, length)


def _codewords(checks: Rows, span: int) -> Rows:
    """A basis of the differences between words that pass."""
    return gf2.null_space(without_values(checks, span), span)
