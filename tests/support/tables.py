"""Random tables, written by Python's csv, NumPy and pandas."""

import csv
import io
from typing import NamedTuple

import numpy as np
import pandas as pd

REMARKS = ["", "ok", "82%", "no. #3", "fade, deep", "a;b", 'say "hi"', "two\nlines", "http://host/x", "Grüße"]


class Table(NamedTuple):
    text: str
    symbols: np.ndarray
    """Bits are ±1, and a missing value is 0."""
    column: str

    def assert_is_read(self, reading):
        read = [2.0 * chunk.hard - 1 if chunk.soft is None else chunk.soft for chunk in reading.chunks]
        np.testing.assert_allclose(np.concatenate(read), self.symbols.ravel(), rtol=1e-6)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def random_table(writer, rng):
    rows, width = pick(rng, 20, 63, 200), pick(rng, 1, 1, 1, 7, 16)
    signs = rng.choice([-1.0, 1.0], (rows, width))
    is_soft = pick(rng, False, True)
    symbols = (signs + 0.4 * rng.normal(size=signs.shape)).round(3) if is_soft else signs
    values = symbols if is_soft else (signs > 0).astype(int)
    if pick(rng, False, False, True):
        lost = rng.random(signs.shape) < 0.03
        symbols, values = np.where(lost, 0, symbols), np.where(lost, np.nan, values)
    names = [pick(rng, "soft", "LLR", "value") if is_soft else pick(rng, "bit", "Data bit", "value")]
    frame = pd.DataFrame(values, columns=names if width == 1 else [f"b{i}" for i in range(width)])
    others = {"time": np.arange(rows) * pick(rng, 1, 0.25)}
    if width == 1:
        others["rssi"] = rng.integers(-99, -40, rows)
        if names != ["value"]:
            others["clock"] = np.arange(rows) % 2
        if writer is not with_numpy:
            others["remark"] = rng.choice(REMARKS, rows)
    first = 1
    for name, column in others.items():
        if pick(rng, False, True):
            is_before = pick(rng, False, True)
            frame.insert(0 if is_before else frame.shape[1], name, column)
            first += is_before
    text, has_index = writer(frame, rng)
    first += has_index
    return Table(text, symbols, f"{first}-{first + width - 1}")


def _footer(frame, rng):
    """A total or a mean of the numbers, with its label where there is room for one."""
    label = pick(rng, None, None, "Total", "Mean")
    if label is None:
        return []
    row = (frame.sum if label == "Total" else frame.mean)(numeric_only=True).reindex(frame.columns).astype(object)
    if room := [name for name in frame.columns[:1] if name in ("time", "rssi", "clock", "remark")]:
        row[room[0]] = label
    elif not any(abs(value - round(value, 2)) > 1e-9 or abs(value) > 5 for value in row.drop(_OTHERS, errors="ignore")):
        return []  # Nothing could tell this one from symbols.
    return [row.tolist()]


_OTHERS = ["time", "rssi", "clock", "remark"]


def with_csv(frame, rng):
    file, delimiter = io.StringIO(), pick(rng, ",", ";", "\t", "|")
    quoting = pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC)
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator=pick(rng, "\n", "\r\n"))
    has_comma = pick(rng, False, False, True)
    if pick(rng, True, True, False):
        writer.writerow(frame.columns)
    for row in [*frame.astype(object).to_numpy().tolist(), *_footer(frame, rng)]:
        if rng.random() < 0.02:
            writer.writerow(pick(rng, [], [""] * len(row) * (len(row) > 1)))
        cells = ["" if pd.isna(cell) else cell for cell in row]
        cells = [str(cell).replace(".", ",") if has_comma and isinstance(cell, float) else cell for cell in cells]
        writer.writerow(["NA", *cells[1:]] if len(cells) > 1 and all(cell == "" for cell in cells) else cells)
    return file.getvalue(), False


def with_numpy(frame, rng):
    file, delimiter = io.StringIO(), pick(rng, " ", ",", ", ", ";", "\t")
    names = [name.replace(" ", "_") for name in frame.columns]
    np.savetxt(
        file,
        frame.to_numpy(float),
        fmt=pick(rng, "%.18e", "%g", "%.3f", "%9.3f"),
        delimiter=delimiter,
        newline=pick(rng, "\n", "\r\n", "\n\n"),
        header=pick(rng, "", delimiter.join(names), f"Pass 7\n{delimiter.join(names)}"),
        footer=pick(rng, "", f"Total: {len(frame)} rows"),
        comments=pick(rng, "# ", "#", "% ", ""),
    )
    return file.getvalue(), False


def with_pandas(frame, rng):
    has_index = pick(rng, False, True)
    if has_index and (label := pick(rng, None, "Total", "mean")):
        frame = pd.concat([frame, frame.mean(numeric_only=True).to_frame(label).T])
    separator = pick(rng, ",", ";", "\t", "|", " ")
    # A row of nothing but separators is a blank row.
    needs_word = not has_index and frame.shape[1] > 1 and frame.replace("", np.nan).isna().all(axis=1).any()
    text = frame.to_csv(
        sep=separator,
        index=has_index,
        header=pick(rng, True, True, False),
        decimal=pick(rng, ".", ".", ","),
        quoting=pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC),
        na_rep="NA" if needs_word else pick(rng, "", "", "NA", "NaN"),
    )
    return text, has_index


WRITERS = [with_csv, with_numpy, with_pandas]
