import itertools

import numpy as np
import pytest

from blindfec.blocks import source
from blindfec.blocks.source import Source
from blindfec.stream.errors import InputError
from blindfec.stream.messages import Gap

BITS = [1, 0, 0, 1, 1, 0]


@pytest.mark.parametrize(
    "origin",
    [
        BITS,
        bytes(BITS),
        np.array(BITS, bool),
        np.array(BITS, float),
        np.repeat(BITS, 2)[::2],
        np.array(BITS)[:, None],
        [BITS[:1], [], BITS[1:]],
    ],
)
def test_hard_bits_in_any_container(origin):
    chunks = list(Source(origin))
    assert np.concatenate([chunk.hard for chunk in chunks]).tolist() == BITS
    assert {(chunk.soft, chunk.packet_length) for chunk in chunks} == {(None, 0)}


@pytest.mark.parametrize("dtype", [np.int8, np.float16, np.float64])
def test_signed_numbers_are_soft_with_positive_meaning_one(dtype):
    (chunk,) = Source(np.array([3, -2, 0], dtype))
    assert (chunk.hard.tolist(), chunk.soft.tolist()) == ([1, 0, 0], [3, -2, 0])


def test_rows_are_packets_and_are_never_split(monkeypatch):
    monkeypatch.setattr(source, "CHUNK_SYMBOLS", 16)
    chunks = Source(np.ones((5, 7), np.uint8))
    assert [(c.start, c.count, c.packet_length) for c in chunks] == [(0, 14, 7), (14, 14, 7), (28, 7, 7)]


def test_gaps_move_the_index_and_everything_is_recorded():
    recorded = []
    first, gap, last = Source(iter([BITS, Gap(0, 10), BITS]), record=recorded.append)
    assert (first.start, gap, last.start) == (0, Gap(6, 10), 16)
    assert recorded == [first, gap, last]


def test_a_stop_ends_a_feed_that_has_nothing_to_give():
    silent = Source(itertools.repeat([]))
    silent.stop.set()
    assert list(silent) == []


@pytest.mark.parametrize(
    ("origin", "advice"),
    [
        (np.array([0, 255], np.uint8), "unpackbits"),
        (np.array([1j]), "Demodulate"),
        (np.array([0.5, np.nan]), "NaN"),
        (np.array([1e300, -1]), "Scale"),
        (np.zeros((2, 2, 2)), "3-dimensional"),
        (None, "not NoneType"),
        ([0, [1, 0]], "array of numbers"),
    ],
)
def test_what_is_not_bits_is_refused(origin, advice):
    with pytest.raises(InputError, match=advice):
        list(Source(origin))
