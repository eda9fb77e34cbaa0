"""Symbols written as text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Any

from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import ByteStream, Notify
from blindfec.stream.files.levels import Levels
from blindfec.stream.files.lines import Line, read_lines
from blindfec.stream.files.notation import BITS, HEX, Notation, notation_of
from blindfec.stream.files.table import Columns, find_columns

PROBE_LINES = 64  # past any title, and enough rows for a column of bits to show both values
PROBE_CHARACTERS = 1 << 13  # long lines tell as much sooner, once there are a few
MIN_PROBE_LINES = 8


@dataclass(frozen=True)
class _Layout:
    notation: Notation
    columns: Columns | None

    def values(self, text: str) -> Sequence[str] | None:
        return self.notation.split(self.columns.select(text) if self.columns else text)


def read_text(
    stream: ByteStream, format: str, column: str | None, notify: Notify, *, compressed: bool
) -> Iterator[NDArray[Any]]:
    """Arrays of symbols. Lines that may be packets come as the rows of a 2-D array."""
    batches = read_lines(stream, compressed=compressed)
    probe, rest = _probe(batches)
    if not probe:
        if stream.cut:
            return
        raise InputError(f"{stream.name} holds only blank lines and comments.")
    layout, first = _find_layout(probe, stream.name, format, column)
    if format == "auto" or layout.columns or first:
        where = f" in {layout.columns.description}" if layout.columns else ""
        start = f", from line {probe[first].number}" if first else ""
        notify(f"Reading {stream.name} as text: {layout.notation.description}{where}{start}.")
    if _lost_leading_zeros([layout.values(line.text) or "" for line in probe[first:-1]], layout.notation):
        notify(f"The lines of {stream.name} seem to have lost their leading zeros. Save them at a fixed width.")
    # Files that were joined end to end repeat their title.
    titles = {line.text for line in probe[:first] if not layout.values(line.text)}
    arrays = (
        array
        for batch in chain([probe[first:] + rest], batches)
        for array in _arrays([line for line in batch if line.text not in titles], layout, stream.name)
    )
    if len(probe) - first == 1:
        arrays = (array.ravel() for array in arrays)
    yield from arrays if layout.notation in (BITS, HEX) else Levels(stream.name, notify).convert(arrays)


def _probe(batches: Iterator[list[Line]]) -> tuple[list[Line], list[Line]]:
    """The first lines, and what was read beyond them."""
    probe: list[Line] = []
    size = 0
    for batch in batches:
        for index, line in enumerate(batch):
            probe.append(line)
            size += len(line.text)
            enough = size >= PROBE_CHARACTERS and (len(probe) >= MIN_PROBE_LINES or not line.whole)
            if enough or len(probe) == PROBE_LINES:
                return probe, batch[index + 1 :]
    return probe, []


def _find_layout(probe: list[Line], name: str, format: str, column: str | None) -> tuple[_Layout, int]:
    """How the symbols are written, and how many lines of title precede them."""
    texts = [line.text for line in probe]
    tabular = probe[-1].whole and (len(probe) > 1 or column is not None)
    columns = find_columns(texts, name, format, column) if tabular else None
    first = 0 if columns is None or columns.header_index is None else columns.header_index + 1
    notation = notation_of([*map(columns.select, texts[first:])] if columns else texts, format)
    if notation is None:
        raise InputError(
            f"{name} is text, but holds no bits, {'' if format == 'text' else 'hex digits, '}or numbers: "
            f"line {probe[-1].number} is {_quote(texts[-1])}. "
            "If its bytes are the data, give --format packed."
            + (" For hex digits, give --format hex." if format == "text" else "")
        )
    layout = _Layout(notation, columns)
    if first:
        return layout, first
    first = next(i for i, text in enumerate(texts) if layout.values(text))
    if first and (not probe[first - 1].whole or _resembles(texts[first - 1], texts[first])):
        raise _misfit(probe[first - 1], layout, name)
    return layout, first


def _resembles(title: str, data: str) -> bool:
    """Whether a line is damaged data rather than a title."""
    alien = sum(character not in data for character in title)
    return len(title) >= max(8, 0.8 * len(data)) and alien <= max(1, len(title) / 16)


def _lost_leading_zeros(rows: list[Sequence[str]], notation: Notation) -> bool:
    """Whether packets were printed as integers, by `bin`, `hex` or a spreadsheet."""
    widths = {len(row) for row in rows}
    ragged = len(rows) >= MIN_PROBE_LINES and max(widths) - 1 in widths
    return notation in (BITS, HEX) and ragged and not any(row[1:] and row[0] == "0" for row in rows)


def _arrays(lines: list[Line], layout: _Layout, name: str) -> Iterator[NDArray[Any]]:
    # A column of bits has only two different lines.
    parsed = {text: layout.values(text) for text in {line.text for line in lines}}
    rows = ((line, parsed[line.text]) for line in lines)
    for (width, whole), run in groupby(rows, lambda row: (len(row[1] or ""), row[0].whole)):
        alike = list(run)
        if not width:
            raise _misfit(alike[0][0], layout, name)
        array = layout.notation.convert([values for _, values in alike if values])
        yield array if whole else array.ravel()


def _misfit(line: Line, layout: _Layout, name: str) -> InputError:
    hint = ", or give --format hex" if layout.notation is not HEX and HEX.split(line.text) else ""
    return InputError(
        f"Line {line.number} of {name} does not hold {layout.notation.description} like the others: "
        f"{_quote(line.text)}. Mend it or put # before it{hint}."
    )


def _quote(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")
