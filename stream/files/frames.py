"""Decoded frames as hex lines, KISS, bytes or bits."""

from collections.abc import Callable
from io import FileIO
from pathlib import Path

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.messages import Frames

FRAME_FORMATS = ("hex", "kiss", "bin", "u8")
_EXTENSIONS = {
    ".kiss": "kiss",
    ".kss": "kiss",
    ".bin": "bin",
    ".dat": "bin",
    ".raw": "bin",
    ".packed": "bin",
    ".u8": "u8",
}
_FRAME_END, _ESCAPE, _DATA = b"\xc0", b"\xdb", b"\x00"


def format_for(path: Path | None) -> str:
    return _EXTENSIONS.get(path.suffix.lower(), "hex") if path else "hex"


class FrameWriter:
    """`bin` and `u8` hold the frames that failed too, so that every bit keeps its place."""

    def __init__(self, write: Callable[[bytes], None], format: str, *, keeps_failed: bool = False) -> None:
        self._write, self._format, self._keeps_failed = write, format, keeps_failed
        self._rest = np.zeros(0, np.uint8)

    def add(self, frames: Frames) -> None:
        if data := self._encoded(frames):
            self._write(data)

    def close(self) -> None:
        """Zeros fill the last byte."""
        rest, self._rest = self._rest, self._rest[:0]
        if len(rest):
            self._write(np.packbits(rest).tobytes())

    def _encoded(self, frames: Frames) -> bytes:
        if self._format == "u8":
            return frames.bits.tobytes()
        if self._format == "bin" and not (frames.size % 8 or len(self._rest)):
            return frames.packed.tobytes()
        if self._format == "bin":
            bits = np.append(self._rest, frames.bits)
            whole, self._rest = np.split(bits, [len(bits) // 8 * 8])
            return np.packbits(whole).tobytes()
        rows = frames.packed if self._keeps_failed else frames.packed[~frames.have_failed]
        if self._format == "hex":
            return f"{rows.tobytes().hex(chr(10), rows.shape[1])}\n".encode() if rows.size else b""
        escaped = (row.tobytes().replace(_ESCAPE, b"\xdb\xdd").replace(_FRAME_END, b"\xdb\xdc") for row in rows)
        return b"".join(_FRAME_END + _DATA + each + _FRAME_END for each in escaped)


class GrowingFile:
    """It can be read while it grows. An old file stays until there is something to replace it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: FileIO | None = None

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            self._file = self._file or FileIO(self._path, "w")
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror or error}.") from error

    def close(self) -> None:
        if self._file:
            self._file.close()
