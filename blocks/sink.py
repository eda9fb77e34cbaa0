"""The last block: it hands the findings to whoever shows, publishes or saves them."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from blindfec.stream.messages import End, Event, Progress, Survey

CUT_SHORT = "The search was cut short, so this is only what had been confirmed by then."


@dataclass
class Sink:
    """Give each event to the `listeners`, and keep the best result. Events in, events out."""

    consumes: ClassVar[tuple[type, ...]] = (Event, Progress, Survey, End)

    listeners: Sequence[Callable[[dict[str, Any]], None]] = ()
    on_progress: Callable[[Progress], None] = lambda progress: None
    on_complete: Callable[[], None] = lambda: None
    result: dict[str, Any] | None = field(default=None, init=False)
    """The result for the code that covers most bits."""
    survey: Survey | None = field(default=None, init=False)
    _lock: dict[str, Any] | None = field(default=None, init=False)
    _checks: dict[tuple[int, ...], dict[str, Any]] = field(default_factory=dict, init=False)
    _owes_result: bool = field(default=True, init=False)
    _at: int = field(default=0, init=False)
    _busy: threading.RLock = field(default_factory=threading.RLock, init=False)

    @property
    def has_found(self) -> bool:
        return bool(self.result and self.result["status"] != "not_found")

    def process(self, message: Event | Progress | Survey | End) -> Iterator[Event]:
        match message:
            case Event():
                self._deliver(message.fields)
                yield message
            case Progress():
                self._at = max(self._at, message.at)
                self.on_progress(message)
                if message.complete:
                    self.on_complete()
            case Survey():
                self.survey = message
            case End() if self._owes_result:
                yield from self.process(Event(self._salvage(message.at)))

    def abandon(self) -> None:
        """From any thread: stop waiting for the other blocks, and end with a result all the same."""
        with self._busy:
            if self._owes_result:
                self._deliver(self._salvage(self._at))
            self.listeners = ()

    def _deliver(self, event: dict[str, Any]) -> None:
        with self._busy:
            self._keep(event)
            for listener in self.listeners:
                listener(event)

    def _keep(self, event: dict[str, Any]) -> None:
        self._at = max(self._at, event["at"])
        self._owes_result = event["event"] != "result"
        match event["event"]:
            case "lock":
                self._lock = self._lock or event
            case "check":
                self._checks[tuple(event["positions"])] = event
            case "retract":
                self._checks.pop(tuple(event["positions"]), None)
            case "result":
                self._lock, self._checks = None, {}
                self.result = max(self.result or event, event, key=_coverage)

    def _salvage(self, at: int) -> dict[str, Any]:
        """A result from the events alone, for when the detector did not live to give one."""
        result = {"event": "result", "at": at, "bit_error_rate": None, "bits": 0}
        if not (self._lock and self._checks):
            unknown = dict.fromkeys(("kind", "length", "dimension", "offset"))
            return result | {"status": "not_found", **unknown, "checks": [], "reason": CUT_SHORT}
        length = self._lock["length"]
        return result | {
            "status": "partial",
            "kind": "block" if max(map(max, self._checks)) < length else "convolutional",
            "length": length,
            "dimension": length - len(self._checks),
            "offset": self._lock["offset"],
            "bits": at - self._lock["at"],
            "checks": [
                {name: value for name, value in check.items() if name not in ("event", "at")}
                for check in self._checks.values()
            ],
            "notes": [CUT_SHORT],
        }


def _coverage(result: dict[str, Any]) -> tuple[bool, int]:
    return result["status"] != "not_found", result.get("bits") or 0
