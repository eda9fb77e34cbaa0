"""The search for a code in bits of which nothing is known: scan, examine the best hits, and pick a winner."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field, replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.examining import SHORT_LENGTH, Examiner
from blindfec.coding.framing.extending import confirmed, extended, unfolded, unless_mismeasured, with_parity
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.headers import behind_header
from blindfec.coding.framing.scan import Scan
from blindfec.coding.framing.structure import Structure, reason
from blindfec.coding.framing.tape import Excerpt, Tape
from blindfec.coding.framing.trials import Hit
from blindfec.coding.judging.periods import CHAINED_LENGTH
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.solver import Solver
from blindfec.coding.judging.verdict import NARROW, PATTERN, SCRAMBLED
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.settings import Settings
from blindfec.coding.structure.enclosing import POLYNOMIAL
from blindfec.coding.workers import Workers

# Rounds start short, since easy codes show at once, and double up to this.
FIRST_ROUND_STEPS = 20_000_000
MAX_ROUND_STEPS = 500_000_000
# A real payload makes a code show at wrong lengths too, so one found in it must survive this much further scanning.
CONFIRMING_STEPS = 1_000_000_000
# A code whose cut may still move gets this share of the steps. So do, at the very end, the lengths not yet tried.
LAST_SHARE = 1 / 3
# The steps of closer looks, for each of the scan's. So many looks that find only the payload halve that.
LOOKING_SHARE = 0.5
PATIENT_LOOKS = 2
# A length is looked at again only for a hit that is this much stronger. Each round lowers that bar to this share.
STRONGER = 1.5
FORGETTING = 0.9
# Beyond this length, a hit at a fraction of the best one's goes first if it has this share of its promise.
COSTLY_LENGTH = 256
PART_PROMISE = 0.1
# A second look that keeps less than this share of the checks has gone astray. Above it, its cut is the better one.
ASTRAY_SHARE = 0.9


@dataclass
class Acquisition:
    """One search, which goes on as its region of the tape grows."""

    settings: Settings
    workers: Workers
    best: Finding | None = None
    margins: dict[int, float] = field(default_factory=dict)
    """For each length tried, the best check's evidence in bits, less what chance would give."""
    spent: float = 0
    """The steps of the rounds in the latest search."""
    _waiting: dict[int, Hit] = field(default_factory=dict)
    _examined: dict[int, float] = field(default_factory=dict)
    _exhausted: set[int] = field(default_factory=set)
    _refusal: Finding | None = None

    def __post_init__(self) -> None:
        settings = self.settings
        self.scan = Scan(range(settings.min_length, settings.max_length + 1), settings.offset, settings.seed)
        self._rng = np.random.default_rng([settings.seed, 2])

    def examiner(self, tape: Tape, region: range, steps: float) -> Examiner:
        return Examiner(tape, region, self.settings, self.workers, self._rng, steps, self._exhausted, self.scan.favour)

    def search(self, tape: Tape, region: range, steps: float, is_last: bool = False) -> Generator[str, None, None]:
        """Spend about `steps` on the region, and leave the best code in `best`. Yields what it is busy with."""
        if self.workers.stop.is_set():
            self.best = _stopped(self.best, self.examiner(tape, region, 0))
            return
        examiner, earlier = self.examiner(tape, region, steps), self.best
        lead = self._lead
        self.best, self._waiting, self._examined, self._refusal, self.spent = None, {}, {}, None, 0
        if (period := Structure.of(tape, region).period) in examiner.lengths:
            self.scan.favour(period)
        if lead and lead.alignment.starts[0] >= region.start:
            again = examiner.at_shortest(framed := examiner.framed(lead.whole))
            if lead.is_code and _is_astray(framed, lead):
                # In few words a search can go astray, so only the judge may take back what was found.
                kept = examiner.as_they_are(lead.whole.pooled(tape, region), lead)
                again = examiner.at_shortest(kept) if kept.beats(framed) and kept.beats(again) else again
            self._consider(again, examiner)
        excerpt = tape.excerpt(region.start, region.stop)
        round_steps, credit, refusals = FIRST_ROUND_STEPS, 0.0, 0
        while not self._is_decided and (before := examiner.steps) > 0:
            if is_last and not self.best and before < LAST_SHARE * steps:
                self.scan.sweep()
            self._queue(self._round(excerpt, examiner, min(round_steps, max(before, FIRST_ROUND_STEPS))))
            if before == examiner.steps:
                break
            self.spent += before - examiner.steps
            credit = min(credit, 0) + LOOKING_SHARE / (1 + refusals / PATIENT_LOOKS) * (before - examiner.steps)
            while credit > 0 and not self._is_decided and (hit := self._next_hit()):
                yield f"looking closer at length {hit.length}"
                before = examiner.steps
                finding = examiner.examine(hit)
                credit -= before - examiner.steps
                refusals += bool(finding and not finding.is_code)
                self._consider(finding, examiner)
            round_steps = min(2 * round_steps, MAX_ROUND_STEPS)
            yield f"trying lengths {min(self.scan.tried, default=0)} to {max(self.scan.tried, default=0)}"
        # The eliminator cannot move a cut, so checks that it would find must be found here.
        while (lead := self._lead if is_last else self.best) and not lead.is_firm and not self.workers.stop.is_set():
            examiner.steps = LAST_SHARE * steps
            again = examiner.at_shortest(examiner.framed(lead.whole))
            if again and again.verdict.doubt == PATTERN:
                # A few checks that turn out to be part of a pattern's say nothing of the cut.
                self.best = None
            self._consider(again, examiner)
            if not self.best or self.best.reading.saving <= STRONGER * lead.reading.saving:
                break
        if self.best and (is_last or self.best.is_ripe):
            finding = with_parity(confirmed(self.best, examiner), examiner)
            if finding.is_code:
                finding = unless_mismeasured(behind_header(extended(finding, examiner), examiner), examiner)
            self.best, self._refusal = (finding, None) if finding.is_code else (None, finding)
        if self.workers.stop.is_set() and not (self.best and _is_plain(self.best)):
            self.best = _stopped(earlier, examiner)

    def reason(self, tape: Tape) -> str:
        """Why nothing was found, what that rules out, and what would help."""
        refusal = self._refusal.verdict if self._refusal else None
        return reason(tape, self.settings, self.margins, refusal, self.workers.stop.is_set())

    @property
    def _lead(self) -> Finding | None:
        """What deserves another look. More words or a better cut may be all that a refused code lacked."""
        return self.best or (self._refusal if self._refusal and self._refusal.verdict.doubt == NARROW else None)

    @property
    def _is_decided(self) -> bool:
        if not (best := self.best):
            return self.workers.stop.is_set()
        is_plain = best.verdict.is_payload_random or best.verdict.is_singled_out or self.settings.has_length
        return (is_plain and best.is_firm) or self.workers.stop.is_set()

    def _queue(self, hits: list[Hit]) -> None:
        """Keep the best hit at each length. One that is no better than the last look there must wait its turn."""
        self._examined = {length: FORGETTING * promise for length, promise in self._examined.items()}
        for hit in hits:
            rival = self._waiting[hit.length].promise if hit.length in self._waiting else 0
            if hit.promise > max(rival, STRONGER * self._examined.get(hit.length, 0)):
                self._waiting[hit.length] = hit

    def _next_hit(self) -> Alignment | None:
        if not self._waiting:
            return None
        best = max(self._waiting, key=lambda length: self._waiting[length].promise)
        # A payload adds its own promise at multiples of a code's period, where a look costs far more.
        least = (PART_PROMISE if best > COSTLY_LENGTH else 1) * self._waiting[best].promise
        hit = self._waiting.pop(min(n for n, hit in self._waiting.items() if best % n == 0 and hit.promise >= least))
        self._examined[hit.length] = hit.promise
        return hit.alignment

    def _consider(self, finding: Finding | None, examiner: Examiner) -> None:
        """Once there is a code, few steps remain for its rivals."""
        if not finding:
            return
        if finding.beats(self.best):
            finding = unfolded(finding, examiner)
        if finding.verdict.doubt in (NARROW, PATTERN, SCRAMBLED):
            self._refusal = min(self._refusal or finding, finding, key=lambda each: each.verdict.error_rate)
        if finding.beats(self.best):
            share = 0 if finding.is_firm else 1 if self.best else LAST_SHARE
            examiner.steps = min(examiner.steps, max(examiner.steps * share, CONFIRMING_STEPS))
            self.best = finding

    def _round(self, excerpt: Excerpt, examiner: Examiner, steps: float) -> list[Hit]:
        length, offset = self.settings.min_length, self.settings.offset
        tape, region, hits = examiner.tape, examiner.region, []
        if self.settings.has_length and offset is not None:
            # With the words known, the solver's search is the better one. The scan adds wide windows and bursts.
            start = region.start + (offset - region.start) % length
            count = (region.stop - start) // length
            words = Alignment.evenly(length, length, gf2.zeros(0, length + 1), start, count).busy(tape)
            if len(words.starts) >= MIN_WORDS:
                sample = words.sample(tape, is_soft=True)
                solver = Solver(sample, sample.no_checks(), self.workers, self._rng)
                checks = solver.run(4 * steps, until=lambda found: len(Relations.of(found, length).ties) > 0)
                examiner.steps -= 4 * steps - solver.steps_left
                if len(checks):
                    hits.append(Hit(length, 0, 1e30, replace(words, checks=checks).throughout(region)))
            steps /= 8
        tasks, cost = self.scan.tasks(excerpt, region, steps)
        examiner.steps -= cost
        for batch in self.workers.run(tasks):
            for hit in batch:
                examiner.steps -= hit.extra_steps
                self.margins[hit.length] = max(hit.margin, self.margins.get(hit.length, -math.inf))
            hits += [hit for hit in batch if hit.alignment]
        return hits


def _is_astray(again: Finding | None, lead: Finding) -> bool:
    """Checks that turn out to hold at many phases were not lost, but explained."""
    if not again:
        return True
    return again.verdict.doubt != SCRAMBLED and len(again.verdict.checks) < ASTRAY_SHARE * len(lead.verdict.checks)


def _stopped(finding: Finding | None, examiner: Examiner) -> Finding | None:
    """It may not have been ripe, and so lack its last bit."""
    return with_parity(safe, examiner) if (safe := _if_safe(finding)) else None


def _if_safe(finding: Finding | None) -> Finding | None:
    """Cut short under a real payload, a search may hold short words that are only part of a longer code."""
    if not finding:
        return None
    verdict = finding.verdict
    is_encoder = verdict.is_chained and verdict.length <= CHAINED_LENGTH
    is_whole = is_encoder or verdict.form == POLYNOMIAL or verdict.length > SHORT_LENGTH
    return finding if (is_whole and not verdict.may_be_several) or _is_plain(finding) else None


def _is_plain(finding: Finding) -> bool:
    """Whether the payload is random, and mostly not fill."""
    return finding.verdict.is_payload_random and 2 * finding.verdict.novel_words > finding.words
