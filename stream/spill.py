"""A queue of bits and gaps in temporary files."""

import os
import tempfile
from collections import deque
from dataclasses import dataclass
from typing import IO

import msgpack

from blindfec.stream import wire
from blindfec.stream.messages import Bits, Gap

# A file cannot shrink from its front, so the queue is a row of files, each closed once it is read.
FILE_BYTES = 1 << 25
_LENGTH_BYTES = 4


@dataclass
class _File:
    handle: IO[bytes]
    written: int = 0
    read: int = 0


class Spill:
    """First in, first out. The files have no name, so they vanish however the process ends."""

    def __init__(self) -> None:
        self._files: deque[_File] = deque()

    @property
    def size(self) -> int:
        """The bytes on disk."""
        return sum(file.written for file in self._files)

    def append(self, piece: Bits | Gap) -> None:
        """Raises OSError if the piece cannot be written, and is then as it was before."""
        record = msgpack.packb(wire.encode(piece))
        rest = memoryview(len(record).to_bytes(_LENGTH_BYTES) + record)
        if not self._files or self._files[-1].written >= FILE_BYTES:
            self._files.append(_File(tempfile.TemporaryFile(buffering=0, prefix="blindfec-")))  # noqa: SIM115
        file = self._files[-1]
        end = file.written + len(rest)
        while rest:
            rest = rest[os.pwrite(file.handle.fileno(), rest, end - len(rest)) :]
        file.written = end

    def pop(self) -> Bits | Gap:
        file = self._files[0]
        length = int.from_bytes(os.pread(file.handle.fileno(), _LENGTH_BYTES, file.read))
        record = os.pread(file.handle.fileno(), length, file.read + _LENGTH_BYTES)
        file.read += _LENGTH_BYTES + length
        if file.read == file.written:
            self._files.popleft().handle.close()
        piece = wire.decode(msgpack.unpackb(record))
        assert isinstance(piece, Bits | Gap)
        return piece

    def close(self) -> None:
        while self._files:
            self._files.pop().handle.close()
