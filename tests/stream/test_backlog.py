from concurrent.futures import ThreadPoolExecutor

import numpy as np

from blindfec.stream.backlog import RUN_BITS, Backlog
from blindfec.stream.messages import Bits, Gap
from support.radio import gaps_of, random_bits, symbols_of


def runs_of(symbols, size):
    return [Bits.of(symbols[first : first + size], first) for first in range(0, len(symbols), size)]


def drain(backlog):
    backlog.close()
    return list(iter(backlog.take, None))


def test_waiting_runs_are_joined_up_to_a_bound():
    bits, backlog = random_bits(RUN_BITS + 3 * 65536), Backlog()
    backlog.put(runs_of(bits, 65536), sender_waits=False)
    pieces = drain(backlog)
    assert [piece.count for piece in pieces] == [RUN_BITS, 3 * 65536]
    assert np.array_equal(symbols_of(pieces), bits)


def test_gaps_and_changes_of_kind_end_a_run():
    bits, backlog = random_bits(5), Backlog()
    pieces = [Bits.of(bits, 0), Bits.of(bits, 5), Gap(10, None), Bits.of(bits, 10), Bits.of(bits, 15, 5)]
    backlog.put([*pieces, Bits.of(bits - 0.5, 20, 5)], sender_waits=True)
    joined, gap, *rest = drain(backlog)
    assert np.array_equal(joined.hard, np.tile(bits, 2))
    assert (gap, [piece.start for piece in rest]) == (Gap(10, None), [10, 15, 20])


def test_a_feed_that_cannot_wait_is_hurried_and_then_dropped_as_one_gap():
    bits, backlog = random_bits(1_000_000), Backlog(capacity=100_000)
    *flood, calm = runs_of(bits, 10_000)
    backlog.put(flood, sender_waits=False)
    kept = backlog.take()
    backlog.put([calm], sender_waits=False)
    gap, last = drain(backlog)
    assert (kept.hurried, last.hurried) == (True, False)
    assert kept.count <= 100_000
    assert gap == Gap(kept.count, last.start - kept.count)


def test_a_feed_that_waits_loses_nothing():
    bits, backlog = random_bits(1_000_000), Backlog(capacity=30_000)
    with ThreadPoolExecutor(1) as pool:
        putting = pool.submit(backlog.put, runs_of(bits, 10_000), sender_waits=True)
        putting.add_done_callback(lambda _: backlog.close())
        pieces = list(iter(backlog.take, None))
    assert not gaps_of(pieces)
    assert all(piece.count <= 30_000 and not piece.hurried for piece in pieces)
    assert np.array_equal(symbols_of(pieces), bits)
