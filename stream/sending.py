"""Sending a stream as a live feed, in the format of GNU Radio's stream sinks with Pass Tags on."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from socket import SOCK_DGRAM
from socket import socket as system_socket
from typing import Any

import zmq

from blindfec.stream.errors import InputError
from blindfec.stream.gnuradio import tags
from blindfec.stream.messages import Bits, Gap
from blindfec.stream.sockets import (
    IPC_QUEUE_MESSAGES,
    LOCAL,
    PEER_CHANGES,
    POLL_SECONDS,
    Security,
    Socket,
    attach,
    make_socket,
    next_event,
    resolve,
)

SENDER_SOCKETS = {"pub": zmq.XPUB, "push": zmq.PUSH, "rep": zmq.REP}
# As much as GNU Radio's own messages hold.
MESSAGE_BYTES = 1 << 16
# With the header, this fits an Ethernet frame.
DATAGRAM_BYTES = 1280
# A paced feed is cut into this many messages a second, so that it flows evenly.
MESSAGES_PER_SECOND = 50
# Enough to keep the link busy. More would only hold memory.
QUEUE_MESSAGES = 64


def send_feed(
    chunks: Iterable[Bits | Gap],
    endpoint: str,
    *,
    socket: str = "pub",
    bind: bool = True,
    bit_rate: float | None = None,
    security: Security = LOCAL,
    stop: threading.Event | None = None,
) -> None:
    """Send `chunks`, then an end mark. Over ZeroMQ it waits for a receiver and keeps to its pace."""
    stop, security = stop or threading.Event(), security.for_feed(endpoint)
    if bit_rate is not None and not 0 < bit_rate < float("inf"):
        raise InputError(f"the bit rate must be a number above 0, not {bit_rate:g}.")
    is_udp = endpoint.startswith("udp://")
    if is_udp and bit_rate is None:
        raise InputError("UDP cannot wait for the receiver. Give --bit-rate, or use tcp://.")
    size = DATAGRAM_BYTES if is_udp else MESSAGE_BYTES
    if bit_rate:
        size = min(size, 1 + int(bit_rate / MESSAGES_PER_SECOND))
    with _udp(endpoint, security) if is_udp else _zeromq(endpoint, socket, bind, security, stop) as send:
        due = 0.0
        for message, bits in _messages(chunks, size, waits=not is_udp):
            if bit_rate:
                # Time spent waiting for the receiver is not made up for with a burst.
                due = max(due, time.monotonic() - 1 / MESSAGES_PER_SECOND) + bits / bit_rate
                stop.wait(due - time.monotonic())
            if stop.is_set():
                return
            send(message)


def _messages(chunks: Iterable[Bits | Gap], size: int, *, waits: bool) -> Iterator[tuple[bytes, int]]:
    """Each message with its number of bits. A gap is a jump of the index, as it is in GNU Radio."""

    def message(at: int, items: bytes = b"", **facts: Any) -> bytes:
        own = {"version": tags.OWN_TAG_VERSION, "waits": waits, **facts}
        return tags.encode(tags.Tagged(at, {tags.OWN_TAG: own}, items))

    at = None
    for chunk in chunks:
        if isinstance(chunk, Gap):
            if at is None:
                yield message(chunk.at), 0
            at = chunk.at + (chunk.bits or 0)
            yield message(at, lost=chunk.bits is None), 0
            continue
        symbols, packet = chunk.symbols, int(chunk.packet_length)
        most = max(1, size // symbols.itemsize)
        step = max(packet, most - most % (packet or 1))
        for first in range(0, chunk.count, step):
            items = symbols[first : first + step]
            facts = {"soft": chunk.soft is not None, "packet_length": packet}
            yield message(chunk.start + first, items.tobytes(), **facts), len(items)
        at = chunk.start + chunk.count
    yield message(at or 0, end=True), 0


@contextmanager
def _zeromq(
    endpoint: str, kind: str, bind: bool, security: Security, stop: threading.Event
) -> Iterator[Callable[[bytes], object]]:
    if kind not in SENDER_SOCKETS:
        raise InputError(f"a sender's socket must be pub, push or rep, not {kind}.")
    options: dict[int, int] = {zmq.SNDHWM: QUEUE_MESSAGES, zmq.SNDTIMEO: int(1000 * POLL_SECONDS)}
    if kind == "pub":
        options[zmq.XPUB_NODROP] = 1
    sent = peers = 0

    def is_readable(source: Socket) -> bool:
        """Wait until it is. False if stopped first."""
        while not stop.is_set():
            if source.poll(int(1000 * POLL_SECONDS)):
                return True
        return False

    def send(message: bytes) -> None:
        """REP waits for every request. PUB waits for its first subscriber, and runs on if that one leaves."""
        nonlocal sent, peers
        if (kind == "rep" or (kind == "pub" and not sent)) and is_readable(socket):
            socket.recv_multipart()
        sent += 1
        while not stop.is_set():
            while monitor.poll(0):
                peers += PEER_CHANGES[next_event(monitor)]
            with suppress(zmq.Again):
                socket.send(message)
                return

    with _context(stop) as context:
        socket = make_socket(context, SENDER_SOCKETS[kind], bind=bind, security=security, options=options)
        monitor = socket.get_monitor_socket(sum(PEER_CHANGES))
        attach(socket, endpoint, bind=bind, security=security)
        yield send
        leaves_last = endpoint.startswith("ipc://") and sent > IPC_QUEUE_MESSAGES and kind != "rep"
        while leaves_last and peers and is_readable(monitor):
            peers += PEER_CHANGES[next_event(monitor)]
        socket.disable_monitor()


@contextmanager
def _context(stop: threading.Event) -> Iterator[zmq.Context[Socket]]:
    """A context that waits for delivery on leaving, unless there was an error or `stop` is set."""
    context: zmq.Context[Socket] = zmq.Context()
    delivers = False
    try:
        yield context
        delivers = not stop.is_set()
    finally:
        # Ending a context cannot be interrupted, and never returns if Ctrl-C left a socket half made.
        closer = threading.Thread(target=context.destroy, args=[-1 if delivers else 0], daemon=True)
        closer.start()
        closer.join(POLL_SECONDS)
        while delivers and closer.is_alive() and not stop.is_set():
            closer.join(POLL_SECONDS)


@contextmanager
def _udp(endpoint: str, security: Security) -> Iterator[Callable[[bytes], object]]:
    if security.curve_key:
        raise InputError("CURVE cannot protect UDP. Use tcp://.")

    def send(message: bytes) -> None:
        try:
            socket.sendto(message, address)
        except OSError as error:
            raise InputError(f"cannot send to {endpoint}: {str(error.strerror).lower()}.") from None

    family, address = resolve(endpoint)
    with system_socket(family, SOCK_DGRAM) as socket:
        yield send
