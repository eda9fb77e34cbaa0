"""Arrays of symbols as messages. The rows of a 2-D array are packets."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.files.bytestream import PIECE_BYTES, RAW_BYTES
from blindfec.stream.messages import Bits, Gap


class AtLine(NamedTuple):
    """The rows of the next array are the lines of a file, from this one on."""

    number: int


Item = NDArray[Any] | AtLine | int | None


def items_of(pieces: Iterable[bytes], dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    """Bytes as flat arrays of whole items."""
    rest = b""
    for piece in pieces:
        data = rest + piece
        items = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
        rest = data[items.nbytes :]
        yield items


def in_rows(arrays: Iterable[NDArray[Any]], width: int) -> Iterator[NDArray[Any]]:
    """Regroup flat arrays as rows of `width`, if that is a packet's size. An incomplete last row is flat."""
    if not 1 < width <= PIECE_BYTES:
        yield from arrays
        return
    rest: NDArray[Any] = np.empty(0, np.uint8)
    for array in arrays:
        joined = np.concatenate([rest, array]) if len(rest) else array
        whole, rest = np.split(joined, [len(joined) // width * width])
        yield whole.reshape(-1, width)
    yield rest


def as_messages(items: Iterable[Item]) -> Iterator[Bits | Gap]:
    """Number the symbols, in chunks of bounded size. A number or None is the size of a gap."""
    position = line = 0
    for item in items:
        if isinstance(item, AtLine):
            line = item.number
        elif not isinstance(item, np.ndarray):
            yield Gap(position, item)
            position += item or 0
        elif item.size:
            width = item.size // len(item)
            step = max(1, (PIECE_BYTES if width > 1 else RAW_BYTES) // (width * item.itemsize))
            for start in range(0, len(item), step):
                chunk = Bits.of(item[start : start + step].ravel(), position, width if width > 1 else 0)
                position += chunk.count
                yield replace(chunk, line=line + start) if line and chunk.packet_length else chunk
