"""Events for a person: a few lines as things happen, and a summary of each result."""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from blindfec.cli.terminal import Terminal
from blindfec.stream.messages import Progress
from blindfec.summary import LABEL_COLUMNS, describe, equation, labelled, next_step

# A kind of event gets a line this many times, and from then on only when its count has doubled.
ALWAYS_SHOWN = 4
# Where the status cannot be redrawn, it gets a line of its own at most this often.
PLAIN_STATUS_SECONDS = 5.0
COLOURS = {"complete": "green", "partial": "yellow", "not_found": "red"}


@dataclass
class View:
    """`show` takes the events, `note` the progress, and `tick` redraws the status."""

    terminal: Terminal
    is_saved: bool
    """The checks go to a file, so the summary need not suggest that."""
    _progress: Progress = field(default=Progress(0, "starting"), init=False)
    _counts: Counter[str] = field(default_factory=Counter, init=False)
    _started: float = field(default_factory=time.monotonic, init=False)
    _reported: tuple[float, str] = field(default=(0.0, "starting"), init=False)

    def show(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        if kind == "result":
            self._summarise(event)
            self._counts.clear()
            return
        self._counts[kind] += 1
        count = self._counts[kind]
        is_in_status = self.terminal.is_live and kind in ("check", "retract")
        if not is_in_status and (count <= ALWAYS_SHOWN or count.bit_count() == 1):
            tally = f" ({count:,} so far)" if count > ALWAYS_SHOWN else ""
            self.terminal.print(f"Bit {event['at']:,}: {phrase(event)}{tally}")

    def note(self, progress: Progress) -> None:
        self._progress = progress

    def tick(self) -> None:
        seconds, progress = time.monotonic() - self._started, self._progress
        checks = self._counts["check"] - self._counts["retract"]
        status = f"{seconds:.0f} s, {progress.at:,} bits, {checks:,} checks: {progress.activity}"
        reported_at, reported_activity = self._reported
        if self.terminal.is_live:
            self.terminal.show_status(status)
        elif seconds >= reported_at + PLAIN_STATUS_SECONDS and progress.activity != reported_activity:
            self._reported = seconds, progress.activity
            self.terminal.notify(status)

    def _summarise(self, result: dict[str, Any]) -> None:
        headline, rows = describe(result)
        self.terminal.print("")
        self.terminal.print(headline, colour=COLOURS[result["status"]])
        for row in rows + next_step(result, is_saved=self.is_saved):
            self.terminal.print(labelled(row), indent=LABEL_COLUMNS)


def phrase(event: dict[str, Any]) -> str:
    match event["event"]:
        case "lock":
            return f"locked on length {event['length']}, offset {event['offset']}"
        case "unlock":
            return "lost the lock"
        case "gap":
            return "input was lost" if event["bits"] is None else f"{event['bits']:,} bits of input were lost"
        case "checksum":
            return f"{event['packets']:,} packets prove {event['name']}"
        case "check":
            return f"confirmed {equation(event)}"
        case "retract":
            return f"retracted {equation(event)}"
    return ", ".join(
        str(value) if name == "event" else f"{name} {value}" for name, value in event.items() if name != "at"
    )
