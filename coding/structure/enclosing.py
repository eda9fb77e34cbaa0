"""Codes with a short description that hold all of some words. A narrow payload fills only part of its code."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2, polynomials
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.matrices import matrix_of, null_space, product, rank, used_columns
from blindfec.coding.algebra.overlap import share_by_count
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.structure.cyclic import Cyclic, find_cyclic
from blindfec.coding.structure.stretches import common_factor, is_plain_parity
from blindfec.coding.structure.symbol_names import checks_around

# A GCD settles within a few words, and finding those that are sums of others costs the cube of their number.
MAX_WORDS = 2048
MIN_SURE_WORDS = 16
# Independent words share a factor by chance once in two to this power.
SHORT_EVIDENCE_BITS = 16
# Words that span this share of a table's dimensions show its columns' checks, whatever form these have.
FILLED_SHARE = 0.75
# A header passes so many checks of the word beside it once in a thousand links.
STEADY_WORD_CHECKS = 10

# In a table, all rows pass the same checks, up to their values, and so do all columns.
POLYNOMIAL, POLYNOMIAL_ROWS, TABLE, REED_MULLER = "polynomial", "polynomial rows", "table", "Reed-Muller"
REED_SOLOMON = "Reed-Solomon"


class Enclosing(NamedTuple):
    form: str
    checks: Rows
    naming_bits: float


def enclosing_codes(clean: Sample) -> Iterator[Enclosing]:
    """Cyclic, Reed-Solomon, product and Reed-Muller codes. The words are distinct, and few of them have errors."""
    length = clean.length
    words = sure_words(clean)
    if len(words) < 2:
        return

    def valued(form: str, matrix: NDArray[np.uint8], naming_bits: float) -> Enclosing:
        checks = gf2.pack(np.column_stack([matrix, np.bitwise_xor.reduce(matrix & words[0], axis=1)]))
        return Enclosing(form, checks, naming_bits + len(matrix) + 4 * math.log2(length))

    generator = gf2.unpack(gf2.echelon(gf2.pack(words ^ words[0]))[0], length)
    cyclic = None if _repeat_a_field(generator) else find_cyclic(words, length) or _short_cyclic(generator)
    degree = 0
    if cyclic and cyclic.start >= 0:
        matrix, degree = matrix_of(cyclic.checks(words[0]), length), polynomials.degree(cyclic.polynomial)
        yield valued(POLYNOMIAL, matrix, degree)
        if steady := _steady_words(cyclic, matrix, generator, words[0]):
            yield valued(POLYNOMIAL_ROWS, np.vstack([matrix, *steady]), degree)
        if (around := checks_around(cyclic, words)) is not None:
            yield valued(REED_SOLOMON, around, 3 * degree)
    yield from (valued(*table) for table in _tables(generator, words[0], degree))
    yield from (valued(REED_MULLER, matrix, 0) for matrix in _reed_muller(generator))


def _steady_words(
    cyclic: Cyclic, checks: NDArray[np.uint8], generator: NDArray[np.uint8], word: NDArray[np.uint8]
) -> list[NDArray[np.uint8]]:
    """The checks, moved to each word in step that never changes and passes them. Fill passes those of most codes."""
    size, values = cyclic.stop - cyclic.start, product(checks, word[:, None])
    if len(checks) < STEADY_WORD_CHECKS or len(word) % size:
        return []
    moved = (np.roll(checks, shift, axis=1) for shift in range(size, len(word), size))
    return [
        each
        for each in moved
        if not generator[:, (places := used_columns(each))].any()
        and np.ptp(word[places])
        and np.array_equal(product(each, word[:, None]), values)
    ]


def _repeat_a_field(generator: NDArray[np.uint8]) -> bool:
    """Whether all that varies is copies of one stretch. That gives a polynomial too, or multiplies the code's."""
    places = np.flatnonzero(used_columns(generator))
    if not len(places):
        return False
    kinds = np.unique(np.packbits(generator, axis=0).T[places], axis=0, return_inverse=True)[1].ravel()
    return any(
        np.array_equal(kinds[size:], kinds[:-size]) and not np.ptp(np.diff(places.reshape(-1, size)), axis=0).any()
        for size in np.flatnonzero(kinds == kinds[0])[1:]
        if not len(places) % size
    )


