"""A field that says where its frame ends."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.layers.fields import MAX_BITS, whole
from blindfec.coding.layers.layer import Fields, Piece, Sender, Sent

GOLAY_BYTES = 3
GOLAY_ERRORS = 3


@dataclass(frozen=True)
class LengthField:
    """`(value & mask) + add` bytes follow the field, which has `size` bytes and stands after `offset`."""

    offset: int
    size: int
    is_little: bool
    mask: int
    add: int = 0
    keeps_field: bool = True
    golay_checks: tuple[str, ...] = ()

    @classmethod
    def of(cls, fields: Fields) -> Self:
        size, checks, mask = whole(fields, "bytes", 1, 4), tuple(fields.get("golay24_checks", ())), fields["mask"]
        if checks and (
            size != GOLAY_BYTES or [int(each, 16) >> 12 for each in checks] != [2048 >> i for i in range(12)]
        ):
            raise ValueError("golay24_checks must be 12 checks on 3 bytes, each with one of the first 12 bits in turn.")
        if fields["byte_order"] not in ("big", "little") or not 0 < int(mask, 16) < 1 << 8 * size:
            raise ValueError("a length field needs the byte_order big or little, and a mask that fits into it.")
        offset, add = whole({"offset": 0} | fields, "offset", 0), whole(fields, "add", -MAX_BITS)
        return cls(offset, size, fields["byte_order"] == "little", int(mask, 16), add, bool(fields["keep"]), checks)

    @property
    def stop(self) -> int:
        return self.offset + self.size

    def fields(self) -> Fields:
        order = "little" if self.is_little else "big"
        optional = {"offset": self.offset, "golay24_checks": [*self.golay_checks]}
        own = {"bytes": self.size, "byte_order": order, "mask": hex(self.mask), "add": self.add}
        return own | {"keep": self.keeps_field} | {name: value for name, value in optional.items() if value}

    def ends(self, rows: NDArray[np.uint8], most_errors: int = GOLAY_ERRORS) -> Integers:
        """For each row of bytes, how many its frame has. It is 0 if the field is past correcting."""
        field = rows[:, self.offset : self.stop].astype(np.int64)
        values = (field if self.is_little else field[:, ::-1]) @ 256 ** np.arange(self.size)
        if not self.golay_checks:
            return np.asarray(self.stop + (values & self.mask) + self.add)
        apart = np.bitwise_count(values[:, None] ^ _golay_words(self.golay_checks))
        return np.where(apart.min(axis=1) <= most_errors, self.stop + (apart.argmin(axis=1) & self.mask) + self.add, 0)

    def peeled(self, piece: Piece) -> list[Piece]:
        if len(piece.bits) < 8 * self.stop:
            return []
        end = 8 * int(self.ends(np.packbits(piece.bits[: 8 * self.stop])[None])[0])
        if not 8 * self.stop < end <= len(piece.bits):
            return [piece.failed()]
        return [piece.ending(end).taking(slice(0 if self.keeps_field else 8 * self.stop, end))]

    def telling(self, size: int) -> NDArray[np.uint8]:
        """The field of a frame that has so many bits in all."""
        value = size // 8 - self.stop - self.add
        if size % 8 or value & self.mask != value or (self.golay_checks and value >> 12):
            raise ValueError("the length field cannot tell the size of the frames.")
        word = int(_golay_words(self.golay_checks)[value]) if self.golay_checks else value
        return np.unpackbits(np.frombuffer(word.to_bytes(self.size, "little" if self.is_little else "big"), np.uint8))

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        """A field that is kept may be under a check, so the frames must come with it."""
        if self.keeps_field:
            return parts
        lead = np.zeros(8 * self.offset, np.uint8)
        return (np.concatenate([lead, self.telling(8 * self.stop + len(frame)), frame]) for frame in parts)


@cache
def _golay_words(checks: tuple[str, ...]) -> Integers:
    values = np.arange(1 << 12)
    parities = np.bitwise_count(values[:, None] & np.array([int(each, 16) for each in checks])) % 2
    return np.asarray(values | parities @ (1 << np.arange(23, 11, -1)))
