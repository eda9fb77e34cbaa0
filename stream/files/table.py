"""Find a table in the first lines of a text, and take the symbols out of its rows."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from blindfec.stream.errors import InputError
from blindfec.stream.files.cells import RowJoiner, behind_mark, cells_of, fitted_cells, is_missing, is_number
from blindfec.stream.files.columns import NARROW_TABLE, counts_up, given_columns, names_symbols, stems, symbol_columns
from blindfec.stream.files.footers import is_label, without_footer
from blindfec.stream.files.lines import Line, content_of
from blindfec.stream.files.notation import HEX, NUMBERS, has_decimal_commas, notation_of

DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma may be a decimal mark, and a space part of a cell
_UNIT = re.compile(r".{0,4}|[\[(].*[\])]")


@dataclass(frozen=True)
class Table:
    delimiter: str
    width: int
    chosen: list[int]
    """The columns that hold symbols."""
    header: list[str]
    start: int
    """The number of the first line after the header and the titles."""
    numeric: list[int]
    """The other columns that hold numbers."""
    keys: list[int]
    """Those of them that count up."""
    words: frozenset[str]
    """Texts that are usual in the other columns."""
    begins_with_text: bool
    """A comment mark at the start of a line may be part of the first cell."""
    is_all_symbols: bool
    """Whole lines hold symbols, so a line of another width does too."""
    is_aligned: bool
    """Runs of spaces are padding, and never an empty cell."""

    @property
    def description(self) -> str:
        first, last = (repr(self.header[i]) if self.header else i + 1 for i in (self.chosen[0], self.chosen[-1]))
        return f"column {first}" if len(self.chosen) == 1 else f"columns {first} to {last}"

    def cells(self, text: str) -> list[str]:
        cells = fitted_cells(text, self.delimiter, self.width)
        return [*filter(None, cells)] if self.is_aligned else cells

    def select(self, cells: list[str]) -> list[str] | None:
        """The chosen cells, or None if these are no row of this table. Remarks at its end may be left off."""
        # Between spaces, a cell that is left out moves the later ones up.
        needed = max(self.chosen + self.numeric) if self.delimiter == " " else self.chosen[-1]
        if len(cells) <= needed or any(cells[self.width :]):
            return None
        return [cells[index] for index in self.chosen]

    def has_label(self, cells: list[str]) -> bool:
        """Whether a cell calls the row a total, a mean or the like."""
        return any(is_label(cell) and cell not in self.words for cell in cells[:NARROW_TABLE] + cells[-1:])

    def breaks_pattern(self, cells: list[str]) -> bool:
        """Whether a row lacks its index, or has text where the others have a number."""
        return any(
            not is_number(cells[i]) and (i in self.keys or not is_missing(cells[i]))
            for i in self.numeric
            if i < len(cells)
        )


def find_table(probe: list[Line], name: str, format: str, column: str | None) -> Table | None:
    """None means that whole lines hold symbols and nothing else."""
    lines = [line for line in probe if content_of(line.text)]
    marked = [line for line in lines if content_of(line.text) != line.text.strip(" ")]
    if 2 * len(marked) <= len(lines) or any(content_of(line.text).count('"') % 2 for line in marked):
        return _find(probe, name, format, column)
    # Most lines hold a comment mark outside quotes. Unless they make a table with symbols, those begin comments.
    with suppress(_UnnamedColumns):
        if table := _find(probe, name, format, column):
            return table
    return _find([line._replace(text=content_of(line.text) or line.text) for line in probe], name, format, column)


class _UnnamedColumns(InputError):
    """No column of a table without a header is plainly the one."""


def _find(probe: list[Line], name: str, format: str, column: str | None) -> Table | None:
    delimiter, width, lines = _shape(probe, column)
    if width == 1 and column is None:
        return None
    rows = {line.number: fitted_cells(line.text, delimiter, width) for line in lines}
    rows = {number: cells for number, cells in rows.items() if len(cells) == width and any(cells)}
    start = _first_data(rows)
    if start is None:
        return None
    data = without_footer([cells for number, cells in rows.items() if number >= start and not _is_names(cells)])
    columns = [*map(list, zip(*data or [rows[start]], strict=True))]
    lines_above = [line for line in probe if line.number < start]
    header, header_number = _header(lines_above, delimiter, columns, column)
    if header:
        # What lies between the header and the first sound row is a line of units, or a damaged row.
        units = [number for number in rows if header_number < number < start and not _has_digits(rows[number])]
        units += [line.number for line in lines_above if not line.text.strip(f"- {delimiter}")]
        start = max([header_number, *units]) + 1
    if column is not None:
        chosen = given_columns(column, header, width, name)
    elif _is_spaced_hex(header, delimiter, columns, format):
        return None
    else:
        try:
            chosen = symbol_columns(columns, header, name, format)
        except InputError as error:
            raise (error if header else _UnnamedColumns(*error.args)) from None
    others = [i for i in range(width) if i not in chosen and any(columns[i])]
    numeric = [i for i in others if _mostly_numbers(columns[i])]
    counts = Counter(cell for i in others for cell in columns[i])
    begins_with_text = 0 in others and 2 * sum(cell[:1] in "+-.0123456789" for cell in columns[0] if cell) < len(data)
    return Table(
        delimiter,
        width,
        chosen,
        header,
        start,
        numeric,
        [i for i in numeric if counts_up(columns[i])],
        frozenset(cell for cell, count in counts.items() if count > 1),
        begins_with_text,
        not (others or header or column),
        delimiter == " " and 2 * sum("  " in f" {line.text}" for line in lines) > len(lines) and all(map(all, data)),
    )


def _shape(probe: list[Line], column: str | None) -> tuple[str, int, list[Line]]:
    """The delimiter that gives most of the later rows, which are past any title, one number of cells."""
    shapes = []
    for delimiter in DELIMITERS:
        with suppress(InputError):  # With the wrong delimiter, a quote may seem to stay open.
            lines = _rows(probe, delimiter)
            later = [line.text for line in without_footer(lines)]
            later = later[len(later) // 2 :]
            widths = Counter(len(cells_of(text, delimiter)) for text in later)
            # A semicolon at the end of a packet or a comma at the end of a list's line separates nothing.
            separates = any(delimiter in text.strip(" ").rstrip(delimiter) for text in later)
            for width, count in widths.most_common(1):
                is_named = _is_named(probe, delimiter, width, later)
                if width > 1 and count > len(later) / 2 and (separates or is_named):
                    shapes.append((is_named, delimiter, width, lines))
    if _commas_are_decimal(probe, [lines for _, delimiter, _, lines in shapes if delimiter == " "], column):
        shapes = [shape for shape in shapes if shape[1] != ","]
    if not shapes:
        return "\0", 1, _rows(probe, "\0")
    return max(shapes, key=lambda shape: shape[0])[1:]


def _commas_are_decimal(probe: list[Line], spaced: list[list[Line]], column: str | None) -> bool:
    """`spaced` has the rows, if spaces part them evenly. Bits after a comma are a column, and no fractions."""
    words = [word for line in probe for word in content_of(line.text).split() if re.search(r"\d,\d", word)]
    if not spaced:
        return column is None and has_decimal_commas(words)
    cells = [cell for line in spaced[0] for cell in cells_of(line.text, " ") if re.search(r"\d,[-+\d]", cell)]
    digits = {digit for cell in cells for digit in cell.partition(",")[2]}
    return bool(cells) and all(map(is_number, cells)) and not {"1"} <= digits <= {"0", "1"}


def _rows(probe: list[Line], delimiter: str) -> list[Line]:
    """Without the comments. Under a header, a mark before a row of that width may be its first cell's."""
    rows, width = [], 0
    for line in RowJoiner(delimiter, "").join(probe):
        if behind_mark(line.text) is None:
            if re.search(r"[^\W_]", line.text) and (content_of(line.text) or delimiter in line.text):
                rows.append(line)
                width = len(cells_of(line.text, delimiter))
        elif width > 1 and line.text[1:2] != " " and len(cells_of(line.text, delimiter)) == width:
            rows.append(line)
    return rows


