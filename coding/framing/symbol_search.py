"""The search for a Reed-Solomon code, which goes by symbols: trials, a closer look at what they see, and the judge."""

import math
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import frame_bits
from blindfec.coding.algebra.matrices import matrix_of, product
from blindfec.coding.decoding.symbols import Corrected, SymbolDecoder
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.following import Follower
from blindfec.coding.framing.gauges import SymbolGauge
from blindfec.coding.framing.symbol_agenda import Agenda
from blindfec.coding.framing.symbol_trials import Trial
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import Run
from blindfec.coding.judging.report import SYNC_BITS
from blindfec.coding.judging.symbol_ledger import CONSTANT_SHARE
from blindfec.coding.judging.symbols import judge_symbols, words_of
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.settings import Settings
from blindfec.coding.structure.word_edges import Fitter, Layout, Lead
from blindfec.coding.workers import Workers

# Less effort than this is saved up, since even the list of trials has its price.
ROUND_STEPS = 60_000_000
# The latest so many bits are searched.
SEARCHED_BITS = 1 << 22
# A closer look reads so many bits to either side of a word, and a judge so many frames, or bits of bursts.
NEAR_BITS = 1 << 18
JUDGED_FRAMES = 128
BURST_BITS = 1 << 17
STEPS_PER_BURST_BIT = 4000
# Fewer frames do not show a sync word.
SYNC_FRAMES = 6
# While bits keep coming, a code waits for so many frames, in which leading symbols may yet change.
RIPE_FRAMES = 16


