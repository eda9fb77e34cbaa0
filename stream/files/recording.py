"""Record a feed in SigMF, so that the pair of files is valid at every moment."""

import json
import os
from contextlib import ExitStack
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.atomic import atomic_path
from blindfec.stream.messages import Bits, Gap

SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "blindfec", "version": "1.0.0", "optional": True}
GAP_BITS, PACKET_LENGTH = "blindfec:gap_bits", "blindfec:packet_length"
META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
CLOSING = b"]}\n"
"""The captures come last in the metadata, one a line, so a new one is written over just these bytes."""


def recording_paths(path: str | Path) -> list[Path]:
    """The metadata file and the data file, given either of them or their base name."""
    base = Path(path)
    if base.suffix in (META_SUFFIX, DATA_SUFFIX, ".sigmf"):
        base = base.with_suffix("")
    return [Path(f"{base}{suffix}") for suffix in (META_SUFFIX, DATA_SUFFIX)]


class Recorder:
    """Write one sample a symbol, and a capture segment wherever there is a gap or the packets change.

    An older recording of the same name stays until the first symbols arrive.
    """

    def __init__(self, path: str | Path) -> None:
        self._meta_path, self._data_path = recording_paths(path)
        self._files: tuple[FileIO, FileIO] | None = None
        self._stack = ExitStack()
        self._soft = self._closed = False
        self._samples = self._position = self._captures = 0
        self._packet_length: int | None = None
        self._gaps: list[Gap] = []

    def write(self, message: Bits | Gap) -> None:
        """Hand a message to the operating system at once, so that it survives this process."""
        if isinstance(message, Gap):
            self._gaps.append(message)
            self._position = message.at + (message.bits or 0)
        elif message.count and not self._closed:
            if message.start > self._position:
                self._gaps.append(Gap(self._position, message.start - self._position))
            try:
                self._write_bits(message)
            except OSError as error:
                self._closed = True
                self._stack.close()
                raise self._failure(error) from error

    def close(self) -> None:
        """Note any last gap, and make the recording durable."""
        if self._closed or (self._files is None and self._meta_path.exists()):
            return
        self._closed = True
        try:
            with self._stack:
                meta, data = self._files or self._open()
                self._mark(meta, self._position, self._packet_length or 0)
                os.fsync(data.fileno())
                os.fsync(meta.fileno())
        except OSError as error:
            raise self._failure(error) from error

    def _write_bits(self, chunk: Bits) -> None:
        if self._files is None:
            self._soft = chunk.soft is not None
        meta, data = self._files or self._open()
        self._mark(meta, chunk.start, chunk.packet_length)
        samples = chunk.hard if not self._soft or chunk.soft is None else chunk.soft.astype("<f4")
        if self._soft and chunk.soft is None:
            samples = np.where(samples, 1, -1).astype("<f4")
        try:
            _write_all(data, samples.tobytes())
        finally:
            self._samples = data.tell() // samples.itemsize
            if data.tell() % samples.itemsize:
                data.truncate(self._samples * samples.itemsize)
        self._position = chunk.start + chunk.count

    def _open(self) -> tuple[FileIO, FileIO]:
        fields = {
            "core:datatype": "rf32_le" if self._soft else "ru8",
            "core:version": SIGMF_VERSION,
            "core:recorder": "blindfec",
            "core:description": "Soft symbols, positive for 1" if self._soft else "One bit a sample",
            "core:extensions": [EXTENSION],
        }
        # The old data goes before the new metadata comes, so the two never describe each other.
        with atomic_path(self._meta_path) as new_meta, atomic_path(self._data_path):
            opening = f'{{"global": {json.dumps(fields)},\n"annotations": [],\n"captures": [\n'
            new_meta.write_bytes(opening.encode() + CLOSING)
        enter = self._stack.enter_context
        self._files = enter(FileIO(self._meta_path, "r+")), enter(FileIO(self._data_path, "r+"))
        return self._files

    def _mark(self, meta: FileIO, start: int, packet_length: int) -> None:
        """Start the segments that must precede the next symbols."""
        marks: list[dict[str, Any]] = [
            {"core:global_index": gap.at + (gap.bits or 0), GAP_BITS: gap.bits} for gap in self._gaps
        ]
        if not marks and packet_length != self._packet_length:
            marks = [{"core:global_index": start}]
        self._gaps, self._packet_length = [], packet_length
        for mark in marks:
            capture = {"core:sample_start": self._samples, **mark, PACKET_LENGTH: packet_length}
            line = f"{',' if self._captures else ' '}{json.dumps(capture)}\n"
            end = meta.seek(-len(CLOSING), os.SEEK_END)
            try:
                _write_all(meta, line.encode() + CLOSING)
            except OSError:
                # Putting the closing back needs no new space.
                meta.truncate(end + len(CLOSING))
                os.pwrite(meta.fileno(), CLOSING, end)
                raise
            self._captures += 1

    def _failure(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write {self._data_path}: {error.strerror}. "
            f"The recording holds the first {self._samples:,} symbols."
        )


def _write_all(file: FileIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
