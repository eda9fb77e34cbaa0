"""One run that decodes: where its frames go, and what a person sees of it."""

import json
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from blindfec.blocks.frame_sink import FrameSink
from blindfec.cli.options import Values
from blindfec.cli.session import Session
from blindfec.cli.terminal import Terminal
from blindfec.cli.view import ALWAYS_SHOWN, PLAIN_STATUS_SECONDS, phrase
from blindfec.decoded import Fields, known_layers, save_stack
from blindfec.stack_summary import describe_stack, layer_phrase
from blindfec.stream.errors import InputError
from blindfec.stream.files.frames import FrameWriter, GrowingFile, format_for
from blindfec.stream.messages import Frames, Message, Progress
from blindfec.stream.publishing import EventPublisher, FramePublisher
from blindfec.summary import labelled


class DecodingSession(Session):
    def __init__(self, values: Values, origin: str | None = None) -> None:
        self._path = None if values["frames"] in (None, "-") else Path(values["frames"])
        if values["frames"] == "-" and values["json"]:
            raise InputError("--json takes standard output, so give --output a file name.")
        super().__init__(values, origin, [self._path] if self._path else [])

    def known(self) -> Callable[[bool], list[Fields]] | None:
        return known_layers(self.values["code"]) if self.values["code"] else None

    def frame_sink(self) -> FrameSink:
        values, keep = self.values, self._resources.enter_context
        listeners: list[Callable[[dict[str, Any]], None]] = []
        writers: list[Callable[[Frames], None]] = []
        sink = FrameSink(listeners, writers)
        if self._path or not values["json"]:
            write = keep(closing(GrowingFile(self._path))).write if self._path else self.terminal.write
            format = values["output_format"] or format_for(self._path)
            writers.append(keep(closing(FrameWriter(write, format, keeps_failed=values["keep_failed"]))).add)
        if values["save"]:
            self._writers.append(lambda: self._save(values["save"], sink))
        if values["publish"] is not None:
            listeners.append(
                keep(closing(EventPublisher(values["publish"], values["publish_format"], self.security))).send
            )
        if values["publish_frames"] is not None:
            publisher = FramePublisher(
                values["publish_frames"], values["publish_format"], self.security, keeps_failed=values["keep_failed"]
            )
            writers.append(keep(closing(publisher)).send)
        if values["json"]:
            listeners.append(lambda event: self.terminal.print(json.dumps(event)))
            writers.append(self._print_events)
        else:
            view = self._view = _View(self.terminal)
            listeners.append(view.show)
            writers.append(view.count)
            sink.on_progress = view.note
        return self.keeping(sink)

    def plotting(self, sink: FrameSink) -> Callable[[Message], None] | None:
        """What is to see the decoder at work."""
        if not (path := self.values["plot"]):
            return None
        from blindfec.frame_plot import FramePlot

        plot = FramePlot(path)

        def save() -> None:
            if sink.result and sink.has_found and plot.has_frames:
                plot.save(sink.result["layers"])
            else:
                self.terminal.notify(f"There are no frames, so {path} was not written.")

        self._writers.append(save)
        return plot.see

    def keeping(self, sink: FrameSink) -> FrameSink:
        """Let this sink decide the exit status."""
        self._sink = sink
        return sink

    def _print_events(self, frames: Frames) -> None:
        events = (
            {"event": "frame", **details, "hex": data.hex()}
            for data, details in frames.listed(self.values["keep_failed"])
        )
        self.terminal.write("".join(f"{json.dumps(event)}\n" for event in events).encode())

    def _save(self, path: Path, sink: FrameSink) -> None:
        if sink.result and sink.has_found:
            save_stack(sink.result["layers"], path)
        else:
            self.terminal.notify(f"There are no layers, so {path} was not written.")


@dataclass
class _View:
    """All of it goes to standard error, since the frames may take standard output."""

    terminal: Terminal
    _progress: Progress = field(default=Progress(0, "starting"), init=False)
    _counts: Counter[str] = field(default_factory=Counter, init=False)
    _started: float = field(default_factory=time.monotonic, init=False)
    _reported: tuple[float, str] = field(default=(0.0, ""), init=False)

    def show(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        self._counts[kind] += 1
        if kind == "stack":
            headline, rows = describe_stack(event)
            for line in ("", headline, *map(labelled, rows)):
                self.terminal.notify(line)
        elif kind == "layer":
            self.terminal.notify(f"Layer: {layer_phrase(event)}")
        elif (count := self._counts[kind]) <= ALWAYS_SHOWN or count.bit_count() == 1:
            text = (
                f"words begin at bit {event['start']:,}" + ", inverted" * event["inverted"]
                if kind == "lock"
                else phrase(event)
            )
            self.terminal.notify(f"Bit {event['at']:,}: {text}" + f" ({count:,} so far)" * (count > ALWAYS_SHOWN))

    def count(self, frames: Frames) -> None:
        self._counts["bytes"] += frames.packed.size

    def note(self, progress: Progress) -> None:
        self._progress = progress

    def tick(self) -> None:
        seconds, progress = time.monotonic() - self._started, self._progress
        status = f"{progress.at:,} bits in, {self._counts['bytes']:,} bytes out: {progress.activity}"
        if self.terminal.is_live:
            self.terminal.show_status(f"{seconds:.0f} s, {status}")
        elif seconds >= self._reported[0] + PLAIN_STATUS_SECONDS and status != self._reported[1]:
            self._reported = seconds, status
            self.terminal.notify(f"{seconds:.0f} s, {status}")
