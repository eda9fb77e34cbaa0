"""Read SigMF recordings: our own, with their gaps and packets, and other programs'."""

import json
import re
import sys
import tarfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import ByteStream, Notify
from blindfec.stream.files.levels import Levels
from blindfec.stream.files.packets import in_rows, items_of
from blindfec.stream.files.recording import (
    CLOSING,
    DATA_SUFFIX,
    EXTENSION,
    GAP_BITS,
    META_SUFFIX,
    PACKET_LENGTH,
)
from blindfec.stream.files.symbols import SymbolDecoder

MAX_META_BYTES = 1 << 28  # about three million segments


class Segment(NamedTuple):
    start: int
    gap: int | None
    """Bits lost before it: 0 for none, None if unknown."""
    packet_length: int


class Metadata(NamedTuple):
    dtype: np.dtype[Any]
    ours: bool
    segments: list[Segment]


def read_sigmf(
    meta: bytes, data: ByteStream, format: str, notify: Notify, size: int = sys.maxsize
) -> Iterator[NDArray[Any] | int | None]:
    """Arrays of symbols and the sizes of gaps, from the next `size` bytes of `data`."""
    dtype, ours, segments = _parse(meta, data.name)
    notify(f"Reading {data.name} as a SigMF recording of {dtype.name} samples.")
    decoder, levels = SymbolDecoder(format, data.name, notify), Levels(data.name, notify)
    for segment, following in pairwise([*segments, Segment(sys.maxsize, 0, 0)]):
        if segment.gap != 0:
            yield segment.gap
        wanted = min(following.start * dtype.itemsize, size) - segment.start * dtype.itemsize
        pieces = data.pieces(max(wanted, 0))
        end = data.position + wanted
        if ours and (format == "auto" or dtype.kind == "f"):
            yield from in_rows(_own_symbols(pieces, dtype, data.name), segment.packet_length)
        elif dtype == np.uint8:
            yield from in_rows(decoder.convert(pieces), segment.packet_length)
        else:
            yield from in_rows(levels.convert(items_of(pieces, dtype)), segment.packet_length)
        if data.position < end:
            return


def archive_members(path: str | Path) -> tuple[bytes, int, int]:
    """The metadata in a SigMF archive, and the offset and size of its data."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
            [meta] = (member for name, member in members.items() if name.endswith(META_SUFFIX))
            data = members[meta.name.removesuffix(META_SUFFIX) + DATA_SUFFIX]
            file = archive.extractfile(meta)
            return file.read(MAX_META_BYTES + 1) if file else b"", data.offset_data, data.size
    except (tarfile.TarError, ValueError, KeyError) as error:
        raise InputError(f"{path} is an archive, but not of one SigMF recording. Unpack it first.") from error


def _own_symbols(pieces: Iterable[bytes], dtype: np.dtype[Any], name: str) -> Iterator[NDArray[Any]]:
    for items in items_of(pieces, dtype):
        if not (np.isfinite(items).all() if dtype.kind == "f" else items.max(initial=0) <= 1):
            raise InputError(f"{name} is damaged: it holds values that are not symbols.")
        yield items


def _parse(meta: bytes, name: str) -> Metadata:
    if len(meta) > MAX_META_BYTES:
        raise InputError(f"The metadata of {name} exceeds the limit of {MAX_META_BYTES:,} bytes.")
    try:
        try:
            document = json.loads(meta)
        except json.JSONDecodeError:
            # A recorder that died inside a write leaves a torn last line.
            document = json.loads(meta[: meta.rfind(b"\n") + 1] + CLOSING)
        return _interpret(document["global"], document.get("captures", []), name)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"The SigMF metadata of {name} is damaged: {error!r:.100}.") from error


def _interpret(fields: dict[str, Any], captures: list[dict[str, Any]], name: str) -> Metadata:
    datatype = fields["core:datatype"]
    if datatype.startswith("c"):
        raise InputError(f"{name} holds IQ samples ({datatype!r}), which need demodulating first.")
    if not (parts := re.fullmatch(r"r([iu](?:8|16|32)|f32|f64)(_le|_be)?", datatype)):
        raise ValueError(f"unknown datatype {datatype}")
    dtype = np.dtype(f"{'>' if parts[2] == '_be' else '<'}{parts[1][0]}{int(parts[1][1:]) // 8}")
    padded = fields.get("core:trailing_bytes") or any(part.get("core:header_bytes") for part in captures)
    if padded or fields.get("core:num_channels", 1) != 1:
        raise InputError(f"{name} has several channels or bytes that are not samples. Save one plain channel.")
    versions = {extension["name"]: extension["version"] for extension in fields.get("core:extensions", [])}
    version = versions.get(EXTENSION["name"])
    if version and version.split(".")[0] != str(EXTENSION["version"]).split(".")[0]:
        raise InputError(f"{name} is a recording of version {version!r}. Upgrade blindfec to read it.")
    return Metadata(dtype, bool(version), _segments(captures, fields.get("core:offset", 0)))


def _segments(captures: list[dict[str, Any]], offset: int) -> list[Segment]:
    segments = [Segment(0, 0, 0)]
    lead = None  # how far the original stream's index runs ahead of the sample index
    for capture in captures:
        start = max(capture["core:sample_start"] - offset, 0)
        jump = 0
        if "core:global_index" in capture:
            previous, lead = lead, capture["core:global_index"] - start
            jump = 0 if previous is None else lead - previous
        gap = capture.get(GAP_BITS, jump if jump >= 0 else None)
        segment = Segment(start, gap, capture.get(PACKET_LENGTH, 0))
        counts = (start - segments[-1].start, gap or 0, segment.packet_length)
        if not all(isinstance(count, int) and 0 <= count < 1 << 60 for count in counts):
            raise ValueError(f"bad capture at sample {start}")
        if gap != 0 or segment.packet_length != segments[-1].packet_length:
            segments.append(segment)
    return segments
