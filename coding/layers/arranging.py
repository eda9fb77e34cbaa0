"""Layers that only move a frame's bits: their order in a byte, a block interleaver, and a cut into words."""

from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.layers.fields import MAX_FRAME_BITS, whole
from blindfec.coding.layers.layer import Fields, Piece, Sender, Sent, in_rows

Element = TypeVar("Element", bound=np.generic)


def reflected(bits: NDArray[Element]) -> NDArray[Element]:
    """With each whole byte of the last axis reversed."""
    return bits[..., np.arange(bits.shape[-1] // 8 * 8) ^ 7]


def is_low_bit_first(fields: Fields) -> bool:
    if fields["bit_order"] not in ("msb_first", "lsb_first"):
        raise ValueError("bit_order must be msb_first or lsb_first.")
    return bool(fields["bit_order"] == "lsb_first")


@dataclass(frozen=True)
class BitOrder:
    is_reflected: bool

    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls(is_low_bit_first(fields))

    def peeled(self, piece: Piece) -> list[Piece]:
        return [piece.taking(np.arange(len(piece.bits) // 8 * 8) ^ 7 * self.is_reflected)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        return ((rows[:, ::-1] if self.is_reflected else rows).ravel() for rows in in_rows(parts, 8))


@dataclass(frozen=True)
class BlockInterleaver:
    """The sender writes rows and sends columns. Of the rows' bits, `skip` are left out and `take` are kept."""

    rows: int
    columns: int
    skip: int = 0
    take: int = MAX_FRAME_BITS
    symbol_bits: int = 1
    """So many stay together."""

    @classmethod
    def of(cls, fields: Fields) -> Self:
        given = {"skip": 0, "take": MAX_FRAME_BITS, "symbol_bits": 1} | fields
        sizes = whole(fields, "rows"), whole(fields, "columns")
        return cls(
            *sizes, whole(given, "skip", 0), whole(given, "take", 1, MAX_FRAME_BITS), whole(given, "symbol_bits", 1, 8)
        )

    @property
    def size(self) -> int:
        return self.rows * self.columns * self.symbol_bits

    def fields(self) -> Fields:
        symbols = {"symbol_bits": self.symbol_bits} if self.symbol_bits > 1 else {}
        part = {"skip": self.skip, "take": self.take} if self.take < self.size else {}
        return {"rows": self.rows, "columns": self.columns} | symbols | part

    def positions(self) -> NDArray[np.int64]:
        sent = np.arange(self.size).reshape(self.columns, self.rows, -1)
        return sent.transpose(1, 0, 2).ravel()[self.skip :][: self.take]

    def peeled(self, piece: Piece) -> list[Piece]:
        return [piece.taking(self.positions())] if len(piece.bits) == self.size else []

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        for frame in parts:
            if self.size > MAX_FRAME_BITS or len(frame) > len(positions := self.positions()):
                raise ValueError("the frames do not fit into the block interleaver.")
            block = np.zeros(self.size, np.uint8)
            block[positions[: len(frame)]] = frame
            yield block


@dataclass(frozen=True)
class Split:
    size: int
    """In bytes."""

    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls(whole(fields, "size"))

    def peeled(self, piece: Piece) -> list[Piece]:
        bits = 8 * self.size
        return [piece.taking(slice(start, start + bits)) for start in range(0, len(piece.bits) - bits + 1, bits)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        bits = 8 * self.size
        return (frame for rows in in_rows(parts, max(bits, sender.size // bits * bits)) for frame in rows)