def _is_named(probe: list[Line], delimiter: str, width: int, later: list[str]) -> bool:
    """Whether a header of this shape names a column of symbols. After a comma, a space is only padding."""
    if delimiter == " " and any(", " in text or "; " in text for text in later):
        return False
    headers = (cells_of(behind_mark(line.text) or line.text, delimiter) for line in probe[: len(probe) // 2 + 1])
    return any(len(cells) == width and any(map(names_symbols, cells)) and not _is_data(cells) for cells in headers)


def _first_data(rows: dict[int, list[str]]) -> int | None:
    """Lines such as `Frequency,433.92` above a table hold a number, yet begin unlike its rows."""
    data = {number: cells for number, cells in rows.items() if _is_data(cells)}
    if _mostly_numbers([cells[0] for cells in data.values()]):
        data = {number: cells for number, cells in data.items() if not re.match(r"[^\W\d]{2}", _text(cells[0]))}
    if not data:
        return None
    columns = [*map(list, zip(*without_footer([*data.values()]), strict=True))]
    numeric = [i for i, cells in enumerate(columns) if _mostly_numbers(cells)]
    first = min(data)
    # Rows that lack their symbol may hold no number at all. Over an index, `,0` is a header by pandas.
    for number in sorted((number for number in rows if number < first), reverse=True):
        cells = [rows[number][i] for i in numeric]
        is_row = any(map(is_missing, cells)) and not any(map(_text, cells))
        is_header = counts_up(columns[0]) or any(map(names_symbols, rows[number]))
        if not is_row or is_header or not "".join(rows[number]).strip("-"):
            break
        first = number
    return first


def _has_digits(cells: list[str]) -> bool:
    return any(re.search(r"\d", cell) for cell in cells)


def _text(cell: str) -> str:
    return "" if is_number(cell) or is_missing(cell) else cell


def _mostly_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) > len(present)


def _is_data(cells: list[str]) -> bool:
    numbered = [cell for cell in cells if cell]
    if numbered == [*map(str, range(len(numbered)))] and (len(numbered) > 2 or not cells[0]):
        return False  # the header that pandas gives unnamed columns
    packets = (HEX.split(cell) and not re.fullmatch(r"[A-Za-z]{1,4}\d{0,4}", cell) for cell in cells)
    return any(map(NUMBERS.split, cells)) or any(packets)


def _is_names(cells: list[str]) -> bool:
    return all(cell == "" or not is_missing(cell) for cell in cells) and not _is_data(cells) and all(cells[1:])


def _header(above: list[Line], delimiter: str, columns: list[list[str]], column: str | None) -> tuple[list[str], int]:
    """The names of the columns and their line: the last that fits, or else the last comment that does."""
    width, plain, marked = len(columns), [], []
    for line in RowJoiner(delimiter, "").join(above):
        if (text := behind_mark(line.text)) is None:
            cells = fitted_cells(line.text, delimiter, width)
            if len(cells) == width - 1 > 0 and delimiter == " " and counts_up(columns[0]):
                cells = ["", *cells]  # R and pandas print no name for the index.
            if len(cells) == width and any(cells) and not _is_data(cells):
                plain.append((cells, line.number))
        else:
            fits = [cells for other in DELIMITERS if len(cells := cells_of(text, other)) == width]
            # A sentence may have as many words as a row has symbols.
            is_sentence = width > 2 and fits[:1] == [text.split()] and column is None and _are_alike(columns)
            if fits and not _is_data(fits[0]) and not is_sentence:
                marked.append((fits[0], line.number))
    candidates = [*plain[:-3:-1], *marked[-1:]]

    def tells(candidate: tuple[list[str], int]) -> bool:
        return any(cell.casefold() == column.casefold() if column else names_symbols(cell) for cell in candidate[0])

    if len(plain) > 1 and not (all(map(_UNIT.fullmatch, plain[-1][0])) or plain[-1][0][0][:1].isdigit()):
        del candidates[1]  # Only units or a damaged row stand between a header and its table.
    return max(candidates, key=tells, default=([], 0))


def _are_alike(columns: list[list[str]]) -> bool:
    with suppress(InputError):
        return len(symbol_columns(columns, [], "", "auto")) == len(columns)
    return False


def _is_spaced_hex(header: list[str], delimiter: str, columns: list[list[str]], format: str) -> bool:
    packets = [text for row in zip(*columns, strict=True) if HEX.split(text := " ".join(row))]
    if len(packets) <= len(columns[0]) / 2 or notation_of(packets, format) is not HEX:
        return False
    has_names = (delimiter != " " or any(map(names_symbols, header))) and len(stems(header)) > 1
    return not (has_names or counts_up(columns[0]) or counts_up(columns[-1]))
