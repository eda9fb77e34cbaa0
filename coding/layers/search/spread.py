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
# A preamble before the frame adds up to so many constant bits to the word.
PREAMBLE_COLUMNS = 4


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
    if period and not len(varying):
        spans = [range(each, each + period // stride) for each in range(room)]
    else:
        spans = [range(each, stop) for each in range(first, min(room, first + PREAMBLE_COLUMNS) + 1)]
    if not (spans := [each for each in spans if len(each) <= min(room, MAX_WORD_BITS, MAX_FRAME_BITS // stride)]):
        return None

    def rows_of(span: range, count: int) -> tuple[NDArray[np.uint8], Integers]:
        starts, size = places + (span.start - room) * stride, len(span) * stride
        starts = starts[(starts >= 0) & (starts + size <= len(view.bits))][:count]
        return rows_at(view.bits, starts, np.zeros(len(starts), np.bool_), size)

    def repetition_in(span: range) -> float:
        rows, _ = rows_of(span, SAMPLE_BITS // (len(spans[0]) * stride) + 1)
        return repetition(windows(rows[:, BlockInterleaver(stride, len(span), len(span)).positions()]), (WINDOW_BITS,))

    span = max(spans, key=repetition_in)
    word = "".join(map(str, (ones[span.start : span.stop] > 0.5).astype(int)))
    raster = Raster(*rows_of(span, len(places)), {0: 0}, 1, end=len(span) * stride)
    return Anchor(view, raster, word, period=period, stride=stride, skip=len(span))
