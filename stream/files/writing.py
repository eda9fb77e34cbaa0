"""Write symbols in the formats that `read_file` reads."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.atomic import atomic_path
from blindfec.stream.files.symbols import BIT_ORDERS
from blindfec.stream.messages import Bits

I8_SCALE = 32  # symbols near ±1 keep five bits of resolution, and clip only beyond ±4


def write_file(path: str | Path, chunks: Iterable[Bits], format: str) -> None:
    """Write a file atomically, or standard output for `-`. Zeros fill the last byte of packed bits or hex."""
    pieces = _encode(chunks, format)
    if path == "-":
        for piece in pieces:
            sys.stdout.buffer.write(piece)
            sys.stdout.buffer.flush()
    else:
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            file.writelines(pieces)


def _encode(chunks: Iterable[Bits], format: str) -> Iterator[bytes]:
    if format == "u8":
        return (chunk.hard.tobytes() for chunk in chunks)
    if format in ("f32", "i8"):
        return (_soft(chunk, format) for chunk in chunks)
    if format in BIT_ORDERS:
        return _packed(chunks, format)
    if format == "text":
        return chain(((chunk.hard + ord("0")).tobytes() for chunk in chunks), [b"\n"])
    if format == "hex":
        return chain((piece.hex().encode() for piece in _packed(chunks, "packed")), [b"\n"])
    raise InputError(f"Cannot write the format {format!r}. Choose u8, packed, packed-lsb, text, hex, f32 or i8.")


def _soft(chunk: Bits, format: str) -> bytes:
    signs = 2 * chunk.hard.astype(np.float32) - 1
    soft = signs if chunk.soft is None else chunk.soft
    if format == "f32":
        return soft.astype("<f4").tobytes()
    # Rounding to 0 would lose the sign.
    return bytes((signs * np.rint(np.abs(soft) * I8_SCALE).clip(1, 127)).astype(np.int8))


def _packed(chunks: Iterable[Bits], format: str) -> Iterator[bytes]:
    rest = np.empty(0, np.uint8)
    for chunk in chunks:
        bits = np.concatenate([rest, chunk.hard])
        whole, rest = np.split(bits, [len(bits) // 8 * 8])
        yield np.packbits(whole, bitorder=BIT_ORDERS[format]).tobytes()
    yield np.packbits(rest, bitorder=BIT_ORDERS[format]).tobytes()
