"""One search of some bits for their stack, with the cheapest and likeliest trials first."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from threading import Event

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.layers.layer import FAILED, Chunk, Fields, Outcome, Pieces
from blindfec.coding.layers.opening import opened
from blindfec.coding.layers.search.anchors import MAX_FRAME_BITS, WORD_BITS, Anchor, catalogued, flagged, recurring
from blindfec.coding.layers.search.branches import interleaved_words
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.bursts import coded_bursts
from blindfec.coding.layers.search.choosing import chosen, readings_of
from blindfec.coding.layers.search.closing import Leads, closed, inside
from blindfec.coding.layers.search.crc_leads import catalogued_crcs, crcs_anywhere, crcs_at_the_end
from blindfec.coding.layers.search.findings import LOW_BIT_FIRST, Finding
from blindfec.coding.layers.search.interleavers import coded_frames
from blindfec.coding.layers.search.seals import ReedSolomonSeal
from blindfec.coding.layers.search.short_checks import short_check
from blindfec.coding.layers.search.spread import spread
from blindfec.coding.layers.search.symbol_leads import (
    catalogued_codes,
    catalogued_codes_anywhere,
    codes_anywhere,
    codes_at_the_end,
)
from blindfec.coding.layers.search.views import (
    STANDING_OUT,
    View,
    descrambled_views,
    offered_views,
    plain_views,
    repetition,
    standard_views,
    windows,
)
from blindfec.coding.layers.stack import POLARITY

ANCHORS_A_VIEW = 5
# Trials that draw frames at random are made so often.
ROUNDS = 6
# What it costs to look through a bit of one view for the parts of the catalogue, and for words that recur.
CATALOGUE_STEPS, RECURRING_STEPS = 40, 400
# A stretch that no check covers is told of from this size on.
LEFT_OUT_BITS = 64
JUDGED_FRAMES = 128
PAIRED_SHARE = 0.95
# With nothing else to go by, constant bits of another number are as likely a payload's header.
BARE_WORD_BITS = (24, 32, 48, 64)

UNCHECKED = "No check was found inside the frames, so nothing verifies them, and they may hold further layers."
LEFT_OUT = "Before each sync word, {} bits that vary belong to no frame, and are left out."
SEEN = "The word {} recurs {} times, as a sync word would, but no CRC or code closes the frames behind it."


@dataclass(frozen=True)
class Link:
    layers: list[Fields]
    frames: int
    """How many were seen to pass."""
    is_checked: bool = True


@dataclass
class Search:
    bits: NDArray[np.uint8]
    budget: Budget

    def __post_init__(self) -> None:
        self._anchors: list[Anchor] = []

    def link(self, *, is_thorough: bool = True) -> Link | None:
        """The first whose frames a code or a CRC closes."""
        plain, budget = plain_views(self.bits), self.budget
        if _are_paired(plain[1].bits):
            return None
        offered = offered_views(plain[0])
        views = (
            view for view in chain(standard_views(plain), offered) if budget.allows(CATALOGUE_STEPS * len(self.bits))
        )
        if link := self._best_first([[*_marked(view)] for view in views], range(1), is_ranked=False):
            return link
        if link := self._behind_branches():
            return link
        known = [[anchor] for anchor in self._anchors if anchor.word]
        descrambled = descrambled_views(plain, budget)
        views = (view for view in (*descrambled, *plain, *offered) if budget.allows(RECURRING_STEPS * len(self.bits)))
        unknown = [[*_marked(view)] * (view in descrambled) + recurring(view, ANCHORS_A_VIEW) for view in views]
        if link := self._best_first(unknown, range(1)) or self._behind_a_spread_word(plain, is_thorough):
            return link
        if (link := self._best_first(known + unknown, range(1, ROUNDS))) or not is_thorough:
            return link
        # Many a longer check or code implies a short one, so that comes last.
        return self._under_a_short_check()

    def coded_link(self) -> Link | None:
        """For a stream that seems to be one short code: if that is in fact a code inside frames."""
        view = View([], self.bits)
        anchors = (*catalogued(view), *recurring(view, ANCHORS_A_VIEW))
        return next(filter(None, (self._coded(anchor, self.budget) for anchor in anchors)), None)

    def bare_frames(self) -> Link | None:
        """After `link`: those behind a sync word at a period, if it is a known one or all else looks random."""
        for anchor in self._anchors:
            raster = anchor.raster
            start = max(raster.starts)
            rows = raster.bits[raster.sizes >= raster.end, start : raster.end]
            if not anchor.period or anchor.stride > 1 or rows.shape[1] < 64 or len(rows) < 3:
                continue
            frames = [np.packbits(row).tobytes() for row in rows]
            # A message that repeats may have something near to a known word, but hardly the word itself.
            if anchor.name and "".join(map(str, np.median(raster.bits[:, :start], axis=0).astype(int))) == anchor.word:
                best = chosen([*readings_of(frames, may_invert=False, may_mirror=not rows.shape[1] % 8)], self.budget)
            elif start in BARE_WORD_BITS and not anchor.name and not anchor.view.layers and _are_random(rows):
                best = Finding([], frames, 0)
            else:
                continue
            *outer, last = anchor.layers(start, rows.shape[1], False) + best.layers
            return Link([*outer, last | {"notes": [UNCHECKED]}], len(rows), is_checked=False)
        return None

    def sighting(self) -> str:
        """After `link`: what was seen of a sync word."""
        for anchor in self._anchors:
            if anchor.word and not anchor.view.layers and len(anchor.word) >= 24:
                digits = anchor.word[-WORD_BITS[-1] :][: len(anchor.word) // 4 * 4]
                count = f"{len(anchor.raster.bits)} or more"
                return SEEN.format(f"{int(digits, 2):0{len(digits) // 4}X}", count)
        return ""

    def _best_first(self, groups: list[list[Anchor]], rounds: range, *, is_ranked: bool = True) -> Link | None:
        """Each group has the anchors of one view, the likeliest first."""
        agenda = []
        for place, group in enumerate(filter(None, groups)):
            for rank, anchor in enumerate(group):
                self._anchors += [anchor] * (not rounds.start)
                distance = is_ranked * (math.log2(1 + place) + 2 * math.log2(1 + rank))
                for turn in rounds:
                    trials = self._trials(anchor, is_first=not turn)
                    agenda += [(distance + 2 * turn + index / 2, trial) for index, trial in enumerate(trials)]
        return next(filter(None, (trial() for _, trial in sorted(agenda, key=lambda each: each[0]))), None)

    def _trials(self, anchor: Anchor, is_first: bool) -> Iterator[Callable[[], Link | None]]:
        """A CRC may stand inside a code's message, so one that need not end the frame comes after the codes."""
        raster = anchor.raster
        trial, is_known = partial(partial, self._closed, anchor), bool(anchor.name) and is_first
        if not anchor.word:
            yield trial(catalogued_crcs)
            yield trial(crcs_at_the_end)
            return
        if anchor.stride == 1:
            yield from [trial(catalogued_codes)] * is_known
            yield from [trial(crcs_at_the_end), trial(codes_at_the_end)] * bool(raster.end)
            yield trial(codes_anywhere)
        yield from [partial(self._coded, anchor, self.budget)] * is_first
        if anchor.stride == 1:
            yield from [trial(catalogued_crcs)] * is_known
            yield trial(crcs_anywhere)
            yield from [trial(catalogued_codes_anywhere)] * (is_first and not raster.end)

    def _closed(self, anchor: Anchor, leads: Leads) -> Link | None:
        # HDLC sends each byte's low bit first.
        finding = closed(anchor.raster, leads, self.budget, is_low_bit_first=not anchor.word)
        return _linked(anchor, finding) if finding else None

    def _coded(self, anchor: Anchor, budget: Budget) -> Link | None:
        # With its differences taken, a code is another code of the same message.
        if not anchor.raster.end and anchor.view.layers and not anchor.name:
            return None
        finding = coded_frames(anchor, budget) if anchor.raster.end else coded_bursts(anchor.raster, budget)
        if not finding:
            return None
        # Without a check inside, a payload under a line code that it does not have may pass for a weak code.
        # And a code in plain order may be the whole stream's, with the sync word inside it.
        is_interleaved = finding.layers[0].get("rows", 1) > 1
        if finding.evidence <= 0 and not anchor.name and (anchor.view.layers or not is_interleaved):
            return None
        return replace(_linked(anchor, finding), is_checked=finding.evidence > 0)

    def _under_a_short_check(self) -> Link | None:
        budget = self.budget.renewed()
        for anchor in [each for each in self._anchors if each.word and each.stride == 1][:ANCHORS_A_VIEW]:
            if finding := short_check(anchor.raster, budget):
                return _linked(anchor, finding)
        return None

    def _behind_a_spread_word(self, views: list[View], is_thorough: bool) -> Link | None:
        """A scrambled payload's steady bits look like one, so a check must close the frames."""
        # They also pass for plain sync words, whose trials may have spent everything.
        budget = self.budget.renewed() if is_thorough else self.budget
        links = (self._coded(anchor, budget) for view in views for anchor in spread(view, budget))
        return next((link for link in links if link and link.is_checked), None)

    def _behind_branches(self) -> Link | None:
        for layers, is_inverted in interleaved_words(self.bits, self.budget):
            return with_inner_layers([{"type": "invert"}] * is_inverted + layers, Chunk.of(self.bits), self.budget)
        return None


