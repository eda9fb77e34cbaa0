"""HDLC, as in AX.25: frames stand between flags, and a 0 is stuffed in after five ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from threading import Event
from typing import Self

import numpy as np

from blindfec.coding.layers.fields import MAX_BITS
from blindfec.coding.layers.layer import Chunk, Fields, Piece, Sender, Sent
from blindfec.coding.layers.sync import distances

FLAG = "01111110"
FIVE_ONES = b"\1" * 5
LEAST_BITS = 32
# Noise seldom runs so long without six ones in a row, and seldom gives a frame between two flags and one.
SURE_BITS = 1024


@dataclass(frozen=True)
class HdlcLayer:
    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls()

    def undoing(self, stop: Event) -> "_Cutting":
        return _Cutting()

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        flags = bytes(map(int, 2 * FLAG))
        for frame in parts:
            yield np.frombuffer(flags + frame.tobytes().replace(FIVE_ONES, FIVE_ONES + b"\0") + flags, np.uint8)


class _Cutting:
    def __init__(self) -> None:
        self._bits, self._origin, self._follows_flag = np.zeros(0, np.uint8), 0, False

    def push(self, chunk: Chunk) -> Iterator[Piece]:
        bits = np.append(self._bits, chunk.bits)
        flags = np.flatnonzero(distances(bits, FLAG) == 0)
        sizes = np.diff(flags) - len(FLAG)
        follows_flag = np.append(self._follows_flag, sizes <= 0)
        for index in np.flatnonzero((sizes >= LEAST_BITS) & (sizes <= MAX_BITS)):
            stuffed = bits[flags[index] + len(FLAG) : flags[index + 1]].tobytes()
            frame = np.frombuffer(stuffed.replace(FIVE_ONES + b"\0", FIVE_ONES), np.uint8)
            if FIVE_ONES + b"\1" not in stuffed and not len(frame) % 8:
                is_sure = bool(follows_flag[index]) or len(frame) >= SURE_BITS
                yield Piece(frame, None, self._origin + int(flags[index]), is_sure=is_sure)
        is_open = len(flags) > 0 and len(bits) - flags[-1] <= MAX_BITS + 2 * len(FLAG)
        kept = int(flags[-1]) if is_open else max(0, len(bits) - len(FLAG) + 1)
        self._bits, self._origin, self._follows_flag = bits[kept:], self._origin + kept, is_open and follows_flag[-1]

    def finish(self) -> Iterator[Piece]:
        return iter(())
