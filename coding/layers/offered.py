"""Layers that other packages offer, through an entry point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from itertools import islice
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.layers.layer import Chunk, Fields, Piece, Sender, Sent

GROUP = "blindfec.layers"
PLUGIN = "plugin"
MAX_PROPOSALS = 16


@cache
def installed() -> EntryPoints:
    return entry_points(group=GROUP)


def proposals(bits: NDArray[np.uint8]) -> Iterator[Fields]:
    """The layers that the packages would try on these bits of a stream."""
    for name in sorted(installed().names):
        if propose := getattr(_loaded(name), "propose", None):
            for parameters in islice(propose(bits.copy()), MAX_PROPOSALS):
                yield {"type": PLUGIN, "name": name, "parameters": dict(parameters)}


@dataclass(frozen=True)
class Offered:
    """Each stream and each frame gets an object of its own."""

    name: str
    parameters: Fields

    @classmethod
    def of(cls, fields: Fields) -> Self:
        if (name := fields["name"]) not in installed().names:
            names = ", ".join(sorted(installed().names)) or "none"
            raise ValueError(f"no installed package offers a layer named {name!r:.40}. Installed: {names}.")
        layer = cls(name, fields.get("parameters", {}))
        layer._step("undo")
        return layer

    def filtering(self) -> Callable[[Chunk], Chunk]:
        undo = self._step("undo")
        return lambda chunk: Chunk.of(undo(chunk.bits))

    def peeled(self, piece: Piece) -> list[Piece]:
        return [piece._replace(bits=self._step("undo")(piece.bits), soft=None)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        return (self._step("apply")(frame) for frame in parts) if sender.has_frames else map(self._step("apply"), parts)

    def _step(self, method: str) -> Callable[[NDArray[np.uint8]], NDArray[np.uint8]]:
        if not (step := getattr(_loaded(self.name)(**self.parameters), method, None)):
            raise ValueError(f"the layer {self.name} has no method {method}.")
        return lambda bits: np.asarray(step(bits.copy()), np.uint8)


@cache
def _loaded(name: str) -> Any:
    try:
        return installed()[name].load()
    except Exception as error:
        raise ValueError(f"cannot load the layer {name}: {type(error).__name__}: {error}") from error
