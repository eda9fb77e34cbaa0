"""Reading a live feed from GNU Radio or any other sender."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing

from blindfec.stream.backlog import WAITING_CAPACITY, Backlog, Overflow
from blindfec.stream.gnuradio.decoding import FeedDecoder
from blindfec.stream.messages import Bits, Gap
from blindfec.stream.receivers import RECEIVER_SOCKETS, UDPReceiver, ZeroMQReceiver
from blindfec.stream.sockets import LOCAL, Security

__all__ = ["RECEIVER_SOCKETS", "read_feed"]

# A flowgraph started at the same moment needs about this long to send its first items.
HINT_SECONDS = 3.0
# Stopping a feed that is being kept up with leaves less than this unread, and needs no word.
USUAL_REST_BITS = 2 * WAITING_CAPACITY


def read_feed(
    endpoint: str,
    *,
    socket: str = "sub",
    bind: bool = False,
    format: str = "auto",
    key: str = "",
    idle_timeout: float | None = None,
    security: Security = LOCAL,
    notify: Callable[[str], None],
    stop: threading.Event,
) -> Iterator[Bits | Gap]:
    """Yield what arrives until `stop` is set, the sender marks the end, or `idle_timeout` passes in silence.

    A thread keeps receiving while the caller is busy. Whatever it has received is yielded before the end.
    """
    decoder = FeedDecoder(format, endpoint, notify)
    receiver = (
        UDPReceiver(endpoint, decoder, security)
        if endpoint.startswith("udp://")
        else ZeroMQReceiver(endpoint, decoder, socket, bind, key, security.for_feed(endpoint))
    )
    backlog = Backlog(notify=notify)
    failures: list[Exception] = []

    def hand_over() -> None:
        backlog.put(decoder.take(), Overflow.WAIT if decoder.sender_waits else receiver.overflow)

    def pump() -> None:
        heard_at, needs_hint = time.monotonic(), True
        while not (stop.is_set() or backlog.is_closed or decoder.has_ended):
            has_heard = receiver.receive()
            hand_over()
            if has_heard:
                heard_at, needs_hint = time.monotonic(), False
                continue
            silence = time.monotonic() - heard_at
            is_idle = idle_timeout is not None and silence >= idle_timeout
            if needs_hint and (is_idle or silence >= HINT_SECONDS):
                needs_hint = False
                notify(receiver.silence_hint())
            if is_idle:
                break
        receiver.flush()
        decoder.finish()
        hand_over()

    def run() -> None:
        try:
            with closing(receiver):
                pump()
        except Exception as error:
            failures.append(error)
        finally:
            backlog.close()

    thread = threading.Thread(target=run, name="feed", daemon=True)
    thread.start()
    try:
        yield from iter(backlog.take, None)
    finally:
        backlog.close()
        thread.join()
        backlog.discard()
        if backlog.bits > USUAL_REST_BITS:
            notify(f"The run ended with {backlog.bits:,} bits from {endpoint} neither searched nor recorded.")
    if failures:
        raise failures[0]