@dataclass
class SymbolSearch:
    settings: Settings
    workers: Workers
    _credit: float = 0
    _made: Counter[Trial] = field(default_factory=Counter)
    _agenda: Agenda | None = None
    _unripe: Lead | None = None
    """Its places count from the start of the tape."""

    def search(
        self, tape: Tape, region: range, steps: float, periods: tuple[int, ...], is_last: bool
    ) -> Generator[str, None, Finding | None]:
        """`periods` are those at which other checks hold."""
        self._credit += steps
        if self.workers.stop.is_set() or not (
            self._credit >= ROUND_STEPS or self._unripe or (is_last and self._credit > 0)
        ):
            return None
        region, agenda = range(max(region.start, region.stop - SEARCHED_BITS), region.stop), self._agenda
        is_new = not agenda or (agenda.region, agenda.periods) != (region, periods)
        if is_new or not agenda:
            agenda = self._agenda = Agenda(tape, region, periods, self.settings, self._made)
        if (lead := self._unripe) and (is_new or is_last):
            self._unripe = None
            is_held = min(lead.stops) - lead.code.length >= region.start
            if is_held and (finding := self._examine(region, agenda.bits, _moved(lead, -region.start), is_last)):
                return finding
        while self._credit > 0 and not (self._unripe or self.workers.stop.is_set()):
            yield "trying Reed-Solomon codes"
            tasks, cost = agenda.tasks(min(self._credit, ROUND_STEPS))
            self._credit -= cost or self._credit
            for lead in agenda.untried([each for found in self.workers.run(tasks) for each in found]):
                if not (self._unripe or self.workers.stop.is_set()) and (
                    finding := self._examine(region, agenda.bits, lead, is_last)
                ):
                    return finding
        return None

    def _examine(self, region: range, bits: NDArray[np.uint8], lead: Lead, is_last: bool) -> Finding | None:
        first = max(0, lead.stops[0] - NEAR_BITS)
        near = range(region.start + first, min(region.stop, region.start + lead.stops[0] + NEAR_BITS))
        fitter, finding = Fitter(bits[first : first + len(near)]), None
        moved = _moved(lead, -first)
        for layout in fitter.layouts(moved._replace(stops=[stop for stop in moved.stops if 0 < stop <= len(near)])):
            if self._is_allowed(layout, near.start):
                finding = self._judged(fitter.bits, near.start, layout)
            if finding or self.workers.stop.is_set():
                break
        self._credit -= fitter.steps
        if finding and not is_last and len(finding.alignment.starts) < RIPE_FRAMES and len(region) < NEAR_BITS:
            self._unripe = _moved(lead, region.start)
            return None
        return finding

    def _is_allowed(self, layout: Layout, start: int) -> bool:
        """The default range of lengths is that of the search over bits, and is no limit here."""
        settings = self.settings
        most = (
            math.inf
            if (settings.max_length, settings.has_length) == (Settings.max_length, False)
            else settings.max_length
        )
        is_in_step = (
            settings.offset is None
            or layout.period > layout.decoder.code.length
            or not (start + layout.stop - settings.offset) % layout.period
        )
        return settings.min_length <= layout.period <= most and is_in_step

    def _judged(self, bits: NDArray[np.uint8], start: int, layout: Layout) -> Finding | None:
        """`bits` begin at `start`."""
        decoder, period, stop = layout
        code, head = decoder.code, period - decoder.code.length
        reach = min(max(0 if head else BURST_BITS // 2, JUDGED_FRAMES // 2 * period), 2 * JUDGED_FRAMES * period)
        first = max(0, stop - reach)
        tape = Tape.of(bits[first : stop + reach])
        in_step = np.arange((stop - first) % period, tape.stop - period + 1, period)
        gauge = SymbolGauge(decoder, period, _sync_word(gf2.unpack(tape.rows(in_step, head), head)))
        runs = [step for step in Follower(tape, gauge, 0, self.workers.stop).flush() if isinstance(step, Run)]
        self._credit -= STEPS_PER_BURST_BIT * (tape.stop - period * sum(len(run.starts) for run in runs) + 4 * period)
        if not runs:
            return None
        starts = np.concatenate([run.starts for run in runs])
        is_inverted = np.concatenate([np.full(len(run.starts), run.is_inverted) for run in runs])
        matrix = matrix_of(code.checks, code.length)
        mask = code.bits(np.broadcast_to(np.asarray(decoder.mask, np.uint8), (code.depth, code.n)))
        checks = gf2.pack(np.hstack([np.pad(matrix, ((0, 0), (head, 0))), product(matrix, mask.T)]))
        words = Alignment(period, period, checks, starts, is_inverted)
        bare = layout._replace(period=code.length)
        if head and self._is_allowed(bare, start) and not _keep_their_period(tape, words, decoder):
            return self._judged(bits, start, bare)
        stretches = [(start + first + int(starts[each.start]), each.stop - each.start) for each in words.stretches()]
        charge = frame_bits(period, period, stretches) - math.log2(self.settings.false_alarm)
        verdict = judge_symbols(decoder, words.sample(tape), charge)
        if verdict.doubt or not _shows_its_length(tape, words, gauge, verdict.corrected):
            return None
        words = Alignment(period, period, checks, starts + start + first, is_inverted)
        return Finding(words, Verdict(period, period, checks, checks), is_firm=True, gauge=gauge)


def _moved(lead: Lead, shift: int) -> Lead:
    return lead._replace(stops=[stop + shift for stop in lead.stops])


def _keep_their_period(tape: Tape, frames: Alignment, decoder: SymbolDecoder) -> bool:
    """Any two bursts lie some distance apart. It is a period only if most of the words that decode in place keep it."""
    starts = frames.starts[words_of(decoder, frames.sample(tape)).has_ends]
    return bool(2 * np.count_nonzero(np.diff(starts) % frames.length == 0) >= len(starts))


def _shows_its_length(tape: Tape, frames: Alignment, gauge: SymbolGauge, corrected: Corrected) -> bool:
    """A word passes with any number of zeros before it. Most must follow another in step, or have an edge there."""
    starts, head, size = frames.starts, len(gauge.sync), gauge.decoder.code.field.degree
    _, sent, errors = corrected
    lively = starts[np.flatnonzero((errors >= 0).all(axis=1) & (sent.min(axis=(1, 2)) < sent.max(axis=(1, 2))))]
    around = gf2.unpack(tape.rows(np.maximum(lively + head - size, 0), 2 * size), 2 * size)
    are_in_step = (np.diff(lively, prepend=lively[:1]) % frames.length == 0) & (not head)
    return bool(2 * np.count_nonzero(are_in_step | (around.min(axis=1) < around.max(axis=1))) > len(lively))


def _sync_word(heads: NDArray[np.uint8]) -> NDArray[np.int8]:
    """For each bit before a word, its constant value or -1. Some frames may be inverted."""
    unknown = np.full(heads.shape[1], -1, np.int8)
    if len(heads) < SYNC_FRAMES or heads.shape[1] < SYNC_BITS:
        return unknown
    signs = 2.0 * heads - 1
    upright = np.sign(signs @ np.sign(signs.sum(axis=0) + signs[0] / 2) + 0.5)
    shares = (upright @ signs / len(heads) + 1) / 2
    is_constant = abs(shares - 0.5) >= CONSTANT_SHARE - 0.5
    return (
        np.where(is_constant, shares > 0.5, unknown)
        if is_constant.sum() >= max(SYNC_BITS, len(shares) / 2)
        else unknown
    )
