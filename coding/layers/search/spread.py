"""An unknown sync word that is spread through its frame, as the first row of a block interleaver."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.layers.arranging import BlockInterleaver
from blindfec.coding.layers.search.anchors import CONSTANT_SHARE, MAX_FRAME_BITS, Anchor, period_of, rows_at
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.interleavers import SAMPLE_BITS, WINDOW_BITS
from blindfec.coding.layers.search.raster import Raster
from blindfec.coding.layers.search.views import View, repetition, windows
from blindfec.coding.layers.sync import MAX_WORD_BITS

STRIDES = range(8, 129)
SEARCHED_BITS = 1 << 18
STRIDE_STEPS = 10
# So many frames must have 32 bits of the word without an error.
LEAST_COPIES = 8
SEEDS = 4


def spread(view: View, budget: Budget) -> Iterator[Anchor]:
    """The one with most bits in all its frames."""
    bits, found = view.bits[-SEARCHED_BITS:], list[Anchor]()
    if len(bits) < 64 * STRIDES.stop or not budget.allows(STRIDE_STEPS * len(STRIDES) * len(bits)):
        return
    for stride in () if budget.stop.is_set() else STRIDES:
        values = windows(bits, stride)
        ordered = np.sort(values)
        later = ordered[LEAST_COPIES - 1 :]
        seeds, counts = np.unique(later[later == ordered[: len(later)]], return_counts=True)
        is_varied = abs(np.bitwise_count(seeds ^ seeds >> 1).astype(int) - 16) <= 10
        for seed in seeds[is_varied][np.argsort(-counts[is_varied], kind="stable")][:SEEDS]:
            places = np.flatnonzero(values == seed) + len(view.bits) - len(bits)
            found += filter(None, [_around(view, places, stride)])
    yield from sorted(found, key=lambda each: -len(each.word) * len(each.raster.bits))[:1]


def _around(view: View, places: Integers, stride: int) -> Anchor | None:
    period, room = period_of(places), int(np.diff(places).min()) // stride
    if room < 32 or period % stride:
        return None
    ones = view.bits.take(places[:, None] + stride * np.arange(-room, room + 1), mode="clip").mean(axis=0)
    varying = np.flatnonzero(np.maximum(ones, 1 - ones) < CONSTANT_SHARE)
    first, stop = varying[varying < room].max(initial=-1) + 1, varying[varying > room].min(initial=len(ones))
    # Without gaps, the word runs on into the next frame's, and only the code in the other rows tells where it begins.
    is_unbroken = period > 0 and not len(varying)
    columns, firsts = (period // stride, range(room)) if is_unbroken else (int(stop - first), range(first, first + 1))
    size = columns * stride
    if columns > min(room, MAX_WORD_BITS) or size > MAX_FRAME_BITS:
        return None

    def rows_from(first: int, count: int) -> tuple[NDArray[np.uint8], Integers]:
        starts = places + (first - room) * stride
        starts = starts[(starts >= 0) & (starts + size <= len(view.bits))][:count]
        return rows_at(view.bits, starts, np.zeros(len(starts), np.bool_), size)

    order, count = BlockInterleaver(stride, columns, columns).positions(), SAMPLE_BITS // size + 1
    first = max(firsts, key=lambda each: repetition(windows(rows_from(each, count)[0][:, order]), (WINDOW_BITS,)))
    word = "".join(map(str, (ones[first : first + columns] > 0.5).astype(int)))
    raster = Raster(*rows_from(first, len(places)), {0: 0}, 1, end=size)
    return Anchor(view, raster, word, period=period, stride=stride, skip=columns)