def _short_cyclic(generator: NDArray[np.uint8]) -> Cyclic | None:
    """Words of a small alphabet are too few to search for a polynomial's ends, but enough if it fills the word."""
    length, polynomial = generator.shape[1], _sure_factor(generator)
    is_short = polynomial and length <= 2 ** polynomials.degree(polynomial)
    return Cyclic(0, length, polynomial, False, length) if is_short else None


def _sure_factor(lines: NDArray[np.uint8], proved_degree: int = 0) -> int:
    """The polynomial of a code that fills the lines, or 0 if chance or a plain parity explains it."""
    polynomial = common_factor(lines)
    degree = polynomials.degree(polynomial)
    is_sure = degree <= proved_degree or degree * (rank(lines) - 1) >= SHORT_EVIDENCE_BITS
    return polynomial if is_sure and lines[:, -1].any() and not is_plain_parity(polynomial) else 0


def has_polynomial_rows(clean: Sample) -> bool:
    """Whether the words, or the rows of a table that each is, differ by multiples of one polynomial."""
    words = sure_words(clean)
    widths = (width for width in range(3, clean.span + 1) if clean.span % width == 0)
    return len(words) > 1 and any(_sure_factor((words ^ words[0]).reshape(-1, width)) for width in widths)


def row_starts(clean: Sample, checks: Rows) -> range:
    """Where to cut the words' differences into rows that each pass the checks by themselves. Empty if nowhere."""
    if len(words := sure_words(clean)) < 2:
        return range(0)
    columns = gf2.pack(np.ascontiguousarray(gf2.unpack(checks, clean.span).T))
    are_ends = ~np.bitwise_xor.accumulate((words ^ words[0])[:, :, None] * columns, axis=1).any(axis=(0, 2))
    for width in (width for width in range(len(checks) + 1, clean.span) if clean.span % width == 0):
        is_end = are_ends.reshape(-1, width).all(axis=0)
        # Constant bits fit either row, and are taken to begin one.
        for last in np.flatnonzero(is_end & ~np.roll(is_end, 1)).tolist():
            return range((last + 1) % width, clean.span, width)
    return range(0)


