from contextlib import closing

import msgpack
import numpy as np
import pytest
import zmq

from blindfec.stream import publishing
from blindfec.stream.gnuradio import pmt
from blindfec.stream.messages import Words
from blindfec.stream.publishing import EventPublisher, WordPublisher
from support.radio import PATIENCE_SECONDS, free_endpoint, random_bits

LOCK = {"event": "lock", "at": 0, "length": 7, "offset": 3}
GAP = {"event": "gap", "at": 50, "bits": None}
RESULT = {"event": "result", "at": 99, "status": "partial"}


def check(*positions, event="check"):
    return {"event": event, "at": 10, "positions": list(positions), "value": 0}


@pytest.fixture
def endpoint():
    return free_endpoint()


@pytest.fixture
def subscribe(endpoint):
    context, sockets = zmq.Context(), []
    context.rcvtimeo = 1000 * PATIENCE_SECONDS

    def subscribe(queue=1000):
        sockets.append(socket := context.socket(zmq.SUB))
        socket.rcvhwm = queue
        socket.subscribe(b"")
        socket.connect(endpoint)
        return socket

    yield subscribe
    context.destroy(linger=0)


def receive(socket, count):
    return [msgpack.unpackb(socket.recv()) for _ in range(count)]


def test_a_late_subscriber_learns_the_current_code_and_an_early_one_hears_nothing_twice(endpoint, subscribe):
    history = [check(0, 1), check(2, 3), GAP, check(0, 1, event="retract"), {"event": "unlock", "at": 60}]
    relock = LOCK | {"at": 70, "offset": 2}
    with closing(EventPublisher(endpoint)) as publisher:
        publisher.send(LOCK)
        early = subscribe()
        assert receive(early, 1) == [LOCK]
        for event in *history, relock:
            publisher.send(event)
        late = subscribe()
        assert receive(late, 2) == [relock, check(2, 3)]
        publisher.send(RESULT)
    assert receive(late, 1) == [RESULT]
    assert receive(early, 7) == [*history, relock, RESULT]


def test_a_new_code_replaces_the_old(endpoint, subscribe):
    with closing(EventPublisher(endpoint)) as publisher:
        for event in LOCK, check(0, 1), RESULT, LOCK | {"length": 9}, check(4, 8):
            publisher.send(event)
        assert receive(subscribe(), 2) == [LOCK | {"length": 9}, check(4, 8)]


def test_a_subscriber_that_started_first_hears_a_short_run(endpoint, subscribe):
    subscriber = subscribe()
    with closing(EventPublisher(endpoint)) as publisher:
        publisher.send(RESULT)
    assert receive(subscriber, 1) == [RESULT]


def test_a_stalled_subscriber_holds_up_neither_the_run_nor_the_others(endpoint, subscribe, monkeypatch):
    monkeypatch.setattr(publishing, "EVENT_QUEUE", 16)
    heavy = GAP | {"padding": "x" * 100_000}
    with closing(EventPublisher(endpoint)) as publisher:
        publisher.send(LOCK)
        stalled = subscribe(queue=1)
        assert receive(stalled, 1) == [LOCK]
        lively = subscribe()
        assert receive(lively, 1) == [LOCK]
        for at in range(500):
            publisher.send(heavy | {"at": at})
            assert receive(lively, 1)[0]["at"] == at
        publisher.send(RESULT)
    assert receive(lively, 1) == [RESULT]


@pytest.mark.parametrize("format", ["msgpack", "pdu"])
def test_words(endpoint, subscribe, format):
    bits = random_bits(30).reshape(3, 10)
    rows = (bits @ (1 << np.arange(10)) | 1 << 10).astype(np.uint64)[:, None]
    with closing(WordPublisher(endpoint, format)) as publisher:
        subscriber = subscribe()
        while not subscriber.poll(20):
            publisher.send(Words(start=5, length=10, span=10, rows=rows))
    if format == "pdu":
        pdus = [pmt.decode(subscriber.recv()) for _ in bits]
        assert [metadata["at"] for metadata, _ in pdus] == [5, 15, 25]
        assert np.array_equal([word for _, word in pdus], bits)
    else:
        [run] = receive(subscriber, 1)
        assert run == {"version": 1, "at": 5, "length": 10, "words": np.packbits(bits, axis=1).tobytes()}
