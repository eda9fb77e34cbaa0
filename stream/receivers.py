"""The receiving end of a feed: a ZeroMQ or UDP socket whose messages go to a decoder."""

import select
from collections.abc import Iterable
from contextlib import suppress
from socket import SO_RCVBUF, SOCK_DGRAM, SOL_SOCKET
from socket import socket as system_socket

import zmq

from blindfec.stream.backlog import Overflow
from blindfec.stream.errors import InputError
from blindfec.stream.gnuradio.datagrams import Datagram, Datagrams
from blindfec.stream.gnuradio.decoding import BARE, TAGGED, FeedDecoder
from blindfec.stream.lag import Lag
from blindfec.stream.sockets import (
    IPC_QUEUE_MESSAGES,
    MAX_MESSAGE_BYTES,
    PEER_CHANGES,
    POLL_SECONDS,
    Security,
    Socket,
    attach,
    bind_address,
    make_socket,
    next_event,
    socket_error,
)

# A DEALER can ask a REP again when a restart has lost its request, which a REQ cannot.
RECEIVER_SOCKETS = {"sub": zmq.SUB, "pull": zmq.PULL, "req": zmq.DEALER}
OVERFLOWS = {"sub": Overflow.DROP, "pull": Overflow.SPILL, "req": Overflow.WAIT}
# ZeroMQ would put a new sender's messages straight behind the last one's, so we reconnect by ourselves.
NEVER_MILLISECONDS = 1 << 29
# The backlog does the buffering. This only covers the moments when its thread is not running.
QUEUE_MESSAGES = 64
# Handing over in batches spares the two threads from waking each other for every message.
BATCH_BYTES = 1 << 20
BATCH_MESSAGES = 1024
# GNU Radio's stream sinks reply with what they have, so this is only an upper bound.
REQUEST_ITEMS = 1 << 18
# The kernel cuts this down to net.core.rmem_max.
UDP_BUFFER_BYTES = 16 << 20
MAX_DATAGRAM_BYTES = 1 << 16
# A UDP sink marks its end with this many empty datagrams.
END_DATAGRAMS = 3

_LINK_EVENTS = sum(PEER_CHANGES) | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_CONNECT_RETRIED


