"""Frames that a sync word or a constant header marks, and where a word in them may end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.judging.report import SYNC_BITS

MARK_BITS = 16
PERIODS = range(48, 20_000)
# Of so many likely periods, so many are kept.
TRIED_PERIODS, MAX_PERIODS = 8, 2
# So many must recur twice, in frames that make up this share of the bits.
LEAST_MARKS = 6
COVERED_SHARE = 0.1
# A bit is constant if it has one value in this share of the frames.
CONSTANT_SHARE = 0.8
FOLDED_FRAMES = 256
# Constant bits that follow parity come after so many that vary, or more. So many such places are tried.
PARITY_BITS = 128
MAX_EDGES = 2


class Frames(NamedTuple):
    period: int
    stops: Integers
    """Each frame's, where its constant bits begin."""
    varying: int
    """How many bits before that may vary."""
    rank: int = 0
    """Among the edges of one period."""


def marked_frames(bits: NDArray[np.uint8]) -> list[Frames]:
    """The likeliest first."""
    marks, distances = np.zeros((2, len(bits)), np.int64)
    _recur(bits, marks, distances)
    places = np.flatnonzero((distances >= PERIODS.start) & (distances < PERIODS.stop))
    # Phrases of a text recur too, but seldom twice at one distance.
    places = places[distances[places - distances[places]] == distances[places]]
    counts = np.bincount(distances[places])
    covered = np.where(counts >= LEAST_MARKS, np.arange(len(counts)) * counts, 0)
    marked = {}
    for period in np.argsort(-covered, kind="stable")[: min(TRIED_PERIODS, np.count_nonzero(covered))].tolist():
        places = np.flatnonzero(distances == period)
        places = places[marks[places] == np.bincount(marks[places]).argmax()]
        # Each bit of one long repeat has counted, but a frame does so only once.
        if period * (len(places) + 1) > COVERED_SHARE * len(bits):
            marked[period] = np.union1d(places, places - period)
    shortest = [each for each in marked if not any(each % other == 0 for other in marked if other < each)]
    return [frames for period in shortest[:MAX_PERIODS] for frames in folded(bits, period, marked[period])]


def folded(bits: NDArray[np.uint8], period: int, places: Integers) -> list[Frames]:
    """Frames that are in step with these places, for each run of constant bits that may follow parity."""
    inner = places[places + period <= len(bits)][:FOLDED_FRAMES]
    if len(inner) < 2:
        return []
    shares = np.lib.stride_tricks.sliding_window_view(bits, period)[inner].mean(axis=0)
    varying = np.flatnonzero(abs(shares - 0.5) < CONSTANT_SHARE - 0.5)
    if not len(varying):
        return []
    gaps = np.diff(varying, append=varying[0] + period) - 1
    stops, runs = varying[gaps >= SYNC_BITS] + 1, gaps[gaps >= SYNC_BITS]
    lively = np.minimum((stops - np.roll(stops + runs, 1)) % period, PARITY_BITS)
    frames = []
    for rank, edge in enumerate(np.lexsort((-runs, -lively))[:MAX_EDGES]):
        ends = np.union1d(places + stops[edge] % period, places + stops[edge] % period - period)
        frames.append(Frames(period, ends[(ends > 0) & (ends <= len(bits))], period - int(runs[edge]), rank))
    return frames


@kernel("(u1[::1], i8[::1], i8[::1])")
def _recur(bits: NDArray[np.uint8], marks: Integers, distances: Integers) -> None:
    """The mark that ends at each place, and how far before that it last came."""
    seen, mark = np.full(1 << MARK_BITS, -1), 0
    for place in range(len(bits)):
        mark = marks[place] = (2 * mark | bits[place]) % (1 << MARK_BITS)
        distances[place], seen[mark] = (place - seen[mark]) * (seen[mark] >= 0), place
