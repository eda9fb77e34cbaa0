"""The first block of decoding: it holds the bits until it knows their layers. Bits in, the stack and the bits out."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from typing import Any, ClassVar

from blindfec.blocks.detector import Detector
from blindfec.blocks.eliminator import Eliminator
from blindfec.blocks.framer import Framer
from blindfec.coding.layers.layer import Fields
from blindfec.coding.layers.stack import layers_of
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.batching import packet_length_of
from blindfec.stream.errors import InputError
from blindfec.stream.messages import Bits, Candidates, End, Event, Gap, Message, Progress, Stack
from blindfec.stream.spill import Spill

# In temporary files. That is 8,500 million hard bits, or 260 million soft ones.
HELD_BYTES = 1 << 30
# A code that is not complete so many bits after its first check is taken as it is.
PATIENT_BITS = 1 << 21
# The checksum of fewer packets may yet give way to another.
PATIENT_PACKETS = 64

Known = Callable[[bool], list[Fields]]
"""The layers, given whether the input comes as packets."""


class Identifier:
    consumes: ClassVar[tuple[type, ...]] = (Bits, Gap, End)

    def __init__(self, settings: Settings, workers: Workers, known: Known | None = None) -> None:
        self._known, self._is_decided = known, False
        self._search = [Framer(settings, workers), Eliminator(settings, workers), Detector(settings)]
        self._held, self._count = Spill(), 0
        self._packets, self._has_checksum = 0, False
        self._first_check: int | None = None

    def process(self, message: Bits | Gap | End) -> Iterator[Message]:
        if isinstance(message, Bits) and (length := packet_length_of(message)):
            self._packets += message.count // length
        if self._known and not self._is_decided:
            self._is_decided = True
            yield Stack(0, self._known(self._packets > 0))
        if self._is_decided:
            yield from [message] if not isinstance(message, End) else ()
            return
        if not isinstance(message, End):
            self._hold(message)
        if result := (yield from self._searched(message)):
            self._is_decided = True
            yield Stack(result["at"], layers_of(result, are_packets=self._packets > 0), result.get("reason", ""))
            for _ in range(self._count if result["checks"] else 0):
                yield self._held.pop()
            self._held.close()

    def _hold(self, message: Bits | Gap) -> None:
        """Where there is no room, the oldest bits go."""
        while True:
            with suppress(OSError):
                if self._held.size < HELD_BYTES:
                    self._held.append(message)
                    self._count += 1
                    return
            if not self._count:
                raise InputError("cannot hold the bits in a temporary file. Free some room, or set TMPDIR.")
            self._held.pop()
            self._count -= 1

    def _searched(self, message: Bits | Gap | End) -> Generator[Progress, None, Fields | None]:
        """Yield the progress, and return a result once there is one to go by."""
        framer, eliminator, detector = self._search
        for step in _through([framer, eliminator], message):
            is_ripe = isinstance(step, Candidates) and step.at - (self._first_check or step.at) >= PATIENT_BITS
            for outcome in _through([detector], step):
                match outcome:
                    case Event(fields={"event": "result"} as result) if result["checks"] or isinstance(step, End):
                        return result
                    case Event(fields={"event": "check" | "retract" as name, "at": at}):
                        self._first_check = (self._first_check or at) if name == "check" else None
                    case Event(fields={"event": "checksum"}):
                        self._has_checksum = True
                    case Progress(complete=True) if isinstance(step, Candidates):
                        is_ripe = True
                    case Progress():
                        yield Progress(outcome.at, outcome.activity)
            if is_ripe and isinstance(step, Candidates) and not self._packets:
                return _result([detector], step.at)
        if self._has_checksum and self._packets >= PATIENT_PACKETS and isinstance(message, Bits):
            return _result(self._search, message.start + message.count)
        return None


def _through(blocks: Sequence[Any], message: Message) -> Iterator[Message]:
    """What the runner would make of it, in this thread."""
    if not blocks:
        yield message
        return
    first, *others = blocks
    is_consumed = isinstance(message, first.consumes)
    for each in first.process(message) if is_consumed else ():
        yield from _through(others, each)
    if not is_consumed or isinstance(message, End):
        yield from _through(others, message)


def _result(blocks: Sequence[Any], at: int) -> Fields:
    return [each.fields for each in _through(blocks, End(at)) if isinstance(each, Event)][-1]
