"""Find the columns of a table that hold the symbols."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise

from blindfec.stream.errors import InputError
from blindfec.stream.files.notation import BITS, COMMA_NUMBERS, HEX, NUMBERS, notation_of

DELIMITERS = ("\t", ";", ",", "|", " ")  # a comma may be a decimal mark, and a space part of a cell
_SYMBOL_NAME = re.compile(r"(?i)(?<![a-z])(bit|symbol|soft|hard|llr|hex|packet|data|(code)?word)s?(?![a-z])")


@dataclass(frozen=True)
class Columns:
    """The part of each row that holds symbols."""

    delimiter: str
    width: int
    chosen: list[int]
    header_index: int | None
    """Which of the first lines holds the names."""
    description: str

    def select(self, text: str) -> str:
        """The chosen cells, or nothing if the line is no row of this table."""
        cells = _cells(text, self.delimiter)
        if len(cells) <= self.chosen[-1] or any(cells[self.width :]):
            return ""
        chosen = [cells[index] for index in self.chosen]
        return " ".join(chosen) if all(chosen) else ""


def find_columns(texts: list[str], name: str, format: str, column: str | None) -> Columns | None:
    """Judge from the first lines. None means that whole lines hold symbols and nothing else."""
    delimiter, width = _shape(texts)
    if column is None and (width == 1 or (delimiter == "," and notation_of(texts, format) is COMMA_NUMBERS)):
        return None
    rows = {i: cells for i, text in enumerate(texts) if len(cells := _cells(text, delimiter)) == width}
    first = next((i for i, cells in rows.items() if _is_data(cells)), None)
    if first is None:
        return None
    header_index = max((i for i in rows if i < first), default=None)
    header = [] if header_index is None else rows[header_index]
    columns = [*map(list, zip(*(cells for i, cells in rows.items() if i >= first), strict=True))]
    if column is not None:
        chosen = [_named(column, header, width, name)]
    else:
        packets = [text for text in texts[first:] if HEX.split(text)]
        spaced_hex = len(packets) > len(texts[first:]) / 2 and notation_of(packets, format) is HEX
        has_names = delimiter != " " and len(_stems(header)) > 1
        if spaced_hex and not (has_names or _counts_up(columns[0]) or _counts_up(columns[-1])):
            return None
        chosen = _symbol_columns(columns, header, name, format)
    if len(chosen) == width and not header:
        return None
    labels = [repr(header[i]) if header else str(i + 1) for i in (chosen[0], chosen[-1])]
    where = f"column {labels[0]}" if len(chosen) == 1 else f"columns {labels[0]} to {labels[1]}"
    return Columns(delimiter, width, chosen, header_index, where)


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return text.split()
    quoted = '"' in text and delimiter in DELIMITERS
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if quoted else None
    return [cell.strip() for cell in cells or text.split(delimiter)]


def _shape(texts: list[str]) -> tuple[str, int]:
    """The delimiter that gives most of the later lines, which are past any title, one number of cells."""
    later = texts[len(texts) // 2 :]
    for delimiter in DELIMITERS:
        widths = [len(_cells(text, delimiter)) for text in later]
        width = max(widths, key=widths.count)
        # A semicolon at the end of a packet or a comma at the end of a list's line separates nothing.
        separates = any(delimiter in text.rstrip(delimiter) for text in later)
        if separates and width > 1 and widths.count(width) > len(later) / 2:
            return delimiter, width
    return "\n", 1


def _is_data(cells: list[str]) -> bool:
    numbered = [cell for cell in cells if cell]
    if numbered == [*map(str, range(len(numbered)))] and (len(numbered) > 2 or not cells[0]):
        return False  # the header that pandas gives unnamed columns
    packets = (HEX.split(cell) and not re.fullmatch(r"[A-Za-z]{1,4}\d{0,4}", cell) for cell in cells)
    return any(map(NUMBERS.split, cells)) or any(packets)


def _named(column: str, header: list[str], width: int, name: str) -> int:
    names = [cell.casefold() for cell in header]
    if column.casefold() in names:
        return names.index(column.casefold())
    if column.isdecimal() and 1 <= int(column) <= width:
        return int(column) - 1
    raise InputError(f"{name} has no column {column!r}. Give --column {_choices(header, [*range(width)])}.")


def _choices(header: list[str], indices: list[int]) -> str:
    labels = [repr(header[i][:20]) if header and header[i] else str(i + 1) for i in indices[:6]]
    return " or ".join(labels) + (" or another" if len(indices) > len(labels) else "")


def _symbol_columns(columns: list[list[str]], header: list[str], name: str, format: str) -> list[int]:
    kinds = [_kind(cells, format) for cells in columns]
    filled = [i for i, cells in enumerate(columns) if any(cells)]
    rest = filled[1:] if _counts_up(columns[0]) or kinds[0] == "other" else filled
    # One word a row: the columns are of one kind, and have no names or numbered ones.
    found = {kinds[i] for i in rest}
    alike = found <= {"bits", "constant"} or found <= {"soft", "numbers", "constant"}
    stems = _stems([header[i] for i in rest] if header else [])
    if rest and alike and len(stems) <= 1:
        return [*range(len(columns))] if rest == filled and not header else rest
    likely = [i for i in filled if kinds[i] in ("bits", "soft", "hex")]
    named = [i for i in filled if header and _SYMBOL_NAME.search(header[i]) and not _counts_up(columns[i])]
    for candidates in [i for i in named if i in likely or kinds[i] == "constant"], likely, named:
        if len(candidates) == 1:
            return candidates
        if candidates:
            break
    raise InputError(
        f"It is not plain which column of {name} holds the symbols. "
        f"Give --column {_choices(header, candidates or filled)}."
    )


def _stems(names: list[str]) -> set[str]:
    """The names without their numbering. A spreadsheet pads a title with empty ones."""
    return {re.sub(r"\d+", "", name) for name in names if name}


def _kind(cells: list[str], format: str) -> str:
    """What a column holds: bits, hex, soft symbols, a constant bit, numbers of one sign, or other text."""
    notation = notation_of(cells, format)
    rows = [row for cell in cells if notation and (row := notation.split(cell))]
    if notation is None or len(rows) <= len(cells) / 2:
        return "other"
    if notation is BITS:
        return "bits"
    if notation is HEX:
        return "hex" if format == "hex" or any(re.search("[a-fx]", cell.lower()) for cell in cells) else "other"
    values = {float(value) for row in rows for value in row}
    if values <= {0, 1}:
        return "bits" if len(values) == 2 else "constant"
    return "soft" if any(v < 0 for v in values) and any(v > 0 for v in values) else "numbers"


def _counts_up(cells: list[str]) -> bool:
    """Whether a column is an index or a time."""
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    rising = all(earlier <= later for earlier, later in pairwise(values))
    return rising and len(set(values)) > 2 and not all(map(BITS.split, cells))
