"""What can be seen in bits without finding a code, and what to tell someone in whose bits none was found."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats, evidence_bits
from blindfec.coding.framing.cutting import longest_gap
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.payload import PERIOD_BITS, payload_period
from blindfec.coding.judging.phases import MAX_PHASES
from blindfec.coding.judging.report import SYNC_BITS
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.settings import MAX_LENGTH, Settings

# A bit that has one value in all but this share of the frames is taken for a constant, and that share for errors.
CONSTANT_RATE = 0.1
# Fewer frames do not show which bits are constant.
MIN_FRAMES = 24
# With fewer errors than this in a word, noise is not what hides its code.
CLEAN_ERRORS = 1


@dataclass(frozen=True)
class Structure:
    period: int = 1
    seen: str = ""
    error_rate: float | None = None
    """As the constant bits show it."""

    @classmethod
    def of(cls, tape: Tape, region: range) -> Self:
        if len(region) < 2 * MIN_WORDS:
            return cls()
        count = len(bits := _middle(tape, region))
        period = payload_period(bits, 1, min(MAX_LENGTH, count // MIN_FRAMES))
        if (ones := bits.mean()) in (0, 1):
            return cls(1, "The bits are constant.", 0)
        # Bits that are nearly all alike resemble each other at any lag.
        if period == 1 or (min(ones, 1 - ones) < CONSTANT_RATE and period < SYNC_BITS):
            changes = np.count_nonzero(np.diff(bits))
            if changes < count * ones * (1 - ones) and evidence_bits(count, changes) > MARGIN_BITS:
                return cls(1, f"The bits come in long runs, of {count / changes:.0f} on average.")
            is_biased = evidence_bits(count, round(count * min(ones, 1 - ones))) > MARGIN_BITS
            if is_biased:
                return cls(1, f"The bits are biased: {ones:.0%} are ones.")
            is_sticky = evidence_bits(count, changes) > MARGIN_BITS
            return cls(1, "Neighbouring bits tend to agree, as in uncoded data." * bool(is_sticky))
        misses = _misses(bits, period)
        if not (is_constant := misses < CONSTANT_RATE).any():
            return cls(period, f"The bits resemble those {period} before them, as uncoded data or repeats do.")
        error_rate = float(np.median(misses[is_constant]))
        if is_constant.all():
            return cls(period, f"Nearly all of the input repeats every {period} bits.", error_rate)
        if (header := len(longest_gap(~is_constant))) >= SYNC_BITS:
            seen = f"There are frames of {period} bits with a constant header or sync word of {header} bits."
        else:
            seen = f"Of every {period} bits, {is_constant.sum()} stayed constant, as in text or numbers."
        return cls(period, seen, error_rate)


def header_period(tape: Tape, region: range, length: int) -> int:
    """After how many words there comes again a constant header as long as one. Or 0."""
    bits = _middle(tape, region)
    periods = range(2, min(MAX_PHASES, len(bits) // length // MIN_FRAMES) + 1)
    headers = {period: longest_gap(_misses(bits, period * length) >= CONSTANT_RATE) for period in periods}
    return next((period for period, header in headers.items() if len(header) >= length), 0)


def _middle(tape: Tape, region: range) -> NDArray[np.uint8]:
    count = min(len(region), PERIOD_BITS)
    return np.asarray(gf2.unpack(tape.rows(np.array([region.start + (len(region) - count) // 2]), count), count)[0])


def _misses(bits: NDArray[np.uint8], period: int) -> Floats:
    """How often each bit of a frame has its rarer value."""
    shares = bits[: len(bits) // period * period].reshape(-1, period).mean(axis=0)
    return np.asarray(np.minimum(shares, 1 - shares))


def reason(tape: Tape, settings: Settings, margins: dict[int, float], refusal: Verdict | None, is_stopped: bool) -> str:
    """`margins` has the lengths that were tried, and `refusal` is the nearest thing to a code that was found."""
    structure = Structure.of(tape, range(tape.start, tape.stop))
    seen = [structure.seen] * bool(structure.seen)
    if is_stopped:
        return " ".join([*seen, "The search was stopped before it found a code. Give it more time."])
    if not margins:
        needed = (MIN_WORDS + 1) * settings.min_length
        return f"{tape.stop} bits are too few: a search needs at least {needed}. Record more words."
    least = min(margins)
    most = next(length for length in range(least, MAX_LENGTH + 1) if length + 1 not in margins)
    tried = f"at length {least}" if least == most else f"at lengths {least} to {most}"
    tried += f", or at {len(margins) - (most - least + 1)} longer ones" * (max(margins) > most)
    if refusal:
        seen.append(f"At length {refusal.length}, {refusal.doubt}.")
    sentences = [
        *seen,
        f"There is no code to be seen {tried}." if seen else f"No check stands out from chance {tried}.",
    ]
    dense = math.isqrt(tape.stop + MIN_WORDS**2 // 4) - MIN_WORDS // 2
    if dense < max(margins):
        sentences.append(f"Beyond length {dense}, there are words enough only for sparse checks.")
    rates = [rate for rate in (structure.error_rate, refusal.error_rate if refusal else None) if rate is not None]
    if rates and min(rates) * max(structure.period, 64) < CLEAN_ERRORS:
        advice = "The signal is clean. If there is a code, try more varied data, or undo any scrambler or interleaver."
    else:
        is_noise_likely = structure.error_rate is not None or not seen
        helps = [*["a cleaner signal", "soft input"][: is_noise_likely * (2 - tape.is_soft)], "more words"]
        advice = (
            f"Try {', '.join(helps)} or {'a higher effort' if settings.has_length else 'the length if you know it'}."
        )
    return " ".join([*sentences, advice])
