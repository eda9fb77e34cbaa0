"""The search for a code in bits of which nothing is known: scan, examine the best hits, and pick a winner."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field, replace

import numpy as np

from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.examining import Examiner, Finding
from blindfec.coding.framing.extending import extended
from blindfec.coding.framing.rivalry import beats
from blindfec.coding.framing.scan import Scan
from blindfec.coding.framing.tape import Excerpt, Tape
from blindfec.coding.framing.trials import CLEAN_RATE, Hit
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
# A code whose cut may still move gets this share of the steps that are left.
FIRMING_SHARE = 0.25
# A hit that predicts less than this share of what the best code does is no rival.
RIVAL_SHARE = 0.3
# The steps of closer looks, for each of the scan's.
LOOKING_SHARE = 0.5
# A length is looked at again only for a hit that is this much stronger.
STRONGER = 1.5
# Each round lowers that bar to this share, so that no length is shut out for good.
FORGETTING = 0.9


@dataclass
class Hunt:
    """One search, which goes on as its region of the tape grows."""

    settings: Settings
    workers: Workers
    best: Finding | None = None
    margins: dict[int, float] = field(default_factory=dict)
    """For each length tried, the best check's evidence in bits, less what chance would give."""
    _waiting: dict[int, Hit] = field(default_factory=dict)
    _examined: dict[int, float] = field(default_factory=dict)
    _lookalike: tuple[float, str] = (0, "")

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
        self.best, self._waiting, self._examined = None, {}, {}
        if earlier and earlier.alignment.starts[0] >= region.start:
            self._examine(earlier.alignment, examiner)
        excerpt = tape.excerpt(region.start, region.stop)
        round_steps, credit = FIRST_ROUND_STEPS, 0.0
        while not self._is_decided and (before := examiner.steps) > 0:
            self._queue(self._round(excerpt, examiner, min(round_steps, max(before, FIRST_ROUND_STEPS))))
            if before == examiner.steps:
                break
            credit = min(credit, 0) + LOOKING_SHARE * (before - examiner.steps)
            while credit > 0 and not self._is_decided and (hit := self._next_hit()):
                yield f"looking closer at length {hit.length}"
                credit -= self._examine(hit, examiner)
            round_steps = min(2 * round_steps, MAX_ROUND_STEPS)
            yield f"trying lengths {min(self.scan.tried, default=0)} to {max(self.scan.tried, default=0)}"
        # The eliminator cannot move a cut, so checks that it would find must be found here.
        while self.best and not self.best.is_firm and not self.workers.stop.is_set():
            best, examiner.steps = self.best, FIRMING_SHARE * steps
            self._consider(examiner.examine(best.alignment), tape)
            if self.best.saving < STRONGER * best.saving:
                break
        if self.workers.stop.is_set():
            self.best = self.best or earlier
        elif self.best:
            self.best = extended(self.best, examiner)

    @property
    def _is_decided(self) -> bool:
        best = self.best
        is_plain = best and (not best.is_biased or self.settings.has_length or best.verdict.polynomial is not None)
        return bool(best and is_plain and best.is_firm) or self.workers.stop.is_set()

    def _queue(self, hits: list[Hit]) -> None:
        """Keep the best hit at each length. One that is no better than the last look there must wait its turn."""
        self._examined = {length: FORGETTING * promise for length, promise in self._examined.items()}
        for hit in hits:
            rival = self._waiting[hit.length].promise if hit.length in self._waiting else 0
            if hit.promise > max(rival, STRONGER * self._examined.get(hit.length, 0)):
                self._waiting[hit.length] = hit

    def _next_hit(self) -> Alignment | None:
        best = self.best
        while self._waiting:
            hit = self._waiting.pop(max(self._waiting, key=lambda length: self._waiting[length].promise))
            if not best or hit.strength >= RIVAL_SHARE * best.saving or best.alignment.length % hit.length == 0:
                self._examined[hit.length] = hit.promise
                return hit.alignment
        return None

    def _examine(self, hit: Alignment, examiner: Examiner) -> float:
        """Return the steps taken. Once there is a code, few remain for its rivals."""
        before, had = examiner.steps, self.best
        self._consider(examiner.examine(hit), examiner.tape)
        taken = before - examiner.steps
        if self.best and self.best.is_firm:
            examiner.steps = min(examiner.steps, RIVALRY_STEPS)
        elif self.best and not had:
            examiner.steps = min(examiner.steps, max(examiner.steps * FIRMING_SHARE, RIVALRY_STEPS))
        return taken

    def _round(self, excerpt: Excerpt, examiner: Examiner, steps: float) -> list[Hit]:
        length, offset = self.settings.min_length, self.settings.offset
        tape, region, hits = examiner.tape, examiner.region, []
        if self.settings.has_length and offset is not None:
            # With the words known, the solver's search is the better one. The scan adds wide windows and bursts.
            start = region.start + (offset - region.start) % length
            words = Alignment.evenly(
                length, length, np.zeros((0, 0), np.uint64), start, (region.stop - start) // length
            ).trimmed(tape, region)
            if len(words.starts) >= MIN_WORDS:
                sample = words.sample(tape, is_soft=True)
                solver = Solver(sample, sample.no_checks(), self.workers, self._rng)
                checks = solver.run(4 * steps, until=lambda _: True)
                examiner.steps -= 4 * steps - solver.steps_left
                if len(checks):
                    hits.append(Hit(length, 0, len(region), len(region) / CLEAN_RATE, replace(words, checks=checks)))
            steps /= 8
        tasks, cost = self.scan.tasks(excerpt, region, steps)
        examiner.steps -= cost
        for batch in self.workers.run(tasks):
            for hit in batch:
                self.margins[hit.length] = max(hit.margin, self.margins.get(hit.length, -math.inf))
            hits += [hit for hit in batch if hit.alignment]
        return hits

    def _consider(self, findings: list[Finding], tape: Tape) -> None:
        for finding in findings:
            if finding.is_code:
                self.best = finding if not self.best or beats(finding, self.best, tape) else self.best
            elif finding.verdict.doubt != TOO_WEAK and finding.saving >= self._lookalike[0]:
                self._lookalike = finding.saving, finding.verdict.doubt
                self.scan.favour(finding.alignment.length)

    def reason(self, bits: int, is_soft: bool) -> str:
        """Why nothing was found, what that rules out, and what would help."""
        if self._lookalike[1]:
            return f"There is no code to be seen: {self._lookalike[1]}. A cleaner signal might show one beneath."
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
        beyond = f" Beyond length {dense}, there are words enough only for sparse checks." if dense < most else ""
        return f"No check stands out from chance {ruled_out}.{beyond} Try {', '.join(helps[:-1])} or {helps[-1]}."
