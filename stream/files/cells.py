"""Lines as CSV: where a row ends, and what its cells are."""

import csv
import re
from collections.abc import Iterable, Iterator

from blindfec.stream.errors import InputError
from blindfec.stream.files.lines import COMMENT_MARK, Line

MAX_ROW_LINES = 256  # far beyond any remark; without a limit, a stray quote would swallow the file

# As pandas, NumPy, R, databases and spreadsheets write it, whose errors are such as #DIV/0!.
_MISSING = re.compile(r"(?i)|[-+]?nan|n/?a|<na>|null|none|--?|\?|\\N|#N/?[AVD]|#[A-Z/0]{3,5}[!?]")
_SINGLE_VALUE = re.compile(r"(?i)[-+]?(?:(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?)|true|false")
_LEADING_MARK = re.compile(rf"\s*{COMMENT_MARK}+\s*")
_SPACED_MARK = re.compile(rf"\s{COMMENT_MARK}")


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell holds one value. Within a cell, a comma is a decimal mark."""
    return _SINGLE_VALUE.fullmatch(cell) is not None


def behind_mark(text: str) -> str | None:
    """What follows the comment mark that begins a line, if one does."""
    return text[mark.end() :] if (mark := _LEADING_MARK.match(text)) else None


def cells_of(text: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return _parse(text, delimiter)
    cells = _parse(text.replace("\t", " ").strip(), " ")
    end = next((index for index, cell in enumerate(cells) if cell in ("#", "%", "//")), None)
    return cells[:end]


def fitted_cells(text: str, delimiter: str, width: int) -> list[str]:
    """The cells in a table of this width, where a comment can only follow the last."""
    cells = cells_of(text, delimiter)
    if len(cells) < width:
        # Spaces either align the columns, or stand one between each two cells, which may be empty.
        exact = _parse(text, " ", skips_spaces=False) if delimiter == " " else []
        return exact if len(exact) == width else cells
    if delimiter == " ":
        return cells[:width] if len(cells) > width and behind_mark(cells[width]) is not None else cells
    last = cells[width - 1]
    if mark := _SPACED_MARK.search(f" {last}" if last[:2] in ("# ", "% ") else last):
        return [*cells[: width - 1], last[: mark.start()].strip()]
    return cells


class RowJoiner:
    """Joins the lines of a row whose quoted cell holds a line break."""

    def __init__(self, delimiter: str, name: str) -> None:
        self._delimiter, self._name = delimiter, name
        self._open: list[Line] = []

    def join(self, lines: Iterable[Line]) -> Iterator[Line]:
        for line in lines:
            has_quote = '"' in line.text
            if not self._open and (not has_quote or self._is_remark(line.text)):
                yield line
                continue
            self._open.append(line)
            if has_quote and not self._is_open(text := "\n".join(part.text for part in self._open)):
                yield self._open[0]._replace(text=text)
                self._open.clear()
            elif len(self._open) > MAX_ROW_LINES:
                self.finish()

    def finish(self) -> None:
        if self._open:
            raise InputError(
                f"Line {self._open[0].number} of {self._name} opens a quote that is not closed "
                f"within {MAX_ROW_LINES} lines. Close it or remove it."
            )

    def _is_remark(self, text: str) -> bool:
        return text.lstrip().startswith(("# ", "% ", "//"))

    def _is_open(self, text: str) -> bool:
        """An open quote takes in the line that follows."""
        try:
            return len([*csv.reader([text, ""], delimiter=self._delimiter, skipinitialspace=True)]) == 1
        except csv.Error:  # A cell beyond the parser's limit, as a stray quote makes one.
            return True


def _parse(text: str, delimiter: str, *, skips_spaces: bool = True) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=skips_spaces))
    except csv.Error:
        return [text]
    return [cell.strip().strip("“”") for cell in cells]
