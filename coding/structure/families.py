"""Tests for the families of block codes that have a name. Each name is proved, never guessed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import independent_rows, null_space, product, rank
from blindfec.coding.codes.standards import known_crcs, polynomial_name

# The longest BCH codes in use, those of DVB-S2, are shortened from this length.
LONGEST_CYCLE = 2**16 - 1
# Down to this dimension, a Golay code's redundancy and distance admit only its shortened forms.
LEAST_GOLAY_DIMENSION = 7
# Nearly every shorter polynomial is some CRC's.
LEAST_CRC_WIDTH = 7


@dataclass(frozen=True, eq=False)
class Subspace:
    """A linear code, given by independent codewords, one a row."""

    generator: NDArray[np.uint8]

    @classmethod
    def spanned_by(cls, words: NDArray[np.uint8]) -> "Subspace":
        return cls(independent_rows(words))

    @cached_property
    def check_matrix(self) -> NDArray[np.uint8]:
        return null_space(self.generator)

    @property
    def size(self) -> str:
        dimension, length = self.generator.shape
        return f"({length},{dimension})"


def family_name(code: Subspace) -> str | None:
    """The name that the code has in any order of its columns. No column may be constant."""
    dimension, length = code.generator.shape
    if dimension == 1:
        return f"repetition {code.size}"
    if length - dimension == 1:
        return f"single parity {code.size}" if code.check_matrix.all() else None
    family = _hamming(code) or _golay(code) or _reed_muller(code)
    return f"{family} {code.size}" if family else None


def _qualified(family: str, shortened: bool, extended: bool) -> str:
    return "shortened " * shortened + "extended " * extended + family


def _has_distinct_columns(matrix: NDArray[np.uint8]) -> bool:
    columns = np.packbits(matrix, axis=0).T
    return bool(columns.any(axis=1).all()) and len(np.unique(columns, axis=0)) == len(columns)


def _hamming(code: Subspace) -> str | None:
    """Any code that corrects one error is some Hamming code shortened: only the shortest such one counts."""
    dimension, length = code.generator.shape
    extended = not np.bitwise_xor.reduce(code.generator, axis=1).any()
    full = 2 ** (length - dimension - extended) - 1 + extended
    if length <= full // 2 or not _has_distinct_columns(code.check_matrix):
        return None
    return _qualified("Hamming", length < full, extended)


def _golay(code: Subspace) -> str | None:
    dimension, length = code.generator.shape
    if length - dimension not in (11, 12) or not LEAST_GOLAY_DIMENSION <= dimension <= 12:
        return None
    extended = length - dimension == 12
    messages = polynomials.to_bits(list(range(1, 1 << dimension)), dimension)
    if product(messages, code.generator).sum(axis=1).min() != 7 + extended:
        return None
    return _qualified("Golay", dimension < 12, extended)


def _reed_muller(code: Subspace) -> str | None:
    """The first-order codes, which are the duals of the extended Hamming codes."""
    dimension, length = code.generator.shape
    if length != 2 ** (dimension - 1) or _hamming(Subspace(code.check_matrix)) != "extended Hamming":
        return None
    return "Reed-Muller"


def product_factors(code: Subspace) -> tuple[Subspace, Subspace] | None:
    """The row code and the column code, if the words are exactly the tables of both, sent row by row."""
    generator = code.generator
    dimension, length = generator.shape
    for width in range(2, length // 2 + 1):
        if length % width:
            continue
        height = length // width
        sides = sorted([generator[:, :width], generator[:, ::width]], key=np.size)
        narrow = rank(sides[0])
        if narrow == sides[0].shape[1] or dimension % narrow or rank(sides[1]) * narrow != dimension:
            continue
        tables = generator.reshape(dimension, height, width)
        rows = Subspace.spanned_by(tables.reshape(-1, width))
        columns = Subspace.spanned_by(tables.transpose(0, 2, 1).reshape(-1, height))
        across, down = len(rows.generator), len(columns.generator)
        if across * down == dimension and across < width and down < height:
            return rows, columns
    return None


@dataclass(frozen=True)
class PolynomialForm:
    """The code whose words are a multiple of `polynomial` in `length` bits, then their parity if extended."""

    polynomial: int
    length: int
    extended: bool

    @cached_property
    def cycle(self) -> int | None:
        """The length of the polynomial's cyclic code, unless it is very long."""
        return polynomials.order(self.polynomial, LONGEST_CYCLE)

    def family_name(self) -> str | None:
        """The name as a Hamming code, a BCH code or a CRC with a standard's polynomial."""
        cycle = self.cycle
        family = _bch_family(self.polynomial, cycle) if cycle and self.length <= cycle else None
        is_crc = self.polynomial in known_crcs() and polynomials.degree(self.polynomial) >= LEAST_CRC_WIDTH
        if is_crc and self.length != cycle:
            crc = polynomial_name(self.polynomial) + ", with a parity bit" * self.extended
            return f"{self.plain_name(family)}, {crc}" if family in ("Hamming", "BCH") else crc
        return self.plain_name(family) if family else None

    def plain_name(self, family: str = "cyclic") -> str:
        name = _qualified(family, not self.cycle or self.length % self.cycle > 0, self.extended)
        dimension = self.length - polynomials.degree(self.polynomial)
        return f"{name} ({self.length + self.extended},{dimension})"


def _bch_family(polynomial: int, cycle: int) -> str | None:
    """Whether the roots are just β, β², …, β^2t and their conjugates, for some β of order `cycle`."""
    if cycle % 2 == 0:
        return None
    quotient, remainder = polynomials.divide(polynomial, polynomials.X_PLUS_ONE)
    if remainder == 0:
        return "expurgated BCH" if _bch_family(quotient, cycle) else None
    exponents = [power for power in range(polynomial.bit_length()) if polynomial >> power & 1]
    # `choices` has as its roots the β that are still possible.
    choices = polynomial
    for divisor in range(1, cycle):
        if cycle % divisor == 0:
            choices, _ = polynomials.divide(choices, polynomials.gcd(1 << divisor | 1, choices))
    roots: set[int] = set()
    for power in range(1, cycle, 2):
        substituted = 0
        for exponent in exponents:
            substituted ^= 1 << (exponent * power % cycle)
        choices = polynomials.gcd(substituted, choices)
        if choices == 1:
            return None
        conjugate = power
        while conjugate not in roots:
            roots.add(conjugate)
            conjugate = 2 * conjugate % cycle
        if len(roots) == polynomials.degree(polynomial):
            if power > 1:
                return "BCH"
            return "Hamming" if cycle == 2 ** len(roots) - 1 else None
    return None
