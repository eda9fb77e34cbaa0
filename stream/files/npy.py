"""NumPy's .npy files, read as a stream and never unpickled."""

import io
import math
from collections.abc import Iterator
from itertools import chain
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import PIECE_BYTES, ByteStream, Notify
from blindfec.stream.files.levels import Levels
from blindfec.stream.files.packets import in_rows, items_of
from blindfec.stream.files.symbols import BIT_ORDERS, SymbolDecoder

NPY_MAGIC = b"\x93NUMPY"
MAX_HEADER_BYTES = 10_000  # NumPy's own limit
MAX_TRANSPOSED_BYTES = 1 << 27  # an array in Fortran order has to be read whole


def read_npy(stream: ByteStream, format: str, notify: Notify) -> Iterator[NDArray[Any]]:
    """Arrays of symbols, with the file's last axis as packets."""
    shape, fortran_order, dtype = _header(stream)
    shape = tuple(size for size in shape if size != 1)
    if dtype.kind == "c":
        raise InputError(f"{stream.name} holds complex IQ samples, which need demodulating first.")
    if dtype.kind not in "biuf" or min(shape, default=0) <= 0:
        raise InputError(f"{stream.name} holds {dtype} of shape {shape}. Save an array of bits or floats.")
    notify(f"Reading {stream.name} as a NumPy array of {dtype.name}, shape {shape}.")
    size = math.prod(shape) * dtype.itemsize
    pieces = _data(stream, size, notify)
    if fortran_order and len(shape) > 1:
        data = stream.read(size) if size <= MAX_TRANSPOSED_BYTES else b""
        if len(data) < size:
            raise InputError(
                f"{stream.name} is in Fortran order and truncated or over {MAX_TRANSPOSED_BYTES:,} bytes. "
                "Save numpy.ascontiguousarray of it."
            )
        data = np.frombuffer(data, dtype).reshape(shape, order="F").tobytes()
        pieces = (data[start : start + PIECE_BYTES] for start in range(0, size, PIECE_BYTES))
    width = shape[-1] if len(shape) > 1 else 0
    if dtype != np.uint8:
        return in_rows(Levels(stream.name, notify).convert(items_of(pieces, dtype)), width)
    # Bytes may be the output of numpy.packbits, whose rows are eight times as long as they seem.
    decoder = SymbolDecoder(format, stream.name, notify)
    arrays = filter(len, decoder.convert(pieces))
    first = next(arrays, np.empty(0, np.uint8))
    return in_rows(chain([first], arrays), 8 * width if decoder.format in BIT_ORDERS else width)


def _header(stream: ByteStream) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    old = stream.read(len(NPY_MAGIC) + 2).endswith(b"\1\0")
    prefix = stream.read(2 if old else 4)
    header = io.BytesIO(prefix + stream.read(min(int.from_bytes(prefix, "little"), MAX_HEADER_BYTES)))
    try:
        return (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(header)
    except (ValueError, TypeError, SyntaxError, TokenError) as error:
        raise InputError(f"{stream.name} is a .npy file with a damaged header.") from error


def _data(stream: ByteStream, size: int, notify: Notify) -> Iterator[bytes]:
    for piece in stream.pieces(size):
        size -= len(piece)
        yield piece
    if size and not stream.cut:
        notify(f"{stream.name} is a truncated .npy file. Using what it holds.")
    elif stream.peek(1):
        notify(f"Ignoring what follows the first array in {stream.name}.")
