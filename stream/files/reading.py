"""Read symbols from a file or a pipe, whatever they were saved as."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from blindfec.stream.errors import InputError
from blindfec.stream.files.archive import find_members
from blindfec.stream.files.bytestream import GZIP_MAGIC, RAW_BYTES, ByteStream, Notify, decompressed, open_bytes
from blindfec.stream.files.lines import SNIFF_BYTES, is_text
from blindfec.stream.files.metadata import MAX_META_BYTES, Metadata, parse_metadata
from blindfec.stream.files.npy import NPY_MAGIC, read_npy
from blindfec.stream.files.packets import Item, as_messages
from blindfec.stream.files.pulses import refuse_pulse_file
from blindfec.stream.files.recording import META_SUFFIX, recording_paths
from blindfec.stream.files.sigmf import read_sigmf
from blindfec.stream.files.symbols import SymbolDecoder
from blindfec.stream.files.text import read_text
from blindfec.stream.files.urh import is_protocol, read_protocol
from blindfec.stream.messages import Bits, Gap

FORMATS = ("auto", "u8", "packed", "packed-lsb", "text", "hex", "f32", "i8", "u8-soft")

# Noise or one sample a symbol in IQ form has the statistics of soft symbols, so only the name can tell.
_IQ_NAME = re.compile(r"(?i)\.(iq|cfile|complex|c(f32|f64|64|[su]8|s16|i8|i16)|(fc32|sc8|sc16))(\.gz)?$")
_TAR = rb"(?s).{257}ustar"
# Most of these would pass for packed bits.
_FOREIGN = {
    rb"(?s)(RIFF|RIFX|RF64)....WAVE": "a WAV file of audio or IQ samples, which need demodulating first",
    rb"fLaC|OggS\0|ID3[\x02-\x04]\0|\.snd\0": "audio, which needs demodulating first",
    rb"PK\x03\x04": "a zip, .npz or spreadsheet file. Unpack it, or save it as .npy or CSV",
    rb"BZh[1-9]1AY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x1f\x8b\x08": "compressed. Decompress it first",
    _TAR: "an archive. Unpack it first",
    rb"\x89HDF|MATLAB \d|\x80[\x04\x05]\x95....\0{4}": "HDF5, MATLAB or pickle. Save it as .npy or CSV",
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|%PDF-|\x7fELF": "a picture, a document or a program, not a bitstream",
    rb"(?s)[\x07\x09]\x07\x02\0.(strt|bytes|version)": "from a File Meta Sink. Use a plain File Sink",
}


def input_paths(path: str | Path) -> list[Path]:
    """The files that `read_file` reads: two for a SigMF recording, named by either or by their base."""
    if path == "-":
        return [Path("/dev/stdin")]
    if not _is_recording(path):
        return [Path(path)]
    meta, data = recording_paths(path)
    with suppress(InputError):  # Reading reports it.
        data = _open_recording(path)[1] if meta.is_file() else data
    return [meta, data]


def read_file(
    path: str | Path,
    format: str = "auto",
    *,
    notify: Notify,
    stop: threading.Event,
    idle_timeout: float | None = None,
    column: str | None = None,
) -> Iterator[Bits | Gap]:
    """Stream a file, a pipe or standard input (`-`) until its end, `stop`, or `idle_timeout` silent seconds.

    `notify` is told what was chosen or left out. `column` picks a table's column by name or from 1.
    """
    if format not in FORMATS:
        raise InputError(f"The format must be one of {', '.join(FORMATS)}, not {format!r}.")
    if _is_recording(path):
        metadata, data_path = _open_recording(path)
        with open_bytes(data_path, stop, None) as data:
            size = data_path.stat().st_size if metadata.trailing_bytes else None
            yield from as_messages(read_sigmf(metadata, data, size, format, notify))
        return
    with open_bytes(path, stop, idle_timeout) as stream:
        if os.path.isfile(path) and re.match(_TAR, stream.peek(SNIFF_BYTES)):
            metadata, offset, size = find_members(path, notify)
            stream.skip(offset)
            yield from as_messages(read_sigmf(metadata, stream, size, format, notify))
        else:
            yield from as_messages(_symbols(stream, format, column, notify, stop))


def _is_recording(path: str | Path) -> bool:
    if path == "-":
        return False
    pair = recording_paths(path)
    names_pair = Path(path) in pair or not os.path.exists(path) or os.path.isdir(path)
    return Path(path).suffix == META_SUFFIX or (names_pair and os.path.exists(pair[0]))


def _open_recording(path: str | Path) -> tuple[Metadata, Path]:
    """The metadata, and where the data is. Renaming a recording's files leaves its `core:dataset` stale."""
    meta, usual = recording_paths(path)
    with open_bytes(meta, threading.Event(), None) as stream:
        metadata = parse_metadata(stream.read(MAX_META_BYTES + 1), str(meta))
    named = meta.with_name(metadata.dataset or usual.name)
    return metadata, usual if os.path.exists(usual) and not os.path.exists(named) else named


def _symbols(
    stream: ByteStream, format: str, column: str | None, notify: Notify, stop: threading.Event
) -> Iterator[Item]:
    if compressed := stream.peek(len(GZIP_MAGIC)) == GZIP_MAGIC:
        stream = decompressed(stream, notify, stop)
    head = stream.peek(SNIFF_BYTES if format in ("auto", "text", "hex", "u8-soft") else 12)
    if not head:
        if stream.cut:
            return iter(())
        raise InputError(f"{stream.name} is empty.")
    if head.startswith(NPY_MAGIC):
        return read_npy(stream, format, notify)
    for signature, nature in _FOREIGN.items():
        if re.match(signature, head) and not format.startswith("packed"):
            raise InputError(f"{stream.name} is {nature}.")
    if format in ("text", "hex") or (format in ("auto", "u8-soft") and is_text(head)):
        if is_protocol(head):
            return read_protocol(stream, notify)
        refuse_pulse_file(head, stream.name)
        return read_text(stream, format, column, notify, compressed=compressed)
    if format == "auto" and _IQ_NAME.search(stream.name):
        raise InputError(
            f"{stream.name} is named like IQ samples, which need demodulating first. "
            "If it holds soft symbols, give --format f32, --format i8 or --format u8-soft."
        )
    if column is not None:
        raise InputError(f"--column applies to tables of text, which {stream.name} is not.")
    return SymbolDecoder(format, stream.name, notify).convert(stream.pieces(size=RAW_BYTES))
