"""Feeds and events against GNU Radio's own blocks."""

import json
from contextlib import closing

import numpy as np
import pytest

from blindfec.stream.messages import Bits, Gap
from blindfec.stream.publishing import EventPublisher
from support.radio import Listener, Radio, free_endpoint, gaps_of, random_bits, sending, symbols_of

CYCLE = 1000
SYMBOLS = {
    "b": random_bits(CYCLE),
    "f": np.random.default_rng(1).normal(2.0 * random_bits(CYCLE) - 1, 0.4).astype(np.float32),
}
OUR_SOCKET = {"pub": "sub", "push": "pull", "rep": "req"}

# The symbols repeat, since a subscriber may join anywhere.
START_CYCLE = """
    tags = [gr.python_to_tag({"offset": 5, "key": pmt.intern("rx_time"), "srcid": pmt.PMT_F,
                              "value": pmt.to_pmt({"time": (17, 0.25), "gains": [1j, None]})})]
    size = {"b": 1, "f": 4}[item] * vlen
    source = getattr(blocks, "vector_source_" + item)(symbols, True, vlen, tags)
    graph = gr.top_block()
    graph.connect(source, blocks.throttle(size, 5e5 / vlen), eval(sink))
    graph.start(1500 // vlen)
"""
STOP = "graph.stop(); graph.wait()"


@pytest.fixture(scope="module")
def gnuradio():
    with Radio() as process:
        yield process


@pytest.fixture
def radio(gnuradio):
    yield gnuradio
    gnuradio.reset(STOP)


def start_cycle(radio, sink, item="b", vlen=1):
    radio.run(START_CYCLE, sink=sink, item=item, vlen=vlen, symbols=SYMBOLS[item].tolist())


def place_in_cycle(pieces, item):
    """Where in the cycle the pieces start. They must follow it without a fault."""
    received = symbols_of(pieces)
    assert not gaps_of(pieces)
    assert received.dtype == SYMBOLS[item].dtype
    cycles = np.resize(SYMBOLS[item], len(received) + CYCLE)
    [place] = (at for at in range(CYCLE) if np.array_equal(cycles[at : at + len(received)], received))
    return place


@pytest.mark.parametrize("item", SYMBOLS)
@pytest.mark.parametrize("pass_tags", [False, True])
@pytest.mark.parametrize("kind", OUR_SOCKET)
def test_stream_sinks(radio, kind, pass_tags, item):
    endpoint = free_endpoint()
    start_cycle(radio, f"zeromq.{kind}_sink(size, 1, {endpoint!r}, 10, {pass_tags})", item)
    with Listener(endpoint, socket=OUR_SOCKET[kind]) as listener:
        place = place_in_cycle(listener.take(5 * CYCLE), item)
    assert place == 0 or kind == "pub"


@pytest.mark.parametrize(("pass_tags", "key"), [(False, ""), (False, "bits"), (True, ""), (True, "bi")])
def test_a_key_is_never_data(radio, pass_tags, key):
    endpoint = free_endpoint()
    start_cycle(radio, f"zeromq.pub_sink(1, 1, {endpoint!r}, 10, {pass_tags}, -1, 'bits')")
    with Listener(endpoint, key=key) as listener:
        place_in_cycle(listener.take(3 * CYCLE), "b")


@pytest.mark.parametrize("item", SYMBOLS)
def test_items_that_are_vectors_show_no_gap(radio, item):
    endpoint = free_endpoint()
    start_cycle(radio, f"zeromq.push_sink(size // vlen, vlen, {endpoint!r}, 10, True)", item, vlen=20)
    with Listener(endpoint, socket="pull") as listener:
        assert place_in_cycle(listener.take(3 * CYCLE), item) == 0


# Header type 2 crashes GNU Radio 3.10.5 itself, so it is tested on a captured datagram.
@pytest.mark.parametrize("item", SYMBOLS)
@pytest.mark.parametrize("header", [0, 1])
def test_udp_sink(radio, header, item):
    endpoint = free_endpoint("udp")
    port = endpoint.rpartition(":")[2]
    start_cycle(radio, f"network.udp_sink(size, 1, '127.0.0.1', {port}, {header}, 1472, True)", item)
    with Listener(endpoint) as listener:
        place_in_cycle(listener.take(8 * CYCLE), item)
        radio.run(STOP)
        assert not gaps_of(listener.rest())


