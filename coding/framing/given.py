"""Framing without a search, for the paper's method, which takes the length and the offset as known."""

from collections.abc import Iterator

from blindfec.coding.algebra import gf2
from blindfec.coding.effort import Allowance
from blindfec.coding.framing.acquisition import Acquisition
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.synchronizer import Found, Step
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import Locked, Run
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers


class GivenFraming:
    """Stands in for a `Synchronizer`. It has no checks, so it notices no slip."""

    def __init__(self, tape: Tape, settings: Settings, workers: Workers) -> None:
        self._tape, self._length = tape, settings.min_length
        self.needed_from = settings.offset or 0
        self.acquisition = Acquisition(settings, workers)
        self.finding: Finding | None = None
        self.allowance = Allowance()
        """Without a search, there is nothing to keep to it."""

    @property
    def is_locked(self) -> bool:
        return self.finding is not None

    def advance(self, is_hurried: bool = False) -> Iterator[Step]:
        start, length = self.needed_from, self._length
        starts = range(start, self._tape.stop - length + 1, length)
        if not len(starts):
            return
        if not self.finding:
            checks = gf2.zeros(0, length + 1)
            self.finding = Finding(
                Alignment.evenly(length, length, checks, start, 1), Verdict(length, length, checks, checks)
            )
            yield Found(start + length, self.finding, revises=False)
            yield Locked(start + length, start, is_inverted=False)
        self.needed_from += len(starts) * length
        yield Run(starts, is_inverted=False)

    def hint(self, length: int, start: int) -> None:
        pass

    def interrupt(self) -> Iterator[Step]:
        return iter(())

    finish = interrupt
