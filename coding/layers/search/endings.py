"""What tells where each frame ends: one size for all, or a length field."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.codes.parts import GOLAY_LENGTH_CHECKS
from blindfec.coding.layers.length_field import GOLAY_BYTES, LengthField
from blindfec.coding.layers.search.seals import Octets

MAX_OFFSET = 8
SIZE_BITS = 10
# Frames of a two-byte length are awaited up to this size, or twice the largest seen.
AWAITED_BYTES = 1024


class Ending(NamedTuple):
    sizes: Integers
    """Of each frame, in bytes."""
    field: LengthField | None
    most: int
    cost: float


def ending_of(rows: Octets, passes: NDArray[np.bool_], parity_bytes: int) -> Ending:
    """The one that most frames pass with. `passes` has a column for each size of each row."""
    found, ends = np.nonzero(passes)
    size = int(passes.sum(axis=0).argmax())
    best, score = Ending(np.full(len(rows), size), None, size, SIZE_BITS), passes[:, size].sum() + 0.5
    for field in _forms(rows.shape[1]):
        told = field.ends(rows, most_errors=1)
        adds, counts = np.unique((ends - told[found])[told[found] > 0], return_counts=True)
        if not len(adds) or abs(add := int(adds[counts.argmax()])) > parity_bytes + 2 * MAX_OFFSET:
            continue
        sizes = field.ends(rows) + add
        # A field that never changes is believed only for its code, or as a first byte that is just the size.
        is_telling = field.golay_checks or (field.stop == 1 and add in (0, parity_bytes))
        if len(np.unique(ends[ends == sizes[found]])) < 2 and not is_telling:
            continue
        if (count := counts.max() * (1.25 if field.golay_checks else 1) + 0.6 * bool(is_telling)) > score:
            most = min(field.stop + field.mask + add, max(AWAITED_BYTES, 2 * int(ends.max())))
            best, score = Ending(sizes, replace(field, add=add), most, SIZE_BITS - 4), count
    return best


def _forms(width: int) -> Iterator[LengthField]:
    """The commonest first."""
    if width > GOLAY_BYTES:
        yield LengthField(0, GOLAY_BYTES, False, 0xFF, golay_checks=tuple(GOLAY_LENGTH_CHECKS))
    for offset in range(min(MAX_OFFSET, width - 2)):
        yield from (LengthField(offset, 1, False, mask) for mask in (0xFF, 0x7F, 0x3F))
        yield from (LengthField(offset, 2, is_little, mask) for mask in (0xFFFF, 0x7FF) for is_little in (False, True))
