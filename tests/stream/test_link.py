import threading

import numpy as np
import pytest
import zmq

from blindfec.stream import link, wire
from blindfec.stream.link import Link
from blindfec.stream.messages import Bits, End, Failure, Gap


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


def end_of(context, endpoint, *, is_output, notify=pytest.fail, stop=None):
    stop = stop or threading.Event()
    return Link(context, endpoint, block="framer", is_output=is_output, stop=stop, notify=notify)


def test_malformed_messages_are_counted_and_skipped(context):
    peer, notices = context.socket(zmq.PAIR), []
    peer.bind("inproc://link")
    below = end_of(context, "inproc://link", is_output=False, notify=notices.append)
    for frames in [*[[b"junk"]] * 5, wire.encode(Gap(1, 2)), wire.encode(End(3))]:
        peer.send_multipart(frames)
    assert list(below) == [Gap(1, 2)]
    assert below.last == End(3)
    assert [notice.split()[3] for notice in notices] == ["1", "2", "4"]


@pytest.mark.parametrize(("bits", "most"), [(8, 64), (1 << 22, 8)])
def test_a_sender_gets_only_so_far_ahead(context, bits, most):
    """The peer grants one window and then ends, so `send` gives up just where it would have waited."""
    above, peer = end_of(context, "inproc://link", is_output=True), context.socket(zmq.PAIR)
    peer.connect("inproc://link")
    peer.send_multipart(wire.encode(wire.Status("sink", link.WINDOW_BYTES, stop=False)))
    peer.send_multipart(wire.encode(End(0)))
    chunk = Bits.of(np.zeros(bits, np.uint8))
    assert sum(above.send(chunk) for _ in range(100)) == most


def test_a_peer_that_vanishes_is_named_after_what_it_sent(context, tmp_path):
    endpoint, stop = f"ipc://{tmp_path}/link", threading.Event()
    peer = context.socket(zmq.PAIR)
    peer.bind(endpoint)
    below = end_of(context, endpoint, is_output=False, stop=stop)
    peer.recv_multipart()
    peer.send_multipart(wire.encode(wire.Status("source", 0, stop=False)))
    peer.send_multipart(wire.encode(Gap(1, 2)))
    peer.close(linger=-1)
    assert list(below) == [Gap(1, 2)]
    assert below.last == Failure("source", f"it went away from {endpoint}.", bad_input=False)
    assert stop.is_set()


def test_a_peer_that_never_comes_gets_a_hint_and_does_not_hold_up_a_stop(context, tmp_path, monkeypatch):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 0)
    stop, notices = threading.Event(), []

    def notify(notice):
        notices.append(notice)
        stop.set()

    below = end_of(context, f"ipc://{tmp_path}/link", is_output=False, notify=notify, stop=stop)
    assert list(below) == []
    assert "for the block before the framer" in notices[0]
    assert "never appeared" in below.last.reason
