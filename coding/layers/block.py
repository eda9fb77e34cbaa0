"""A binary block code, a CRC on a stream among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.matrices import matrix_of, product
from blindfec.coding.check import Check
from blindfec.coding.decoding.levels import levels_of
from blindfec.coding.decoding.words import WordDecoder
from blindfec.coding.framing.check_gauge import CheckGauge
from blindfec.coding.framing.gauges import BchGauge, Gauge
from blindfec.coding.layers.fields import checks_in, positions_in, whole
from blindfec.coding.layers.layer import FAILED, VERIFYING_BITS, Fields, Outcome, Piece, Sender, Sent, in_rows
from blindfec.coding.layers.lines import FRAME_BITS, Messages
from blindfec.coding.layers.reel import Following, Reel

# Heavier checks are lost in the noise before the words of a BCH code are.
HEAVY_CHECK = 24


@dataclass(frozen=True, eq=False)
class BlockLayer:
    length: int
    checks: list[Check]
    message: Integers
    """Its positions in a word."""
    corrects: bool
    """A CRC does not."""
    has_sync_word: bool
    is_partial: bool
    """The message may then hold parity bits, and errors in bits that no known check holds."""

    @classmethod
    def of(cls, fields: Fields) -> Self:
        length = whole(fields, "length")
        checks, message = checks_in(fields, length), positions_in(fields["message"], length)
        corrects, has_sync_word = bool(fields["corrects"]), bool(fields["has_sync_word"])
        return cls(length, checks, message, corrects, has_sync_word, bool(fields.get("is_partial")))

    @cached_property
    def gauge(self) -> Gauge:
        decoder, weight = self.decoder, np.median([len(check.positions) for check in self.checks])
        if (
            self.corrects
            and weight > HEAVY_CHECK
            and decoder.coded[0] + len(decoder.coded) == self.length
            and decoder.bch
        ):
            return BchGauge(decoder.bch, self.length)
        return CheckGauge(self.length, self.checks)

    @cached_property
    def decoder(self) -> WordDecoder:
        values = np.array([check.value for check in self.checks], np.uint8)
        return WordDecoder(matrix_of(self.checks, self.length), values, corrects=self.corrects)

    def undoing(self, stop: Event) -> Following:
        return Following(self, stop)

    def reader(self, reel: Reel, start: int, is_inverted: bool) -> "_Reader":
        return _Reader(self, reel, is_inverted, Messages(start, self.length, len(self.message), self.gives_frames))

    @property
    def gives_frames(self) -> bool:
        return len(self.message) >= FRAME_BITS or self.has_sync_word or not self.corrects

    def peeled(self, piece: Piece) -> list[Piece]:
        """Short words are too often taken for others to verify a frame."""
        if not (count := len(piece.bits) // self.length):
            return []
        levels = levels_of(piece.bits, piece.soft)[: count * self.length].reshape(count, -1)
        words, corrected, has_failed, _ = self.decoder.decode(levels, is_soft=piece.soft is not None)
        return [piece.decoded(words[:, self.message].ravel(), int(corrected.sum()), FAILED * bool(has_failed.any()))]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        parity, matrix = np.setdiff1d(np.arange(self.length), self.message), matrix_of(self.checks, self.length)
        values = np.array([check.value for check in self.checks], np.uint8)
        rows, pivots = gf2.echelon(gf2.pack(np.column_stack([matrix[:, parity], matrix[:, self.message], values])))
        if pivots.max() >= len(parity):
            raise ValueError("the checks of a block code must leave its message free.")
        sums = gf2.unpack(rows, self.length + 1)[:, len(parity) :]
        for messages in in_rows(parts, len(self.message)):
            words = np.zeros((len(messages), self.length), np.uint8)
            words[:, self.message], words[:, parity[pivots]] = messages, product(messages, sums[:, :-1].T) ^ sums[:, -1]
            yield words.ravel()


@dataclass
class _Reader:
    layer: BlockLayer
    reel: Reel
    is_inverted: bool
    messages: Messages

    held_bits = 0

    def read(self, start: int, count: int) -> Iterator[Outcome]:
        layer = self.layer
        levels = self.reel.levels(start, count, layer.length, self.is_inverted)
        words, corrected, has_failed, evidence = layer.decoder.decode(levels, is_soft=self.reel.is_soft)
        is_verified = ((evidence >= VERIFYING_BITS) | (not layer.corrects)) & (not layer.is_partial)
        states = np.where(has_failed, FAILED, is_verified & ~are_fill(words)).astype(np.int8)
        yield from self.messages.add(np.packbits(words.take(layer.message, axis=1), axis=1), corrected, states)

    def close(self) -> Iterator[Outcome]:
        return self.messages.close()


def are_fill(words: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """A silent receiver gives words of one symbol, which pass most codes."""
    return np.asarray(words.min(axis=1) == words.max(axis=1))
