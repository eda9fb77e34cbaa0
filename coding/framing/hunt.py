"""The search for a code in bits of which nothing is known: scan, examine the best hits, and pick a winner."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.examining import Examiner, Finding
from blindfec.coding.framing.extending import extended
from blindfec.coding.framing.scan import Hit, Scan
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.verdict import TOO_WEAK
from blindfec.coding.search.solver import Solver
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers

# Rounds start short, since easy codes show at once, and double up to this.
FIRST_ROUND_STEPS = 20_000_000
MAX_ROUND_STEPS = 500_000_000
# A biased payload shows at wrong lengths too, so a code found in one must survive this much further scanning.
RIVALRY_STEPS = 1_000_000_000
HITS_PER_ROUND = 3
# A length is looked at again only for a hit that is this much stronger.
STRONGER = 1.5
# A longer period must predict this much more of the tape to beat a shorter one.
LONGER_ADVANTAGE = 1.1


@dataclass
class Hunt:
    """One search, which goes on as its region of the tape grows."""

    settings: Settings
    workers: Workers
    best: Finding | None = None
    margins: dict[int, float] = field(default_factory=dict)
    """For each length tried, the best check's evidence in bits, less what chance would give."""
    _lookalike: Finding | None = None

    def __post_init__(self) -> None:
        settings = self.settings
        self.scan = Scan(range(settings.min_length, settings.max_length + 1), settings.offset, settings.seed)
        self._rng = np.random.default_rng([settings.seed, 2])

    def examiner(self, tape: Tape, region: range, steps: float) -> Examiner:
        return Examiner(tape, region, self.settings, self.workers, self._rng, steps)

    def search(self, tape: Tape, region: range, steps: float) -> Generator[str, None, None]:
        """Spend about `steps` on the region, and leave the best code in `best`. Yields what it is busy with."""
        if self.workers.stop.is_set():
            return
        examiner, earlier = self.examiner(tape, region, steps), self.best
        if earlier and earlier.alignment.starts[0] >= region.start:
            finding = examiner.examine(earlier.alignment)
            self.best = finding if finding.is_code else earlier if self.workers.stop.is_set() else None
        else:
            self.best = None
        examined: dict[int, float] = {}
        round_steps, rivalry = FIRST_ROUND_STEPS, min(steps, RIVALRY_STEPS)
        while not self.workers.stop.is_set() and (rivalry if self.best else examiner.steps) > 0:
            if self.best and (not self.best.is_biased or self.settings.has_length):
                break
            before = examiner.steps
            hits = self._round(
                tape, region, examiner, min(round_steps, max(examiner.steps, FIRST_ROUND_STEPS))
            )
            if before == examiner.steps:
                break
            for _ in range(HITS_PER_ROUND):
                hits = [hit for hit in hits if hit.strength > STRONGER * examined.get(hit.length, 0)]
                if not hits or (self.best and not self.best.is_biased):
                    break
                hit = max(hits, key=lambda hit: hit.strength)
                assert hit.alignment is not None
                yield f"looking closer at length {hit.length}"
                finding = examiner.examine(hit.alignment)
                self._consider(finding)
                if finding.verdict.doubt != TOO_WEAK:
                    # What repeats at one length does at its multiples, and shows weakly at its divisors.
                    for length in self.margins.keys() | {hit.length}:
                        if length == hit.length or math.gcd(length, finding.alignment.length) > 1:
                            examined[length] = max(
                                examined.get(length, 0), hit.strength / (1 + (length != hit.length))
                            )
                hits.remove(hit)
            rivalry -= (before - examiner.steps) * bool(self.best)
            round_steps = min(2 * round_steps, MAX_ROUND_STEPS)
            yield f"trying lengths {min(self.scan.tried, default=0)} to {max(self.scan.tried, default=0)}"
        if self.best:
            self.best = extended(self.best, examiner)

    def _round(self, tape: Tape, region: range, examiner: Examiner, steps: float) -> list[Hit]:
        length, offset = self.settings.min_length, self.settings.offset
        hits = []
        if self.settings.has_length and offset is not None:
            # With the words known, the solver's search is the better one. The scan adds wide windows and bursts.
            start = region.start + (offset - region.start) % length
            words = Alignment.evenly(
                length, length, np.zeros((0, 0), np.uint64), start, (region.stop - start) // length
            )
            if len(words.starts) >= MIN_WORDS:
                sample = words.sample(tape)
                solver = Solver(sample, sample.no_checks(), self.workers, self._rng)
                checks = solver.run(4 * steps, until=lambda _: True)
                examiner.steps -= 4 * steps - solver.steps_left
                if len(checks):
                    hits.append(
                        Hit(length, 0, 1, Alignment(length, length, checks, words.starts, words.is_inverted))
                    )
            steps /= 8
        tasks, cost = self.scan.tasks(tape, region, steps)
        examiner.steps -= cost
        for batch in self.workers.run(tasks):
            for hit in batch:
                self.margins[hit.length] = max(hit.margin, self.margins.get(hit.length, -math.inf))
            hits += [hit for hit in batch if hit.alignment]
        return hits

    def _consider(self, finding: Finding) -> None:
        if not finding.is_code:
            if finding.verdict.doubt != TOO_WEAK and (
                not self._lookalike or finding.saving >= self._lookalike.saving
            ):
                self._lookalike = finding
        elif not self.best:
            self.best = finding
        else:
            longer = np.sign(finding.alignment.length - self.best.alignment.length)
            if finding.saving > self.best.saving * LONGER_ADVANTAGE ** float(longer):
                self.best = finding

    def reason(self, bits: int, is_soft: bool) -> str:
        """Why nothing was found, what that rules out, and what would help."""
        if self._lookalike:
            return f"This is no code: {self._lookalike.verdict.doubt}."
        if self.margins and max(self.margins.values()) == -math.inf:
            return "This is no code: the input is constant, heavily biased or merely repeating."
        if not self.margins and not self.workers.stop.is_set():
            needed = (MIN_WORDS + 1) * self.settings.min_length
            return f"{bits} bits are too few: a search needs at least {needed}. Record more words."
        if self.workers.stop.is_set():
            return "The search was stopped before it found a check. Give it more time."
        least, most = min(self.margins), max(self.margins)
        ruled_out = f"at length {least}" if least == most else f"at lengths {least} to {most}"
        helps = ["a cleaner signal", *([] if is_soft else ["soft input"]), "more words"]
        helps += ["a higher effort" if self.settings.has_length else "the length if you know it"]
        dense = math.isqrt(bits + MIN_WORDS**2 // 4) - MIN_WORDS // 2
        beyond = (
            f" Beyond length {dense}, there are words enough only for sparse checks." if dense < most else ""
        )
        return f"No check stands out from chance {ruled_out}.{beyond} Try {', '.join(helps[:-1])} or {helps[-1]}."
