"""Parity-check matrices in MacKay's alist format."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.atomic import atomic_path
from blindfec.stream.files.lines import encoding_of

MAX_ENTRIES = 1 << 31  # the matrix is dense, a byte an entry; DVB-S2's rate 1/2 just fits


def write_alist(path: str | Path, matrix: NDArray[Any]) -> None:
    """Write without padding, blank lines or comments, which GNU Radio's readers do not survive."""
    columns = [np.flatnonzero(column) + 1 for column in matrix.T]
    rows = [np.flatnonzero(row) + 1 for row in matrix]
    weights = [[len(entries) for entries in side] for side in (columns, rows)]
    lines: list[Any] = [(len(columns), len(rows)), [max(side, default=0) for side in weights], *weights]
    # A bit in no check would give a blank line, so it gets a lone 0, as AFF3CT writes it.
    text = "".join((" ".join(map(str, line)) or "0") + "\n" for line in lines + columns + rows)
    with atomic_path(path) as scratch:
        scratch.write_text(text)


def read_alist(path: str | Path) -> NDArray[np.uint8]:
    """Read H, one row a check, whether or not the file has padding, blank lines or comments."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    text = re.sub(r"(#|%|//)[^\r\n]*", "", data.decode(encoding_of(data), "replace"))
    try:
        return _parse(text.split())
    except ValueError as error:
        raise InputError(f"{path} is not an alist file: {error}.") from error


def _parse(words: list[str]) -> NDArray[np.uint8]:
    for word in words:
        if not re.fullmatch(r"[0-9]{1,9}", word):
            raise ValueError(f"it holds {word[:20]!r} where a count or an index should be")
    numbers = np.array(words, dtype=np.int64)
    if len(numbers) < 4 or not numbers[0] or len(numbers) < 4 + numbers[0] + numbers[1]:
        raise ValueError("its sizes or weights are missing")
    length, checks = map(int, numbers[:2])
    if length * checks > MAX_ENTRIES:
        raise ValueError(f"{checks} rows of {length} exceed the limit of {MAX_ENTRIES:,} entries")
    _, column_weights, row_weights, indices = np.split(numbers, np.cumsum([4, length, checks]))
    # Indices start at 1, so dropping the zeros undoes every kind of padding.
    indices = indices[indices > 0] - 1
    ones = column_weights.sum()
    if row_weights.sum() != ones or len(indices) not in (ones, 2 * ones):
        raise ValueError("its weights do not match its lists of indices")
    rows, columns = indices[:ones], indices[ones:]
    if (rows >= checks).any() or (columns >= length).any():
        raise ValueError(f"an index lies outside its {checks} rows and {length} columns")
    matrix = np.zeros((checks, length), np.uint8)
    matrix[rows, np.repeat(np.arange(length), column_weights)] = 1
    agree = not len(columns) or matrix[np.repeat(np.arange(checks), row_weights), columns].all()
    if not agree or (matrix.sum(axis=1) != row_weights).any():
        raise ValueError("its rows and its columns describe different matrices")
    return matrix
