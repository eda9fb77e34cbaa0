"""Symbols written as text."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import ByteStream, Notify
from blindfec.stream.files.cells import RowJoiner, is_missing, is_number
from blindfec.stream.files.erasures import with_erasures
from blindfec.stream.files.footers import MAX_FOOTER_LINES, without_footer, without_totals
from blindfec.stream.files.lines import Line, content_of, read_lines
from blindfec.stream.files.logs import Log, are_stamped, field_log, marked_log
from blindfec.stream.files.notation import BITS, HEX, NUMBERS, Notation, notation_of
from blindfec.stream.files.packets import AtLine, Item
from blindfec.stream.files.pulses import unless_pulses
from blindfec.stream.files.rows import ERASURE, Layout, Role, Row, plain_value
from blindfec.stream.files.symbols import LAYOUTS
from blindfec.stream.files.table import Table, find_table

PROBE_LINES = 64  # past any title, and enough rows for a column of bits to show both values
PROBE_CHARACTERS = 1 << 13  # long lines tell as much sooner, once there are a few
MIN_PROBE_LINES = 8
MAX_PROBE_COMMENTS = 1024  # bounds the memory; only the last can be a header
# A log may have so few lines with a packet among its others.
CHATTY_SHARE = 0.1
# Shorter lines of hex are no packets.
PACKET_DIGITS = 4

_MAY_BE_ROW = re.compile(r"[#%][^\s#%]*\d[,;\t|]")


def read_text(
    stream: ByteStream, format: str, column: str | None, notify: Notify, *, compressed: bool
) -> Iterator[Item]:
    """Arrays of symbols, and the sizes of gaps. Lines that may be packets come as the rows of a 2-D array."""
    name, batches = stream.name, read_lines(stream, compressed=compressed)
    probe, rest = _probe(batches)
    if not any(map(_holds_something, probe)):
        if stream.cut:
            return
        raise InputError(f"{name} holds only blank lines and comments.")
    found = _layout_or_log(probe, name, format, column)
    if isinstance(found, Log):
        notify(f"Reading {name} as a log: {found.description}.")
        yield from found.read(chain([probe + rest], batches), name, notify)
        return
    layout, start = found
    table, notation = layout.table, layout.notation
    titles = [line for line in probe if line.number < start and content_of(line.text)]
    data = [line for line in probe if line.number >= start]
    rows = [values for line in _whole_rows(data, table, name) if (values := layout.row(line.text).values)]
    is_part = table and not table.is_all_symbols
    if format == "auto" or is_part or titles:
        where = f" in {table.description}" if table and is_part else ""
        notify(f"Reading {name} as text: {notation.description}{where}{f', from line {start}' if titles else ''}.")
    if _lost_leading_zeros(rows[:-1], notation):
        notify(f"The lines of {name} seem to have lost their leading zeros. Save them at a fixed width.")
    batches = chain([data + rest], batches)
    # Files that were joined end to end repeat their title.
    reader = _Reader(layout, {line.text for line in titles if not layout.row(line.text).values}, name, notify)
    located = reader.read(_joined(batches, table, stream) if table else batches)
    if len(rows) == 1:
        located = (item.ravel() if isinstance(item, np.ndarray) else item for item in located)
    if notation in (BITS, HEX):
        yield from located
        return
    items = without_totals((item for item in located if not isinstance(item, AtLine)), name, notify)
    if format == "auto":
        items = unless_pulses(items, name)
    elif format in LAYOUTS:
        items = (item if isinstance(item, int | None) else item - LAYOUTS[format].midpoint for item in items)
    yield from with_erasures(items, name, notify, from_start=any(ERASURE in row for row in rows))


def _layout_or_log(probe: list[Line], name: str, format: str, column: str | None) -> tuple[Layout, int] | Log:
    """A log is what no table or plain notation can read."""
    if format not in ("auto", "hex"):
        return _find_layout(probe, name, format, column)
    if column is None and (log := marked_log(probe)):
        return log
    if column is None and are_stamped(probe) and (log := field_log(probe, None, name)):
        return log
    try:
        layout, start = _find_layout(probe, name, format, column)
    except InputError:
        if log := field_log(probe, column, name, CHATTY_SHARE):
            return log
        raise
    if layout.table and not layout.table.header and column is None and (log := field_log(probe, None, name)):
        logged = [(layout.row(line.text), log.packets(line.text)) for line in probe]
        if any("".join(row.values) != packets[0].text for row, packets in logged if packets):
            return log
    return layout, start


def _holds_something(line: Line) -> bool:
    return bool(content_of(line.text))


def _probe(batches: Iterator[list[Line]]) -> tuple[list[Line], list[Line]]:
    """The first lines, and what was read beyond them."""
    probe: list[Line] = []
    size = count = 0
    for batch in batches:
        for index, line in enumerate(batch):
            probe.append(line)
            if _holds_something(line) or (count and _MAY_BE_ROW.match(line.text)):
                size, count = size + len(line.text), count + 1
            elif len(probe) > MAX_PROBE_COMMENTS and not count:
                del probe[0]
            enough = size >= PROBE_CHARACTERS and (count >= MIN_PROBE_LINES or not line.whole)
            if enough or count == PROBE_LINES or len(probe) > 2 * MAX_PROBE_COMMENTS:
                return probe, batch[index + 1 :]
    return probe, []


def _whole_rows(lines: list[Line], table: Table | None, name: str) -> list[Line]:
    return [*RowJoiner(table.delimiter, name).join(lines)] if table else lines


def _joined(batches: Iterable[list[Line]], table: Table, stream: ByteStream) -> Iterator[list[Line]]:
    joiner = RowJoiner(table.delimiter, stream.name)
    for batch in batches:
        yield list(joiner.join(batch))
    if not stream.cut:
        joiner.finish()


def _find_layout(probe: list[Line], name: str, format: str, column: str | None) -> tuple[Layout, int]:
    """How the symbols are written, and the number of the first line after any title."""
    lines = [*filter(_holds_something, probe)]
    tabular = probe[-1].whole and (len(probe) > 1 or column is not None)
    table = find_table(probe, name, format, column) if tabular else None
    data = _whole_rows([line for line in probe if not table or line.number >= table.start], table, name)
    if table:
        rows = without_footer([cells for line in data if (cells := table.select(table.cells(line.text)))])
        cells = [cell for row in rows for cell in row if not is_missing(cell)]
        are_numbers = 2 * sum(map(is_number, cells)) >= len(cells)
        texts = [" ".join(map(plain_value, row) if are_numbers else row) for row in rows if any(row)]
        notation = notation_of(texts, format) if cells else NUMBERS
    else:
        texts = [content_of(line.text) for line in lines]
        notation = notation_of(without_footer(texts), format) or notation_of(texts, format)
        counts = [len(values) for text in texts if notation and (values := notation.split(text))]
        are_numbers = 2 * counts.count(1) > len(counts)
    if notation is None:
        raise InputError(
            f"{name} is text, but holds no bits, {'' if format == 'text' else 'hex digits, '}or numbers: "
            f"line {lines[-1].number} is {_quote(lines[-1].text)}. "
            "If its bytes are the data, give --format packed."
            + (" For hex digits, give --format hex." if format == "text" else "")
        )
    layout = Layout(notation, table, are_numbers and notation not in (BITS, HEX))
    if table and table.header:
        return layout, table.start
    if (
        not table
        and len(data) > MIN_PROBE_LINES
        and data[0].text == "0"
        and all(map(_is_float, without_footer(data[1:])))
    ):
        return layout, data[1].number  # the name that pandas gives a lone column
    # Dashes that underline a title are no missing value.
    first = next((line for line in data if line.text.strip("- ") and layout.row(line.text).values), lines[0])
    for title in [line for line in lines if line.number < first.number][-1:]:
        if table and table.is_all_symbols and layout.row(title.text).values:
            return layout, min(line.number for line in lines if layout.row(line.text).values)
        if not title.whole or _resembles(content_of(title.text), content_of(first.text)):
            raise _misfit(title, layout, name)
    return layout, first.number


def _is_float(line: Line) -> bool:
    """Whether it is written so that a zero would be 0.0, as Python does."""
    return line.text == '""' or bool(re.fullmatch(r"-?\d+\.\d+(e-\d+)?", line.text))


def _resembles(title: str, data: str) -> bool:
    """Whether a line is damaged data rather than a title or a footer."""
    alien = sum(character not in data for character in title)
    return len(title) >= max(8, 0.8 * len(data)) and alien <= max(1, len(title) / 16)


def _lost_leading_zeros(rows: list[Sequence[str]], notation: Notation) -> bool:
    """Whether packets were printed as integers, by `bin`, `hex` or a spreadsheet."""
    widths = {len(row) for row in rows}
    ragged = len(rows) >= MIN_PROBE_LINES and max(widths) - 1 in widths
    return notation in (BITS, HEX) and ragged and not any(row[1:] and row[0] == "0" for row in rows)


class _Reader:
    """Lines in, arrays out. A line unlike the others is held until what follows shows whether it is a footer."""

    def __init__(self, layout: Layout, titles: set[str], name: str, notify: Notify) -> None:
        self._layout, self._titles, self._name, self._notify = layout, titles, name, notify
        self._held: list[tuple[Line, Row]] = []
        self._last: Line | None = None
        self._next_number = self._row_size = 0
        self._has_blank = False
        self._said: set[Role] = set()

    def read(self, batches: Iterable[list[Line]]) -> Iterator[Item]:
        for batch in batches:
            yield from self._arrays(self._data(batch))
        if self._held:
            line, row = self._held[0]
            if not self._last or (row.role is Role.MISFIT and _resembles(line.text, self._last.text)):
                yield from self._arrays(self._release())
            else:
                self._notify(f"Skipped the footer of {self._name}, from line {line.number}: {_quote(line.text)}.")

    def _data(self, lines: list[Line]) -> Iterator[tuple[Line, Row]]:
        # A column of bits has only two different lines.
        parsed = {text: self._layout.row(text) for text in {line.text for line in lines} - self._titles}
        for line in lines:
            row = parsed.get(line.text) or Row(Role.COMMENT)
            self._has_blank |= row.role is Role.BLANK or line.number > self._next_number > 0
            self._next_number = line.number + 1 + line.text.count("\n")
            if row.role is Role.DATA or row.role is Role.LOST_PACKET:
                if self._held:
                    yield from self._release()
                if self._has_blank and self._last and len(row.values) == 1:
                    self._say(Role.BLANK, f"a blank row before line {line.number}", "If it is a lost symbol, write NaN")
                self._last, self._has_blank = line, False
                yield line, row
            elif row.role not in (Role.BLANK, Role.COMMENT):
                self._held.append((line, row))
                if len(self._held) > MAX_FOOTER_LINES or not line.whole:
                    yield from self._release()

    def _release(self) -> Iterator[tuple[Line, Row]]:
        held, self._held = self._held, []
        for line, row in held:
            if row.role is Role.SUMMARY:
                self._say(Role.SUMMARY, f"line {line.number}, {_quote(line.text)},", "It sums up other rows")
            elif not row.values and self._is_stray(line):
                self._say(Role.MISFIT, f"line {line.number}, {_quote(line.text)},", "It is no packet, so it is a gap")
                yield line, row
            elif not row.values:
                raise _misfit(line, self._layout, self._name)
            else:
                yield line, row

    def _is_stray(self, line: Line) -> bool:
        """Whether it is other text among packets, and not a damaged one."""
        layout, last = self._layout, self._last
        if layout.table or layout.notation is not HEX or not (last and line.whole):
            return False
        is_text = 5 * len(re.findall(r"(?i)[^0-9a-f\s]", line.text)) >= len(line.text)
        return is_text and len(layout.row(last.text).values) >= PACKET_DIGITS and not _resembles(line.text, last.text)

    def _say(self, role: Role, what: str, why: str) -> None:
        if role not in self._said:
            self._said.add(role)
            self._notify(f"Skipped {what} in {self._name}, and any like it. {why}.")

    def _arrays(self, rows: Iterable[tuple[Line, Row]]) -> Iterator[Item]:
        are_packets, index = self._layout.notation in (BITS, HEX), itertools.count()

        def kind(pair: tuple[Line, Row]) -> tuple[int, bool, int]:
            line, row = pair
            return len(row.values), line.whole, line.number - next(index) if are_packets and len(row.values) > 1 else 0

        for (width, whole, _), group in groupby(rows, kind):
            run = [*group]
            if width:
                array = self._layout.notation.convert([row.values for _, row in run])
                yield AtLine(run[0][0].number)
                self._row_size = array.shape[1]
                yield array if whole else array.ravel()
            else:
                yield from (None if row.role is Role.MISFIT else self._row_size or None for _, row in run)


def _misfit(line: Line, layout: Layout, name: str) -> InputError:
    hint = ", or give --format hex" if layout.notation is not HEX and HEX.split(line.text) else ""
    return InputError(
        f"Line {line.number} of {name} does not hold {layout.notation.description} like the others: "
        f"{_quote(line.text)}. Mend it or put # before it{hint}."
    )


def _quote(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")
