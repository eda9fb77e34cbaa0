"""Find the recording in a SigMF archive, which is a tar file."""

import os
import tarfile
from contextlib import suppress
from pathlib import Path, PurePosixPath

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import Notify
from blindfec.stream.files.metadata import MAX_META_BYTES, Metadata, parse_metadata
from blindfec.stream.files.recording import DATA_SUFFIX, META_SUFFIX


def find_members(path: str | Path, notify: Notify) -> tuple[Metadata, int, int]:
    """The metadata, and the offset and the full size of the data."""
    members, is_cut = _list(path)
    size = os.path.getsize(path)
    # macOS adds a "._" file of attributes for each file.
    metas = [name for name in members if name.suffix == META_SUFFIX and not name.name.startswith("._")]
    if len(metas) == 1 and (meta := members[metas[0]]).offset_data + meta.size <= size:
        with open(path, "rb") as file:
            file.seek(meta.offset_data)
            metadata = parse_metadata(file.read(min(meta.size, MAX_META_BYTES + 1)), str(path))
        usual = metas[0].with_suffix(DATA_SUFFIX)
        if data := members.get(usual.with_name(metadata.dataset or usual.name)) or members.get(usual):
            if is_cut:
                notify(f"{path} is cut short. Using what it holds.")
            return metadata, data.offset_data, data.size
    if is_cut:
        raise InputError(f"{path} is an archive that is cut short, and lacks a part of its recording. Copy it again.")
    raise InputError(f"{path} is a damaged archive, or not one of a single SigMF recording. Unpack it first.")


def _list(path: str | Path) -> tuple[dict[PurePosixPath, tarfile.TarInfo], bool]:
    """The files whose headers can be read, and whether the block of zeros that ends an archive is missing."""
    members, end = {}, 0
    faults = (tarfile.TarError, ValueError, LookupError, OverflowError, MemoryError, RecursionError, OSError)
    with suppress(*faults), tarfile.open(path, "r:") as archive:
        for member in archive:
            if member.size < 0 or member.offset_data < end:
                break
            end = member.offset_data + member.size
            if member.isfile() and not member.issparse():
                members[PurePosixPath(member.name)] = member
    with open(path, "rb") as file:
        file.seek(max(0, (size := os.path.getsize(path)) - tarfile.BLOCKSIZE))
        return members, end + tarfile.BLOCKSIZE > size or any(file.read())
