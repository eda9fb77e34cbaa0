"""Additive scramblers, which add a fixed sequence to each frame."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.registers import Recurrence
from blindfec.coding.layers.arranging import is_low_bit_first, reflected
from blindfec.coding.layers.fields import delays_in, digits_in, whole
from blindfec.coding.layers.layer import FAILED, VERIFIED, Fields, Piece, Sender, Sent

# DVB inverts the sync byte of the first packet of each group.
GROUP_MARK = 0xB8


@dataclass(frozen=True)
class Whitening:
    """It restarts with each frame."""

    recurrence: Recurrence
    is_reflected: bool = False
    """The sequence fills each byte from its low bit."""
    skip: int = 0
    """So many leading bytes are sent as they are."""

    @classmethod
    def of(cls, fields: Fields) -> Self:
        delays = delays_in(fields, "delays")
        recurrence = Recurrence(delays, digits_in(fields, "first_bits", delays[-1], delays[-1]))
        return cls(recurrence, is_low_bit_first(fields), whole({"skip": 0} | fields, "skip", 0))

    def fields(self) -> Fields:
        delays, first_bits = self.recurrence
        order = "lsb_first" if self.is_reflected else "msb_first"
        return {"delays": [*delays], "first_bits": first_bits, "bit_order": order} | (
            {"skip": self.skip} if self.skip else {}
        )

    def mask(self, count: int) -> NDArray[np.uint8]:
        sequence = _sequence(self.recurrence, self.is_reflected, max(8, 1 << count.bit_length()))
        return np.append(np.zeros(8 * self.skip, np.uint8), sequence[:count])[:count]

    def peeled(self, piece: Piece) -> list[Piece]:
        mask = self.mask(len(piece.bits))
        soft = None if piece.soft is None else np.where(mask, -piece.soft, piece.soft)
        return [piece._replace(bits=piece.bits ^ mask, soft=soft)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        return (frame ^ self.mask(len(frame)) for frame in parts)


@lru_cache(64)
def _sequence(recurrence: Recurrence, is_reflected: bool, count: int) -> NDArray[np.uint8]:
    return reflected(recurrence.bits(count)) if is_reflected else recurrence.bits(count)


@dataclass
class EnergyDispersal:
    """That of DVB restarts with each group of packets, and spares their sync bytes.

    Where the place in the group is not known, packets wait for the next group, and are counted back from it.
    """

    whitening: Whitening
    packets: int
    _place: int | None = None
    _last_start: int | None = None
    _spacing: int | None = None
    _waiting: list[Piece] = field(default_factory=list)

    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls(Whitening.of(fields | {"skip": 1}), whole(fields, "packets", 1, 64))

    def peeled(self, piece: Piece) -> list[Piece]:
        if not (piece.is_sure or piece.state == VERIFIED):
            return []
        spacing = None if self._last_start is None else piece.start - self._last_start
        is_lost = self._spacing not in (None, spacing)
        self._last_start, self._spacing = piece.start, None if is_lost else spacing
        done = self._given_up(len(self._waiting) if is_lost else len(self._waiting) - self.packets + 1)
        self._place = None if is_lost or self._place is None else self._place + 1
        if piece.state != FAILED and np.packbits(piece.bits[:8]).tolist() == [GROUP_MARK]:
            done += [self._cleared(each, place) for place, each in enumerate(self._waiting, -len(self._waiting))]
            self._place, self._waiting = 0, []
        if self._place is None:
            self._waiting.append(piece)
            return done
        return [*done, self._cleared(piece, self._place)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        return (self._cleared(Piece(frame, None, 0), place).bits for place, frame in enumerate(parts))

    def _given_up(self, count: int) -> list[Piece]:
        oldest, self._waiting = self._waiting[: max(0, count)], self._waiting[max(0, count) :]
        return [piece._replace(state=FAILED) for piece in oldest]

    def _cleared(self, piece: Piece, place: int) -> Piece:
        size, place = len(piece.bits), place % self.packets
        mask = self.whitening.mask(size * (place + 1))[size * place :]
        mask[:8] = not place
        return piece._replace(bits=piece.bits ^ mask, soft=None)
