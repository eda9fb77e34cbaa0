"""Which columns of a table hold the symbols."""

import re
from itertools import pairwise
from statistics import median, mode

from blindfec.stream.errors import InputError
from blindfec.stream.files.cells import is_missing, is_number
from blindfec.stream.files.notation import BITS, HEX, notation_of

TELLING_ROWS = 8  # fewer values rise, alternate or differ in size by chance
NARROW_TABLE = 4  # up to so many columns, a clock or a flag among them is likelier than a word's fixed bit
MAX_SIZE_RATIO = 4  # the soft symbols of a word share one scale

_SYMBOL_NAME = re.compile(r"(?i)(?<![a-z])(bit|symbol|soft|hard|llr|hex|packet|data|(code)?word)s?(?![a-z])")
_ABOUT_SYMBOLS = re.compile(r"(?i)(?<![a-z])(clock|clk|errors?|rate|valid|count|index|number|length|time)(?![a-z])")
_RANGE = re.compile(r"([0-9]{1,9})[-:]([0-9]{1,9})")


def names_symbols(cell: str) -> bool:
    return bool(_SYMBOL_NAME.search(cell)) and not _ABOUT_SYMBOLS.search(cell)


def given_columns(column: str, header: list[str], width: int, name: str) -> list[int]:
    """Those that the user asked for: by name, by a number from 1, or by a range of numbers."""
    names = [cell.casefold() for cell in header]
    if column.casefold() in names:
        return [names.index(column.casefold())]
    span = _RANGE.fullmatch(column) or _RANGE.fullmatch(f"{column}-{column}")
    if span and 1 <= int(span[1]) <= int(span[2]) <= width:
        return [*range(int(span[1]) - 1, int(span[2]))]
    raise InputError(f"{name} has no column {column!r}. Give --column {_choices(header, [*range(width)])}.")


def symbol_columns(columns: list[list[str]], header: list[str], name: str, format: str) -> list[int]:
    """One column, or those of one word a row."""
    filled = [i for i, cells in enumerate(columns) if any(cells) or (header and names_symbols(header[i]))]
    columns = [[cell for cell in cells if not is_missing(cell)] for cells in columns]
    kinds = [_kind(cells, format) for cells in columns]
    rest = filled[1:] if filled[:1] == [0] and (counts_up(columns[0]) or kinds[0] == "other") else filled
    for end in 0, -1:
        while len(rest) > 1 and len(columns[rest[end]]) >= TELLING_ROWS and counts_up(columns[rest[end]]):
            rest = [i for i in rest if i != rest[end]]
    if header and rest:
        # A word's columns are numbered, and outnumber any others.
        stem = mode(_stem(header[i]) for i in rest)
        numbered = [i for i in rest if header[i] and _stem(header[i]) == stem]
        rest = numbered if len(numbered) > max(NARROW_TABLE, len(rest) / 2) else rest
    names = [header[i] for i in rest] if header else []
    found = {kinds[i] for i in rest} - {"constant", "missing"}
    alike = bool(rest) and (found <= {"bits"} or found <= {"soft", "numbers"}) and len(stems(names)) <= 1
    if alike and (len(rest) == 1 or all(map(names_symbols, names or [""])) or _are_a_word([columns[i] for i in rest])):
        return rest
    likely = [i for i in filled if kinds[i] in ("bits", "soft", "hex")]
    named = [i for i in filled if header and names_symbols(header[i]) and not counts_up(columns[i])]
    if not named and not alike and not (header or kinds.count("constant") == 0):
        likely += [i for i in filled if kinds[i] == "constant"]  # Symbols may idle at first.
    named_and_likely = [i for i in named if i in likely or kinds[i] in ("constant", "missing")]
    candidates = rest if alike else named_and_likely or likely or named
    if len(candidates) == 1:
        return candidates
    together = f", or --column {rest[0] + 1}-{rest[-1] + 1} if each row is a word" if alike else ""
    raise InputError(
        f"It is not plain which column of {name} holds the symbols. "
        f"Give --column {_choices(header, sorted(candidates or filled))}{together}."
    )


def stems(names: list[str]) -> set[str]:
    """The names without their numbering. A spreadsheet pads a title with empty ones."""
    return {_stem(name) for name in names if name}


def _stem(name: str) -> str:
    return re.sub(r"\d+", "", name)


def counts_up(cells: list[str]) -> bool:
    """Whether a column is an index or a time."""
    values = _numbers(cells)
    rising = len(values) == len(cells) and all(earlier <= later for earlier, later in pairwise(values))
    return rising and len(set(values)) > 2 and not all(map(BITS.split, cells))


def _numbers(cells: list[str]) -> list[float]:
    texts = (cell.lower().replace("true", "1").replace("false", "0") for cell in cells if is_number(cell))
    return [float(text.replace(",", ".")) for text in texts]


def _are_a_word(columns: list[list[str]]) -> bool:
    """Whether columns of one kind belong together. Nothing shows that of just two single values."""
    values = [_numbers(cells) for cells in columns]
    are_runs = any(len(cell) > 1 and cell.isdigit() and BITS.split(cell) for cells in columns for cell in cells)
    if all(_kind(cells, "text") == "bits" for cells in columns) and (are_runs or not any(values)):
        return True
    if len(columns) <= 2:
        return False
    values = [column for column in values if len(column) >= TELLING_ROWS]
    if len(columns) <= NARROW_TABLE and any(map(_is_regular, values)):
        return False
    if all(set(column) <= {0, 1} for column in values):
        return True
    sizes = [max(map(abs, column)) for column in values]
    usual = median(sizes)
    return all(usual / MAX_SIZE_RATIO <= size <= usual * MAX_SIZE_RATIO for size in sizes)


def _is_regular(values: list[float]) -> bool:
    """Whether the signs stay or alternate throughout."""
    return len(values) >= 2 * TELLING_ROWS and len({(a > 0) == (b > 0) for a, b in pairwise(values)}) == 1


def _choices(header: list[str], indices: list[int]) -> str:
    labels = [repr(header[i][:20]) if header and header[i] else str(i + 1) for i in indices[:6]]
    return " or ".join(labels or ["1"]) + (" or another" if len(indices) > len(labels) else "")


def _kind(cells: list[str], format: str) -> str:
    """What a column holds: bits, hex, soft symbols, a constant bit, numbers of one sign, or other text."""
    if not cells:
        return "missing"
    cells = [cell.replace(",", ".") if is_number(cell) else cell for cell in cells]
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
