"""The first block of decoding: it holds the bits until it knows their layers. Bits in, the stack and the bits out."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from blindfec.blocks.decoder import chunk_of
from blindfec.blocks.detector import Detector
from blindfec.blocks.eliminator import Eliminator
from blindfec.blocks.framer import Framer
from blindfec.coding.layers.layer import Fields
from blindfec.coding.layers.opening import expansion_of, outermost
from blindfec.coding.layers.search.budget import SHORT_WORD
from blindfec.coding.layers.search.watch import SEARCHED_PACKETS, Watch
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
# A code inside the frames is a plain one, so a small effort shows it.
SHORT_EFFORT = 0.1
LOOKING = "looking for layers"

Known = Callable[[bool], list[Fields]]
"""The layers, given whether the input comes as packets."""


class Identifier:
    consumes: ClassVar[tuple[type, ...]] = (Bits, Gap, End)

    def __init__(
        self, settings: Settings, workers: Workers, known: Known | None = None, most: int | None = None
    ) -> None:
        """It names at `most` so many layers."""
        self._known, self._most, self._is_decided = known, most, False
        self._search = _search_blocks(settings, workers)
        self._watch = Watch(
            settings, workers.stop, *(partial(each, settings, workers) for each in (_short_code, _checksum))
        )
        self._held, self._count = Spill(), 0
        self._packets, self._has_checksum = 0, False
        self._first_check: int | None = None
        self._result: Fields = {}
        self._code: list[Fields] = []

    def process(self, message: Bits | Gap | End) -> Iterator[Message]:
        if isinstance(message, Bits) and (length := packet_length_of(message)):
            self._packets += message.count // length
        if self._known and not self._is_decided:
            self._is_decided = True
            yield Stack(0, outermost(self._known(self._packets > 0), self._most))
        if self._is_decided:
            yield from [message] if not isinstance(message, End) else ()
            return
        if not isinstance(message, End):
            self._hold(message)
        if stack := (yield from self._of_packets(message) if self._packets else self._of_a_stream(message)):
            self._is_decided = True
            yield replace(stack, layers=outermost(stack.layers, self._most))
            for _ in range(self._count if stack.layers else 0):
                yield self._held.pop()
            self._held.close()

    def _of_packets(self, message: Bits | Gap | End) -> Generator[Progress, None, Stack | None]:
        at, chunk = (
            (message.start + message.count, chunk_of(message)) if isinstance(message, Bits) else (message.at, None)
        )
        if layers := self._watch.of_packets(chunk, isinstance(message, End)):
            return Stack(at, layers)
        yield from self._recovered(message)
        return Stack(self._result["at"], self._code, self._result.get("reason", "")) if self._result else None

    def _of_a_stream(self, message: Bits | Gap | End) -> Generator[Progress, None, Stack | None]:
        """The search for one code and the search for a stack take turns, and the second builds on the first."""
        watch = self._watch
        if isinstance(message, End):
            yield Progress(message.at, LOOKING)
            if not self._result and (layers := watch.closed()):
                return Stack(message.at, layers)
            yield from self._recovered(message)
            layers, reason = watch.last(self._code), self._result.get("reason", "")
            return Stack(message.at, layers, "" if layers else f"{reason} {watch.sighting}".strip())
        for part in _up_to_each_look(message, watch):
            yield from self._recovered(part)
            if self._most == 1 and any(map(expansion_of, self._code)):
                return Stack(self._result["at"], self._code)
            if isinstance(part, Bits):
                watch.add(chunk_of(part))
                if not watch.room:
                    yield Progress(part.start + part.count, LOOKING)
                    if layers := watch.look(self._code, part.hurried):
                        return Stack(part.start + part.count, layers)
        return None

    def _recovered(self, message: Bits | Gap | End) -> Generator[Progress, None, None]:
        """The search for one code ends with its first result."""
        if not self._result and (result := (yield from self._searched(message))):
            self._result, self._code = result, layers_of(result, are_packets=self._packets > 0)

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
        if self._has_checksum and self._packets >= SEARCHED_PACKETS and isinstance(message, Bits):
            return _result(self._search, message.start + message.count)
        return None


def _search_blocks(settings: Settings, workers: Workers) -> list[Any]:
    return [Framer(settings, workers), Eliminator(settings, workers), Detector(settings)]


def _short_code(settings: Settings, workers: Workers, bits: NDArray[np.uint8]) -> Fields:
    narrow = Settings(
        max_length=SHORT_WORD, offset=0, seed=settings.seed, false_alarm=settings.false_alarm, effort=SHORT_EFFORT
    )
    return _result_of([Bits.of(bits)], narrow, workers)


def _checksum(settings: Settings, workers: Workers, packets: list[NDArray[np.uint8]]) -> Fields:
    starts = accumulate(map(len, packets), initial=0)
    runs = [Bits.of(packet, start, len(packet)) for packet, start in zip(packets, starts, strict=False)]
    return _result_of(
        runs, Settings(seed=settings.seed, false_alarm=settings.false_alarm, effort=SHORT_EFFORT), workers
    )


def _result_of(runs: list[Bits], settings: Settings, workers: Workers) -> Fields:
    blocks = _search_blocks(settings, workers)
    for run in runs:
        deque(_through(blocks, run), maxlen=0)
    return _result(blocks, sum(run.count for run in runs))


def _up_to_each_look(message: Bits | Gap, watch: Watch) -> Iterator[Bits | Gap]:
    if isinstance(message, Gap) or message.count <= watch.room:
        yield message
        return
    hard, taken = message.hard, 0
    while taken < message.count:
        part = slice(taken, taken := min(message.count, taken + watch.room))
        soft = None if message.soft is None else message.soft[part]
        yield replace(Bits.of(hard[part], message.start + part.start), soft=soft, hurried=message.hurried)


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
