"""The blindfec blocks for GNU Radio. They run in GNU Radio's Python, and need nothing from ours."""

import os
import re
import shlex
import subprocess
import tempfile
import threading
import weakref
from typing import BinaryIO

import zmq  # gnuradio.zeromq depends on it
from gnuradio import gr, zeromq

# The search is told to finish when this process's end of the pipe closes, however this process dies.
# The sockets' folder, $0, goes with it. The search alone holds the FIFO open, whose end thus marks its exit.
_GUARD = '"$@" 3>"$0/alive" & search=$!; read _; { kill "$search"; wait "$search"; } 2>/dev/null; rm -r "$0"'
# How long a socket waits before it looks whether the flowgraph is stopping.
_TIMEOUT_MILLISECONDS = 100


class Recover(gr.hier_block2):  # type: ignore[misc]
    """Run `blindfec recover` in a process of its own. Bits or soft symbols in, events out as PDUs."""

    _verb: tuple[str, ...] = ("recover",)
    # Each message port, and the option that publishes for it.
    _ports: tuple[tuple[str, str], ...] = (("events", "--publish"),)

    def __init__(self, command: list[str], soft: bool, wait: bool, options: str) -> None:
        item_size = gr.sizeof_float if soft else gr.sizeof_char
        super().__init__("blindfec", gr.io_signature(1, 1, item_size), gr.io_signature(0, 0, 0))
        folder = tempfile.mkdtemp(prefix="blindfec-")
        feed = f"ipc://{folder}/feed"
        # PUSH would not hold the flowgraph back, since the search drains it to disk.
        sink = zeromq.rep_sink if wait else zeromq.pub_sink
        self._sink = sink(item_size, 1, feed, _TIMEOUT_MILLISECONDS, True)
        self.connect(self, self._sink)

        arguments = [*command, *self._verb, feed, "--socket", "req" if wait else "sub"]
        arguments += ["--format", "f32" if soft else "u8", "--publish-format", "pdu"]
        self._sources = []
        for port, option in self._ports:
            self.message_port_register_hier_out(port)
            self._sources.append(zeromq.sub_msg_source(f"ipc://{folder}/{port}", _TIMEOUT_MILLISECONDS, False))
            self.msg_connect(self._sources[-1], "out", self, port)
            arguments += [option, f"ipc://{folder}/{port}"]
        arguments += map(_with_home, shlex.split(options))
        os.mkfifo(f"{folder}/alive")
        search = subprocess.Popen(
            ["sh", "-c", _GUARD, folder, *arguments], stdin=subprocess.PIPE, start_new_session=True
        )
        alive = open(f"{folder}/alive", "rb")  # noqa: SIM115
        ending = threading.Event()
        successor = threading.Thread(target=_succeed, args=(alive, feed, wait, ending), daemon=True)
        successor.start()
        weakref.finalize(self, _end, search, successor, ending)


class Decode(Recover):
    """The same for `blindfec decode`, with the frames out as PDUs too."""

    _verb = ("decode", "--output", os.devnull)
    _ports = (("frames", "--publish-frames"), ("events", "--publish"))


def _with_home(word: str) -> str:
    """No shell reads the options, so ~ is expanded here: in a path, after --option=, and in ipc://."""
    return re.sub(r"^((?:--[\w-]+=)?(?:ipc://)?)(~.*)", lambda match: match[1] + os.path.expanduser(match[2]), word)


def _succeed(alive: BinaryIO, feed: str, wait: bool, ending: threading.Event) -> None:
    """Once the search has exited, take its place and discard the feed, so that the flowgraph runs on."""
    with alive:
        alive.read()
    if not wait:
        return
    # GNU Radio's own REQ source takes only two million items a second.
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.linger = 0
        socket.connect(feed)
        socket.send(b"")  # This asks for all there is.
        while not ending.is_set():
            if socket.poll(_TIMEOUT_MILLISECONDS):
                socket.recv()
                socket.send(b"")


def _end(search: "subprocess.Popen[bytes]", successor: threading.Thread, ending: threading.Event) -> None:
    ending.set()
    search.communicate()
    successor.join()
