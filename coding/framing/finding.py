"""What a closer look found, and whether it is time to lock onto it."""

from dataclasses import dataclass, field, replace
from typing import Self

from blindfec.coding.algebra.sample import inverted
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.gauges import SymbolGauge
from blindfec.coding.judging.periods import Reading, beats, is_unusual
from blindfec.coding.judging.verdict import Verdict

# A real payload's early words may all share what later ones do not, so its code waits for this many bits.
BLOCK_BITS = 1 << 18
CHAINED_BITS = 1 << 15
# After this many bits, any code that stands is taken.
PATIENT_BITS = 1 << 21


@dataclass(frozen=True, eq=False)
class Finding:
    """A code, or something that only looked like one, in which case the verdict has a doubt."""

    alignment: Alignment
    verdict: Verdict
    profile: list[float] = field(default_factory=list)
    """For each shift of the words, how many checks then lie within one."""
    is_firm: bool = False
    """More checks would not move the cut."""
    context: Alignment | None = None
    """Several words with all their relations, where words are so short that checks may reach across them."""
    words: int = 0
    """How many were judged, with any fill between the bursts."""
    gauge: SymbolGauge | None = None
    """A Reed-Solomon code is followed by decoding it."""

    @property
    def is_code(self) -> bool:
        return not self.verdict.doubt

    @property
    def reading(self) -> Reading:
        return Reading(self.verdict, self.alignment.starts, self.words)

    @property
    def whole(self) -> Alignment:
        """With the payload's relations too."""
        return replace(self.alignment, checks=self.verdict.relations)

    @property
    def bits_needed(self) -> int:
        is_encoder = self.verdict.is_chained and not is_unusual(self.verdict)
        return 0 if self.verdict.is_payload_random else CHAINED_BITS if is_encoder else BLOCK_BITS

    @property
    def is_ripe(self) -> bool:
        """Whether more bits are unlikely to change what the code is."""
        verdict, bits = self.verdict, len(self.alignment.starts) * self.alignment.length
        is_known = (self.is_firm or verdict.is_chained) and verdict.novel_words >= 2 * verdict.span + 100
        return bits >= PATIENT_BITS or (is_known and bits >= 0.9 * self.bits_needed)

    def upright(self) -> Self:
        """With the values that the checks have in the first words as they were received."""
        words, verdict = self.alignment, self.verdict
        if not words.is_inverted[0]:
            return self
        checks, relations = (inverted(each, verdict.span) for each in (verdict.checks, verdict.relations))
        words = replace(words, checks=inverted(words.checks, words.span), is_inverted=~words.is_inverted)
        return replace(
            self, alignment=words, verdict=replace(verdict, checks=checks, relations=relations), context=None
        )

    def beats(self, other: "Finding | None") -> bool:
        return self.is_code and (other is None or not other.is_code or beats(self.reading, other.reading))
