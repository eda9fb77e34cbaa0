"""The bytes of a file or a pipe, as they arrive."""

import fcntl
import os
import select
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from blindfec.stream.errors import InputError

Notify = Callable[[str], None]

PIECE_BYTES = 1 << 20  # hides Python's cost a piece, stays in cache, and is the most that Linux grants a pipe
RAW_BYTES = 1 << 22  # raw symbols need no parsing, so a message of fewer would cost a decoder more than they do
POLL_SECONDS = 0.1  # how soon a silent pipe notices a request to stop
GZIP_MAGIC = b"\x1f\x8b\x08"


class ByteStream:
    """Pieces of bytes, with a look ahead that does not depend on where the pieces end."""

    def __init__(self, name: str, pieces: Iterator[bytes]) -> None:
        self.name = name
        self.cut = False
        """The input was interrupted or truncated, so its last item may be incomplete."""
        self._pieces = pieces
        self._ahead = bytearray()
        self._received = 0

    @property
    def position(self) -> int:
        """How many bytes have been given out."""
        return self._received - len(self._ahead)

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or fewer at the end."""
        while len(self._ahead) < count and (piece := self._next()):
            self._ahead += piece
        return bytes(self._ahead[:count])

    def read(self, count: int) -> bytes:
        """Like `peek`, but moves on."""
        data = self.peek(count)
        del self._ahead[:count]
        return data

    def skip(self, count: int) -> int:
        """Move on by `count` bytes without keeping them, and say how many there were."""
        return sum(map(len, self.pieces(count)))

    def unread(self, data: bytes) -> None:
        """Put bytes back in front."""
        self._ahead[:0] = data

    def pieces(self, limit: int = sys.maxsize, size: int = PIECE_BYTES) -> Iterator[bytes]:
        """The next `limit` bytes, up to `size` at a time, without waiting for more than has arrived."""
        while (most := min(limit, size)) and (piece := self.read(min(len(self._ahead), most)) or self._next()):
            self.unread(piece[most:])
            piece = piece[:most]
            limit -= len(piece)
            yield piece

    def _next(self) -> bytes:
        try:
            piece = next(self._pieces, b"")
        except EOFError:
            self.cut = True
            return b""
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from error
        self._received += len(piece)
        return piece


@contextmanager
def open_bytes(path: str | Path, stop: threading.Event, idle_timeout: float | None) -> Iterator[ByteStream]:
    """Open a file, a pipe, or standard input for `-`. It ends early on `stop` or after a silence."""
    name = "standard input" if path == "-" else str(path)
    try:
        # Without O_NONBLOCK, opening a FIFO would wait for its writer, deaf to `stop`.
        descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error
    if sys.platform == "linux":
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIECE_BYTES)
    try:
        yield ByteStream(name, _arrivals(descriptor, stop, idle_timeout))
    finally:
        os.close(descriptor)


def _arrivals(descriptor: int, stop: threading.Event, idle_timeout: float | None) -> Iterator[bytes]:
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    heard = time.monotonic()
    while not stop.is_set():
        if poller.poll(1000 * POLL_SECONDS):
            if not (piece := os.read(descriptor, RAW_BYTES)):
                return
            yield piece
            heard = time.monotonic()
        elif idle_timeout is not None and time.monotonic() - heard >= idle_timeout:
            break
    raise EOFError


def decompressed(stream: ByteStream, notify: Notify, stop: threading.Event) -> ByteStream:
    """Undo gzip a piece at a time. A truncated stream gives what it holds."""

    def inflate() -> Iterator[bytes]:
        while stream.peek(len(GZIP_MAGIC)) == GZIP_MAGIC:
            yield from _inflate_member(stream, notify, stop)
        if stream.peek(len(GZIP_MAGIC)).strip(b"\0"):
            notify(f"Ignoring what follows the gzip data in {stream.name}.")

    return ByteStream(stream.name, inflate())


def _inflate_member(stream: ByteStream, notify: Notify, stop: threading.Event) -> Iterator[bytes]:
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
    for piece in stream.pieces():
        try:
            while not inflater.eof and (data := inflater.decompress(piece, PIECE_BYTES)):
                yield data
                piece = inflater.unconsumed_tail
                if stop.is_set():
                    raise EOFError
        except zlib.error as error:
            raise InputError(f"{stream.name} is a damaged gzip file ({error}).") from error
        if inflater.eof:
            stream.unread(inflater.unused_data)
            return
    if not stream.cut:
        notify(f"{stream.name} is a truncated gzip file. Using what it holds.")
    raise EOFError