class ZeroMQReceiver:
    """Stays with an endpoint while senders come and go."""

    def __init__(
        self, endpoint: str, decoder: FeedDecoder, kind: str, bind: bool, key: str, security: Security
    ) -> None:
        if kind not in RECEIVER_SOCKETS:
            raise InputError(f"the socket must be sub, pull or req, not {kind}.")
        if key and kind != "sub":
            raise InputError("only a PUB sink has a key. Drop --key, or use --socket sub.")
        self.overflow = OVERFLOWS[kind]
        self._endpoint, self._kind, self._bind, self._key = endpoint, kind, bind, key
        self._decoder, self._security = decoder, security
        self._linked = self._left = self._abandoned = self._refused = self._is_down = self._is_shared = False
        self._request = self._peers = self._mixed = 0
        is_local = endpoint.startswith("ipc://")
        self._depth = IPC_QUEUE_MESSAGES if is_local else QUEUE_MESSAGES
        self._lag = Lag(self._depth, is_local=is_local)
        self._context: zmq.Context[Socket] = zmq.Context()
        try:
            self._socket = make_socket(
                self._context,
                RECEIVER_SOCKETS[kind],
                bind=bind,
                security=security,
                options={zmq.RCVHWM: self._depth, zmq.RECONNECT_IVL: NEVER_MILLISECONDS},
            )
            self._monitor = self._socket.get_monitor_socket(_LINK_EVENTS)
            if kind == "sub":
                self._socket.subscribe(key)
            attach(self._socket, endpoint, bind=bind, security=security)
        except BaseException:
            self.close()
            raise
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self._poller.register(self._monitor, zmq.POLLIN)

    def receive(self) -> bool:
        """Wait a moment, and decode what is there. False if nothing is."""
        if self._request and self._kind == "req":
            with suppress(zmq.Again):
                self._socket.send_multipart([b"", self._request.to_bytes(4, "little")], zmq.NOBLOCK)
                self._request = 0
        ready = dict(self._poller.poll(0 if self._left else int(1000 * POLL_SECONDS)))
        while self._monitor in ready and self._monitor.poll(0):
            self._follow_link()
        if self._socket in ready:
            return self._decode_waiting()
        # The link's events overtake its messages, so a departure counts once the queue is empty.
        if ready:
            return False
        if self._left or self._mixed:
            self._see_off()
        elif self._is_down:
            self._reconnect()
        else:
            self._lag.reset()
        return False

    def flush(self) -> None:
        """Nothing is held back."""

    def silence_hint(self) -> str:
        sink = {"sub": "PUB", "pull": "PUSH", "req": "REP"}[self._kind]
        if self._linked:
            key = f", and does its key start with {self._key!r}" if self._key else ""
            return f"Connected to a {sink} sink on {self._endpoint}, but it is silent. Is data reaching it{key}?"
        side = "drop --bind if the sender binds" if self._bind else "add --bind if the sender connects"
        found = "A peer refused the link (another socket type or CURVE key)" if self._refused else "No sender yet"
        return (
            f"{found} on {self._endpoint}. Expecting a {sink} sink: use --socket sub for PUB, "
            f"pull for PUSH, req for REP, and {side}."
        )

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _decode_waiting(self) -> bool:
        size = count = 0
        is_empty = False
        while count < BATCH_MESSAGES and size < BATCH_BYTES and not self._decoder.has_ended:
            try:
                part = self._socket.recv(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                is_empty = True
                break
            count += 1
            if len(part) and not part.more:  # An earlier part is a key or a reply's envelope.
                self._decoder.decode(part.buffer)
                size += len(part)
        self._lag.note(count, size, is_empty=is_empty, has_left=self._left)
        if self._mixed and (is_empty or count >= self._mixed):
            self._see_off()
        self._mixed = max(0, self._mixed - count)
        self._request = REQUEST_ITEMS if self._decoder.kind in (BARE, TAGGED) else 1
        return size > 0

    def _follow_link(self) -> None:
        event = next_event(self._monitor)
        self._peers += PEER_CHANGES.get(event, 0)
        self._abandoned = event == zmq.EVENT_DISCONNECTED and not self._bind
        self._is_down = self._abandoned or event == zmq.EVENT_CONNECT_RETRIED
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            if self._left or self._linked:
                # A bound socket deals out two senders' messages in turn. That stretch gets a gap on each side.
                self._see_off()
                self._is_shared = self._linked
                self._mixed = 2 * self._depth if self._socket.poll(0) and not self._is_shared else 0
            self._linked, self._refused = True, False
            self._request = 1  # A message sink dies if it is asked for more.
        elif event == zmq.EVENT_DISCONNECTED and not self._peers:
            self._left, self._refused, self._linked = self._left or self._linked, not self._linked, False
        elif event == zmq.EVENT_DISCONNECTED and self._is_shared:
            self._is_shared, self._mixed = self._peers > 1, 2 * self._depth

    def _see_off(self) -> None:
        discards = self._left and self.overflow is Overflow.SPILL and not self._decoder.sender_waits
        if discards and self._lag.may_have_lost():
            self._decoder.cut_off()
        else:
            self._decoder.restart()
        self._left, self._mixed = False, 0
        self._lag.reset()

    def _reconnect(self) -> None:
        """ZeroMQ plans a retry of every link, except after a refused handshake or an oversized message."""
        if self._abandoned and not self._refused:
            self._decoder.skip(f"is over {MAX_MESSAGE_BYTES >> 20} MiB, or breaks ZeroMQ's protocol")
        self._abandoned = self._is_down = False
        with suppress(zmq.ZMQError):
            self._socket.disconnect(self._socket.getsockopt_string(zmq.LAST_ENDPOINT))
        attach(self._socket, self._endpoint, bind=False, security=self._security)


class UDPReceiver:
    """Binds the address that a UDP sink sends to."""

    overflow = Overflow.DROP

    def __init__(self, endpoint: str, decoder: FeedDecoder, security: Security) -> None:
        if security.curve_key:
            raise InputError("CURVE cannot protect UDP. Use tcp://.")
        self._endpoint, self._decoder = endpoint, decoder
        self._datagrams = Datagrams()
        self._empties = 0
        family, address = bind_address(endpoint, security)
        self._socket = system_socket(family, SOCK_DGRAM)
        self._socket.setblocking(False)
        with suppress(OSError):
            self._socket.setsockopt(SOL_SOCKET, SO_RCVBUF, UDP_BUFFER_BYTES)
        try:
            self._socket.bind(address)
        except OSError as error:
            self.close()
            raise socket_error(endpoint, error.errno, bind=True) from None

    def receive(self) -> bool:
        """Wait a moment, and decode what is there. False if nothing is."""
        if not select.select([self._socket], [], [], POLL_SECONDS)[0]:
            return False
        with suppress(BlockingIOError):
            for _ in range(BATCH_MESSAGES):
                datagram = self._socket.recv(MAX_DATAGRAM_BYTES)
                self._empties = 0 if datagram else self._empties + 1
                if datagram:
                    self._decode(self._datagrams.feed(datagram))
                elif self._empties == END_DATAGRAMS:
                    self._decoder.has_ended = True
                    break
        return True

    def flush(self) -> None:
        self._decode(self._datagrams.flush())

    def silence_hint(self) -> str:
        return f"No datagram yet on {self._endpoint}. Give the UDP sink this address and port."

    def close(self) -> None:
        self._socket.close()

    def _decode(self, datagrams: Iterable[Datagram | str]) -> None:
        for datagram in datagrams:
            if isinstance(datagram, str):
                self._decoder.skip(datagram)
                continue
            if datagram.lost is None:
                self._decoder.restart()
            elif datagram.lost:
                self._decoder.lose(datagram.lost * len(datagram.items))
            self._decoder.decode(datagram.items)
