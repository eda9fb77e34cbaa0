"""What one line of text is to the reader: symbols, something to skip, or a misfit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from blindfec.stream.files.cells import behind_mark, is_missing, is_number
from blindfec.stream.files.lines import content_of
from blindfec.stream.files.notation import BITS, HEX, Notation
from blindfec.stream.files.table import Table

PADDING_CELLS = 8  # so many empty cells at the end of a row are a shorter packet, and no lost symbols
ERASURE = "nan"


class Role(Enum):
    DATA = auto()
    DOUBTFUL = auto()
    """Symbols if data follows, and a footer if none does."""
    MISFIT = auto()
    """An error if data follows, and a footer if none does."""
    SUMMARY = auto()
    LOST_PACKET = auto()
    BLANK = auto()
    COMMENT = auto()


class Row(NamedTuple):
    role: Role
    values: Sequence[str] = ()


@dataclass(frozen=True)
class Layout:
    notation: Notation
    table: Table | None
    has_single_values: bool
    """Each cell, or each line if there is no table, holds one symbol."""

    def row(self, text: str) -> Row:
        if self.table:
            return self._table_row(self.table, text)
        content = content_of(text)
        if self.has_single_values and _is_lone_missing(content or text):
            return Row(Role.DATA, [ERASURE])
        if not content:
            return Row(Role.COMMENT if text.strip(",; \t") else Role.BLANK)
        return self._split(content)

    def _split(self, text: str) -> Row:
        values = self.notation.split(text)
        return Row(Role.DATA, values) if values else Row(Role.MISFIT)

    def _table_row(self, table: Table, text: str) -> Row:
        cells = table.cells(text)
        is_marked = behind_mark(text) is not None
        if is_marked and not (table.begins_with_text and len(cells) == table.width):
            return Row(Role.COMMENT)
        if not any(cells):
            return Row(Role.DATA, [ERASURE]) if table.width == 1 and '"' in text else Row(Role.BLANK)
        chosen = table.select(cells)
        if chosen is None or (table.is_all_symbols and len(cells) != table.width):
            if not content_of(text):
                return Row(Role.COMMENT)
            row = self._split(content_of(text)) if table.is_all_symbols else Row(Role.MISFIT)
        else:
            row = self._symbols(chosen)
            if row.role is Role.MISFIT and table.is_all_symbols and all(cells):
                row = self._split(content_of(text))  # The brackets of a list are no cells.
        if row.role is Role.MISFIT and (is_marked or not re.search(r"[^\W_]|\ufffd|\.\.\.", text)):
            return Row(Role.COMMENT)
        is_odd = table.breaks_pattern(cells)
        if table.has_label(cells):
            return Row(Role.SUMMARY) if is_odd or row.role is Role.MISFIT else Row(Role.DOUBTFUL, row.values)
        return Row(Role.DOUBTFUL, row.values) if is_odd and row.role is Role.DATA else row

    def _symbols(self, cells: list[str]) -> Row:
        if not any(cells[-PADDING_CELLS:]) and any(cells):
            cells = cells[: max(index for index, cell in enumerate(cells) if cell) + 1]
        if self.has_single_values:
            row = self._split(text := " ".join(cells))
            if "," in text or len(row.values) != len(cells):
                row = self._split(" ".join(map(plain_value, cells)))
            return row if len(row.values) == len(cells) else Row(Role.MISFIT)
        if all(map(is_missing, cells)):
            return Row(Role.LOST_PACKET)
        while self.notation in (BITS, HEX) and not cells[-1]:
            cells = cells[:-1]
        return Row(Role.MISFIT) if any(map(is_missing, cells)) else self._split(" ".join(cells))


def plain_value(cell: str) -> str:
    return ERASURE if is_missing(cell) else cell.replace(",", ".") if is_number(cell) else cell


def _is_lone_missing(text: str) -> bool:
    cell = text.strip(" ,;")
    return cell == '""' or (bool(cell) and is_missing(cell.strip('"')))
