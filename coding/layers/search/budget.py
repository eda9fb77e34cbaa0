"""What one search of a stream may spend, and what it goes by."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.layers.layer import Fields

FindCode = Callable[[NDArray[np.uint8]], Fields]
"""The result of `recover` for short words that begin at the first bit."""
FindChecksum = Callable[[list[NDArray[np.uint8]]], Fields]
"""Its result for packets."""

SHORT_WORD = 64
FOLLOWING_STEPS = 6_000_000_000


@dataclass
class Budget:
    steps: float
    """As in `effort`."""
    stop: Event
    rng: np.random.Generator
    charge: float
    """The evidence that a stack needs, in bits."""
    find_code: FindCode
    find_checksum: FindChecksum

    def allows(self, steps: float) -> bool:
        """It spends them if it does."""
        is_allowed = steps < self.steps and not self.stop.is_set()
        self.steps -= steps * is_allowed
        return is_allowed

    def renewed(self) -> "Budget":
        """For what lies inside a layer that stands. A stack must not end early for want of steps."""
        return replace(self, steps=FOLLOWING_STEPS)