@pytest.mark.parametrize(
    ("kind", "form"), [("pub", "u8"), ("push", "u8"), ("rep", "u8"), ("push", "f32"), ("pub", "packed")]
)
def test_message_sinks(kind, form):
    packet = SYMBOLS["f" if form == "f32" else "b"][:96]
    endpoint = free_endpoint()
    # A message sink with messages left cannot be stopped, so each has a process to be killed with.
    with Radio() as radio, Listener(endpoint, socket=OUR_SOCKET[kind]) as listener:
        radio.run(
            """
            vector = (pmt.init_f32vector if form == "f32" else pmt.init_u8vector)(len(packet), packet)
            strobe = blocks.message_strobe(pmt.cons(pmt.to_pmt({"snr": 3.5}), vector), 5)
            sink = getattr(zeromq, kind + "_msg_sink")(endpoint, 10)
            graph = gr.top_block()
            graph.msg_connect(strobe, "strobe", sink, "in")
            graph.start()
            """,
            packet=(np.packbits(packet) if form == "packed" else packet).tolist(),
            kind=kind,
            form=form,
            endpoint=endpoint,
        )
        pieces = listener.take(5 * len(packet))
    assert {piece.packet_length for piece in pieces} == {96}
    assert (symbols_of(pieces).reshape(-1, 96) == packet).all()


@pytest.mark.parametrize("kind", OUR_SOCKET)
def test_a_killed_flowgraph_is_picked_up_again_though_its_settings_change(kind):
    endpoint = free_endpoint()
    with Listener(endpoint, socket=OUR_SOCKET[kind]) as listener, Radio() as second:
        with Radio() as first:
            start_cycle(first, f"zeromq.{kind}_sink(size, 1, {endpoint!r}, 10, True)", "b")
            place_in_cycle(listener.take(2 * CYCLE), "b")
        listener.notice("has left")
        start_cycle(second, f"zeromq.{kind}_sink(size, 1, {endpoint!r}, 10, False)", "f")
        while not isinstance(piece := listener.next(), Gap):
            assert piece.soft is None
        assert piece.bits is None
        place_in_cycle(listener.take(2 * CYCLE), "f")


def test_a_flowgraph_that_joins_late_receives_the_events(radio):
    events = [
        {"event": "lock", "at": 1 << 40, "length": 7, "offset": 3},
        {"event": "check", "at": 900, "positions": list(range(2000)), "value": 1},
        {"event": "result", "at": 7000, "status": "complete", "bit_error_rate": 0.25, "reason": "ε" * 600},
    ]
    endpoint = free_endpoint()
    with closing(EventPublisher(endpoint, "pdu")) as publisher:
        publisher.send(events[0])
        publisher.send(events[1])
        radio.run(
            """
            graph, store = gr.top_block(), blocks.message_debug()
            graph.msg_connect(zeromq.sub_msg_source(endpoint, 10), "out", store, "store")
            graph.start()
            wait_for(lambda: store.num_messages() == 2)
            """,
            endpoint=endpoint,
        )
        publisher.send(events[2])
        received = radio.run(
            """
            wait_for(lambda: store.num_messages() == 3)
            pdus = [store.get_message(index) for index in range(3)]
            assert all(map(pmt.is_pdu, pdus))
            answer = [(meta, bytes(text).decode()) for meta, text in map(pmt.to_python, pdus)]
            """
        )
    assert [json.loads(text) for _, text in received] == events
    assert received[0][0] == {"version": 1, **events[0]}
    assert received[2][0]["bit_error_rate"] == 0.25


@pytest.mark.parametrize(("kind", "item"), [("pub", "b"), ("push", "f"), ("rep", "b")])
def test_stream_sources_read_what_we_send(radio, kind, item):
    symbols, endpoint = np.resize(SYMBOLS[item], 70_000), free_endpoint()
    with sending([Bits.of(symbols)], endpoint, socket=kind):
        received = radio.run(
            """
            source = getattr(zeromq, kind + "_source")({"b": 1, "f": 4}[item], 1, endpoint, 10, True)
            graph, store = gr.top_block(), getattr(blocks, "vector_sink_" + item)()
            graph.connect(source, store)
            graph.start()
            wait_for(lambda: store.nitems_read(0) >= count)
            answer = store.data()
            """,
            kind=OUR_SOCKET[kind],
            item=item,
            endpoint=endpoint,
            count=len(symbols),
        )
    assert np.array_equal(received, symbols)
