"""Copying the blocks to where GNU Radio Companion looks for blocks."""

import os
import sys
from importlib.resources import files
from pathlib import Path

from blindfec.stream.errors import InputError
from blindfec.stream.files.atomic import atomic_path

EXAMPLE = "blindfec_example.grc"
_FILES = ("blindfec_recover.block.yml", "blindfec_decode.block.yml", "blindfec_block.py", EXAMPLE)


def default_folder() -> Path:
    """Companion's folder for the user's own blocks, which newer releases keep among the state files."""
    newer = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "gnuradio"
    return Path(os.environ.get("GRC_HIER_PATH") or (newer if newer.is_dir() else Path.home() / ".grc_gnuradio"))


def install(folder: Path) -> None:
    """The copy remembers this Python, so the flowgraph needs no virtual environment or PATH."""
    # -E and -P keep GNU Radio's PYTHONPATH and the flowgraph's folder out of our imports.
    command = [sys.executable, "-E", "-P", "-m", "blindfec"]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _FILES:
            text = (files("blindfec.companion") / name).read_text()
            text = text.replace("@FOLDER@", ascii(str(folder.resolve()))).replace("@COMMAND@", ascii(command))
            with atomic_path(folder / name) as path:
                path.write_text(text)
    except OSError as error:
        raise InputError(f"cannot install into {folder}: {str(error.strerror).lower()}.") from None