def with_inner_layers(layers: list[Fields], chunk: Chunk, budget: Budget) -> Link:
    """These end in a code that finds its own words. Add what lies inside them, and settle what it leaves open."""
    *outer, code = layers
    parts = [each for each in decoded(layers, chunk, budget.stop) if not each.size % 8]
    frames = [row.tobytes() for part in parts for row in part.packed[part.states != FAILED]][:JUDGED_FRAMES]
    is_bytes = code["type"] == "reed_solomon" and code["symbol_bits"] == 8 and "." not in code.get("head", "")
    is_plain = code["type"] == "reed_solomon" or (code["type"] == "block" and code["corrects"])
    if len(frames) < 2 or not is_plain or "parity_offset" in code or budget.stop.is_set():
        return Link(layers, len(frames))
    may_mirror = is_bytes and code["basis"] != "dual"
    notes = code.get("notes", [])
    rivals = [*readings_of(frames, may_invert=is_bytes and POLARITY in notes, may_mirror=may_mirror, may_whiten=False)]
    if may_mirror:
        own = ReedSolomonCode.from_fields(code)
        costs = [ReedSolomonSeal.of(each, 1).cost for each in (own, own.mirrored())]
        rivals = [replace(each, cost=each.cost + costs[each.choices.is_low_bit_first]) for each in rivals]
    marker: Fields = {"type": ""}
    best = chosen([replace(each, layers=[marker], corrects=True) for each in rivals], budget)
    own_notes, *inner = best.layers
    notes = [note for note in notes if note != POLARITY or not is_bytes] + own_notes.get("notes", []) * is_bytes
    code = {name: value for name, value in code.items() if name != "notes"} | ({"notes": notes} if notes else {})
    if best.choices.is_low_bit_first:
        mirrored = ReedSolomonCode.from_fields(code).mirrored()
        code |= mirrored.fields() | {"name": mirrored.name}
        place = sum(each["type"] == "invert" for each in outer)
        outer.insert(place, LOW_BIT_FIRST)
    return Link([*outer, code, *[{"type": "invert"}] * best.choices.is_inverted, *inner], len(frames))


