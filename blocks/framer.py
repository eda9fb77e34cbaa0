"""The second block: it finds the word length and the offset, and holds them. Bits in, words out.

Bits that come as packets are also searched for their checksum.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.effort import Allowance
from blindfec.coding.framing.given import GivenFraming
from blindfec.coding.framing.packets import PacketLog, words_as_packets
from blindfec.coding.framing.synchronizer import Found, Step, Synchronizer
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import Locked, Run, Unlocked
from blindfec.coding.judging.packets.tally import Batch
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.batching import packet_length_of, packets_of
from blindfec.stream.messages import Bits, End, Event, Frame, Gap, Message, Packets, Progress, Survey, Words

# The most bits of words in one message, which bounds its size where they are soft or overlap.
MESSAGE_BITS = 1 << 22
SOFT_MESSAGE_BITS = 1 << 19


class Framer:
    consumes: ClassVar[tuple[type, ...]] = (Bits, Packets, Gap, End)

    def __init__(self, settings: Settings, workers: Workers) -> None:
        self._tape, self._settings, self._stop = Tape(), settings, workers.stop
        is_given = settings.method == "paper" and settings.has_length and settings.offset is not None
        self._synchronizer = (GivenFraming if is_given else Synchronizer)(self._tape, settings, workers)
        self._packets = PacketLog(settings, workers.stop) if settings.method == "auto" else None
        # The tape has no holes. For each gap: its place on the tape, and how many bits were lost up to there.
        self._gaps = [(0, 0)]
        self._is_hurried = self._is_packet = False
        self._decided = 0
        self._surveyed = Survey(0, [], [], [], "")

    def process(self, message: Bits | Packets | Gap | End) -> Iterator[Message]:
        tape, synchronizer = self._tape, self._synchronizer
        match message:
            case Bits():
                self._is_hurried = message.hurried
                if packet_length_of(message):
                    batch = Batch(message.hard, *packets_of(message))
                    yield from self._take_packets(message.start, batch, message.soft, bool(message.packet_length))
                else:
                    if message.count:
                        synchronizer.allowance, self._is_packet = Allowance(), False
                    yield from self._take(message.packed, message.count, message.soft)
                yield self._progress(message.start + message.count)
            case Packets():
                hard = np.unpackbits(message.packed, count=int(message.lengths.sum()), bitorder="little")
                batch = Batch(hard, message.lengths, message.lines)
                yield from self._take_packets(message.start, batch, None, message.are_certain)
                yield self._progress(message.start + len(hard))
            case Gap():
                yield from self._messages(synchronizer.interrupt())
                self._decided = message.at
                yield Event({"event": "gap", "at": message.at, "bits": message.bits})
                kept = max(0, bisect_right(self._gaps, (tape.start,)) - 1)
                self._gaps = [*self._gaps[kept:], (tape.stop, self._gaps[-1][1] + (message.bits or 0))]
            case End():
                yield from self._finish(message.at)

    def _finish(self, at: int) -> Iterator[Message]:
        tape, synchronizer, log = self._tape, self._synchronizer, self._packets
        result, reason = log.finish(has_code=synchronizer.finding is not None) if log else ({}, "")
        synchronizer.allowance = log.allowance if log and self._is_packet else Allowance()
        yield from self._messages(synchronizer.finish())
        if not synchronizer.finding:
            self._surveyed = self._survey(at, [], synchronizer.acquisition.reason(tape))
            if log and not (result or reason or self._stop.is_set()) and self._gaps == [(0, 0)]:
                result = words_as_packets(tape, self._settings)
        if result or reason or not synchronizer.finding:
            yield replace(self._surveyed, checksum=result, checksum_reason=reason)

    def _take(self, packed: NDArray[np.uint8], count: int, soft: NDArray[np.float32] | None) -> Iterator[Message]:
        self._tape.append(packed, count, soft)
        yield from self._messages(self._synchronizer.advance(self._is_hurried))
        self._tape.forget(self._synchronizer.needed_from)

    def _take_packets(
        self, start: int, batch: Batch, soft: NDArray[np.float32] | None, are_certain: bool
    ) -> Iterator[Message]:
        """Their bits go on the tape in runs of one length, which also end at each look for a checksum."""
        synchronizer, log, first = self._synchronizer, self._packets, 0
        self._is_packet = True
        looks = {look.at: look for look in log.add(start, batch)} if log else {}
        stops = np.cumsum(batch.lengths)
        is_last = (np.diff(batch.lengths, append=0) != 0) | np.isin(start + stops, [*looks])
        for stop, length in zip(stops[is_last].tolist(), batch.lengths[is_last].tolist(), strict=True):
            if are_certain:
                synchronizer.hint(length, self._tape.stop)
            packed = np.packbits(batch.bits[first:stop], bitorder="little")
            yield from self._take(packed, stop - first, None if soft is None else soft[first:stop])
            if look := looks.get(start + stop):
                synchronizer.allowance = look.allowance
                if look.news:
                    yield self._event("checksum", self._tape.stop, **look.news)
                    yield Progress(start + stop, "checking every packet", complete=True)
            first = stop

    def _progress(self, at: int) -> Progress:
        return Progress(at, "following the code" if self._synchronizer.is_locked else "listening")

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
                    self._surveyed = self._survey(self._index(at), profile, "")
                    yield self._surveyed
                    frame = (code.length, offset, code.span, finding.verdict.relations, len(code.starts), step.revises)
                    yield Frame(self._index(at), *frame, finding.gauge.decoder.code.fields() if finding.gauge else {})
                case Locked():
                    length, start = self._code.length, self._index(step.start)
                    place = {"length": length, "offset": start % length, "start": start}
                    yield self._event("lock", step.at, **place, inverted=step.is_inverted)
                case Unlocked():
                    yield self._event("unlock", step.at, stop=self._index(step.stop))
                case Run():
                    yield from self._words(step)

    def _event(self, name: str, at: int, /, **fields: object) -> Event:
        # What a new code's first bits held is known only once the code is.
        self._decided = max(self._decided, self._index(at))
        return Event({"event": name, "at": self._decided, **fields})

    def _words(self, run: Run) -> Iterator[Words]:
        length, span = self._code.length, self._code.span
        is_soft = self._tape.is_soft and span == length
        most = (SOFT_MESSAGE_BITS if is_soft else MESSAGE_BITS) // max(span, 64)
        for first in range(0, len(run.starts), most):
            part = run.starts[first : first + most]
            starts = np.arange(part.start, part.stop, part.step)
            words = self._tape.sample(starts, length, span, run.is_inverted, is_soft=is_soft)
            yield Words(self._index(int(starts[0])), length, span, words.rows, words.reliability, self._is_hurried)

    def _survey(self, at: int, profile: list[float], reason: str) -> Survey:
        margins = sorted(self._synchronizer.acquisition.margins.items())
        scores = [max(margin, -10.0) for _, margin in margins]
        return Survey(at, [length for length, _ in margins], scores, [float(count) for count in profile], reason)

    def _index(self, place: int) -> int:
        """The index in the input of a place on the tape."""
        return place + self._gaps[max(0, bisect_right(self._gaps, (place + 1,)) - 1)][1]
