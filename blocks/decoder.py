"""The second block of decoding: it undoes the layers. The stack and bits in, frames and events out."""

from collections.abc import Iterable, Iterator
from threading import Event as Flag
from typing import Any, ClassVar

from blindfec.coding.framing.tracking import Locked, Unlocked
from blindfec.coding.layers.layer import FAILED, VERIFIED, Chunk, Counts, Layer, Outcome, Pieces, Tally, Undoing
from blindfec.coding.layers.opening import opened
from blindfec.stream.batching import packet_length_of
from blindfec.stream.errors import InputError
from blindfec.stream.messages import Bits, End, Event, Frames, Gap, Message, Progress, Stack

NO_STACK = "No stack reached the decoder."
NO_WORDS = "No words of {} were found. It may be another code, or the noise may be too strong."
DROPPED = "The first {:,} bits had left the buffer before the layers were known."


class Decoder:
    consumes: ClassVar[tuple[type, ...]] = (Stack, Bits, Gap, End)

    def __init__(self, stop: Flag | None = None) -> None:
        self._stop, self._stack = stop or Flag(), Stack(0, [], NO_STACK)
        self._layer: Layer | None = None
        self._undoing: Undoing | None = None
        self._origin, self._at, self._is_announced = 0, 0, False
        self._first: int | None = None
        self._frames = dict.fromkeys(("frames", "verified", "failed", "bits"), 0)
        self._words: dict[int, Counts] = {}

    def process(self, message: Stack | Bits | Gap | End) -> Iterator[Message]:
        match message:
            case Stack():
                self._stack, self._layer = message, _opened(message)
            case Bits() if self._layer:
                if not self._undoing:
                    self._undoing, self._origin = self._layer.undoing(self._stop), message.start
                self._first = message.start if self._first is None else self._first
                yield from self._messages(self._undoing.push(chunk_of(message)))
                yield Progress(message.start + message.count, "decoding")
            case Gap() | End():
                self._first = 0 if self._first is None else self._first
                undoing, self._undoing = self._undoing, None
                yield from self._messages(undoing.finish() if undoing else ())
                self._at = max(self._at, message.at)
                yield self._event("gap", bits=message.bits) if isinstance(message, Gap) else self._summary()

    def _messages(self, outcomes: Iterable[Outcome]) -> Iterator[Message]:
        for outcome in outcomes:
            if not self._is_announced and self._shows(outcome):
                self._is_announced = True
                yield from (self._event("layer", **fields) for fields in self._stack.layers)
            match outcome:
                case Locked():
                    self._at = max(self._at, self._origin + outcome.at)
                    yield self._event("lock", start=self._origin + outcome.start, inverted=outcome.is_inverted)
                case Unlocked():
                    self._at = max(self._at, self._origin + outcome.at)
                    yield self._event("unlock", stop=self._origin + outcome.stop)
                case Tally(place, added):
                    self._words[place] = Counts(*map(sum, zip(self._words.get(place, Counts()), added, strict=True)))
                case Pieces(packed, size, starts, corrected, states):
                    counts = len(states), (states == VERIFIED).sum(), (states == FAILED).sum(), size * len(states)
                    self._frames = {
                        name: total + int(count)
                        for (name, total), count in zip(self._frames.items(), counts, strict=True)
                    }
                    yield Frames(size, packed, self._origin + starts, corrected, states)

    def _shows(self, outcome: Outcome) -> bool:
        """Layers that were given are named only once the innermost has shown."""
        if self._stack.at and len(self._stack.layers) > 1:
            return True
        if isinstance(outcome, Pieces):
            return bool((outcome.states != FAILED).any())
        if isinstance(outcome, Tally):
            return outcome.place == len(self._stack.layers) - 1 and outcome.counts.words > outcome.counts.failed
        return isinstance(outcome, Locked) and len(self._stack.layers) == 1

    def _summary(self) -> Event:
        stack, words = self._stack, self._words
        if not self._is_announced:
            name = stack.layers[0].get("name", "the code") if len(stack.layers) == 1 else "the stack"
            return self._event(
                "stack", layers=[], **self._frames, reason=NO_WORDS.format(name) if stack.layers else stack.reason
            )
        counts: dict[str, Any] = _counted(words[min(words)] if words else Counts())
        if len(stack.layers) > 1:
            counts["by_layer"] = [
                _counted(words[place]) if place in words else {} for place in range(len(stack.layers))
            ]
        notes = {"notes": [DROPPED.format(self._first)]} if self._first else {}
        return self._event("stack", layers=stack.layers, **self._frames, **counts, **notes)

    def _event(self, name: str, /, **fields: Any) -> Event:
        return Event({"event": name, "at": self._at} | fields)


def chunk_of(bits: Bits) -> Chunk:
    return Chunk(bits.packed, bits.count, bits.soft, packet_length_of(bits))


def _counted(words: Counts) -> dict[str, int]:
    return dict(zip(("words", "received_bits", "corrected", "failed_words"), words, strict=True))


def _opened(stack: Stack) -> Layer | None:
    try:
        return opened(stack.layers) if stack.layers else None
    except ValueError as error:
        raise InputError(f"the stack cannot be decoded: {error}") from None
