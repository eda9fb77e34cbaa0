"""Standard output and error, which may be a terminal, a file, or a pipe whose reader has left."""

import itertools
import os
import select
import sys
import textwrap
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

import click

from blindfec.stream.errors import InputError
from blindfec.stream.escaping import printable

if TYPE_CHECKING:
    from rich.live import Live

# Longer lines are hard to read, however wide the window.
MAX_COLUMNS = 100
# A reader that takes nothing for this long has stalled.
STALLED_SECONDS = 0.5


class Terminal:
    """Writes whole lines from any thread, above a line of status where there is a screen to redraw."""

    def __init__(self, *, wants_status: bool) -> None:
        self.is_live = wants_status and _is_screen(sys.stdout)
        self.waits_for_reader = True
        self._lock = threading.Lock()
        self._spinner = itertools.cycle("-\\|/")
        self._live: Live | None = None

    def print(self, text: str, *, indent: int = 2, colour: str | None = None) -> None:
        """Write a line to standard output. On a screen it wraps, with later lines indented."""
        if sys.stdout:
            self.write(self._line(sys.stdout, text, indent, colour))

    def write(self, data: bytes) -> None:
        """To standard output, as it is."""
        try:
            self._write(sys.stdout, data)
        except BrokenPipeError:
            pass  # `has_lost_reader` ends the run, and the files that were asked for are still written.
        except OSError as error:
            raise InputError(f"cannot write to standard output: {str(error.strerror).lower()}.") from None

    def notify(self, text: str) -> None:
        """Write a line to standard error."""
        with suppress(OSError):
            if sys.stderr:
                self._write(sys.stderr, self._line(sys.stderr, text, 2, None))

    def show_status(self, text: str) -> None:
        from rich.live import Live
        from rich.text import Text

        line = Text.assemble((next(self._spinner), "cyan"), " ", printable(text), no_wrap=True, overflow="ellipsis")
        with self._lock, suppress(OSError):
            if self._live is None:
                self._live = Live(auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False)
                self._live.start()
            self._live.update(line, refresh=True)

    def clear_status(self) -> None:
        with self._lock:
            self._clear()

    def has_lost_reader(self) -> bool:
        """Whether standard output is a pipe that nobody reads. A quiet run would not find out by writing."""
        poller = select.poll()
        poller.register(1, 0)
        return any(events & (select.POLLERR | select.POLLHUP) for _, events in poller.poll(0))

    def _clear(self) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()
            self._live = None

    def _line(self, stream: TextIO, text: str, indent: int, colour: str | None) -> bytes:
        text = printable(text)
        if self.is_live and _is_screen(stream):
            columns = min(os.get_terminal_size(stream.fileno()).columns or MAX_COLUMNS, MAX_COLUMNS)
            text = textwrap.fill(
                text,
                columns - 1,
                subsequent_indent=" " * indent,
                break_long_words=False,
                break_on_hyphens=False,
            )
            if colour and not os.environ.get("NO_COLOR"):
                text = click.style(text, fg=colour, bold=True)
        return f"{text}\n".encode(stream.encoding, "backslashreplace")

    def _write(self, stream: TextIO | None, data: bytes) -> None:
        if stream is None:
            return
        rest = memoryview(data)
        with self._lock:
            self._clear()
            # Past Python's buffer, so that a failed write is not tried again at exit.
            while rest:
                if select.select([], [stream], [], STALLED_SECONDS)[1]:
                    rest = rest[os.write(stream.fileno(), rest[: select.PIPE_BUF]) :]
                elif not self.waits_for_reader:
                    return


def _is_screen(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"
