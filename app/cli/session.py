"""One run of a command: its outputs, and how it ends on a signal or a closed pipe."""

import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Protocol

from blindfec.blocks.frame_sink import FrameSink
from blindfec.blocks.sink import Sink
from blindfec.blocks.source import Input, Source
from blindfec.blocks.taps import WordTap
from blindfec.cli import FOUND, INTERRUPTED, NOT_FOUND, STOP_SIGNALS, complain
from blindfec.cli.options import Values, security_from
from blindfec.cli.terminal import Terminal
from blindfec.cli.view import View
from blindfec.result import Result
from blindfec.stream.files.alist import write_alist
from blindfec.stream.files.atomic import check_outputs
from blindfec.stream.files.reading import input_paths
from blindfec.stream.files.recording import Recorder, recording_paths
from blindfec.stream.publishing import EventPublisher, WordPublisher
from blindfec.stream.sockets import POLL_SECONDS, is_endpoint

# Blocks wind up within a second or two of a signal. One that takes this long is compiling or stuck.
GRACE_SECONDS = 5.0
# `timeout` and some shells deliver one request as two signals, closer together than this.
ECHO_SECONDS = 0.5
# A PUSH sink that exits leaves us a second for 1,000 messages. While Python code runs elsewhere, as it does
# when compiling, the feed's thread may wait this long for its turn at each one. Python's default is 5 ms.
TURN_SECONDS = 0.0005


class Ticking(Protocol):
    def tick(self) -> None: ...


class Session:
    """Makes the blocks that touch the outside. Making it refuses outputs that could not be written."""

    def __init__(self, values: Values, origin: str | None = None, outputs: Sequence[Path] = ()) -> None:
        self.values = values
        self.stop = threading.Event()
        self.security = security_from(values)
        self.terminal = Terminal(wants_status=not values["json"])
        self._sink: Sink | FrameSink | None = None
        self._view: Ticking | None = None
        self._resources = ExitStack()
        self._writers: list[Callable[[], None]] = []
        self._writing = threading.Lock()
        self._signals: list[float] = []
        self._errors: list[BaseException] = []
        if values["cluster"]:
            # Dask would log a traceback for a lost scheduler, which is reported in one line here.
            logging.disable(logging.ERROR)
        outputs = [*outputs, *(values[name] for name in ("alist", "save", "plot") if values[name])]
        outputs += recording_paths(values["record"]) if values["record"] else []
        inputs = [] if origin is None or is_endpoint(origin) else input_paths(origin)
        check_outputs(outputs, inputs + [values[name] for name in ("curve_key", "code") if values[name]])

    def source(self, origin: Input) -> Source:
        names = ("format", "column", "socket", "bind", "key", "idle_timeout")
        given = {name: self.values[name] for name in names}
        if given["socket"] == "pull":
            sys.setswitchinterval(TURN_SECONDS)
        source = Source(origin, **given, security=self.security, notify=self.terminal.notify, stop=self.stop)
        if path := self.values["record"]:
            source.record = self._resources.enter_context(closing(Recorder(path))).write
        return source

    def taps(self) -> list[WordTap]:
        if (endpoint := self.values["publish_words"]) is None:
            return []
        publisher = WordPublisher(endpoint, self.values["publish_format"], self.security)
        return [WordTap(self._resources.enter_context(closing(publisher)).send)]

    def sink(self) -> Sink:
        values = self.values
        listeners: list[Callable[[dict[str, Any]], None]] = []
        sink = Sink(listeners)
        if values["plot"]:
            from blindfec.plot import Plot

            plot = Plot(values["plot"])
            listeners.append(plot.add)
            self._writers.append(lambda: plot.save(_result(sink).to_dict(), sink.survey))
        if values["save"]:
            self._writers.append(lambda: _result(sink).save(values["save"]))
        if values["alist"]:
            self._writers.append(lambda: self._write_alist(values["alist"], _result(sink)))
        if values["publish"] is not None:
            publisher = EventPublisher(values["publish"], values["publish_format"], self.security)
            listeners.append(self._resources.enter_context(closing(publisher)).send)
        if values["json"]:
            listeners.append(lambda event: self.terminal.print(json.dumps(event)))
        else:
            view = self._view = View(self.terminal, is_saved=bool(values["alist"]))
            listeners.append(view.show)
            sink.on_progress = view.note
        if values["until_complete"]:
            sink.on_complete = self.stop.set
        self._sink = sink
        return sink

    def run(self, work: Callable[[], None]) -> int:
        """Do the `work`, write the files whatever became of it, and give the exit status.

        The work has a thread of its own, so that this one is free to give up on it.
        """
        numbers = list(STOP_SIGNALS)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            numbers.append(signal.SIGHUP)
        for number in numbers:
            signal.signal(number, lambda *_: self._signals.append(time.monotonic()))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
        worker = _start(lambda: self._attempt(work, self._write_files, self._resources.close))
        # Even redrawing the status can block, when the terminal is paused.
        watcher = _start(lambda: self._watch(worker))
        while worker.is_alive() and not self._is_out_of_patience():
            if self._signals or (self._sink and self.terminal.has_lost_reader()):
                self.stop.set()
            worker.join(POLL_SECONDS)
        if not worker.is_alive():
            watcher.join()
            return self._status()
        self.terminal.waits_for_reader = False
        _start(lambda: self._attempt(self._salvage, self._write_files)).join(GRACE_SECONDS)
        # An orderly exit would wait for the threads that are stuck.
        os._exit(self._status() if self._sink else INTERRUPTED)

    def _attempt(self, *steps: Callable[[], None]) -> None:
        """Take every step, even after one has failed."""
        for step in steps:
            try:
                step()
            except BaseException as error:
                self._errors.append(error)

    def _watch(self, worker: threading.Thread) -> None:
        while worker.is_alive() and not self.stop.is_set():
            if self._view:
                self._view.tick()
            worker.join(POLL_SECONDS)
        self.terminal.clear_status()

    def _is_out_of_patience(self) -> bool:
        if not self._signals:
            return False
        first, last = self._signals[0], self._signals[-1]
        return last - first > ECHO_SECONDS or time.monotonic() - first > GRACE_SECONDS

    def _salvage(self) -> None:
        if self._sink:
            self._sink.abandon()

    def _write_files(self) -> None:
        # The quickest come last in the list. Each is taken off, so that it runs once in whichever thread.
        with self._writing:
            while self._sink and self._sink.result and self._writers:
                self._attempt(self._writers.pop())

    def _write_alist(self, path: Path, result: Result) -> None:
        if result.checks:
            write_alist(path, result.check_matrix)
        else:
            self.terminal.notify(f"There are no checks, so {path} was not written.")

    def _status(self) -> int:
        if self._errors:
            return complain(self._errors[0])
        return NOT_FOUND if self._sink and not self._sink.has_found else FOUND


def _start(job: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=job, daemon=True)
    thread.start()
    return thread


def _result(sink: Sink) -> Result:
    assert sink.result is not None
    return Result.from_dict(sink.result)
