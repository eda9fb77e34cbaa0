"""What a field would cost if it were payload: steady, slowly changing, counting, or a copy of earlier bits."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from blindfec.coding.algebra.evidence import Floats
from blindfec.coding.algebra.polynomials import to_bits
from blindfec.coding.codes.placement import Packet, Placement

# Of a wider field, the last bits stand for all.
FIELD_BITS = 64
CONTEXT_BITS = 4096
# How far a reading may move from one packet to the next, and how often it jumps instead.
STEP_SCALES = (0.1, 0.5, 1, 2, 4, 8, 16)
JUMP_SHARE = 0.03
# More packets lost in a row are as dear as a jump.
MOST_LOST = 12
# A byte that costs so much looks random. That is asked of short packets, most of which have one length.
RANDOM_BITS = 7
ALIKE_SHARE = 0.9
MAX_PREDICTED_LENGTH = 512


def field_bits(placement: Placement, packets: list[Packet]) -> float:
    """For the packets in the order in which they came. It is never more than the field's size."""
    width = placement.width
    span = min(CONTEXT_BITS, width + max(placement.size(packet.length) for packet in packets))
    span += -span % 8
    parts = map(placement.parts, packets)
    bits = to_bits([(message << width | field) & (1 << span) - 1 for message, field in parts], span)
    numbers, judged, total = np.packbits(bits, axis=1), min(width, FIELD_BITS), 0.0
    for stop in range(span, span - judged, -8):
        count = min(8, stop - span + judged)
        # A part of a byte costs no more than all of it.
        total += min(count * len(packets), _as_bits(bits[:, :stop], count), _as_number(numbers[:, : stop // 8]))
    return total * width / judged


def foreseen_length(packets: list[Packet]) -> int:
    """That of these successive packets, if no byte of them looks as random as a dense code's parity would. Or 0."""
    length = packets[-1].length
    alike = [packet for packet in packets if packet.length == length]
    if len(alike) < max(2, ALIKE_SHARE * len(packets)) or not 16 <= length <= MAX_PREDICTED_LENGTH:
        return 0
    places = (Placement(8, trailer=min(trailer, length - 8)) for trailer in range(0, length, 8))
    return length * all(field_bits(placement, alike) < RANDOM_BITS * len(alike) for placement in places)


def _as_bits(bits: NDArray[np.uint8], count: int) -> float:
    """The last `count` columns. Each is biased, or a noisy copy of an earlier one: all at one distance, or not."""
    signs, distances = 1 - 2 * bits.astype(np.float32), np.arange(bits.shape[1])
    changes = np.full((count, len(distances)), len(bits) / 2, np.float32)
    for row, column in enumerate(distances[-count:]):
        earlier = np.hstack([np.ones((len(bits), 1), np.float32), signs[:, :column][:, ::-1]])
        changes[row, : column + 1] = (len(bits) - signs[:, column] @ earlier) / 2
    costs = _biased(len(bits), changes)
    each = np.minimum(len(bits), (costs + 2 * np.log2(distances + 1)).min(axis=1)).sum() + count
    # In a few packets, a copy of a whole byte shows only if its bits share one rate of changes.
    together = np.minimum(costs.sum(axis=0), 1 + _biased(count * len(bits), changes.sum(axis=0)))
    return float(min(each, together.min() + math.log2(len(distances))))


def _biased(count: int, ones: NDArray[np.float32]) -> Floats:
    """By the estimator of Krichevsky and Trofimov."""
    return np.asarray(math.log2(math.pi) - special.betaln(ones + 0.5, count - ones + 0.5) / math.log(2))


def _as_number(numbers: NDArray[np.uint8]) -> float:
    """The last column's steps. They are small, a counter's, like the one before, or follow an earlier byte's."""
    steps = np.diff(numbers, axis=0)
    own, others, table = steps[:, -1:], steps[:, :-1], _step_costs()
    guessed = np.hstack([own - others, own + others])
    costs = (
        table[:, own].sum(axis=1).min(),
        8 + _as_counter(own.ravel()),
        8 + table[:, np.diff(own, axis=0)].sum(axis=1).min(),
        math.log2(max(1, guessed.shape[1])) + table[:, guessed].sum(axis=1).min(initial=math.inf),
    )
    return 8 + math.log2(len(costs) * len(table)) + float(min(costs))


def _as_counter(steps: NDArray[np.uint8]) -> float:
    """Where packets were lost, a step is a small multiple of the commonest."""
    multiples = np.arange(1, MOST_LOST + 2)
    shares = np.bincount(np.bincount(steps, minlength=1).argmax() * multiples % 256, 0.5**multiples, 256)
    return float(_costs(shares.astype(np.float64))[steps].sum())


def _costs(shares: Floats) -> Floats:
    return np.asarray(-np.log2((1 - JUMP_SHARE) * shares + JUMP_SHARE / 256))


@cache
def _step_costs() -> Floats:
    """One row a scale, and one column a step modulo 256."""
    sizes = np.minimum(np.arange(256), 256 - np.arange(256))
    weights = np.exp(-sizes / np.array(STEP_SCALES)[:, None])
    return _costs(weights / weights.sum(axis=1, keepdims=True))
