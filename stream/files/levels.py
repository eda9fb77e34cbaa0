"""Numbers as symbols: are they bits, or soft values?"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import Notify
from blindfec.stream.files.detection import TELLING_CHANGES

MAX_HELD = 1 << 22  # numbers kept back while they tell nothing, such as the zeros of a squelch


class Levels:
    """Turn arrays of numbers into hard bits if they are 0 and 1, or into float32 if they take both signs.

    Arrays are held back until that is plain, and keep their shapes.
    """

    def __init__(self, name: str, notify: Notify) -> None:
        self._name = name
        self._notify = notify
        self._soft: bool | None = None
        self._held: list[NDArray[np.float32]] = []
        self._seen = self._changes = 0
        self._last = np.zeros(1, np.float32)
        self._binary = True
        self._mended = False

    def feed(self, numbers: NDArray[Any]) -> list[NDArray[Any]]:
        """The arrays that can now be given out."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._finite(numbers.astype(np.float32, copy=self._soft is None))
        self._held.append(values)
        if self._soft is None:
            self._observe(values.ravel()[: MAX_HELD - self._seen])
        return self.flush() if self._soft is not None or self._seen == MAX_HELD else []

    def flush(self) -> list[NDArray[Any]]:
        """Decide on what there is, and give it out."""
        held, self._held = self._held, []
        if self._soft is None and self._seen:
            self._soft = not self._binary
            if self._soft and np.ptp(np.concatenate(held, axis=None)[:MAX_HELD]):
                raise InputError(
                    f"{self._name} holds numbers that are neither bits (0 and 1) nor soft symbols (both "
                    "signs). Subtract the midpoint from soft symbols, or give --format u8-soft for text around 128. "
                    "For hex digits, try --format hex."
                )
        return list(held) if self._soft else [self._bits(values) for values in held]

    def convert(self, arrays: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
        """Feed them all, then flush."""
        for numbers in arrays:
            yield from self.feed(numbers)
        yield from self.flush()

    def _observe(self, values: NDArray[np.float32]) -> None:
        self._seen += len(values)
        others = np.flatnonzero((values != 0) & (values != 1))
        if self._binary:
            bits = np.concatenate([self._last, values[: others[0]] if len(others) else values])
            self._changes += int(np.count_nonzero(np.diff(bits)))
            self._last, self._binary = bits[-1:], not len(others)
        if self._changes >= TELLING_CHANGES:
            self._soft = False
        elif (values < 0).any():
            self._soft = True

    def _finite(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        if np.isfinite(values).all():
            return values
        if not self._mended:
            self._mended = True
            self._notify(f"{self._name} holds values that are not finite: NaN is read as 0, ±inf as ±1.")
        return np.nan_to_num(values, nan=0.0, posinf=1.0, neginf=-1.0)

    def _bits(self, values: NDArray[np.float32]) -> NDArray[np.uint8]:
        others = values[(values != 0) & (values != 1)]
        if len(others):
            raise InputError(
                f"{self._name} begins with bits (0 and 1) but later holds {others[0]:g}. Remove that value."
            )
        return values.astype(np.uint8)
