"""One end of the socket between two blocks.

Messages go down the link against credit that the lower end grants as it consumes them. That bounds the
queue in bytes, and since the socket never backs up, a request to stop or a dead peer is seen at once.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress

import zmq
from zmq.utils.monitor import recv_monitor_message

from blindfec.stream import wire
from blindfec.stream.messages import End, Failure, Message
from blindfec.stream.sockets import LOCAL, POLL_SECONDS, Security, Socket, attach, make_socket

# A link queues this much, and one message more.
WINDOW_BYTES = 4 << 20
# Each message counts this much beyond its size, which bounds the queue at 64 small ones.
MESSAGE_COST = WINDOW_BYTES // 64
# Processes started together come up within this time. After it, a missing peer is worth a notice.
PATIENCE_SECONDS = 5.0
SOCKET_OPTIONS: dict[int, int] = {
    zmq.RCVTIMEO: int(1000 * POLL_SECONDS),
    zmq.LINGER: 1000,
    # A frozen process or a vanished host closes no connection, but it stops answering.
    zmq.HEARTBEAT_IVL: 1000,
    zmq.HEARTBEAT_TIMEOUT: 10_000,
}
_CONNECTIONS: dict[int, int] = {zmq.EVENT_ACCEPTED: 1, zmq.EVENT_CONNECTED: 1, zmq.EVENT_DISCONNECTED: -1}


class Link:
    """The output of `block`, which binds, or its input, which connects. Both ends come to share `stop`."""

    def __init__(
        self,
        context: zmq.Context[Socket],
        endpoint: str,
        *,
        block: str,
        is_output: bool,
        stop: threading.Event,
        notify: Callable[[str], None],
        security: Security = LOCAL,
    ) -> None:
        self.last: End | Failure | None = None
        """The other end's final message, as soon as it has arrived."""
        self._endpoint, self._block, self._is_output = endpoint, block, is_output
        self._stop, self._notify = stop, notify
        self._peer: wire.Status | None = None
        self._told: wire.Status | None = None
        self._inbox: deque[tuple[Message | None, int]] = deque()
        self._sent = self._consumed = self._connections = self._malformed = 0
        self._patient_until = time.monotonic() + PATIENCE_SECONDS
        self._has_complained = False
        self._lock = threading.Lock()
        self._socket = make_socket(context, zmq.PAIR, bind=is_output, security=security, options=SOCKET_OPTIONS)
        self._monitor = None if endpoint.startswith("inproc:") else self._socket.get_monitor_socket()
        attach(self._socket, endpoint, bind=is_output, security=security)
        self._tell()

    def __iter__(self) -> Iterator[Message]:
        """The messages from above, without the final one."""
        while True:
            with self._lock:
                while not self._inbox and not self.last:
                    self._listen(wait=True)
                if not self._inbox:
                    return
                message, cost = self._inbox.popleft()
                self._consumed += cost
                self._tell()
            if message is not None:
                yield message

    def send(self, message: Message) -> bool:
        """Wait for credit and send. False if the other end is no longer there to take it."""
        frames = wire.encode(message)
        with self._lock:
            while not self.last and (not self._peer or self._sent >= self._peer.credit):
                self._listen(wait=True)
            if not self.last:
                self._sent += _cost(frames)
                self._send(frames)
            return not self.last

    def finish(self, last: End | Failure) -> End | Failure:
        """Send this end's final message. An output waits for the other end's, and returns that instead."""
        with self._lock:
            while not self._peer and not self.last:
                self._listen(wait=True)
            self._send(wire.encode(last))
            while self._is_output and not self.last:
                self._listen(wait=True)
            return self.last if self._is_output and self.last else last

    def tend(self) -> None:
        """Keep in touch with the other end while the block is busy. Any thread may call it."""
        if self._lock.acquire(blocking=False):
            try:
                while not self.last and self._listen(wait=False):
                    pass
                self._tell()
            finally:
                self._lock.release()

    def _listen(self, *, wait: bool) -> bool:
        """Take one message off the socket, if there is one."""
        self._tell()
        # What a peer sent before it left is still to be read, so its absence counts only if nothing is.
        was_alone = self._is_alone()
        try:
            frames = self._socket.recv_multipart(0 if wait else zmq.NOBLOCK, copy=False)
        except zmq.Again:
            if was_alone:
                self._miss_peer()
            return False
        self._accept([frame.buffer for frame in frames])
        return True

    def _accept(self, frames: list[wire.Buffer]) -> None:
        try:
            message = wire.decode(frames)
        except wire.MalformedMessage as error:
            self._malformed += 1
            if self._malformed.bit_count() == 1:
                self._notify(f"Skipped malformed message {self._malformed} on {self._endpoint}: {error}.")
            self._inbox.append((None, _cost(frames)))
            return
        except ValueError as error:
            message = Failure(self._block, str(error), bad_input=True)
        if isinstance(message, wire.Status):
            self._peer = message
            if message.stop:
                self._stop.set()
            self._tell()
        elif isinstance(message, End | Failure):
            self._end(message)
        else:
            self._inbox.append((message, _cost(frames)))

    def _end(self, last: End | Failure) -> None:
        self.last = last
        if isinstance(last, Failure):
            self._stop.set()

    def _tell(self) -> None:
        """An input speaks first, because an output has nobody to speak to before that."""
        # Credit rises in steps, so that most messages need no answer.
        credit = 0 if self._is_output else self._consumed + WINDOW_BYTES - self._consumed % (WINDOW_BYTES // 2)
        status = wire.Status(self._block, credit, self._stop.is_set())
        if status != self._told and (self._peer or not self._is_output):
            self._told = status
            self._send(wire.encode(status))

    def _send(self, frames: list[wire.Buffer]) -> None:
        # Credit keeps the socket from filling, so a refusal means that the peer left, as `_listen` will find.
        # A copy is cheap for packed bits. Without one, pyzmq would start a thread that outlives the run.
        with suppress(zmq.Again):
            self._socket.send_multipart(frames, zmq.NOBLOCK)

    def _is_alone(self) -> bool:
        if self._monitor is None:
            return False
        while self._monitor.poll(0):
            self._connections += _CONNECTIONS.get(recv_monitor_message(self._monitor)["event"], 0)
        return self._connections <= 0 or not self._peer

    def _miss_peer(self) -> None:
        side = "after" if self._is_output else "before"
        if self._peer:
            self._end(Failure(self._peer.block, f"it went away from {self._endpoint}.", bad_input=False))
        elif time.monotonic() < self._patient_until:
            return
        elif self._stop.is_set():
            reason = f"it never appeared at {self._endpoint}."
            self._end(Failure(f"block {side} the {self._block}", reason, bad_input=False))
        elif not self._has_complained:
            self._has_complained = True
            self._notify(
                f"Waiting at {self._endpoint} for the block {side} the {self._block}. "
                "It needs the same endpoint, and the same --curve-key if any."
            )


def _cost(frames: list[wire.Buffer]) -> int:
    return MESSAGE_COST + sum(map(len, frames))
