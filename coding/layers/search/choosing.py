"""Among readings that a check cannot tell apart: by a further check inside, by the payload, and last by custom."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product

import numpy as np

from blindfec.coding.algebra.evidence import MARGIN_BITS
from blindfec.coding.codes.parts import WHITENINGS
from blindfec.coding.judging.frames import JUDGED_BYTES, plainness
from blindfec.coding.layers.checksum import ChecksumLayer
from blindfec.coding.layers.layer import FAILED, VERIFIED, Fields, Piece
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.crc_leads import catalogued_crcs, crcs_at_the_end
from blindfec.coding.layers.search.findings import (
    LOW_BIT_FIRST,
    LOW_BIT_FIRST_BITS,
    Choices,
    Finding,
    findings,
    whitening_layer,
)
from blindfec.coding.layers.search.raster import WHITENING_BITS, Raster
from blindfec.coding.layers.search.seals import REFLECTED
from blindfec.coding.layers.stack import layers_of
from blindfec.coding.layers.whitening import GROUP_MARK, EnergyDispersal, Whitening

# A reading that takes so many bits more to name is no rival, however plain its payload.
RIVAL_BITS = 14
# The payload decides if one reading saves so many bits more on each byte. Below that, the models are too rough.
PLAINER_BITS = 0.12
# A check inside another passes nearly all of that one's frames.
INNER_SHARE = 0.8
INNER_ROWS = 32
DVB_BYTES, DVB_PACKETS = 188, 8

DOUBTS = {
    "is_inverted": "polarity",
    "is_low_bit_first": "bit order",
    "whitening": "scrambler",
    "start": "end of the sync word",
}
UNDECIDED = "No check decides the {}. {}"
BY_PAYLOAD, BY_CUSTOM = "The payload does.", "This is the usual reading."
RANDOM = "The frames look random. They may be compressed or encrypted, or still scrambled."


def chosen(rivals: list[Finding], budget: Budget) -> Finding:
    """With the layers inside it, and with notes on what was left open."""
    least = min(each.cost for each in rivals)
    rivals = sorted((each for each in rivals if each.cost <= least + RIVAL_BITS), key=lambda each: each.cost)
    inner = [deeper for each in rivals if each.corrects and (deeper := _with_inner_layers(each, budget.renewed()))]
    if inner:
        least = min(each.cost for each in inner)
        rivals = [each for each in inner if each.cost <= least + RIVAL_BITS]
    # A header that only some readings have says nothing of the others.
    shortest = min(len(each.frames[0]) for each in rivals)
    scores = [plainness([frame[len(each.frames[0]) - shortest :] for frame in each.frames]) for each in rivals]
    margin = max(PLAINER_BITS, MARGIN_BITS / min(JUDGED_BYTES, max(1, sum(map(len, rivals[0].frames)))))
    plain = [each for each, score in zip(rivals, scores, strict=True) if score >= max(scores) - margin]
    best = min(plain, key=lambda each: each.cost)
    by_custom = _differences(best, plain)
    by_payload = [each for each in _differences(best, rivals) if each not in by_custom]
    notes = [
        UNDECIDED.format(" or the ".join(doubts), how)
        for doubts, how in ((by_payload, BY_PAYLOAD), (by_custom, BY_CUSTOM))
        if doubts
    ] + [RANDOM] * (max(scores) == 0)
    if not notes or not best.layers:
        return best
    last = best.layers[-1]
    return replace(best, layers=[*best.layers[:-1], last | {"notes": [*last.get("notes", []), *notes]}])


def readings_of(
    frames: list[bytes], *, may_invert: bool, may_mirror: bool = True, may_whiten: bool = True
) -> Iterator[Finding]:
    """Of frames that a code has given, each way that it leaves open."""
    whitenings = [Whitening(each, order) for each in WHITENINGS.values() for order in (False, True)] * may_whiten
    ways = product((False, True)[: 1 + may_invert], (False, True)[: 1 + may_mirror], [None, *whitenings])
    for is_inverted, is_low_bit_first, whitening in ways:
        mask = (
            np.packbits(whitening.mask(8 * max(map(len, frames))))
            if whitening
            else np.zeros(max(map(len, frames)), np.uint8)
        )
        table = (REFLECTED if is_low_bit_first else np.arange(256, dtype=np.uint8)) ^ np.uint8(255 * is_inverted)
        read = [table[np.frombuffer(frame, np.uint8) ^ mask[: len(frame)]].tobytes() for frame in frames]
        layers = [LOW_BIT_FIRST] * is_low_bit_first + (
            [whitening_layer(whitening, is_low_bit_first)] if whitening else []
        )
        cost = is_inverted + LOW_BIT_FIRST_BITS * is_low_bit_first + WHITENING_BITS * bool(whitening)
        yield Finding(layers, read, cost, Choices(0, is_inverted, is_low_bit_first, whitening))


def crcs_inside(
    frames: list[bytes], budget: Budget, *, may_invert: bool = False, share: float = INNER_SHARE
) -> list[Finding]:
    """The rival readings of a CRC that ends them, in either bit order."""
    rows = [np.unpackbits(np.frombuffer(frame, np.uint8)) for frame in frames[:INNER_ROWS]]
    raster = Raster.of(rows, inversion_cost=1 if may_invert else math.inf)
    for lead in chain(crcs_at_the_end(raster, budget), catalogued_crcs(raster, budget) if _are_few(raster) else ()):
        if rivals := [each for each in findings(raster, lead, budget) if len(each.frames) >= share * len(rows)]:
            return rivals
    return []


def check_of(frames: list[bytes], share: float, budget: Budget) -> Fields | None:
    """The layer that the search of packets is sure of, if this share of the frames pass it."""
    result = budget.find_checksum([np.unpackbits(np.frombuffer(frame, np.uint8)) for frame in frames])
    if result["status"] != "complete" or result.get("packets", {}).get("passing", 0) < share * len(frames):
        return None
    return layers_of(result, are_packets=True)[0]


def _are_few(raster: Raster) -> bool:
    """Whether too few are equally long for their sums to show a polynomial."""
    return int(np.unique(raster.sizes, return_counts=True)[1].max()) < INNER_ROWS // 4


def _with_inner_layers(finding: Finding, budget: Budget) -> Finding | None:
    if dispersed := _dispersed(finding):
        return dispersed
    # The bit order is the outer finding's, whose rivals have the other.
    rivals = [each for each in crcs_inside(finding.frames, budget) if not each.choices.is_low_bit_first]
    if not (inner := min(rivals, key=lambda each: each.cost) if rivals else _of_many_sizes(finding.frames, budget)):
        return None
    return replace(finding, layers=finding.layers + inner.layers, frames=inner.frames, cost=finding.cost + inner.cost)


def _of_many_sizes(frames: list[bytes], budget: Budget) -> Finding | None:
    """Sums of frames show no CRC where hardly two are equally long, but the search of packets needs no sums."""
    some = frames[:INNER_ROWS]
    if 2 * len({*map(len, some)}) < len(some) or not (check := check_of(some, INNER_SHARE, budget)):
        return None
    if check["type"] not in ("crc", "byte_sum"):
        return None
    return Finding([check], _peeled(ChecksumLayer.of(check), frames), check["width"])


def _peeled(layer: ChecksumLayer | EnergyDispersal, frames: list[bytes]) -> list[bytes]:
    pieces = (Piece(np.unpackbits(np.frombuffer(frame, np.uint8)), None, 0, 0, VERIFIED) for frame in frames)
    return [
        np.packbits(each.bits).tobytes() for piece in pieces for each in layer.peeled(piece) if each.state != FAILED
    ]


def _dispersed(finding: Finding) -> Finding | None:
    """If the frames begin with DVB's sync byte, and one in eight with it inverted."""
    frames, whitening = finding.frames, Whitening(WHITENINGS["DVB"])
    marks, others = (sum(frame[0] == each for frame in frames) for each in (GROUP_MARK, GROUP_MARK ^ 255))
    if {*map(len, frames)} != {DVB_BYTES} or marks + others < len(frames) or not 0 < 4 * marks <= others:
        return None
    fields: Fields = whitening_layer(whitening, False) | {"type": "dvb_energy_dispersal", "packets": DVB_PACKETS}
    return replace(finding, layers=[*finding.layers, fields], frames=_peeled(EnergyDispersal.of(fields), frames))


def _differences(best: Finding, rivals: list[Finding]) -> list[str]:
    others = [each.choices for each in rivals if each.frames != best.frames]
    return [
        words
        for name, words in DOUBTS.items()
        if any(getattr(each, name) != getattr(best.choices, name) for each in others)
    ]
