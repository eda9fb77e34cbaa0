"""Read SigMF recordings: our own, with their gaps and packets, and other programs'."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import ByteStream, Notify
from blindfec.stream.files.levels import Levels
from blindfec.stream.files.metadata import Metadata, Segment
from blindfec.stream.files.packets import in_rows, items_of
from blindfec.stream.files.symbols import SymbolDecoder


def read_sigmf(
    metadata: Metadata, data: ByteStream, size: int | None, format: str, notify: Notify
) -> Iterator[NDArray[Any] | int | None]:
    """Arrays of symbols and the sizes of gaps, from the next `size` bytes of `data`, or from all."""
    name, dtype = data.name, metadata.dtype
    notify(f"Reading {name} as a SigMF recording of {dtype.name} samples.")
    if metadata.is_torn:
        notify(f"The metadata of {name} is cut short, so later gaps are unknown. Using what it holds.")
    samples = ByteStream(name, _sample_bytes(metadata, data, sys.maxsize if size is None else size, notify))
    decoder, levels = SymbolDecoder(format, name, notify), Levels(name, notify)
    for segment, following in pairwise([*metadata.segments, Segment(sys.maxsize, 0, 0)]):
        if segment.gap != 0:
            yield segment.gap
        pieces = samples.pieces((following.start - segment.start) * dtype.itemsize)
        if metadata.ours and (format == "auto" or dtype.kind == "f"):
            yield from in_rows(_own_symbols(pieces, dtype, name), segment.packet_length)
        elif dtype == np.uint8:
            yield from in_rows(decoder.convert(pieces), segment.packet_length)
        else:
            yield from in_rows(levels.convert(items_of(pieces, dtype)), segment.packet_length)
        if samples.position < following.start * dtype.itemsize:
            return


def _sample_bytes(metadata: Metadata, data: ByteStream, size: int, notify: Notify) -> Iterator[bytes]:
    """The data without its headers and its trailer. At the end, say if there is less than there should be."""
    digest = hashlib.sha512()

    def hashed(count: int) -> Iterator[bytes]:
        for piece in data.pieces(max(count, 0)):
            if metadata.sha512:
                digest.update(piece)
            yield piece

    body = ByteStream(data.name, hashed(size - metadata.trailing_bytes))
    itemsize, given, is_short = metadata.dtype.itemsize, 0, False
    for start, header_bytes in [*metadata.headers, (sys.maxsize, 0)]:
        for piece in body.pieces(start * itemsize - given):
            given += len(piece)
            yield piece
        is_short |= body.skip(header_bytes) < header_bytes
    is_short |= sum(map(len, hashed(min(size, metadata.trailing_bytes)))) < metadata.trailing_bytes
    if data.cut:
        return
    count, rest = divmod(given, itemsize)
    if is_short or rest or count < metadata.least_samples or not (count or metadata.ours):
        notify(f"{data.name} is cut short: it ends after {count:,} samples. Using what it holds.")
    elif metadata.sha512 and digest.hexdigest() != metadata.sha512:
        notify(f"{data.name} is cut short or was changed: its core:sha512 does not match. Using what it holds.")


def _own_symbols(pieces: Iterable[bytes], dtype: np.dtype[Any], name: str) -> Iterator[NDArray[Any]]:
    for items in items_of(pieces, dtype):
        if not (np.abs(items) <= np.finfo(np.float32).max if dtype.kind == "f" else items >> 1 == 0).all():
            raise InputError(f"{name} is damaged: it holds values that are not symbols.")
        yield items
