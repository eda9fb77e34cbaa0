"""Packets need no framing. They are held, and searched for a checksum whenever their number has doubled."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from blindfec.coding import effort
from blindfec.coding.algebra import gf2
from blindfec.coding.codes.placement import PACKET_LENGTHS, Packet
from blindfec.coding.framing import allowing
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.packets.claims import Claim
from blindfec.coding.judging.packets.fields import foreseen_length
from blindfec.coding.judging.packets.remains import sign_of_more
from blindfec.coding.judging.packets.report import checksum_fields, is_usual, reason, report
from blindfec.coding.judging.packets.tally import Batch, Tally
from blindfec.coding.judging.packets.verdict import PacketVerdict, judge_packets
from blindfec.coding.settings import Settings

FIRST_LOOK = 4
# When so many bits are held, their packets are counted and let go. A checksum that is proved by then stands.
HELD_BITS = 1 << 24
# A held bit takes a byte, and a packet's length and line take so many.
UPKEEP_BITS = 16
# Of so many packets, the most repeated different ones are searched.
DRAWN_PACKETS = 4096
SEARCHED_PACKETS = 128
# A packet so near to a commoner one may be a damaged copy.
COPY_ERRORS = 3
BITS_PER_COPY_ERROR = 64
# Packets that have shown a checksum or a code get this share of each search.
KNOWN_SHARE = 0.2


class Look(NamedTuple):
    at: int
    allowance: effort.Allowance
    news: dict[str, Any]
    """A usual checksum, when it is first proved."""


class PacketLog:
    """Every decision falls at a packet that those before it fix, however they arrive."""

    def __init__(self, settings: Settings, stop: Event | None = None) -> None:
        """Once `stop` is set, only the last look is made."""
        self._settings, self._stop = settings, stop or Event()
        self._held: list[Batch] = []
        self._count = self._bits = self._released = self._held_bits = self._looks = self._different = 0
        self._due, self._start = FIRST_LOOK, 0
        self._verdict = PacketVerdict()
        self._whole: Claim | None = None
        """What is proved, if there is no sign of a stronger code."""
        self._foreseen_length = 0
        self._tally: Tally | None = None
        self._announced: dict[str, Any] = {}

    def add(self, start: int, batch: Batch) -> Iterator[Look]:
        self._start = self._start if self._count else start
        while len(batch.lengths):
            fitting = int(np.searchsorted(np.cumsum(batch.lengths + UPKEEP_BITS), HELD_BITS - self._held_bits)) + 1
            head, batch = batch.split(min(fitting, self._due - self._count))
            self._held.append(head)
            self._count += len(head.lengths)
            self._held_bits += len(head.bits) + UPKEEP_BITS * len(head.lengths)
            start, self._bits = start + len(head.bits), self._bits + len(head.bits)
            if self._count == self._due:
                self._looks += 1
                self._due *= 4 if self._whole and self._count >= DRAWN_PACKETS // 4 else 2
                if not self._stop.is_set():
                    steps = effort.packet_steps(self._settings.effort, is_last=False)
                    self._look(steps, self._looks * (self._looks + 1))
                    yield Look(start, self.allowance, self._news())
            if self._held_bits >= HELD_BITS:
                self._release()

    def finish(self, *, has_code: bool = False) -> tuple[dict[str, Any], str]:
        """The result, or else the reason why there is none. `has_code` if their bits have shown one."""
        self._look(effort.packet_steps(self._settings.effort * (KNOWN_SHARE if has_code else 1), is_last=True), 1)
        self._release()
        if self._tally and self._tally.passing.total():
            result = report(self._verdict, self._tally, self._count)
            if self._is_asked_for(result["length"]):
                return result | {"offset": self._start % result["length"]}, ""
            return {}, ""
        return {}, reason(self._verdict, self._count, self._different) if self._count else ""

    @property
    def allowance(self) -> effort.Allowance:
        seen = allowing.Seen(self._count, self._different, self._bits)
        if self._verdict.best and self._verdict.impostor and self._verdict.shortfall <= 0:
            # The lowest bit of such a sum is nearly a parity check, and would pass for a code.
            return allowing.FOR_ENCODERS
        if self._whole:
            return allowing.beside(self._whole, seen)
        return allowing.for_bare_packets(self._foreseen_length, seen)

    def _is_asked_for(self, length: int) -> bool:
        """A length or an offset that the user gave may speak of words within the packets."""
        settings = self._settings
        is_default = (settings.min_length, settings.max_length) == (Settings.min_length, Settings.max_length)
        is_in_step = settings.offset is None or not (settings.offset - self._start) % length
        return is_in_step and (is_default or settings.min_length <= length <= settings.max_length)

    def _look(self, steps: float, parts: int) -> None:
        """The running looks share a quarter of the false-alarm bound, in `parts`, and the last has another."""
        if self._tally or not self._held:
            return
        self._held = [Batch.joined(self._held)]
        copies = Counter(packet for packet in self._held[0].packets(DRAWN_PACKETS) if packet.length in PACKET_LENGTHS)
        copies = _without_damaged_copies(copies)
        self._different = len(copies)
        if len(copies) > 1:
            charge = math.log2(4 * parts / self._settings.false_alarm)
            rng = np.random.default_rng([self._settings.seed, 5, self._count])
            steps *= KNOWN_SHARE if self._whole and is_usual(self._whole) else 1
            self._verdict = judge_packets(_most_repeated(copies), charge, steps, rng, self._verdict.proved)
            claim = self._verdict.proved
            is_whole = claim and self._is_asked_for(claim.places.length) and not sign_of_more(claim)
            self._whole = claim if is_whole else None
        latest = self._held[0].split(max(0, len(self._held[0].lengths) - SEARCHED_PACKETS))[1]
        self._foreseen_length = 0 if self._whole else foreseen_length(latest.packets(SEARCHED_PACKETS))

    def _news(self) -> dict[str, Any]:
        claim = self._whole
        if not (claim and is_usual(claim)) or (fields := checksum_fields(claim)) == self._announced:
            return {}
        self._announced = fields
        return fields | {"packets": self._count}

    def _release(self) -> None:
        if claim := self._verdict.proved:
            self._tally = self._tally or Tally(claim.fit.checksum, claim.places.length)
            if self._held:
                self._tally.add(Batch.joined(self._held), self._released)
        self._held, self._held_bits, self._released = [], 0, self._count


def words_as_packets(tape: Tape, settings: Settings) -> dict[str, Any]:
    """The result for words whose length and offset were given, which are then as good as packets."""
    length = settings.min_length
    if not settings.has_length or settings.offset is None or tape.start:
        return {}
    starts, log = np.arange(settings.offset % length, tape.stop - length + 1, length), PacketLog(settings)
    bits = gf2.unpack(tape.rows(starts, length), length).ravel()
    deque(log.add(settings.offset % length, Batch(bits, np.full_like(starts, length), 0 * starts)), 0)
    return log.finish()[0]


def _without_damaged_copies(copies: Counter[Packet]) -> Counter[Packet]:
    repeated = [(packet, count) for packet, count in copies.most_common(SEARCHED_PACKETS) if count > 1]

    def is_outvoted(packet: Packet) -> bool:
        most = COPY_ERRORS + packet.length // BITS_PER_COPY_ERROR
        rivals = (other for other, count in repeated if count >= 2 * copies[packet] and other.length == packet.length)
        return any((other.value ^ packet.value).bit_count() <= most for other in rivals)

    return Counter({packet: count for packet, count in copies.items() if not is_outvoted(packet)})


def _most_repeated(copies: Counter[Packet]) -> Counter[Packet]:
    """In the order of their arrival. A damaged packet seldom comes twice. Of the rest, some from all over."""
    stride = -(-len(copies) // SEARCHED_PACKETS)
    ranked = sorted(enumerate(copies), key=lambda pair: (-copies[pair[1]], pair[0] % stride))
    return Counter({packet: copies[packet] for _, packet in sorted(ranked[:SEARCHED_PACKETS])})
