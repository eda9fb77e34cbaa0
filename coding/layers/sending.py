"""A stack from the sender's side: frames in, bits out. What cannot be sent raises ValueError."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice, repeat

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.codes.channels import random_bits
from blindfec.coding.layers.arranging import BitOrder
from blindfec.coding.layers.block import BlockLayer
from blindfec.coding.layers.checksum import ChecksumLayer
from blindfec.coding.layers.forney import ForneyLayer
from blindfec.coding.layers.layer import Applicable, Fields, Piece, Sender, Sent
from blindfec.coding.layers.length_field import LengthField
from blindfec.coding.layers.lines import LINE_BITS
from blindfec.coding.layers.opening import CODES, FILTERS, OF_FRAMES, cutter_of, expansion_of, opened
from blindfec.coding.layers.reed_solomon import ReedSolomonLayer
from blindfec.coding.layers.sync import SyncLayer
from blindfec.coding.layers.whitening import GROUP_MARK, EnergyDispersal

# Of the payload, where the layers leave it open.
FRAME_BYTES = range(16, 65)

Step = tuple[Applicable, Sender]


class Transmitter:
    def __init__(self, layers: Sequence[Fields], rng: np.random.Generator) -> None:
        opened(layers)
        self._rng, self._steps, self._size = rng, list[Step](), LINE_BITS
        for place, fields in enumerate(layers):
            if (layer := _of_the_stream(fields)) is None:
                self._add_framing(layers[place:])
                break
            self._add(layer, Sender(rng), fields)
        self._headers = self._frames_that_fit()

    def sent(self, payload: Callable[[int], NDArray[np.uint8]], count: int | None) -> Sent:
        """So many frames, or without end. `payload` gives the next bits."""
        return _through(self._steps, islice(self._frames(payload), count))

    def _add(self, layer: object, sender: Sender, fields: Fields) -> None:
        if not isinstance(layer, Applicable) or (isinstance(layer, ChecksumLayer) and not sender.has_frames):
            raise ValueError(f"a layer of the type {fields['type']} cannot be sent as a stream.")
        self._steps.append((layer, sender))

    def _add_framing(self, layers: Sequence[Fields]) -> None:
        """Undoing a layer on noise shows how large the frames inside it are."""
        cutter = cutter_of(layers)
        self._add(cutter, Sender(self._rng), layers[0])
        size = _frame_bits(cutter)
        for fields in layers[1:]:
            layer = OF_FRAMES[fields["type"]](fields)
            self._add(layer, Sender(self._rng, True, size), fields)
            if size := size * (not isinstance(layer, LengthField)):
                pieces = OF_FRAMES[fields["type"]](fields).peeled(Piece(random_bits(size, self._rng), None, 0))
                size = len(pieces[0].bits) if pieces else size
        self._size = size

    def _frames_that_fit(self) -> dict[int, tuple[int, NDArray[np.uint8]]]:
        """By their size: what the layers want to have in them, and at which bit."""
        found, sizes = {}, [self._size] if self._size else [8 * each for each in FRAME_BYTES]
        for size in sizes:
            with suppress(*[ValueError] * (len(sizes) > 1)):
                next(_through(self._steps, repeat(np.zeros(size, np.uint8))))
                found[size] = self._header(size)
        if not found:
            raise ValueError(f"no frame of {FRAME_BYTES[0]} to {FRAME_BYTES[-1]} bytes fits these layers.")
        return found

    def _header(self, size: int) -> tuple[int, NDArray[np.uint8]]:
        for place, (layer, _) in enumerate(self._steps):
            if isinstance(layer, LengthField) and layer.keeps_field:
                whole = next(_through(self._steps[place:], repeat(np.zeros(size, np.uint8))))
                return 8 * layer.offset, layer.telling(len(whole))
            if isinstance(layer, EnergyDispersal):
                return 0, np.unpackbits(np.array([GROUP_MARK ^ 255], np.uint8))
        return 0, np.zeros(0, np.uint8)

    def _frames(self, payload: Callable[[int], NDArray[np.uint8]]) -> Iterator[NDArray[np.uint8]]:
        while True:
            size = int(self._rng.choice([*self._headers]))
            place, header = self._headers[size]
            yield np.insert(payload(size - len(header)), place, header)


def _through(steps: Sequence[Step], frames: Sent) -> Sent:
    return reduce(lambda parts, step: step[0].applied(parts, step[1]), reversed(steps), frames)


def _of_the_stream(fields: Fields) -> object | None:
    """Unless it finds frames."""
    kind = fields["type"]
    if kind in FILTERS:
        return FILTERS[kind](fields)
    if kind == "bytes":
        return BitOrder.of(fields)
    return CODES[kind](fields) if expansion_of(fields) else None


def _frame_bits(cutter: object) -> int:
    """It is 0 if they vary."""
    match cutter:
        case SyncLayer():
            return cutter.frame_bits
        case ForneyLayer():
            return cutter.code.length
        case ReedSolomonLayer():
            return cutter.dimension
        case BlockLayer():
            return len(cutter.message)
    return 0