def sure_words(clean: Sample) -> NDArray[np.uint8]:
    """Some of the words that are sums of others, one bit a byte. Any words, if too few are."""
    some = clean[:: len(clean) // MAX_WORDS + 1]
    is_sum = some.are_sums()
    return gf2.unpack(some.rows[is_sum] if is_sum.sum() >= MIN_SURE_WORDS else some.rows, clean.span)


def _tables(
    generator: NDArray[np.uint8], word: NDArray[np.uint8], degree: int
) -> Iterator[tuple[str, NDArray[np.uint8], float]]:
    """For each width of a table, the checks that all its rows pass and those that all its columns do.

    `degree` is that of the whole word's polynomial. It holds the columns' as a polynomial in x^width, and so proves
    one that short columns have too few dimensions to show.
    """
    count, length = generator.shape
    # What is a header among narrow rows stays one within wider ones.
    is_coded = np.ones(length, np.uint8)
    for width in (width for width in range(3, length // 2 + 1) if length % width == 0):
        tables = generator.reshape(count, -1, width)
        rows, columns = tables.reshape(-1, width), tables.transpose(0, 2, 1).reshape(count * width, -1)
        # One word beside a sync word of the same length is no table.
        if np.count_nonzero(varies := np.asarray(tables.any(axis=(0, 2)))) > 1 and len(shared := shared_checks(rows)):
            polynomial = _sure_factor(rows)
            ranks = [gf2.rank(gf2.pack(part)) for part in tables.transpose(1, 0, 2)]
            if not polynomial and share_by_count(ranks, gf2.rank(gf2.pack(rows))):
                continue
            # A counter's low bits are constant in each row. Checks that leave them out seem to have offset words.
            firsts = word.reshape(-1, width)[varies]
            shared = max(shared_checks(np.vstack([rows, firsts ^ firsts[0]])), shared, key=len)
            across = polynomials.check_matrix(polynomial, width) if polynomial else shared
            down = shared_checks(columns)
            is_narrow = count < FILLED_SHARE * (np.count_nonzero(varies) - len(down)) * (width - len(across))
            described = _polynomial_checks(columns, degree // width)
            if len(described) and (is_narrow or len(described) >= len(down)):
                down = described
            elif is_narrow and len(down) > _have_parity(columns):
                continue  # A counter ties rows to each other too.
            is_coded &= np.repeat(_are_words(product(word.reshape(-1, width), across.T), varies), width)
            eyes = np.eye(length // width, dtype=np.uint8), np.eye(width, dtype=np.uint8)
            matrix = np.vstack([np.kron(eyes[0], across), np.kron(down, eyes[1])]) & is_coded
            form = POLYNOMIAL_ROWS if polynomial else TABLE
            yield form, matrix[gf2.independent(gf2.pack(matrix))], across.size + down.size


def _polynomial_checks(lines: NDArray[np.uint8], proved_degree: int) -> NDArray[np.uint8]:
    """Those of the lines' polynomial, which a bit of parity may follow. None without a polynomial."""
    length = lines.shape[1]
    best = np.zeros((0, length), np.uint8)
    for extra in range(1 + _have_parity(lines)):
        if polynomial := _sure_factor(lines[:, : length - extra], proved_degree):
            checks = np.pad(polynomials.check_matrix(polynomial, length - extra), ((0, 0), (0, extra)))
            best = max(best, np.vstack([checks, np.ones((extra, length), np.uint8)]), key=len)
    return best


def _have_parity(lines: NDArray[np.uint8]) -> bool:
    return not (lines.sum(axis=1) % 2).any()


def _are_words(values: NDArray[np.uint8], varies: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which rows are no header, by their checks' values. If those that vary have offset words, any may have one."""
    is_alike = (values == values[varies.argmax()]).all(axis=1)
    return np.asarray(is_alike | (varies & ~is_alike).any())


def shared_checks(lines: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Without those that only say that a position is constant or a copy."""
    columns = np.packbits(lines, axis=0).T
    kept = np.sort(np.unique(columns, axis=0, return_index=True)[1])
    kept = kept[used_columns(lines)[kept]]
    checks = null_space(lines[:, kept])
    matrix = np.zeros((len(checks), lines.shape[1]), np.uint8)
    matrix[:, kept] = checks
    return matrix


def _reed_muller(generator: NDArray[np.uint8]) -> Iterator[NDArray[np.uint8]]:
    """Each word lists the values of a Boolean polynomial, whose terms above some degree are zero."""
    length = generator.shape[1]
    if length.bit_count() == 1 and length >= 16:
        points = np.arange(length)
        terms = (points[:, None] & points == points).astype(np.uint8)
        is_used = used_columns(product(generator, terms.T))
        degrees = np.bitwise_count(points)
        checks = terms[degrees > degrees[is_used].max()]
        # Whatever repeats at a power of two has a low degree, as a counter does. One check more is a mere parity.
        if _beyond_plain(checks, generator) > 1:
            yield checks


def _beyond_plain(checks: NDArray[np.uint8], lines: NDArray[np.uint8]) -> int:
    """How many of the checks say more than that positions are constant or copies."""
    _, firsts, classes = np.unique(np.packbits(lines, axis=0).T, axis=0, return_index=True, return_inverse=True)
    members = classes.reshape(-1, 1) == np.flatnonzero(used_columns(lines)[firsts])
    return rank(product(checks, members.astype(np.uint8))) if len(checks) else 0
