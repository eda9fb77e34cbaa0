"""Outputs that appear whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from blindfec.stream.errors import InputError


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Give a scratch path with the same extension, which replaces `path` if the block succeeds.

    A symbolic link is written through. A device or a pipe cannot be replaced, so it is given as it is.
    """
    try:
        if _is_special(Path(path)):
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".partial-{secrets.token_hex(6)}{Path(path).suffix}")
        scratch.touch(exist_ok=False)
        try:
            yield scratch
            with scratch.open("rb") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def check_outputs(outputs: Iterable[str | Path], inputs: Iterable[str | Path]) -> None:
    """Refuse, before any work is done, outputs that cannot be written or that would destroy data."""
    taken = {_identity(Path(path)): f"the input {path}" for path in inputs}
    for path in map(Path, outputs):
        if _is_special(path):
            continue
        identity = _identity(path)
        if identity in taken:
            raise InputError(f"Writing {path} would overwrite {taken[identity]}. Choose another name.")
        taken[identity] = f"the other output {path}"
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path):
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        if not os.path.isdir(folder):
            raise InputError(f"Cannot write {path}: the folder {folder} does not exist.")
        if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
            raise InputError(f"Cannot write {path}: permission denied.")


def _is_special(path: Path) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _identity(path: Path) -> tuple[int, int] | str:
    """What all the names of one file share, through hard and symbolic links."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
