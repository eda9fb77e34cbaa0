"""Real GNU Radio in a process of its own, and both ends of a feed on loopback."""

import functools
import json
import os
import queue
import select
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from blindfec.stream.feeds import read_feed
from blindfec.stream.messages import Bits, Gap
from blindfec.stream.sending import send_feed

SYSTEM_PYTHON = "/usr/bin/python3"
# No wait should come near this. It only turns a hang into a failure.
PATIENCE_SECONDS = 30
STOPPING_SECONDS = 5

# GNU Radio logs to standard output, so the answers take a copy of it and the log goes to standard error.
_INTERPRETER = """
import json, os, sys, time
answers = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
import numpy as np, pmt
from gnuradio import blocks, digital, fec, gr, network, zeromq

def wait_for(condition):
    while not condition():
        time.sleep(0.01)

for line in sys.stdin:
    code, values = json.loads(line)
    globals().update(values, answer=None)
    exec(code)
    print(json.dumps(answer), file=answers, flush=True)
"""


@functools.cache
def _has_gnuradio():
    probe = [SYSTEM_PYTHON, "-I", "-c", "import gnuradio"]
    return os.path.exists(SYSTEM_PYTHON) and subprocess.run(probe, capture_output=True).returncode == 0


def require_gnuradio():
    if not _has_gnuradio():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{SYSTEM_PYTHON} lacks GNU Radio")


class Radio:
    """Runs pieces of code in GNU Radio's Python, which keeps their variables. Leaving kills it."""

    def __init__(self):
        require_gnuradio()
        self._start()

    def _start(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen([SYSTEM_PYTHON, "-I", "-c", _INTERPRETER], **pipes)

    def _send(self, code, values):
        print(json.dumps([code, values]), file=self._process.stdin, flush=True)

    def run(self, code, **values):
        """Run indented `code` with `values` as variables, and return what it assigns to `answer`."""
        self._send(f"if True:\n {code}", values)
        answer = self._process.stdout.readline()
        assert answer, "GNU Radio has died"
        return json.loads(answer)

    def reset(self, code):
        """Run `code`, or start afresh if it hangs, as stopping a PUSH sink does whose peer left in mid-send."""
        self._send(code, {})
        has_answered = select.select([self._process.stdout], [], [], STOPPING_SECONDS)[0]
        if not (has_answered and self._process.stdout.readline()):
            self.__exit__()
            self._start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()


def free_endpoint(scheme="tcp"):
    with socket.socket(type=socket.SOCK_DGRAM if scheme == "udp" else socket.SOCK_STREAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"{scheme}://127.0.0.1:{probe.getsockname()[1]}"


def random_bits(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, count, dtype=np.uint8)


def symbols_of(pieces):
    return np.concatenate([piece.symbols for piece in pieces if isinstance(piece, Bits)])


def gaps_of(pieces):
    return [piece for piece in pieces if isinstance(piece, Gap)]


@contextmanager
def sending(chunks, endpoint, **options):
    """Send a feed in the background. Gives the sender's future, and stops it on leaving."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(send_feed, chunks, endpoint, stop=stop, **options)
        try:
            yield future
        finally:
            stop.set()
    future.result()


class Listener:
    """Reads a feed in the background."""

    def __init__(self, endpoint, **options):
        self.notices = queue.Queue()
        self._pieces = queue.Queue()
        self._stop = threading.Event()
        feed = read_feed(endpoint, notify=self.notices.put, stop=self._stop, **options)
        self._thread = threading.Thread(target=self._read, args=[feed])
        self._thread.start()

    def _read(self, feed):
        try:
            for piece in feed:
                self._pieces.put(piece)
        finally:
            self._pieces.put(None)

    def next(self):
        """The next piece, or None at the end."""
        return self._pieces.get(timeout=PATIENCE_SECONDS)

    def take(self, count):
        """The pieces up to the one that brings the symbols to `count`."""
        pieces = []
        while count > 0:
            pieces.append(self.next())
            assert pieces[-1] is not None, "the feed has ended early"
            count -= pieces[-1].count if isinstance(pieces[-1], Bits) else 0
        return pieces

    def rest(self):
        return list(iter(self.next, None))

    def notice(self, part):
        """Wait for a notice that contains `part`."""
        while part not in (notice := self.notices.get(timeout=PATIENCE_SECONDS)):
            pass
        return notice

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
