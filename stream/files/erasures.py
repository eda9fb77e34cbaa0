"""Numbers from text as symbols, where NaN stands for one that is missing."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.files.bytestream import Notify
from blindfec.stream.files.levels import Levels


def with_erasures(items: Iterable[Any], name: str, notify: Notify, *, from_start: bool) -> Iterator[Any]:
    """A missing value becomes the soft symbol 0. Bits cannot say that, so from there on they become ±1."""
    levels = Levels(name, notify)
    masks: deque[NDArray[np.bool_]] = deque()
    is_soft, is_announced = from_start, False

    def erased(arrays: list[NDArray[Any]]) -> Iterator[NDArray[Any]]:
        nonlocal is_soft
        for array in arrays:
            missing = masks.popleft()
            if array.dtype.kind == "f" or not (is_soft or missing.any()):
                yield array
                continue
            first = 0 if is_soft else int(np.argwhere(missing)[0, 0])
            is_soft = True
            yield array[:first]
            yield np.where(missing, 0, 2 * array.astype(np.float32) - 1)[first:]

    for item in items:
        if not isinstance(item, np.ndarray):
            yield from erased(levels.flush())
            yield item
            continue
        masks.append(np.isnan(item))
        if masks[-1].any() and not is_announced:
            is_announced = True
            notify(f"{name} has missing values. Each keeps its place, as an erasure.")
        yield from erased(levels.feed(np.where(masks[-1], 0, item)))
    yield from erased(levels.flush())
