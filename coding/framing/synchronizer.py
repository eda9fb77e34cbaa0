"""The framer's state machine: acquire a code, track it, and search again where it is lost."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace

from blindfec.coding import effort
from blindfec.coding.framing.acquisition import Acquisition
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.extending import extended
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.following import Follower
from blindfec.coding.framing.recognising import recognised
from blindfec.coding.framing.symbol_search import SymbolSearch
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import Locked, Run, Tracker, Unlocked
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers

# A search sees this much of the past: five words a position of a code of 1,500 bits.
MEMORY_BITS = 3 << 22
# A code's first bits are kept, and looked at again for a longer period each time they have grown fourfold.
REVISION_BITS = 1 << 21
# Bits before or after a code are mostly noise, and get this share of the effort.
MARGIN_SHARE = 0.1
# The search over symbols gets this share of the effort beside that over bits, or the second once that has found checks.
SYMBOL_SHARE = 0.3
DOUBTING_SHARE = 0.06
# Each lock takes milliseconds, and the bits that are queued at a stop may hold thousands.
LOCKS_AFTER_STOP = 64


@dataclass(frozen=True, eq=False)
class Found:
    """The locks and runs that follow belong to this code."""

    at: int
    finding: Finding
    revises: bool


Step = Found | Locked | Unlocked | Run | str


class Synchronizer:
    """Every decision falls at a bit index that the bits before it fix, however they arrive."""

    acquisition: Acquisition
    _since: int
    _looked: int
    _looks: Iterator[int]

    def __init__(self, tape: Tape, settings: Settings, workers: Workers) -> None:
        self._tape, self._settings, self._workers = tape, settings, workers
        self.finding: Finding | None = None
        self._tracker: Tracker | Follower | None = None
        self._first = self._revised = self._late_unlocks = 0
        self._next_revision: int | None = None
        self._packets = 0, 0
        self.allowance = effort.Allowance()
        self._begin_search(0)

    @property
    def needed_from(self) -> int:
        needs = [self._tracker.needed_from] if self._tracker else []
        if not self.is_locked:
            needs.append(max(self._since, self._looked - MEMORY_BITS))
        return min(needs if self._next_revision is None else [*needs, self._first])

    @property
    def _next_decision(self) -> int | None:
        """The next index at which a search may start."""
        times = [self._next_revision, None if self.is_locked else self._next_look]
        return min((time for time in times if time is not None), default=None)

    def hint(self, length: int, start: int) -> None:
        """Packets of this length begin here."""
        self._packets = length, start
        if not self.is_locked:
            self.acquisition.scan.hint(length, start)

    def advance(self, is_hurried: bool = False) -> Iterator[Step]:
        """Go on to the end of the tape."""
        while True:
            decision = self._next_decision
            stop = self._tape.stop if decision is None else min(decision, self._tape.stop)
            was_locked = self.is_locked
            yield from self._follow(stop)
            if self.is_locked != was_locked:
                continue
            if stop != decision:
                return
            if stop == self._next_revision:
                yield from self._revise(stop)
            else:
                steps = effort.running_steps(stop - self._looked, self._settings.effort, is_hurried)
                steps *= effort.hope(stop - self._since)
                self._looked, self._next_look = stop, next(self._looks)
                if (self.allowance.keeps_looking or self.acquisition.best) and not self._is_waiting(stop):
                    yield from self._look(stop, steps, is_last=False)

    def interrupt(self) -> Iterator[Step]:
        """Bits were lost at the end of the tape, so the phase must be found again."""
        if self._tracker and (self.is_locked or isinstance(self._tracker, Follower)):
            yield from self._tracker.flush()
            self._tracker.restart(self._tape.stop)
            self._begin_search(self._tape.stop)

    def finish(self) -> Iterator[Step]:
        """The tape has ended: spend what a last search is worth."""
        stop, searched = self._tape.stop, -1
        while True:
            if self._next_revision is not None and stop > 1.2 * self._revised - 0.2 * self._first:
                yield from self._revise(stop)
                yield from self.advance()
            if isinstance(self._tracker, Follower):
                yield from self._watched(self._tracker.flush())
            if self.is_locked or self._since <= searched:
                break
            if not (self.allowance.keeps_looking or self.acquisition.best):
                self._since = max(self._since, stop - effort.CHECKED_BITS)
            searched = self._since
            length = self._settings.min_length if self._settings.has_length else None
            steps = effort.last_steps(stop - self._since, self._settings.effort, length)
            steps *= self.allowance.last_share * (MARGIN_SHARE if self.finding else 1)
            yield from self._look(stop, steps, is_last=True)
            yield from self.advance()
        if self._tracker:
            yield from self._tracker.flush()

    @property
    def is_locked(self) -> bool:
        return self._tracker is not None and self._tracker.is_locked

    def _is_waiting(self, stop: int) -> bool:
        """Whether a code is found that only needs more bits, and they are not here yet."""
        best = self.acquisition.best
        if not best or not best.verdict.is_exhausted:
            return False
        return stop - int(best.alignment.starts[0]) < 0.95 * best.bits_needed

    def _keep_to_allowance(self) -> None:
        given, own = self._settings, self.acquisition.settings
        longest = min(given.max_length, max(given.min_length + 1, self.allowance.longest or given.max_length))
        if longest != own.max_length and not self.acquisition.best:
            length, start = self._packets
            offset = start % length if self.allowance.is_aligned and length == longest else own.offset
            self.acquisition = Acquisition(replace(own, max_length=longest, offset=offset), self._workers)

    def _begin_search(self, since: int) -> None:
        # The offset that the user gave is that of the first stretch.
        self.acquisition = Acquisition(replace(self._settings, offset=None) if since else self._settings, self._workers)
        self._symbols = SymbolSearch(self.acquisition.settings, self._workers)
        self._since = self._looked = since
        self._looks = effort.looks(since)
        self._next_look = next(self._looks)

    def _follow(self, stop: int) -> Iterator[Step]:
        may_follow = self.is_locked or self._late_unlocks < LOCKS_AFTER_STOP
        if isinstance(self._tracker, Tracker):
            # A cyclic code nearly fits a bit further on, and once a constant bit has changed, it may fit better.
            length, start = self._packets
            self._tracker.keep_to(length if length == self.allowance.longest else None, start)
        yield from self._watched(self._tracker.follow(stop) if self._tracker and may_follow else ())

    def _watched(self, steps: Iterable[Step]) -> Iterator[Step]:
        for step in steps:
            if isinstance(step, Unlocked):
                self._late_unlocks += self._workers.stop.is_set()
                self._begin_search(step.stop)
                while self._next_look < step.at:
                    self._next_look = next(self._looks)
            yield step

    def _look(self, stop: int, steps: float, is_last: bool) -> Iterator[Step]:
        region = range(max(self._since, stop - MEMORY_BITS), stop)
        self._keep_to_allowance()
        finding = yield from self._search(region, steps, is_last)
        if finding and _are_copied_fields(finding.verdict, self.allowance.foreseen_length):
            self.acquisition.best = None
        elif finding and finding.gauge:
            self.finding, self._next_revision = finding, None
            yield Found(stop, finding, revises=False)
            self._tracker = Follower(self._tape, finding.gauge, region.start, self._workers.stop)
            while not self.is_locked and (steps_taken := [*self._tracker.follow(stop)]):
                yield from self._watched(steps_taken)
        elif finding and (is_last or finding.is_ripe):
            finding = yield from self._earliest(finding, region)
            known, tracker = self.finding, self._tracker
            if (
                known
                and isinstance(tracker, Tracker)
                and (again := recognised(known, tracker.checks, finding, self._tape))
            ):
                yield from self._track(again, region.start)
            else:
                finding = finding.upright()
                self.finding, self._first = finding, region.start
                self._plan_revision(stop)
                yield Found(stop, finding, revises=False)
                yield from self._track(finding.alignment, region.start)

    def _search(self, region: range, steps: float, is_last: bool) -> Generator[str, None, Finding | None]:
        """The searches over bits and over symbols take turns."""
        acquisition, paid = self.acquisition, 0.0
        for activity in acquisition.search(self._tape, region, steps, is_last):
            yield activity
            due, paid = acquisition.spent - paid, acquisition.spent
            if due and (finding := (yield from self._search_symbols(region, due, is_last))):
                return finding
        return (yield from self._search_symbols(region, max(0, steps - paid), is_last)) or acquisition.best

    def _search_symbols(self, region: range, steps: float, is_last: bool) -> Generator[str, None, Finding | None]:
        """What the bits have shown may be a few of a Reed-Solomon code's checks, or its sync word."""
        best = self.acquisition.best
        if (best and _leaves_no_room(best.verdict)) or self._settings.method == "paper" or self.allowance.longest:
            return None
        share, periods = (DOUBTING_SHARE, (best.alignment.length,)) if best else (SYMBOL_SHARE, ())
        return (yield from self._symbols.search(self._tape, region, share * steps, periods, is_last))

    def _earliest(self, finding: Finding, region: range) -> Generator[str, None, Finding]:
        """The code that came first, since the tape before it is about to be dropped."""
        before = range(region.start, int(finding.alignment.starts[0]))
        if len(before) < effort.FIRST_LOOK_BITS // 2:
            return finding
        earlier = Acquisition(self.acquisition.settings, self._workers)
        steps = MARGIN_SHARE**2 * effort.last_steps(len(before), self._settings.effort)
        yield from earlier.search(self._tape, before, steps, is_last=True)
        return earlier.best if earlier.best and earlier.best.verdict.is_exhausted else finding

    def _plan_revision(self, stop: int) -> None:
        size = 4 * (stop - self._first)
        assert self.finding is not None
        alignment = self.finding.alignment
        may_grow = self.finding.is_code and alignment.span == alignment.length <= self._settings.max_length // 2
        self._revised = stop
        self._next_revision = self._first + size if may_grow and size <= REVISION_BITS else None

    def _revise(self, stop: int) -> Iterator[Step]:
        assert self.finding is not None
        region = range(self._first, stop)
        known = replace(self.finding, alignment=self.finding.alignment.pooled(self._tape, region))
        longer = extended(known, self.acquisition.examiner(self._tape, region, 0))
        if not longer.is_code:
            # It has no checks to be followed by. At its period, the judge takes back what was said of the parts.
            longer = replace(longer, alignment=longer.whole)
        if longer.alignment.length != known.alignment.length and len(longer.alignment.checks):
            self.finding = longer
            yield Found(stop, longer, revises=True)
            yield from self._track(longer.alignment, region.start)
        self._plan_revision(stop)

    def _track(self, alignment: Alignment, start: int) -> Iterator[Step]:
        """Follow the code from `start`. Its first stretch is known already."""
        self._tracker = alignment.tracker(self._tape)
        first, is_inverted = int(alignment.starts[0]), bool(alignment.is_inverted[0])
        first = self._tracker.earliest(first, is_inverted, start)
        stretch = alignment.stretches()[0]
        yield from self._tracker.lock(first, is_inverted, int(alignment.starts[stretch.stop - 1]))


def _are_copied_fields(verdict: Verdict, foreseen_length: int) -> bool:
    is_in_step = foreseen_length > 0 and not verdict.length % foreseen_length
    return is_in_step and not len(Relations.of(verdict.checks, verdict.span).ties)


def _leaves_no_room(verdict: Verdict) -> bool:
    """For a Reed-Solomon code that these checks would be a part of."""
    is_all = verdict.is_exhausted and (verdict.is_payload_random or verdict.protects_all)
    return verdict.is_chained or verdict.is_singled_out or is_all
