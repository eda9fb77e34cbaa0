"""Where frames begin: at HDLC flags, at a sync word of the catalogue, or at any word that recurs like one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from threading import Event

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.evidence import Floats, poisson_tail
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.codes.parts import SYNC_WORDS
from blindfec.coding.layers.hdlc import HdlcLayer
from blindfec.coding.layers.layer import Chunk, Fields
from blindfec.coding.layers.search.raster import MAX_ROWS, Raster
from blindfec.coding.layers.search.views import View, windows
from blindfec.coding.layers.sync import SURE_BITS, TRIED_BITS, distances, tolerance

LEAST_FRAMES = 2
# Eight interleaved words of 255 bytes, and a header.
MAX_FRAME_BITS = 8 * (8 * 255 + 48)
LEAST_PERIOD = 72
PERIODIC_SHARE = 0.3
# A known sync word tells the polarity so well that no payload overrules it.
KNOWN_POLARITY_BITS = 20
# The windows by which a word is noticed, and how many of the likeliest are looked at.
SEED_WIDTHS = (24, 16)
WEIGHED_SEEDS, SEEDS = 600, 60
# A sync word follows a check, noise or a preamble, and not what recurs.
NOVEL_SHARE = 0.3
PREAMBLES = (0x555555, 0xAAAAAA, 0, 0xFFFFFF)
# The constant bits around a seed are followed so far, while this share of the frames agree.
REACH = 256
CONSTANT_SHARE, LOOSE_SHARE = 0.85, 0.75
WORD_BITS = range(16, 65)
USUAL_WORD_BITS = 32


@dataclass(frozen=True, eq=False)
class Anchor:
    view: View
    raster: Raster
    word: str = ""
    """The constant bits from the raster's first column. HDLC has none."""
    name: str = ""
    period: int = 0
    stride: int = 1
    is_inverted: bool = False
    """Most frames came so."""
    skip: int = 0
    """As for a sync word of the catalogue."""

    def layers(self, start: int, frame_bits: int, is_inverted: bool) -> list[Fields]:
        """Up to the frames that begin in this column, and are or are not the raster's inverted."""
        if not self.word:
            return [*self.view.layers_for(self.is_inverted), {"type": "hdlc"}]
        word = self.word if self.name or self.stride > 1 else self.word[_word_start(self.word, start) : start]
        flips_word = is_inverted and not self.name
        word = word.translate(str.maketrans("01", "10")) if flips_word else word
        optional = {
            "name": self.name,
            "hex": "" if len(word) % 4 else f"{int(word, 2):0{len(word) // 4}X}",
            "period": self.period,
            **({"stride": self.stride, "keep": True} if self.stride > 1 else {}),
        }
        errors = max(0, tolerance(len(word), TRIED_BITS))
        sync = {"type": "sync", "word": word, "max_errors": min(errors, len(word) // 4), "frame_bits": frame_bits}
        sync |= {name: value for name, value in optional.items() if value}
        inner: list[Fields] = [{"type": "invert"}] * (is_inverted and not flips_word)
        return [*self.view.layers_for(self.is_inverted ^ flips_word), sync, *inner]


def flagged(view: View) -> Iterator[Anchor]:
    for is_inverted in (False, True):
        pieces = [*HdlcLayer().undoing(Event()).push(Chunk.of(view.bits ^ np.uint8(is_inverted)))]
        # Noise has a frame that is sure once in 100,000 bits or so.
        if sum(piece.is_sure for piece in pieces) >= LEAST_FRAMES or len(pieces) > len(view.bits) >> 13:
            frames = [piece.bits for piece in sorted(pieces, key=lambda piece: not piece.is_sure)]
            frames = [frame for frame in frames if len(frame) <= MAX_FRAME_BITS]
            yield from [Anchor(view, Raster.of(frames, is_clear=True), is_inverted=is_inverted)] if frames else ()


def catalogued(view: View) -> Iterator[Anchor]:
    for name, (word, stride, skip) in SYNC_WORDS.items():
        apart, size = distances(view.bits, word, stride), len(word)
        errors = np.minimum(apart, size - apart)
        if np.count_nonzero(errors <= tolerance(size, SURE_BITS) + 1) < LEAST_FRAMES:
            continue
        places = np.flatnonzero(errors <= tolerance(size, SURE_BITS) + 2)
        are_inverted, period = apart[places] > errors[places], period_of(places)
        if stride > 1:
            whole = places + size * stride <= len(view.bits)
            places, are_inverted = places[whole], are_inverted[whole]
        start = 0 if stride > 1 else size
        if len(places) >= LEAST_FRAMES:
            bits, sizes = rows_at(view.bits, places, are_inverted, size * stride * (stride > 1) or period)
            end = last_varying(bits[sizes >= period, :period])
            end = bits.shape[1] if stride > 1 else end + (start - end) % 8 * (end > 0)
            raster = Raster(bits, sizes, {start: 0}, KNOWN_POLARITY_BITS, end=end, standard=name)
            if end > start or not end:
                yield Anchor(view, raster, word, name, period, stride, bool(are_inverted.mean() > 0.5), skip)


def recurring(view: View, most: int) -> list[Anchor]:
    """The likeliest first."""
    if len(view.bits) < 4 * REACH:
        return []
    values, is_covered = windows(view.bits), np.zeros(len(view.bits), np.bool_)
    seeds = sorted(_seeds(values), reverse=True)[:SEEDS]
    return [*islice(filter(None, (_around(view, values, width, value, is_covered) for _, width, value in seeds)), most)]


def _seeds(values: NDArray[np.uint32]) -> Iterator[tuple[float, int, int]]:
    """Windows that recur beyond chance behind novel bits or at one period: a score, the width and the value."""
    for width in SEED_WIDTHS:
        keys, index, counts = np.unique(values >> 32 - width, return_inverse=True, return_counts=True)
        if width == SEED_WIDTHS[0]:
            is_novel = ((counts <= 2) | np.isin(keys, PREAMBLES))[index[:-width]]
        order, stops = np.argsort(index, kind="stable"), np.cumsum(counts)
        novel = np.maximum(
            np.bincount(index[SEED_WIDTHS[0] :], is_novel, len(keys)), _on_the_beat(order, index, counts)
        )
        least = int((poisson_tail(np.arange(256), len(values) / 2**width) < 2.0 ** -(width + 4)).argmax())
        chosen = np.flatnonzero((novel >= least) & (novel >= NOVEL_SHARE * counts))
        for each in chosen[np.argsort(-novel[chosen] / (counts[chosen] + 2), kind="stable")][:WEIGHED_SEEDS].tolist():
            digits, count = f"{keys[each]:0{width}b}", int(counts[each])
            is_pattern = any(digits[lag:] == digits[:-lag] for lag in range(1, width // 3))
            if not is_pattern and digits.count("01") + digits.count("10") >= width // 6:
                gaps = np.diff(order[stops[each] - count : stops[each]])
                # A frame has a least size, or just one, and a payload's words come at any distance.
                evenness = np.quantile(gaps, 0.1, method="lower") / np.median(gaps) * (gaps.min() >= LEAST_PERIOD / 2)
                # Those of lines or records come evenly too, but only in patches.
                regularity = (0.2 + evenness) * math.sqrt(min(1, np.median(gaps) / gaps.mean()))
                yield (novel[each] / count) ** 2 * width * regularity * math.log2(count), width, int(keys[each])


def _on_the_beat(order: Integers, index: Integers, counts: Integers) -> Floats:
    """How often each window comes midway between two others, at a period that it keeps for most of the stream."""
    gaps, keys = np.diff(order), index[order[1:-1]]
    is_even = (gaps[1:] == gaps[:-1]) & (gaps[1:] >= LEAST_PERIOD) & (2 * gaps[1:] * counts[keys] > len(index))
    return np.asarray(np.bincount(keys, is_even, len(counts)))


def _around(
    view: View, values: NDArray[np.uint32], width: int, value: int, is_covered: NDArray[np.bool_]
) -> Anchor | None:
    """The constant bits around a seed, unless they are an earlier one's."""
    keys = values >> 32 - width
    places = np.flatnonzero((keys == value) | (keys == value ^ (1 << width) - 1))
    if is_covered[places + width // 2].mean() > 0.5 or np.median(np.diff(places)) < LEAST_PERIOD:
        return None
    if period := period_of(places):
        places = places[np.isin(places + period, places) | np.isin(places - period, places)]
    are_inverted, reach = keys[places] != value, min(REACH, period // 2 or REACH)
    around = view.bits.take(places[:MAX_ROWS, None] + np.arange(-reach, reach), mode="clip")
    ones = (around ^ are_inverted[:MAX_ROWS, None]).mean(axis=0)
    # Too long a word only adds places where frames may begin, but one that begins early cuts off their end.
    shares = np.where(np.arange(2 * reach) < reach, CONSTANT_SHARE, LOOSE_SHARE)
    varying = np.flatnonzero(np.maximum(ones, 1 - ones) < shares)
    first, stop = varying[varying < reach].max(initial=-1) + 1, varying[varying >= reach].min(initial=2 * reach)
    is_covered[np.clip(places[:, None] + np.arange(first - reach, stop - reach), 0, len(is_covered) - 1)] = True
    word, places = "".join(map(str, (ones[first:stop] > 0.5).astype(int))), places + first - reach
    if not len(varying) or len(word) < WORD_BITS.start:
        return None
    bits, sizes = rows_at(view.bits, places[places >= 0], are_inverted[places >= 0], period)
    if bits.shape[1] < len(word) + USUAL_WORD_BITS:
        return None
    usual = _preamble(word) + USUAL_WORD_BITS
    starts = {
        start: 1 + 1.5 * math.log2(1 + abs(start - usual) / 8) + 2 * (start % 8 > 0)
        for start in range(WORD_BITS.start, len(word) + 1)
    }
    is_inverted = bool(are_inverted.mean() > 0.5)
    raster = Raster(bits ^ np.uint8(is_inverted), sizes, starts, 1, end=period * (period <= MAX_FRAME_BITS))
    return Anchor(view, raster, word.translate(str.maketrans("01", "10")) if is_inverted else word, period=period)


def period_of(places: Integers) -> int:
    gaps, counts = np.unique(np.diff(places), return_counts=True)
    is_periodic = counts.max() >= max(2, PERIODIC_SHARE * (len(places) - 1)) and gaps[counts.argmax()] >= LEAST_PERIOD
    return int(gaps[counts.argmax()]) * bool(is_periodic)


def rows_at(
    bits: NDArray[np.uint8], places: Integers, are_inverted: NDArray[np.bool_], period: int
) -> tuple[NDArray[np.uint8], Integers]:
    """Upright, and how far each may reach. With few frames, a check's last bits may pass for the next word's."""
    gaps = np.diff(places, append=len(bits) - WORD_BITS.start)[:MAX_ROWS] + WORD_BITS.start
    width = min(MAX_FRAME_BITS, period or int(np.quantile(gaps, 0.95, method="higher")))
    sizes = np.minimum(width, len(bits) - places[:MAX_ROWS] if period else gaps)
    rows = bits.take(places[:MAX_ROWS, None] + np.arange(width), mode="clip")
    return rows ^ are_inverted[:MAX_ROWS, None], sizes


def last_varying(rows: NDArray[np.uint8]) -> int:
    """The column after it, or 0."""
    return (
        int(np.flatnonzero(abs(rows.mean(axis=0) - 0.5) < CONSTANT_SHARE - 0.5).max(initial=-1) + 1) if rows.size else 0
    )


def _preamble(word: str) -> int:
    """The whole bytes at its beginning that alternate or stand still, if there are two or more."""
    size = next((place for place in range(2, len(word)) if word[place] != word[place - 2]), len(word)) // 8 * 8
    return size * (size >= 16)


def _word_start(word: str, stop: int) -> int:
    return max(0, stop - WORD_BITS[-1], min(_preamble(word), stop - WORD_BITS.start))
