"""Layers that only move a frame's bits: their order in a byte, a block interleaver, and a cut into words."""

from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.layers.fields import MAX_FRAME_BITS, whole
from blindfec.coding.layers.layer import Fields, Piece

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


@dataclass(frozen=True)
class BlockInterleaver:
    """The sender writes rows and sends columns. Of the rows' bits, `skip` are left out and `take` are kept."""

    rows: int
    columns: int
    skip: int = 0
    take: int = MAX_FRAME_BITS

    @classmethod
    def of(cls, fields: Fields) -> Self:
        given = {"skip": 0, "take": MAX_FRAME_BITS} | fields
        sizes = whole(fields, "rows"), whole(fields, "columns")
        return cls(*sizes, whole(given, "skip", 0), whole(given, "take", 1, MAX_FRAME_BITS))

    def positions(self) -> NDArray[np.int64]:
        return np.arange(self.rows * self.columns).reshape(self.columns, self.rows).T.ravel()[self.skip :][: self.take]

    def peeled(self, piece: Piece) -> list[Piece]:
        return [piece.taking(self.positions())] if len(piece.bits) == self.rows * self.columns else []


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
