"""The second block: it finds the word length and the offset, and holds them. Bits in, words out."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import ClassVar

from blindfec.coding.framing.given import GivenFraming
from blindfec.coding.framing.synchronizer import Found, Step, Synchronizer
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import Locked, Run, Unlocked
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.messages import Bits, End, Event, Frame, Gap, Message, Progress, Survey, Words

# The most bits of words in one message, which bounds its size where they are soft or overlap.
MESSAGE_BITS = 1 << 22
SOFT_MESSAGE_BITS = 1 << 19


class Framer:
    consumes: ClassVar[tuple[type, ...]] = (Bits, Gap, End)

    def __init__(self, settings: Settings, workers: Workers) -> None:
        self._tape = Tape()
        is_given = settings.method == "paper" and settings.has_length and settings.offset is not None
        self._synchronizer = (GivenFraming if is_given else Synchronizer)(self._tape, settings, workers)
        # The tape has no holes. For each gap: its place on the tape, and how many bits were lost up to there.
        self._gaps = [(0, 0)]
        self._is_hurried = False
        self._decided = 0

    def process(self, message: Bits | Gap | End) -> Iterator[Message]:
        tape, synchronizer = self._tape, self._synchronizer
        match message:
            case Bits():
                self._is_hurried = message.hurried
                if message.packet_length:
                    synchronizer.hint(message.packet_length, tape.stop)
                tape.append(message.packed, message.count, message.soft)
                yield from self._messages(synchronizer.advance(message.hurried))
                tape.forget(synchronizer.needed_from)
                activity = "following the code" if synchronizer.is_locked else "listening"
                yield Progress(message.start + message.count, activity)
            case Gap():
                yield from self._messages(synchronizer.interrupt())
                self._decided = message.at
                yield Event({"event": "gap", "at": message.at, "bits": message.bits})
                kept = max(0, bisect_right(self._gaps, (tape.start,)) - 1)
                self._gaps = [*self._gaps[kept:], (tape.stop, self._gaps[-1][1] + (message.bits or 0))]
            case End():
                yield from self._messages(synchronizer.finish())
                if not synchronizer.finding:
                    yield self._survey(message.at, [], synchronizer.acquisition.reason(tape))

    def _messages(self, steps: Iterable[Step]) -> Iterator[Message]:
        for step in steps:
            match step:
                case str():
                    yield Progress(self._index(self._tape.stop), step)
                case Found(at=at, finding=finding):
                    code = self._code = finding.alignment
                    self._decided = max(self._decided, self._index(at))
                    offset = self._index(int(code.starts[0])) % code.length
                    profile = finding.profile[-offset:] + finding.profile[:-offset]
                    yield self._survey(self._index(at), profile, "")
                    frame = (code.length, offset, code.span, finding.verdict.relations, len(code.starts), step.revises)
                    yield Frame(self._index(at), *frame)
                case Locked():
                    length, start = self._code.length, self._index(step.start)
                    place = {"length": length, "offset": start % length, "start": start}
                    yield self._event("lock", step.at, **place, inverted=step.is_inverted)
                case Unlocked():
                    yield self._event("unlock", step.at, stop=self._index(step.stop))
                case Run():
                    yield from self._words(step)

    def _event(self, name: str, at: int, **fields: int) -> Event:
        # What a new code's first bits held is known only once the code is.
        self._decided = max(self._decided, self._index(at))
        return Event({"event": name, "at": self._decided, **fields})

    def _words(self, run: Run) -> Iterator[Words]:
        length, span = self._code.length, self._code.span
        is_soft = self._tape.is_soft and span == length
        most = (SOFT_MESSAGE_BITS if is_soft else MESSAGE_BITS) // max(span, 64)
        for first in range(0, len(run.starts), most):
            starts = run.starts[first : first + most]
            words = self._tape.sample(starts, length, span, run.is_inverted, is_soft=is_soft)
            yield Words(self._index(int(starts[0])), length, span, words.rows, words.reliability, self._is_hurried)

    def _survey(self, at: int, profile: list[float], reason: str) -> Survey:
        margins = sorted(self._synchronizer.acquisition.margins.items())
        scores = [max(margin, -10.0) for _, margin in margins]
        return Survey(at, [length for length, _ in margins], scores, [float(count) for count in profile], reason)

    def _index(self, place: int) -> int:
        """The index in the input of a place on the tape."""
        return place + self._gaps[max(0, bisect_right(self._gaps, (place + 1,)) - 1)][1]
