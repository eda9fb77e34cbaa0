"""Both ends of a feed, against each other and against plain sockets."""

import re
import socket
import threading
from concurrent.futures import wait

import numpy as np
import pytest
import zmq

from blindfec.stream import feeds, sockets
from blindfec.stream.errors import InputError
from blindfec.stream.feeds import read_feed
from blindfec.stream.gnuradio import tags
from blindfec.stream.messages import Bits, Gap
from blindfec.stream.sending import send_feed
from blindfec.stream.sockets import Security, write_key
from support.radio import PATIENCE_SECONDS, Listener, free_endpoint, gaps_of, random_bits, sending, symbols_of

BITS = random_bits(150_000)
PAIRS = [("pub", "sub"), ("push", "pull"), ("rep", "req")]


@pytest.fixture
def context():
    context = zmq.Context()
    context.sndtimeo = context.rcvtimeo = 1000 * PATIENCE_SECONDS
    yield context
    context.destroy(linger=0)


def read_all(endpoint, notices=None, **options):
    notify = (notices if notices is not None else []).append
    return list(read_feed(endpoint, notify=notify, stop=threading.Event(), **options))


@pytest.mark.parametrize("receiver_binds", [False, True])
@pytest.mark.parametrize(("theirs", "ours"), PAIRS)
def test_gaps_packets_and_soft_symbols_survive(theirs, ours, receiver_binds):
    soft = BITS[:70_000] - np.float32(0.25)
    chunks = [Bits.of(BITS), Gap(150_000, 7), Bits.of(soft, 150_007, 70), Gap(220_007, None)]
    endpoint = free_endpoint()
    with (
        Listener(endpoint, socket=ours, bind=receiver_binds) as listener,
        sending(chunks, endpoint, socket=theirs, bind=not receiver_binds) as sender,
    ):
        pieces = listener.rest()
        sender.result(PATIENCE_SECONDS)
    assert gaps_of(pieces) == gaps_of(chunks)
    assert np.array_equal(symbols_of(pieces), symbols_of(chunks))
    assert pieces[-2].packet_length == 70


@pytest.mark.parametrize("scheme", ["tcp", "ipc"])
def test_a_receiver_with_a_full_queue_loses_nothing_at_the_end(context, scheme, tmp_path):
    endpoint = free_endpoint() if scheme == "tcp" else f"ipc://{tmp_path}/feed"
    chunks = [Bits.of(BITS[:100], 100 * index) for index in range(sockets.IPC_QUEUE_MESSAGES + 100)]
    receiver = context.socket(zmq.PULL)
    receiver.rcvhwm = sockets.IPC_QUEUE_MESSAGES
    receiver.connect(endpoint)
    with sending(chunks, endpoint, socket="push") as sender:
        wait([sender], timeout=1)
        starts = [tags.decode(receiver.recv()).first_item for _ in chunks]
        receiver.close()
        sender.result(PATIENCE_SECONDS)
    assert starts == [chunk.start for chunk in chunks]


def test_udp_from_end_to_end(monkeypatch):
    monkeypatch.setattr(feeds, "HINT_SECONDS", 0)
    endpoint, stop = free_endpoint("udp"), threading.Event()
    with Listener(endpoint, idle_timeout=PATIENCE_SECONDS) as listener:
        listener.notice("No datagram yet")
        send_feed([Bits.of(BITS[:1000])], endpoint, bit_rate=1e6, stop=stop)
        assert np.array_equal(symbols_of(listener.rest()), BITS[:1000])


def test_a_subscriber_that_leaves_does_not_hold_up_the_sender():
    endpoint, has_left = free_endpoint(), threading.Event()

    def chunks():
        yield Bits.of(BITS)
        has_left.wait(PATIENCE_SECONDS)
        yield from (Bits.of(BITS, len(BITS) * index) for index in range(1, 100))

    with sending(chunks(), endpoint) as sender:
        with Listener(endpoint) as listener:
            listener.take(1)
        has_left.set()
        assert sender.result(PATIENCE_SECONDS) is None


@pytest.mark.parametrize(
    ("sender", "options", "hint"),
    [
        (None, {}, "No sender yet .* add --bind"),
        (None, {"bind": True, "socket": "pull"}, "Expecting a PUSH sink.* drop --bind"),
        (zmq.PUSH, {}, "refused the link .* pull for PUSH"),
        (zmq.PUB, {"key": "bits"}, "Connected to a PUB sink .* start with 'bits'"),
    ],
)
def test_silence_gets_one_hint(context, sender, options, hint):
    endpoint, notices = free_endpoint(), []
    if sender is not None:
        peer = context.socket(sender)
        peer.bind(endpoint)
    assert read_all(endpoint, notices, idle_timeout=0.5, **options) == []
    [notice] = notices
    assert re.search(hint, notice)


def test_an_oversized_message_is_skipped_and_the_feed_goes_on(context, monkeypatch):
    monkeypatch.setattr(sockets, "MAX_MESSAGE_BYTES", 100_000)
    endpoint, sender = free_endpoint(), context.socket(zmq.XPUB)
    sender.xpub_verbose = True
    sender.bind(endpoint)
    with Listener(endpoint) as listener:
        assert sender.recv() == b"\1"
        sender.send(BITS.tobytes())
        listener.notice("Skipped malformed message 1")
        while sender.recv() != b"\1":
            pass
        sender.send(BITS[:1000].tobytes())
        assert np.array_equal(symbols_of(listener.take(1000)), BITS[:1000])


def test_curve_admits_only_holders_of_the_key(tmp_path):
    ours, other, endpoint = tmp_path / "ours", tmp_path / "other", free_endpoint()
    write_key(ours)
    write_key(other)
    with sending([Bits.of(BITS)], endpoint, socket="push", security=Security(curve_key=ours)):
        for key in None, other:
            assert read_all(endpoint, socket="pull", security=Security(curve_key=key), idle_timeout=0.4) == []
        pieces = read_all(endpoint, socket="pull", security=Security(curve_key=ours))
    assert np.array_equal(symbols_of(pieces), BITS)


def test_a_feed_within_the_host_needs_no_key(tmp_path):
    endpoint, security = f"ipc://{tmp_path}/feed", Security(curve_key=tmp_path / "key")
    write_key(security.curve_key)
    with sending([Bits.of(BITS)], endpoint), Listener(endpoint, security=security) as listener:
        assert np.array_equal(symbols_of(listener.rest()), BITS)


def test_leaving_the_feed_frees_its_thread_and_port():
    endpoint, before = free_endpoint(), set(threading.enumerate())
    with sending([Bits.of(BITS), Gap(len(BITS), 1)], endpoint, socket="push", bind=False):
        feed = read_feed(endpoint, socket="pull", bind=True, notify=print, stop=threading.Event())
        next(feed)
        feed.close()
    assert not [thread for thread in set(threading.enumerate()) - before if thread.name == "feed"]
    socket.create_server(("127.0.0.1", int(endpoint.rpartition(":")[2]))).close()


@pytest.mark.parametrize(
    ("endpoint", "options", "advice"),
    [
        ("tcp://127.0.0.1:1", {"socket": "pull", "key": "bits"}, "only a PUB sink"),
        ("tcp://127.0.0.1:1", {"socket": "pair"}, "sub, pull or req"),
        ("tcp://127.0.0.1:1", {"format": "hex"}, "does not apply"),
        ("udp://127.0.0.1:1", {"security": Security(curve_key="key")}, "cannot protect UDP"),
    ],
)
def test_options_that_do_not_fit(endpoint, options, advice):
    with pytest.raises(InputError, match=advice):
        read_all(endpoint, **options)
