"""The first frames of a link under each other: as they were received, and with every layer undone."""

import textwrap
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.plot import ORANGE, PALE, TITLE_COLUMNS, blank_page
from blindfec.stack_summary import layer_phrase
from blindfec.stream.files.atomic import atomic_path
from blindfec.stream.messages import Bits, Frames, Message

ROWS, COLUMNS = 128, 512
# A frame comes out at most so many bits after it began.
HELD_BITS = 1 << 23


class FramePlot:
    def __init__(self, path: str | Path) -> None:
        self.path, self.figure = path, blank_page(path)
        self._held: deque[tuple[int, int, NDArray[np.uint8]]] = deque()
        self._starts: list[int] = []
        self._received: list[NDArray[np.float64]] = []
        self._decoded: list[NDArray[np.uint8]] = []
        self._have_failed: list[bool] = []

    @property
    def has_frames(self) -> bool:
        return bool(self._starts)

    def see(self, message: Message) -> None:
        if len(self._starts) == ROWS:
            self._held.clear()
        elif isinstance(message, Bits):
            while self._held and self._held[0][1] < message.start - HELD_BITS:
                self._held.popleft()
            self._held.append((message.start, message.start + message.count, message.packed))
        elif isinstance(message, Frames):
            for row in range(min(len(message.starts), ROWS - len(self._starts))):
                self._starts.append(int(message.starts[row]))
                self._received.append(self._from(self._starts[-1]))
                self._decoded.append(np.unpackbits(message.packed[row], count=min(message.size, COLUMNS)))
                self._have_failed.append(bool(message.have_failed[row]))

    def save(self, layers: list[dict[str, Any]]) -> None:
        title = textwrap.fill(" → ".join(map(layer_phrase, layers)), TITLE_COLUMNS)
        self.figure.suptitle(title, x=0.01, ha="left", parse_math=False)
        decoded = np.full((len(self._decoded), max(map(len, self._decoded))), np.nan)
        for row, frame in zip(decoded, self._decoded, strict=True):
            row[: len(frame)] = frame
        width = max(1, int(np.median(np.diff(self._starts)))) if len(self._starts) > 1 else COLUMNS
        rasters = {"As received": np.array(self._received)[:, :width], "Decoded": decoded}
        for axes, (name, raster) in zip(self.figure.subplots(2), rasters.items(), strict=True):
            axes.imshow(raster, cmap="binary", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
            axes.set(facecolor=PALE, xlabel="bit, black for 1", ylabel="frame")
            axes.set_title(name, loc="left")
            axes.yaxis.get_major_locator().set_params(integer=True)
        if len(failed := np.flatnonzero(self._have_failed)):
            axes.plot(np.full(len(failed), -0.5), failed, ">", color=ORANGE, clip_on=False, label="failed its check")
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
        with atomic_path(self.path) as scratch:
            self.figure.savefig(scratch, dpi="figure")

    def _from(self, start: int) -> NDArray[np.float64]:
        """Bits that are not at hand stay blank."""
        row = np.full(COLUMNS, np.nan)
        for first, stop, packed in self._held:
            places = np.arange(max(start, first), min(start + COLUMNS, stop))
            row[places - start] = packed[(places - first) // 8] >> (places - first) % 8 & 1
        return row
