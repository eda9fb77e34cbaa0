"""Senders that exit or restart while nobody takes their bits. Those all arrive, or the user is told."""

import errno
import os
import subprocess
import threading
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest
import zmq

from blindfec.stream.feeds import read_feed
from blindfec.stream.gnuradio import tags
from blindfec.stream.gnuradio.decoding import FeedDecoder
from blindfec.stream.messages import Bits, Gap
from blindfec.stream.receivers import ZeroMQReceiver
from blindfec.stream.sockets import LOCAL, POLL_SECONDS
from support.radio import PATIENCE_SECONDS, SYSTEM_PYTHON, free_endpoint, gaps_of, require_gnuradio, symbols_of

# As packed bits, this is more than the backlog's memory and the buffers on the way hold together.
MESSAGES = np.random.default_rng(0).integers(256, size=(1000, 1 << 15), dtype=np.uint8)
BITS = 8 * MESSAGES.size


@contextmanager
def pushing(endpoint, *, bind=True, queue=1):
    """Leaving waits until all has been handed to the receiver's side."""
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.sndhwm, sender.immediate = queue, True
        sender.sndtimeo = sender.linger = 1000 * PATIENCE_SECONDS
        sender.bind(endpoint) if bind else sender.connect(endpoint)
        yield sender


def feed_of_one_sender(endpoint, notices):
    def notify(notice):
        notices.append(notice)
        if "has left" in notice:
            stop.set()

    stop = threading.Event()
    return read_feed(endpoint, socket="pull", format="packed", notify=notify, stop=stop)


def pushed_past_a_busy_reader(notices):
    """A feed whose sender has left before a second piece was taken, and its first piece."""
    endpoint = free_endpoint()

    def push():
        with pushing(endpoint) as sender:
            for index, items in enumerate(MESSAGES):
                sender.send(tags.encode(tags.Tagged(index * len(items), {}, items.data)))
        has_left.set()

    has_left = threading.Event()
    threading.Thread(target=push, daemon=True).start()
    feed = feed_of_one_sender(endpoint, notices)
    first = next(feed)
    if not has_left.wait(PATIENCE_SECONDS):
        feed.close()
        pytest.fail("the sender was held up")
    return feed, first


def assert_are_in_place(pieces):
    at = 0
    for piece in pieces:
        if isinstance(piece, Bits):
            assert piece.start == at
            assert np.array_equal(np.packbits(piece.hard), MESSAGES.ravel()[at // 8 : (at + piece.count) // 8])
        at += piece.count if isinstance(piece, Bits) else piece.bits or 0
    assert at == BITS


def test_a_pushed_file_is_drained_at_once():
    feed, first = pushed_past_a_busy_reader([])
    pieces = [first, *feed]
    assert sum(piece.count for piece in pieces if isinstance(piece, Bits)) == BITS
    assert_are_in_place(pieces)


def test_a_full_temporary_folder_gives_a_gap_and_a_notice(monkeypatch):
    write, notices = os.pwrite, []

    def write_to_a_small_disk(descriptor, data, offset):
        if offset >= 1_000_000:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, data[: 1_000_000 - offset], offset)

    monkeypatch.setattr(os, "pwrite", write_to_a_small_disk)
    feed, first = pushed_past_a_busy_reader(notices)
    pieces = [first, *feed]
    assert any(gap.bits for gap in gaps_of(pieces))
    assert_are_in_place(pieces)
    assert sum("no space left" in notice and "TMPDIR" in notice for notice in notices) == 1


def test_a_run_that_ends_far_behind_says_what_it_leaves():
    notices = []
    feed, _ = pushed_past_a_busy_reader(notices)
    feed.close()
    assert "neither searched nor recorded" in notices[-1]


def test_a_flowgraph_that_exits_at_once_loses_nothing_in_silence(tmp_path):
    require_gnuradio()
    endpoint, notices = free_endpoint(), []
    MESSAGES[:400].tofile(tmp_path / "bits")
    script = (
        "import sys; from gnuradio import blocks, gr, zeromq; graph = gr.top_block()\n"
        "graph.connect(blocks.file_source(1, sys.argv[1]), zeromq.push_sink(1, 1, sys.argv[2])); graph.run()"
    )

    feed = feed_of_one_sender(endpoint, notices)
    with subprocess.Popen([SYSTEM_PYTHON, "-I", "-c", script, tmp_path / "bits", endpoint]) as graph, closing(feed):
        try:
            first = next(feed)
            graph.wait(PATIENCE_SECONDS)
        finally:
            graph.kill()
        pieces = [first, *feed]
    arrived = np.packbits(symbols_of(pieces))
    assert np.array_equal(arrived, MESSAGES.ravel()[: len(arrived)])
    # A machine that stalls for a second misses the flowgraph's deadline.
    assert len(arrived) == MESSAGES[:400].size or (gaps_of(pieces) and "may be lost" in notices[-1])


@contextmanager
def receiving(endpoint, notices, *, bind=False):
    """A receiver that reads only when asked, as one does that is behind. Gives the way to ask."""
    decoder, pieces = FeedDecoder("u8", "feed", notices.append), []

    def receive_until(is_done):
        for _ in range(int(PATIENCE_SECONDS / POLL_SECONDS)):
            receiver.receive()
            pieces.extend(decoder.take())
            if is_done(pieces):
                return pieces
        pytest.fail("the feed has stalled")

    with closing(ZeroMQReceiver(endpoint, decoder, "pull", bind, "", LOCAL)) as receiver:
        yield receive_until


def count_of(pieces):
    return sum(piece.count for piece in pieces if isinstance(piece, Bits))


@pytest.mark.parametrize("scheme", ["tcp", "ipc"])
@pytest.mark.parametrize("bind", [False, True])
def test_a_restart_behind_the_readers_back_is_a_gap(scheme, bind, tmp_path):
    endpoint = free_endpoint() if scheme == "tcp" else f"ipc://{tmp_path}/feed"
    with receiving(endpoint, [], bind=bind) as receive_until:
        with pushing(endpoint, bind=not bind) as first:
            receive_until(lambda _: first.poll(0, zmq.POLLOUT))
            first.send(bytes(100))
            receive_until(count_of)
            first.send(bytes(200))
        with pushing(endpoint, bind=not bind) as second:
            if not second.poll(int(5000 * POLL_SECONDS), zmq.POLLOUT):  # ZeroMQ would have reconnected by now.
                receive_until(lambda _: second.poll(0, zmq.POLLOUT))
            second.send(b"\1" * 50)
        pieces = receive_until(lambda pieces: count_of(pieces) == 350)
    [gap, *_] = gaps_of(pieces)
    if bind:  # Both senders' queues are read in turn, so the gap comes before either.
        assert gap in (Gap(100, None), Gap(300, None))
    else:
        assert gaps_of(pieces) == [Gap(300, None)]
        assert symbols_of(pieces).tolist() == [0] * 300 + [1] * 50


def test_a_sender_that_leaves_while_it_is_held_up_gives_a_gap_and_a_notice(tmp_path):
    endpoint, notices = f"ipc://{tmp_path}/feed", []
    with receiving(endpoint, notices) as receive_until:
        with pushing(endpoint, queue=100) as sender:
            receive_until(lambda _: sender.poll(0, zmq.POLLOUT))
            sender.sndtimeo = sender.linger = 1000
            with suppress(zmq.Again):
                for _ in range(5000):
                    sender.send(bytes(4096))
        pieces = receive_until(gaps_of)
    assert pieces[-1] == Gap(count_of(pieces), None)
    assert "may be lost" in notices[-1]
