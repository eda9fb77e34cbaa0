"""What a SigMF metadata file says about its data."""

import json
import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.recording import CLOSING, EXTENSION, GAP_BITS, PACKET_LENGTH

MAX_META_BYTES = 1 << 28  # about three million segments
MAX_COUNT = 1 << 60  # leaves room in a 64-bit position


class Segment(NamedTuple):
    start: int
    gap: int | None
    """Bits lost before it: 0 for none, None if unknown."""
    packet_length: int


class Metadata(NamedTuple):
    dtype: np.dtype[Any]
    ours: bool
    segments: list[Segment]
    dataset: str
    """The name of the data file, if it is not the usual one."""
    headers: list[tuple[int, int]]
    """A sample's index, and how many bytes before it are no samples."""
    trailing_bytes: int
    least_samples: int
    """As many as the captures and annotations speak of."""
    sha512: str
    is_torn: bool = False
    """The metadata breaks off among its captures."""


def parse_metadata(text: bytes, name: str) -> Metadata:
    if len(text) > MAX_META_BYTES:
        raise InputError(f"The metadata in {name} exceeds the limit of {MAX_META_BYTES:,} bytes.")
    try:
        try:
            return _interpret(json.loads(text), name)
        except json.JSONDecodeError:
            # A recorder that died inside a write leaves a torn last line.
            return _interpret(json.loads(text[: text.rfind(b"\n") + 1] + CLOSING), name)._replace(is_torn=True)
    except InputError:
        raise
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        fault = "it is cut, or is not JSON"
    except KeyError as error:
        fault = f"it lacks {error}"
    except (TypeError, AttributeError):
        fault = "a field has the wrong type"
    except ValueError as error:
        fault = str(error)
    raise InputError(f"The SigMF metadata in {name} is damaged: {fault:.100}. Mend it, or copy it again.")


def _interpret(document: dict[str, Any], name: str) -> Metadata:
    fields, captures = document["global"], document.get("captures", [])
    dtype = _dtype(fields["core:datatype"], name)
    if fields.get("core:num_channels", 1) != 1:
        raise InputError(f"{name} has several channels. Save the one that holds the symbols.")
    versions = {extension["name"]: extension["version"] for extension in fields.get("core:extensions", [])}
    version = versions.get(EXTENSION["name"])
    if version and version.split(".")[0] != str(EXTENSION["version"]).split(".")[0]:
        raise InputError(f"{name} is a recording of version {version!r}. Upgrade blindfec to read it.")
    dataset = fields.get("core:dataset", "")
    if not dataset.isprintable() or "/" in dataset or dataset in (".", ".."):
        raise ValueError("core:dataset must be the name of a file in the same folder")
    starts = [_count(capture, "core:sample_start", None) for capture in captures]
    if any(later < earlier for earlier, later in pairwise(starts)):
        raise ValueError("the captures are out of order")
    # Indices include core:offset, but some programs count from the start of the file all the same.
    offset = _count(fields, "core:offset")
    offset = offset if min(starts, default=offset) >= offset else 0
    headers = [
        (start - offset, size)
        for start, capture in zip(starts, captures, strict=True)
        if (size := _count(capture, "core:header_bytes"))
    ]
    return Metadata(
        dtype,
        bool(version),
        _segments(captures, offset),
        dataset,
        headers,
        _count(fields, "core:trailing_bytes"),
        max([offset, *starts, *_annotated_ends(document.get("annotations"))]) - offset,
        str(fields.get("core:sha512") or "").lower(),
    )


def _dtype(datatype: str, name: str) -> np.dtype[Any]:
    if datatype.startswith("c"):
        raise InputError(f"{name} holds IQ samples ({datatype!r:.20}), which need demodulating first.")
    if not (parts := re.fullmatch(r"r([iu](?:8|16|32)|f32|f64)(_le|_be)?", datatype)):
        raise ValueError(f"the datatype {datatype!r} is unknown")
    return np.dtype(f"{'>' if parts[2] == '_be' else '<'}{parts[1][0]}{int(parts[1][1:]) // 8}")


def _count(fields: dict[str, Any], key: str, default: int | None = 0) -> int:
    count = fields[key] if default is None else fields.get(key, default)
    if type(count) is not int or count < 0:
        raise ValueError(f"{key} must be a whole number from 0, not {count!r}")
    return count


def _annotated_ends(annotations: Any) -> list[int]:
    """Annotations only help to notice a cut, so a faulty one is no reason to refuse the data."""
    notes = [note for note in annotations if isinstance(note, dict)] if isinstance(annotations, list) else []
    spans = [(note.get("core:sample_start"), note.get("core:sample_count", 0)) for note in notes]
    return [start + count for start, count in spans if type(start) is int and type(count) is int]


def _segments(captures: list[dict[str, Any]], offset: int) -> list[Segment]:
    segments = [Segment(0, 0, 0)]
    lead = None  # how far the original stream's index runs ahead of the sample index
    lost = 0
    for capture in captures:
        start = capture["core:sample_start"]
        previous, lead = lead, _count(capture, "core:global_index", start) - start
        jump = 0 if previous is None else lead - previous
        is_unknown = capture[GAP_BITS] is None if GAP_BITS in capture else jump < 0
        segment = Segment(
            start - offset, None if is_unknown else _count(capture, GAP_BITS, jump), _count(capture, PACKET_LENGTH)
        )
        lost += segment.gap or 0
        if segment.start + lost >= MAX_COUNT:
            raise ValueError("a capture lies beyond 2^60 samples")
        if segment.gap != 0 or segment.packet_length != segments[-1].packet_length:
            segments.append(segment)
    return segments
