"""Pulse widths, which look like soft symbols and are none."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.lines import encoding_of

PROBE_VALUES = 2048  # longer than a preamble, whose soft symbols alternate too
MIN_VALUES = 48  # one press of a remote control
MAX_REPEAT_SHARE = 0.02  # a recorder repeats a sign where it joins two captures
MIN_WIDTH = 50  # microseconds

# The Flipper Zero's radio and infrared files, rtl_433, LIRC's mode2 and ESPHome.
_SIGNATURE = re.compile(
    r"(?m)^\s*(?:Filetype: Flipper SubGhz RAW|RAW_Data:|type: raw\s*^frequency:|;pulse data|;(?:ook|fsk) \d+ pulses"
    r"|(?:pulse \d+\s+space|space \d+\s+pulse) \d)|Received Raw: -?\d"
)


def refuse_pulse_file(head: bytes, name: str) -> None:
    if _SIGNATURE.search(head.decode(encoding_of(head), "replace").replace("\r", "\n")):
        raise _refusal(name, "holds", "")


def unless_pulses(items: Iterable[Any], name: str) -> Iterator[Any]:
    """Pass arrays on, unless they are large whole numbers that alternate in sign, as marks and spaces do."""
    items, held, values = iter(items), [], np.empty(0)
    for item in items:
        held.append(item)
        if isinstance(item, np.ndarray):
            values = np.concatenate([values, item.ravel()[: PROBE_VALUES - len(values)]])
        if len(values) == PROBE_VALUES or _repeats(values) > MAX_REPEAT_SHARE * PROBE_VALUES:
            break
    alternate = len(values) >= MIN_VALUES and _repeats(values) <= MAX_REPEAT_SHARE * len(values)
    if alternate and (values == np.rint(values)).all() and np.median(np.abs(values)) >= MIN_WIDTH:
        raise _refusal(name, "seems to hold", " If they are soft symbols, give --format text.")
    yield from held
    yield from items


def _repeats(values: Any) -> int:
    return int(np.count_nonzero((values[1:] < 0) == (values[:-1] < 0)))


def _refusal(name: str, verb: str, otherwise: str) -> InputError:
    return InputError(
        f"{name} {verb} the widths of pulses, which are not symbols. Slice the pulses into bits first, "
        f"with a flex decoder that rtl_433 -A suggests or with Universal Radio Hacker, and give those.{otherwise}"
    )
