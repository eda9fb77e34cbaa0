"""The stream with a line code undone. The right one brings back what repeats in the data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.codes.parts import SELF_SYNCHRONISING
from blindfec.coding.layers.layer import Chunk, Fields
from blindfec.coding.layers.offered import PLUGIN, proposals
from blindfec.coding.layers.opening import FILTERS
from blindfec.coding.layers.search.budget import Budget

MAX_TAP = 24
# Taps are tried on this share of the budget, at so many steps a bit and pair.
TAP_SHARE = 0.3
TAP_STEPS = 8
LEAST_TAP_BITS = 1 << 14
# In deviations from chance.
STANDING_OUT = 7
DIFFERENTIAL = ("NRZ-M", "NRZI")
PAIRINGS = (["Q", "I"], ["I", "-Q"], ["Q", "-I"])


@dataclass(frozen=True, eq=False)
class View:
    layers: list[Fields]
    bits: NDArray[np.uint8]

    def under(self, fields: Fields) -> "View":
        return View([*self.layers, fields], FILTERS[fields["type"]](fields).filtering()(Chunk.of(self.bits)).bits)

    def layers_for(self, is_inverted: bool) -> list[Fields]:
        """Behind differential coding, the polarity is the sender's and tells its two kinds apart."""
        if is_inverted and self.layers and self.layers[0]["type"] == "differential":
            return [_differential(1), *self.layers[1:]]
        inversion: list[Fields] = [{"type": "invert"}] * is_inverted
        return self.layers + inversion if self.layers and self.layers[0]["type"] == PLUGIN else inversion + self.layers


def windows(bits: NDArray[np.uint8], stride: int = 1) -> NDArray[np.uint32]:
    """The 32 bits from each place of the last axis, the first one highest."""
    values = bits.astype(np.uint32)
    for size in (1, 2, 4, 8, 16):
        values = values[..., : -size * stride] << np.uint32(size) | values[..., size * stride :]
    return values


def repetition(values: NDArray[np.uint32], widths: tuple[int, ...] = (24, 32)) -> float:
    """How many deviations more often than by chance the first bits of windows repeat."""
    ordered, count = np.sort(values, axis=None), values.size
    changes = ordered[1:] ^ ordered[:-1]
    chances = {width: count + 2.0**width * math.expm1(-count / 2**width) for width in widths}
    return max(
        (int(np.count_nonzero(changes < 1 << 32 - width)) - chance) / math.sqrt(chance + 4)
        for width, chance in chances.items()
    )


def plain_views(bits: NDArray[np.uint8]) -> list[View]:
    return [View([], bits), View([], bits).under(_differential(0))]


def standard_views(plain: list[View]) -> Iterator[View]:
    yield from plain
    for (name, fields), view in product(SELF_SYNCHRONISING.items(), plain):
        yield view.under({"type": "self_synchronising_scrambler", "name": name, **fields})
    yield from (plain[0].under({"type": "iq", "receiver_takes": pairing}) for pairing in PAIRINGS)


def offered_views(view: View) -> list[View]:
    return [*map(view.under, proposals(view.bits))]


def descrambled_views(plain: list[View], budget: Budget) -> list[View]:
    """Under the two taps that bring back most, with differential coding and without, if they beat no taps."""
    pairs = [*combinations(range(1, MAX_TAP + 1), 2)]
    count = min(len(plain[0].bits), int(TAP_SHARE * budget.steps / (TAP_STEPS * len(pairs) * len(plain))))
    if count < min(LEAST_TAP_BITS, len(plain[0].bits)) or count <= 32 + MAX_TAP:
        return []
    tables, found = [windows(view.bits[-count:]) for view in plain], []
    least = max(STANDING_OUT, *map(repetition, tables))
    for view, values in zip(plain, tables, strict=True):
        delayed = [values[MAX_TAP - delay : len(values) - delay] for delay in range(MAX_TAP + 1)]
        scores = [
            (repetition(delayed[0] ^ delayed[first] ^ delayed[second]), [first, second])
            for first, second in pairs
            if budget.allows(TAP_STEPS * count)
        ]
        if scores and max(scores)[0] > least:
            score, delays = max(scores)
            names = [{"name": name} for name, each in SELF_SYNCHRONISING.items() if each == _taps(delays)]
            found.append(
                (score, view.under({"type": "self_synchronising_scrambler", **[*names, {}][0], **_taps(delays)}))
            )
    return [view for _, view in sorted(found, key=lambda each: -each[0])]


def _taps(delays: list[int]) -> Fields:
    return {"delays": delays, "constant": 0}


def _differential(constant: int) -> Fields:
    return {"type": "differential", "name": DIFFERENTIAL[constant], "constant": constant}
