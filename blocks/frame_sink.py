"""The last block of decoding: it hands the frames and the events to whoever shows, publishes or saves them."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from blindfec.stream.messages import End, Event, Frames, Progress

CUT_SHORT = "The run was cut short."


@dataclass
class FrameSink:
    consumes: ClassVar[tuple[type, ...]] = (Event, Frames, Progress, End)

    listeners: Sequence[Callable[[dict[str, Any]], None]] = ()
    writers: Sequence[Callable[[Frames], None]] = ()
    on_progress: Callable[[Progress], None] = lambda progress: None
    result: dict[str, Any] | None = field(default=None, init=False)
    """The `stack` event."""
    _layers: list[dict[str, Any]] = field(default_factory=list, init=False)
    _at: int = field(default=0, init=False)
    _busy: threading.RLock = field(default_factory=threading.RLock, init=False)

    @property
    def has_found(self) -> bool:
        return bool(self.result and self.result["layers"])

    def process(self, message: Event | Frames | Progress | End) -> Iterator[Event]:
        match message:
            case Event():
                self._deliver(message.fields)
            case Frames():
                for write in self.writers:
                    write(message)
            case Progress():
                self._at = max(self._at, message.at)
                self.on_progress(message)
            case End():
                self.abandon()
        return iter(())

    def abandon(self) -> None:
        """From any thread: stop waiting for the other blocks, and end with the layers all the same."""
        with self._busy:
            if not self.result:
                why = {"notes": [CUT_SHORT]} if self._layers else {"reason": CUT_SHORT}
                self._deliver({"event": "stack", "at": self._at, "layers": self._layers, **why})
            self.listeners = self.writers = ()

    def _deliver(self, event: dict[str, Any]) -> None:
        with self._busy:
            if event["event"] == "layer":
                self._layers.append({name: value for name, value in event.items() if name not in ("event", "at")})
            self.result = event if event["event"] == "stack" else self.result
            for listener in self.listeners:
                listener(event)
