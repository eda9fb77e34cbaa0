"""The blindfec block for GNU Radio. It runs in GNU Radio's Python, and needs nothing from ours."""

import shlex
import subprocess
import tempfile
import weakref

from gnuradio import gr, zeromq

# The search is told to finish when this process's end of the pipe closes, however this process dies.
# The sockets' folder, $0, goes with it.
_GUARD = '"$@" & search=$!; read _; { kill "$search"; wait "$search"; } 2>/dev/null; rm -r "$0"'
# How long a socket waits before it looks whether the flowgraph is stopping.
_TIMEOUT_MILLISECONDS = 100


class Recover(gr.hier_block2):  # type: ignore[misc]
    """Run `blindfec recover` in a process of its own. Bits or soft symbols in, events out as PDUs."""

    def __init__(self, command: list[str], soft: bool, wait: bool, options: str) -> None:
        item_size = gr.sizeof_float if soft else gr.sizeof_char
        super().__init__("blindfec", gr.io_signature(1, 1, item_size), gr.io_signature(0, 0, 0))
        self.message_port_register_hier_out("events")

        folder = tempfile.mkdtemp(prefix="blindfec-")
        feed, events = f"ipc://{folder}/feed", f"ipc://{folder}/events"
        sink = zeromq.push_sink if wait else zeromq.pub_sink
        self._sink = sink(item_size, 1, feed, _TIMEOUT_MILLISECONDS, True)
        self._events = zeromq.sub_msg_source(events, _TIMEOUT_MILLISECONDS, False)
        self.connect(self, self._sink)
        self.msg_connect(self._events, "out", self, "events")

        arguments = [*command, "recover", feed, "--socket", "pull" if wait else "sub"]
        arguments += ["--format", "f32" if soft else "u8", "--publish", events, "--publish-format", "pdu"]
        search = subprocess.Popen(
            ["sh", "-c", _GUARD, folder, *arguments, *shlex.split(options)],
            stdin=subprocess.PIPE,
            start_new_session=True,
        )
        weakref.finalize(self, search.communicate)
