"""Publishing events, aligned words and frames, to subscribers who may come late, stall or never come."""

import json
import threading
import time
from collections.abc import Hashable
from typing import Any

import msgpack
import numpy as np
import zmq

from blindfec.stream.gnuradio import pmt
from blindfec.stream.messages import Frames, Words
from blindfec.stream.sockets import LOCAL, POLL_SECONDS, Security, Socket, open_socket

PUBLISH_FORMATS = ("msgpack", "pdu")
VERSION = 1
# How long closing waits for a subscriber that has stalled.
LINGER_MILLISECONDS = 1000
# A subscriber that started first tries to connect every 0.1 to 0.2 s, and a short run must outlast that.
MIN_OPEN_SECONDS = 0.5
# Messages held for one subscriber: every check of the longest code, twice over.
EVENT_QUEUE = 1 << 14
# A PDU is one word and a msgpack message is a run of them, so both come to a few megabits at least.
WORD_QUEUE = {"pdu": 1 << 15, "msgpack": 64}
FRAME_QUEUE = 1 << 17
# GNU Radio reads a symbol into a buffer of this size.
MAX_SYMBOL_BYTES = 1024


class EventPublisher:
    """Binds `endpoint` and sends each event. A new subscriber first gets those of the current code."""

    def __init__(self, endpoint: str, format: str = "msgpack", security: Security = LOCAL) -> None:
        self._format = format
        self._socket = _bind(endpoint, format, security, {zmq.SNDHWM: EVENT_QUEUE, zmq.XPUB_MANUAL: 1})
        self._opened = time.monotonic()
        self._current: dict[Hashable, bytes] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._greeter = threading.Thread(target=self._greet_until_closed, name="publisher", daemon=True)
        self._greeter.start()

    def send(self, fields: dict[str, Any]) -> None:
        message = _event_pdu(fields) if self._format == "pdu" else msgpack.packb(fields)
        with self._lock:
            self._greet()
            self._remember(fields, message)
            self._socket.send(message)

    def close(self) -> None:
        if self._socket.closed:
            return
        if self._current:
            time.sleep(max(0, self._opened + MIN_OPEN_SECONDS - time.monotonic()))
        self._closing.set()
        self._greeter.join()
        self._greet()
        self._socket.context.destroy(LINGER_MILLISECONDS)

    def _remember(self, fields: dict[str, Any], message: bytes) -> None:
        event = fields["event"]
        if event != "gap" and self._current.keys() & {"result", "stack"}:
            self._current.clear()
        if event == "check":
            self._current[tuple(fields["positions"])] = message
        elif event == "retract":
            self._current.pop(tuple(fields["positions"]), None)
        elif event != "gap":
            self._current.pop("unlock" if event == "lock" else None, None)
            self._current[event] = message

    def _greet_until_closed(self) -> None:
        while not self._closing.wait(POLL_SECONDS / 2):
            with self._lock:
                self._greet()

    def _greet(self) -> None:
        while self._socket.poll(0):
            if self._socket.recv().startswith(b"\x01"):
                # Subscriptions are granted by hand, so inverted matching reaches just those still waiting.
                self._socket.set(zmq.INVERT_MATCHING, 1)
                for message in self._current.values():
                    self._socket.send(message)
                self._socket.set(zmq.INVERT_MATCHING, 0)
                self._socket.subscribe(b"")


class WordPublisher:
    """Binds `endpoint` and sends aligned words: a run in each msgpack message, or one in each PDU."""

    def __init__(self, endpoint: str, format: str = "msgpack", security: Security = LOCAL) -> None:
        self._format = format
        self._socket = _bind(endpoint, format, security, {zmq.SNDHWM: WORD_QUEUE.get(format, 0)})
        self._topics = 0

    def send(self, words: Words) -> None:
        while self._socket.poll(0):
            self._topics += {b"\x01": 1, b"\x00": -1}.get(self._socket.recv()[:1], 0)
        if not self._topics:
            return
        if self._format == "pdu":
            for row, word in enumerate(words.hard):
                metadata = {"version": VERSION, "at": int(words.start + row * words.length)}
                self._socket.send(pmt.encode(pmt.Pair(metadata, word)))
        else:
            header = {"version": VERSION, "at": int(words.start), "length": int(words.length)}
            self._socket.send(msgpack.packb(header | {"words": np.packbits(words.hard, axis=1).tobytes()}))

    def close(self) -> None:
        self._socket.context.destroy(LINGER_MILLISECONDS)


class FramePublisher:
    """Binds `endpoint` and sends each frame as a message."""

    def __init__(
        self, endpoint: str, format: str = "msgpack", security: Security = LOCAL, *, keeps_failed: bool = False
    ) -> None:
        self._format, self._keeps_failed = format, keeps_failed
        self._socket = _bind(endpoint, format, security, {zmq.SNDHWM: FRAME_QUEUE})
        self._opened: float | None = time.monotonic()

    def send(self, frames: Frames) -> None:
        if self._opened is not None:
            # A short file is decoded before a subscriber that started first has connected.
            time.sleep(max(0, self._opened + MIN_OPEN_SECONDS - time.monotonic()))
            self._opened = None
        while self._socket.poll(0):
            self._socket.recv()
        for data, details in frames.listed(self._keeps_failed):
            metadata = {"version": VERSION, **details}
            is_pdu = self._format == "pdu"
            self._socket.send(
                pmt.encode(pmt.Pair(metadata, np.frombuffer(data, np.uint8)))
                if is_pdu
                else msgpack.packb(metadata | {"frame": data})
            )

    def close(self) -> None:
        self._socket.context.destroy(LINGER_MILLISECONDS)


def _bind(endpoint: str, format: str, security: Security, options: dict[int, int]) -> Socket:
    """The socket has a context of its own, because only ending a context waits for delivery."""
    if format not in PUBLISH_FORMATS:
        raise ValueError(f"format must be 'msgpack' or 'pdu', not {format!r}.")
    context: zmq.Context[Socket] = zmq.Context()
    try:
        return open_socket(context, zmq.XPUB, endpoint, bind=True, security=security, options=options)
    except BaseException:
        context.term()
        raise


def _event_pdu(fields: dict[str, Any]) -> bytes:
    """The whole event as JSON, with its plain fields repeated as metadata for blocks that read no JSON."""
    plain = {
        name: value
        for name, value in fields.items()
        if isinstance(value, int | float | str) and len(str(value).encode()) < MAX_SYMBOL_BYTES
    }
    text = np.frombuffer(json.dumps(fields).encode(), np.uint8)
    return pmt.encode(pmt.Pair({"version": VERSION, **plain}, text))