def packet_link(packets: list[NDArray[np.uint8]], budget: Budget) -> Link | None:
    """If they have a scrambler or a code. A check alone is for the search of packets, which knows more kinds."""
    if len(whole := [each for each in packets if not len(each) % 8 and 32 <= len(each) <= MAX_FRAME_BITS]) < 2:
        return None
    finding = inside(whole, True, "", budget)
    if finding.evidence <= 0 or not {"additive_scrambler", "reed_solomon"} & {each["type"] for each in finding.layers}:
        return None
    outer: list[Fields] = [{"type": "packets"}, *[{"type": "invert"}] * finding.choices.is_inverted]
    return Link(outer + finding.layers, len(finding.frames))


def decoded(layers: list[Fields], chunk: Chunk, stop: Event) -> list[Pieces]:
    return [each for each in undone(layers, chunk, stop) if isinstance(each, Pieces)]


def undone(layers: list[Fields], chunk: Chunk, stop: Event) -> Iterator[Outcome]:
    undoing = opened(layers).undoing(stop)
    return chain(undoing.push(chunk), undoing.finish())


def _marked(view: View) -> Iterator[Anchor]:
    yield from catalogued(view)
    yield from flagged(view) if all(each["type"] != "iq" for each in view.layers) else ()


def _linked(anchor: Anchor, finding: Finding) -> Link:
    start, is_inverted, *_ = finding.choices
    layers = anchor.layers(start, finding.frame_bits, is_inverted) + finding.layers
    if (rest := anchor.raster.end - start - finding.frame_bits) >= LEFT_OUT_BITS:
        layers[-1] = layers[-1] | {"notes": [*layers[-1].get("notes", []), LEFT_OUT.format(rest)]}
    return Link(layers, len(finding.frames))


def _are_random(rows: NDArray[np.uint8]) -> bool:
    return repetition(windows(rows), (16, 24)) < STANDING_OUT


def _are_paired(changes: NDArray[np.uint8]) -> bool:
    """As under Manchester coding. That must be undone first, since it turns a CRC into one of twice the width."""
    least, most = sorted(each.sum() / max(1, len(each)) for each in (changes[::2], changes[1::2]))
    return bool(least < PAIRED_SHARE < most)
