"""From layers as they are reported and saved to one that undoes them all. What is wrong raises ValueError."""

from collections.abc import Callable, Sequence
from functools import partial

from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.layers.arranging import BitOrder, BlockInterleaver, Split, is_low_bit_first
from blindfec.coding.layers.block import BlockLayer
from blindfec.coding.layers.chained import ChainedLayer
from blindfec.coding.layers.checksum import ChecksumLayer
from blindfec.coding.layers.convolutional import ConvolutionalLayer
from blindfec.coding.layers.fields import whole
from blindfec.coding.layers.forney import ForneyLayer
from blindfec.coding.layers.hdlc import HdlcLayer
from blindfec.coding.layers.layer import Fields, Filter, FrameLayer, Layer
from blindfec.coding.layers.length_field import LengthField
from blindfec.coding.layers.line_codes import Descrambler, Inversion, Pairing
from blindfec.coding.layers.offered import PLUGIN, Offered
from blindfec.coding.layers.packets import PacketsLayer
from blindfec.coding.layers.peeling import Bare, Cutter, Filtered, Framed, Nested, Peel
from blindfec.coding.layers.reed_solomon import ReedSolomonFrames, ReedSolomonLayer
from blindfec.coding.layers.sync import SyncLayer
from blindfec.coding.layers.whitening import EnergyDispersal, Whitening

FILTERS: dict[str, Callable[[Fields], Filter]] = {
    "differential": Descrambler.of,
    "invert": Inversion.of,
    "iq": Pairing.of,
    PLUGIN: Offered.of,
    "self_synchronising_scrambler": Descrambler.of,
}
CODES: dict[str, Callable[[Fields], Layer]] = {
    "block": BlockLayer.of,
    "byte_sum": ChecksumLayer.of,
    "chained": ChainedLayer.of,
    "convolutional": ConvolutionalLayer.of,
    "crc": ChecksumLayer.of,
    "reed_solomon": ReedSolomonLayer.of,
}
CUTTERS: dict[str, Callable[[Fields], Cutter]] = {
    "hdlc": HdlcLayer.of,
    "packets": PacketsLayer.of,
    "sync": SyncLayer.of,
}
OF_FRAMES: dict[str, Callable[[Fields], FrameLayer]] = {
    "additive_scrambler": Whitening.of,
    "block": BlockLayer.of,
    "block_interleaver": BlockInterleaver.of,
    "byte_sum": ChecksumLayer.of,
    "bytes": BitOrder.of,
    "convolutional": ConvolutionalLayer.of_frames,
    "crc": ChecksumLayer.of,
    "dvb_energy_dispersal": EnergyDispersal.of,
    "invert": Inversion.of,
    "length_field": LengthField.of,
    PLUGIN: Offered.of,
    "reed_solomon": ReedSolomonFrames.of,
    "split": Split.of,
}
FORNEY = "convolutional_interleaver"
TYPES = sorted({*FILTERS, *CODES, *CUTTERS, *OF_FRAMES, FORNEY})
MAX_LAYERS = 32

Placed = list[tuple[int, Fields]]
"""Layers, each with its place in the stack."""


def opened(layers: Sequence[Fields]) -> Layer:
    try:
        if len(layers) > MAX_LAYERS:
            raise ValueError(f"a stack has at most {MAX_LAYERS} layers.")
        for fields in layers:
            if fields["type"] not in TYPES:
                raise ValueError(f"{fields['type']!r:.30} is no type of layer. The types are {', '.join(TYPES)}.")
        return _of_a_stream([*enumerate(layers)])
    except KeyError as error:
        raise ValueError(f"a layer lacks its {error.args[0]}.") from None
    except (TypeError, AttributeError, IndexError, OverflowError) as error:
        raise ValueError(f"a layer has a parameter of the wrong form ({error}).") from None


def peels_of(layers: Placed) -> list[Peel]:
    if misplaced := [fields["type"] for _, fields in layers if fields["type"] not in OF_FRAMES]:
        raise ValueError(f"{misplaced[0]} is a layer of a stream, and cannot stand inside a frame.")
    return [Peel(OF_FRAMES[each["type"]](each), place if each["type"] in CODES else None) for place, each in layers]


def expansion_of(fields: Fields) -> float | None:
    """The bits received for each of the message, if this is a code whose message is a stream."""
    layer = CODES[fields["type"]](fields) if fields["type"] in ("block", "convolutional") else None
    if isinstance(layer, ConvolutionalLayer):
        return layer.code.length / layer.code.dimension
    return layer.length / len(layer.message) if isinstance(layer, BlockLayer) and not layer.gives_frames else None


def outermost(layers: list[Fields], count: int | None) -> list[Fields]:
    """So many, and the Reed-Solomon code if it alone shows where their bytes begin."""
    kinds = [fields["type"] for fields in layers]
    while count and count < len(layers) and kinds[count - 1] in ("bytes", FORNEY):
        if {*CUTTERS, "reed_solomon"} & {*kinds[:count]} or "reed_solomon" not in kinds[count : count + 2]:
            break
        count += 1
    return layers[:count]


def cutter_of(layers: Sequence[Fields]) -> Cutter:
    """The first of them."""
    fields, *inner = layers
    kind = fields["type"]
    if kind == FORNEY and inner and inner[0]["type"] == "reed_solomon":
        sizes = whole(fields, "branches", 2, 255), whole(fields, "step", 1, 255)
        return ForneyLayer(*sizes, ReedSolomonCode.from_fields(inner[0]))
    if kind in CUTTERS or kind in CODES:
        return CUTTERS[kind](fields) if kind in CUTTERS else CODES[kind](fields)
    raise ValueError(f"{kind} needs a layer that finds the frames: sync, hdlc or a code.")


def _of_a_stream(layers: Placed) -> Layer:
    if not layers:
        return Bare()
    (place, fields), *inner = layers
    kind = fields["type"]
    if kind in FILTERS:
        return Filtered(FILTERS[kind](fields), _of_a_stream(inner))
    if kind == "bytes":
        return _of_a_stream(_in_order(layers))
    if inner and (expansion := expansion_of(fields)):
        return Nested(CODES[kind](fields), place, expansion, _of_a_stream(inner))
    cutter = cutter_of([each for _, each in layers])
    peels_of(inner)
    return Framed(cutter, place, partial(peels_of, inner))


def _in_order(layers: Placed) -> Placed:
    """Only a code shows where a stream's bytes begin. So its mirror image is undone first, and then the bit order."""
    order, *others = layers
    index = int(bool(others) and others[0][1]["type"] == FORNEY)
    if len(others) <= index or others[index][1]["type"] != "reed_solomon":
        raise ValueError("bytes needs a layer that finds the frames: sync, hdlc or a code.")
    place, fields = others[index]
    if is_low_bit_first(order[1]):
        fields = fields | ReedSolomonCode.from_fields(fields).mirrored().fields()
    return [*others[:index], (place, fields), order, *others[index + 1 :]]
