"""What was decoded, as a Python object, and the codes and stacks that are saved for the next time."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blindfec.result import Result
from blindfec.stack_summary import describe_stack
from blindfec.stream.errors import InputError
from blindfec.stream.escaping import printable
from blindfec.stream.files.alist import read_alist
from blindfec.stream.files.atomic import atomic_path
from blindfec.summary import labelled

STACK_VERSION = 1

Fields = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Decoded:
    layers: list[Fields]
    """Outermost first, each with its `type` and parameters. There are none if nothing was decoded."""
    frames: list[bytes] = field(repr=False)
    """Those that did not fail their check. A stream with no frames is cut into 32 bytes each."""
    bits: NDArray[np.uint8] = field(repr=False)
    """The message of every word, failed or not, one bit an element."""
    stack: Fields = field(repr=False)
    """The `stack` event, with the counts, or the `reason` why there are no layers."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the layers for `code`. An existing file is replaced whole or not at all."""
        save_stack(self.layers, Path(path))

    def __str__(self) -> str:
        headline, rows = describe_stack(self.stack)
        return "\n".join(map(printable, [headline, *map(labelled, rows)]))


Code = str | os.PathLike[str] | Result | Decoded | ArrayLike


def save_stack(layers: list[Fields], path: Path) -> None:
    if not layers:
        raise InputError(f"there are no layers, so {path} was not written.")
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps({"version": STACK_VERSION, "layers": layers}) + "\n")


def known_layers(code: Code) -> Callable[[bool], list[Fields]]:
    """For input that comes as packets, and for other input. Whatever is wrong with the code is refused now."""
    from blindfec.coding.layers.opening import opened
    from blindfec.coding.layers.stack import layers_of, result_of

    given = _read(Path(code)) if isinstance(code, str | os.PathLike) else code
    try:
        if isinstance(given, Decoded | _Saved):
            choices = [given.layers] * 2
        else:
            result = given.to_dict() if isinstance(given, Result) else result_of(_matrix(given))
            choices = [layers_of(result, are_packets=False)]
            choices += [layers_of(result, are_packets=True)] if result.keys() & {"crc", "byte_sum"} else choices
        for layers in choices:
            if not len(layers):
                raise ValueError("it holds no code.")
            opened(layers)
    except (ValueError, TypeError, LookupError) as error:
        name = code if isinstance(code, str | os.PathLike) else "the code"
        raise InputError(f"cannot decode with {name}: {str(error).rstrip('.')}.") from None
    return choices.__getitem__


@dataclass
class _Saved:
    layers: list[Fields]


def _read(path: Path) -> Result | _Saved | NDArray[np.uint8]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {str(error.strerror).lower()}.") from error
    if b"{" not in content[:64].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1]:
        return read_alist(path)
    try:
        saved = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a saved result or stack, or is cut short. Save it again.") from None
    if "layers" not in saved:
        return Result.load(path)
    if saved.get("version") != STACK_VERSION:
        raise InputError(
            f"{path} has version {saved.get('version')!r:.20}, and this release reads version {STACK_VERSION}."
        )
    return _Saved(saved["layers"])


def _matrix(given: ArrayLike) -> NDArray[np.uint8]:
    matrix = np.asarray(given)
    if matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all():
        raise ValueError("give a path, a Result, a Decoded, or a check matrix of 0 and 1.")
    return matrix.astype(np.uint8)
