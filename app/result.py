"""What was found, as a Python object."""

import copy
import json
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.check import Check
from blindfec.stream.errors import InputError
from blindfec.stream.escaping import printable
from blindfec.stream.files.atomic import atomic_path
from blindfec.summary import describe, labelled

FILE_VERSION = 1
# As for an alist file. One mistyped position would otherwise ask for terabytes.
MAX_MATRIX_ENTRIES = 1 << 31
_TEXT_FIELDS = ("kind", "name", "generator_polynomial", "reason")


@dataclass(frozen=True)
class Result:
    """One code, or the reason why none was found. What does not apply is None.

    For every t, the XOR of `bit[offset + t * length + p]` over a check's positions equals its value, but for
    channel errors. `to_dict` has the rarer fields too.
    """

    status: Literal["complete", "partial", "not_found"]
    kind: Literal["block", "convolutional"] | None
    length: int | None
    dimension: int | None
    offset: int | None
    bit_error_rate: float | None
    name: str | None
    generator_polynomial: str | None
    generators: list[str] | None
    reason: str | None
    checks: list[Check] = field(repr=False)
    _event: dict[str, Any] = field(repr=False)

    @classmethod
    def from_dict(cls, event: dict[str, Any]) -> Self:
        """Wrap a `result` event."""
        try:
            checks = [Check(tuple(check["positions"]), check["value"]) for check in event["checks"]]
            is_valid = event["status"] == "not_found" or (
                event["status"] in ("complete", "partial")
                and all(type(event[name]) is int for name in ("length", "dimension", "offset"))
                and event["length"] > 0
            )
        except (KeyError, TypeError):
            is_valid = False
        if not is_valid or not all(type(p) is int and p >= 0 for check in checks for p in check.positions):
            raise InputError("a result needs a status and checks, and a code's length, dimension and offset.")
        event = copy.deepcopy(event)
        plain: dict[str, Any] = {item.name: event.get(item.name) for item in fields(cls)}
        plain.update(checks=checks, _event=event)
        return cls(**plain)

    def to_dict(self) -> dict[str, Any]:
        """The `result` event."""
        return copy.deepcopy(self._event)

    @property
    def found(self) -> bool:
        """Whether a code was found, whole or in part."""
        return self.status != "not_found"

    @property
    def crc(self) -> dict[str, Any] | None:
        """The whole model of the packets' CRC."""
        model: dict[str, Any] | None = copy.deepcopy(self._event.get("crc"))
        return model

    @property
    def check_matrix(self) -> NDArray[np.uint8]:
        """H, with one row a check. It is one word wide, or as many words as the checks reach across."""
        matrix = np.zeros((len(self.checks), self._width()), np.uint8)
        for row, check in zip(matrix, self.checks, strict=True):
            row[list(check.positions)] = 1
        return matrix

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file for `load`. An existing file is replaced whole or not at all."""
        with atomic_path(Path(path)) as temporary:
            temporary.write_text(json.dumps({"version": FILE_VERSION, **self._event}) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file written by `save` or by `blindfec recover --save`."""
        try:
            event = json.loads(Path(path).read_bytes())
            version = event.pop("version")
        except OSError as error:
            raise InputError(f"cannot read {path}: {str(error.strerror).lower()}.") from error
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path} is not a saved result, or is cut short. Save it again.") from None
        if version != FILE_VERSION:
            raise InputError(f"{path} has version {version!r:.20}, and this release reads version {FILE_VERSION}.")
        try:
            result = cls.from_dict(event)
            result._verify()
        except (InputError, RecursionError) as error:
            raise InputError(f"{path} is damaged: {str(error).rstrip('.')}. Mend it, or save it again.") from None
        return result

    def __str__(self) -> str:
        # A result that was written by hand may lack these two.
        headline, rows = describe({"at": 0, "kind": "linear"} | self._event)
        return "\n".join(map(printable, [headline, *map(labelled, rows)]))

    def _width(self) -> int:
        last = max((p for check in self.checks for p in check.positions), default=0)
        return (last // self.length + 1) * self.length if self.length else 0

    def _verify(self) -> None:
        """Find now what an edit would break later."""
        for number, (positions, value) in enumerate(self.checks, 1):
            if value not in (0, 1) or not positions or len(set(positions)) < len(positions):
                raise InputError(f"check {number} needs distinct positions, and a value of 0 or 1.")
        types: dict[str, Any] = dict.fromkeys(("length", "dimension", "offset"), int) | dict.fromkeys(_TEXT_FIELDS, str)
        for name, kind in (types | {"bit_error_rate": int | float, "generators": list, "notes": list}).items():
            if not isinstance(self._event.get(name), kind | None):
                raise InputError(f"its {name} cannot be {self._event[name]!r:.20}.")
        if (self.checks and not self.found) or not 0 <= max(1, len(self.checks)) * self._width() <= MAX_MATRIX_ENTRIES:
            raise InputError("its checks do not fit its status, or its length or a position is out of range.")
        try:
            str(self)
        except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
            raise InputError(f"a field has the wrong form ({error!s:.60}).") from None
