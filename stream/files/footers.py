"""What stands under a table and is no symbol: a total, a mean, a count."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.files.bytestream import Notify

MAX_FOOTER_LINES = 16  # pandas describes a column in eight, and a report adds a few words
MAX_BARE_TOTALS = 3  # a sum, a mean and a count
TELLING_DIGITS = 3  # with fewer, a last symbol too often equals the mean by chance

_LABEL = re.compile(
    r"(?i)\W*(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|count|std|stdev|min|max|all"
    r"|summe|gesamt|mittelwert|somme|moyenne|suma|promedio|media|totale|итого|合计|合計)\b[^0-9]{0,24}"
)

Row = TypeVar("Row")


def is_label(cell: str) -> bool:
    return _LABEL.fullmatch(cell) is not None


def without_footer(rows: list[Row]) -> list[Row]:
    """The rows to judge a table by. If they are all of it, the last few may be its footer."""
    return rows[: len(rows) - min(MAX_BARE_TOTALS + 1, len(rows) // 5)]


def without_totals(items: Iterable[Any], name: str, notify: Notify) -> Iterator[Any]:
    """Rows of numbers, less the last ones if they are the sum or the mean of those above, with no label."""
    held = np.empty((0, 0))
    totals = _Totals()
    for item in items:
        is_rows = isinstance(item, np.ndarray) and item.ndim == 2
        if not is_rows or item.shape[1] != held.shape[1]:
            yield held
            held, totals = np.empty((0, item.shape[1] if is_rows else 0)), _Totals()
        if is_rows:
            passed, held = np.split(np.concatenate([held, item]), [-MAX_BARE_TOTALS])
            totals.add(passed)
            yield passed
        else:
            yield item
    for row in held:
        if totals.are_given_by(row):
            notify(f"Skipped the end of {name} from the row that is a total of those above: {row[0]:g}.")
            return
        totals.add(row[None])
        yield row[None]


class _Totals:
    def __init__(self) -> None:
        self._sums: Any = 0.0
        self._counts: Any = 0
        self._peak = 0.0
        self._are_bits = True

    def add(self, rows: NDArray[np.float64]) -> None:
        values = np.where(np.isfinite(rows), rows, 0).clip(-1e100, 1e100)
        self._sums += values.sum(axis=0)
        self._counts += np.isfinite(rows).sum(axis=0)
        self._peak = max(self._peak, np.abs(values).max(initial=0))
        self._are_bits &= bool(((values == 0) | (values == 1)).all())

    def are_given_by(self, row: NDArray[np.float64]) -> bool:
        """Whether the row has their values to its last digit, and could hardly be symbols that do so by chance."""
        if np.min(self._counts) <= MAX_BARE_TOTALS or not (np.abs(row) < 1e100).all():
            return False
        texts = [np.format_float_positional(abs(value), trim=".") for value in row]
        slack = np.array([0.51 * 10.0 ** -len(text.partition(".")[2]) for text in texts]) + 1e-5 * np.abs(row)
        is_telling = np.abs(row).max() > self._peak or (self._are_bits and not np.isin(row, (0, 1)).all())
        is_telling |= any(len(text.replace(".", "").strip("0")) >= TELLING_DIGITS for text in texts)
        statistics = self._sums, self._sums / self._counts, self._counts
        return bool(is_telling and any((np.abs(row - values) <= slack).all() for values in statistics))
