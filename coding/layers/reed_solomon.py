"""A Reed-Solomon word at the end of each frame."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Self

import numpy as np

from blindfec.coding.algebra.strings import Symbols
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.symbols import Corrected, SymbolDecoder
from blindfec.coding.framing.gauges import SymbolGauge
from blindfec.coding.layers.block import are_fill
from blindfec.coding.layers.fields import whole
from blindfec.coding.layers.layer import FAILED, VERIFYING_BITS, Fields, Outcome, Piece, Sender, Sent, in_rows
from blindfec.coding.layers.lines import FRAME_BITS, Messages
from blindfec.coding.layers.reel import Following, Reel

# In `head`, a bit of a sync word stands as itself.
VARYING = "."


@dataclass(frozen=True, eq=False)
class _Recalling(SymbolDecoder):
    """The reader mostly asks for the words that the follower has just decoded."""

    _last: list[Corrected] = field(default_factory=list)

    def correct(self, received: Symbols, is_inverted: bool = False) -> Corrected:
        received, count = received ^ np.uint8(self.code.field.cycle) if is_inverted else received, len(received)
        if not (self._last and np.array_equal(self._last[0].received[:count], received)):
            self._last[:] = [super().correct(received)]
        _, sent, errors = self._last[0]
        return Corrected(received, sent[:count], errors[:count])


@dataclass(frozen=True, eq=False)
class ReedSolomonLayer:
    gauge: SymbolGauge

    @classmethod
    def of(cls, fields: Fields) -> Self:
        code, head, offset = ReedSolomonCode.from_fields(fields), fields.get("head", ""), fields.get("parity_offset")
        if not isinstance(head, str) or set(head) - {"0", "1", VARYING}:
            raise ValueError(f"head must be a text of 0, 1 and {VARYING!r}.")
        symbols = np.frombuffer(bytes.fromhex(offset or ""), np.uint8)
        if offset and (len(symbols) != (code.n - code.k) * code.depth or symbols.max() > code.field.cycle):
            raise ValueError("parity_offset must have one byte for each parity symbol.")
        mask = np.pad(symbols.reshape(-1, code.depth).T, ((0, 0), (code.k, 0))) if offset else 0
        sync = np.array([-1 if bit == VARYING else int(bit) for bit in head], np.int8)
        return cls(SymbolGauge(_Recalling(code, mask), len(head) + code.length, sync))

    @property
    def dimension(self) -> int:
        return self.gauge.decoder.code.dimension + int(np.count_nonzero(self.gauge.sync < 0))

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        code, sync = self.gauge.decoder.code, self.gauge.sync
        mask = code.bits(np.full((code.depth, code.n), self.gauge.decoder.mask, np.uint8))
        for rows in in_rows(parts, self.dimension):
            heads = np.tile(sync.astype(np.uint8), (len(rows), 1))
            heads[:, sync < 0] = rows[:, : -code.dimension]
            yield np.hstack([heads, code.encode(rows[:, -code.dimension :]) ^ mask]).ravel()

    def undoing(self, stop: Event) -> Following:
        return Following(self, stop)

    def reader(self, reel: Reel, start: int, is_inverted: bool) -> "_Reader":
        gauge, size = self.gauge, self.dimension
        return _Reader(
            gauge, reel, is_inverted, Messages(start, gauge.length, size, size >= FRAME_BITS or len(gauge.sync) > 0)
        )


@dataclass
class _Reader:
    gauge: SymbolGauge
    reel: Reel
    is_inverted: bool
    messages: Messages

    held_bits = 0

    def read(self, start: int, count: int) -> Iterator[Outcome]:
        decoder, length, sync = self.gauge.decoder, self.gauge.length, self.gauge.sync
        code, string = decoder.code, np.append(self.reel.tape.rows(np.array([start]), count * length), np.uint64(0))
        received, sent, errors = self.gauge.corrected(string, length * np.arange(count), self.is_inverted)
        is_verified = (decoder.evidence(errors) >= VERIFYING_BITS * code.depth) & ~are_fill(sent.reshape(count, -1))
        states = np.where((errors < 0).any(axis=1), FAILED, is_verified).astype(np.int8)
        message = sent[:, :, : code.k]
        if code.field.degree == 8 and (sync >= 0).all():
            packed = message.transpose(0, 2, 1).reshape(count, -1)
        else:
            heads = self.reel.bits(start, count * length).reshape(count, length)[:, np.flatnonzero(sync < 0)]
            packed = np.packbits(np.hstack([heads ^ self.is_inverted, code.bits(message.reshape(-1, code.k))]), axis=1)
        corrected = np.bitwise_count(received ^ sent).reshape(count, -1).sum(axis=1, dtype=np.uint16)
        yield from self.messages.add(packed, corrected.astype(np.int64), states)

    def close(self) -> Iterator[Outcome]:
        return self.messages.close()


@dataclass(frozen=True)
class ReedSolomonFrames:
    """For frames of bytes that another layer has cut."""

    code: ReedSolomonCode
    is_fixed: bool
    """Or else it is shortened to fit each frame."""
    header: int
    """So many leading bytes are no part of the word."""

    @classmethod
    def of(cls, fields: Fields) -> Self:
        is_fixed = fields["n"] is not None
        code = ReedSolomonCode.from_fields(fields if is_fixed else fields | {"n": 255, "k": 255 - fields["parity"]})
        if code.field.degree != 8:
            raise ValueError("inside a frame, the symbols of a Reed-Solomon code must be bytes.")
        return cls(code, is_fixed, whole({"uncovered_leading_bytes": 0} | fields, "uncovered_leading_bytes", 0))

    def peeled(self, piece: Piece) -> list[Piece]:
        header, body = np.split(piece.bits[: len(piece.bits) // 8 * 8], [8 * self.header])
        (n, rest), parity = divmod(len(body), 8 * self.code.depth), self.code.n - self.code.k
        if rest or not parity < n <= self.code.n or (self.is_fixed and n < self.code.n):
            return [piece.failed()]
        decoder = SymbolDecoder(replace(self.code, n=n, k=n - parity))
        received, sent, errors = decoder.correct(np.packbits(body).reshape(n, -1).T[None])
        is_verified = decoder.evidence(errors)[0] >= VERIFYING_BITS * self.code.depth and sent.min() < sent.max()
        # At full length, a word that is cut some bytes off is another word with errors at one end.
        has_slid = n == self.code.field.cycle and (received != sent)[0, :, [0, -1]].any(axis=0).all()
        is_verified &= piece.is_sure or not has_slid
        message = np.append(header, np.unpackbits(sent[0, :, : n - parity].T))
        # A wrong length field adds bytes to a shortened word, and they are corrected to zeros.
        is_too_long = not self.is_fixed and received[0, -1, -1] > 0 and not sent[0, :, -1].any()
        state = FAILED if errors.min() < 0 or is_too_long else int(is_verified)
        return [piece.decoded(message, int(np.bitwise_count(received ^ sent).sum()), state)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        for frame in parts:
            header, body = np.split(frame, [8 * self.header])
            k, rest = divmod(len(body), 8 * self.code.depth)
            if rest or not 0 < k <= self.code.k or (self.is_fixed and k < self.code.k):
                raise ValueError("the frames do not fit the Reed-Solomon code.")
            yield np.append(header, replace(self.code, n=self.code.n - self.code.k + k, k=k).encode(body[None]))
