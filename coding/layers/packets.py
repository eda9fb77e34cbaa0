"""Packets that come already cut, from a log or as PDUs."""

from collections.abc import Iterator
from dataclasses import dataclass
from threading import Event
from typing import Self

from blindfec.coding.layers.layer import Chunk, Fields, Piece


class PacketsLayer:
    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls()

    def undoing(self, stop: Event) -> "_Cutting":
        return _Cutting()


@dataclass
class _Cutting:
    at: int = 0

    def push(self, chunk: Chunk) -> Iterator[Piece]:
        start, self.at = self.at, self.at + chunk.size
        if length := chunk.packet_length:
            whole = Piece(chunk.bits, chunk.soft, start)
            for first in range(0, chunk.size, length):
                yield whole.taking(slice(first, first + length))._replace(start=start + first)

    def finish(self) -> Iterator[Piece]:
        return iter(())
