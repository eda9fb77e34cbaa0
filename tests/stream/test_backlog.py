import queue
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from blindfec.stream import backlog as backlog_module
from blindfec.stream import spill
from blindfec.stream.backlog import RUN_BITS, Backlog, Overflow
from blindfec.stream.messages import Bits, Gap
from support.radio import PATIENCE_SECONDS, gaps_of, random_bits, symbols_of


def runs_of(symbols, size):
    return [Bits.of(symbols[first : first + size], first) for first in range(0, len(symbols), size)]


def drain(backlog):
    backlog.close()
    return list(iter(backlog.take, None))


def test_waiting_runs_are_joined_up_to_a_bound():
    bits, backlog = random_bits(RUN_BITS + 3 * 65536), Backlog()
    backlog.put(runs_of(bits, 65536), Overflow.DROP)
    pieces = drain(backlog)
    assert [piece.count for piece in pieces] == [RUN_BITS, 3 * 65536]
    assert np.array_equal(symbols_of(pieces), bits)


def test_gaps_and_changes_of_kind_end_a_run():
    bits, backlog = random_bits(5), Backlog()
    pieces = [Bits.of(bits, 0), Bits.of(bits, 5), Gap(10, None), Bits.of(bits, 10), Bits.of(bits, 15, 5)]
    backlog.put([*pieces, Bits.of(bits - 0.5, 20, 5)], Overflow.WAIT)
    joined, gap, *rest = drain(backlog)
    assert np.array_equal(joined.hard, np.tile(bits, 2))
    assert (gap, [piece.start for piece in rest]) == (Gap(10, None), [10, 15, 20])


def test_a_feed_that_cannot_wait_is_hurried_and_then_dropped_as_one_gap():
    bits, backlog = random_bits(1_000_000), Backlog(capacity=100_000)
    *flood, calm = runs_of(bits, 10_000)
    backlog.put(flood, Overflow.DROP)
    kept = backlog.take()
    backlog.put([calm], Overflow.DROP)
    gap, last = drain(backlog)
    assert (kept.hurried, last.hurried) == (True, False)
    assert kept.count <= 100_000
    assert gap == Gap(kept.count, last.start - kept.count)


def test_a_feed_that_waits_loses_nothing():
    bits, backlog = random_bits(1_000_000), Backlog(capacity=30_000)
    with ThreadPoolExecutor(1) as pool:
        putting = pool.submit(backlog.put, runs_of(bits, 10_000), Overflow.WAIT)
        putting.add_done_callback(lambda _: backlog.close())
        pieces = list(iter(backlog.take, None))
    assert not gaps_of(pieces)
    assert all(piece.count <= 30_000 and not piece.hurried for piece in pieces)
    assert np.array_equal(symbols_of(pieces), bits)


def test_what_is_spilled_comes_back_whole_and_in_order(monkeypatch):
    monkeypatch.setattr(spill, "FILE_BYTES", 10_000)
    bits, backlog = random_bits(300_000), Backlog(capacity=30_000)
    soft = Bits.of(bits[:700] - np.float32(0.25), 300_005, 70)
    sent = [*runs_of(bits, 9_999), Gap(300_000, 5), soft, Gap(300_705, None)]
    backlog.put(sent[:20], Overflow.SPILL)
    pieces = [backlog.take()]
    backlog.put(sent[20:], Overflow.SPILL)
    pieces += drain(backlog)
    assert np.array_equal(symbols_of(pieces), symbols_of(sent))
    assert (gaps_of(pieces), pieces[-2].packet_length, backlog.bits) == (gaps_of(sent), 70, 0)
    assert not any(piece.hurried for piece in pieces if isinstance(piece, Bits))


def test_at_the_limit_of_the_disk_the_sender_waits_and_the_user_is_told(monkeypatch):
    monkeypatch.setattr(backlog_module, "SPILL_BYTES", 10_000)
    bits, notices = random_bits(1_000_000), queue.Queue()
    backlog = Backlog(capacity=30_000, notify=notices.put)
    with ThreadPoolExecutor(1) as pool:
        putting = pool.submit(backlog.put, runs_of(bits, 10_000), Overflow.SPILL)
        putting.add_done_callback(lambda _: backlog.close())
        assert "its last bits may be lost" in notices.get(timeout=PATIENCE_SECONDS)
        assert not putting.done()
        pieces = list(iter(backlog.take, None))
    assert np.array_equal(symbols_of(pieces), bits)
    assert notices.empty()
