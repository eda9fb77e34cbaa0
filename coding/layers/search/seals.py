"""The checks that may close a frame of bytes: a CRC, or a Reed-Solomon code."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.prefixes import crc_endings
from blindfec.coding.algebra.registers import Words
from blindfec.coding.codes.checksums import Crc
from blindfec.coding.codes.parts import REED_SOLOMON
from blindfec.coding.codes.placement import Placement
from blindfec.coding.codes.reed_solomon import USUAL_FIELDS, ReedSolomonCode
from blindfec.coding.codes.standards import CrcModel, known_crcs, plain_crc_name
from blindfec.coding.decoding.algebraic import FAILED, AlgebraicDecoder
from blindfec.coding.decoding.symbols import sphere_evidence
from blindfec.coding.layers.layer import VERIFYING_BITS, Fields

Octets = NDArray[np.uint8]

CRC_WIDTHS = (16, 24, 32)
REFLECTED = np.frombuffer(polynomials.REFLECTED_BYTES, np.uint8)
# A polynomial of so short a cycle is that of a code which corrects, unless it has the constants of a CRC.
CYCLIC_LENGTH = 511
# Interleaved words of any short code are multiples of one with a shorter cycle still, or of one in a power of x.
PARITY_LENGTH = 64
# The words of a Reed-Solomon code may be multiples of this times their field's polynomial, and no CRC is.
BYTE_XOR = 0x101
# What it takes to name a part of the catalogue, and a CRC's plain constants.
CATALOGUE_BITS = 6
CONSTANT_BITS = 2
LONGEST_WORD = 255


@dataclass(frozen=True)
class CrcSeal:
    crc: Crc

    unit = 1
    """Frames grow by so many bytes."""

    @classmethod
    def of(cls, model: CrcModel, is_reflected: bool, is_swapped: bool = False) -> "CrcSeal":
        constant = polynomials.reciprocal(model.xorout, model.width) if model.reflect_out else model.xorout
        placement = Placement(
            model.width, reflect_in=is_reflected, reflect_out=is_reflected, is_little=is_reflected ^ is_swapped
        )
        return cls(Crc(placement, model.generator, model.init, constant))

    @classmethod
    def with_each_constant(cls, generator: int, is_reflected: bool, is_swapped: bool = False) -> tuple["CrcSeal", ...]:
        """Zeros or ones, and those of the catalogue."""
        width = polynomials.degree(generator)
        ones = (1 << width) - 1
        plain = [
            CrcModel(width, generator & ones, init, xorout, False, False) for init in (ones, 0) for xorout in (0, ones)
        ]
        cycle = generator not in known_crcs() and polynomials.order(generator, CYCLIC_LENGTH)
        is_interleaved = math.gcd(*(power for power in range(width + 1) if generator >> power & 1)) > 1
        if is_interleaved or not polynomials.divide(generator, BYTE_XOR)[1] or (cycle and cycle <= PARITY_LENGTH):
            return ()
        models = [model for model in plain if model.init or not cycle] + known_crcs().get(generator, [])
        return tuple(dict.fromkeys(cls.of(model, is_reflected, is_swapped) for model in models))

    @property
    def parity_bits(self) -> int:
        return self.crc.placement.width

    @property
    def cost(self) -> float:
        placement = self.crc.placement
        swapping = 2 * (placement.is_little != placement.reflect_in)
        if self.crc.name:
            return CATALOGUE_BITS + swapping
        polynomial = CATALOGUE_BITS if self.crc.generator in known_crcs() else placement.width
        return polynomial + CONSTANT_BITS + placement.reflect_in + swapping

    def mirrored(self) -> "CrcSeal | None":
        """For the same frames with each byte reversed."""
        old = self.crc.placement
        new = replace(old, reflect_in=not old.reflect_in, reflect_out=not old.reflect_out, is_little=not old.is_little)
        return CrcSeal(replace(self.crc, placement=new))

    def endings(self, rows: Octets) -> NDArray[np.bool_]:
        """For each row and each size, whether so many of its bytes pass."""
        crc, placement = self.crc, self.crc.placement
        rows = REFLECTED[rows] if placement.reflect_in else rows
        return crc_endings(rows, crc.generator, crc.init, crc.constant, placement.is_little != placement.reflect_in)

    def corrected(self, rows: Octets, sizes: Integers) -> tuple[Octets, Integers]:
        """The rows, and how many bytes of each were wrong, or `FAILED`."""
        fits = (sizes > 0) & (sizes <= rows.shape[1])
        passes = self.endings(rows[:, : max(0, sizes.max())])[np.arange(len(rows)), sizes * fits]
        return rows, np.where(passes, 0, FAILED)

    def equations(self, size: int) -> Words:
        """What each bit of a frame of so many bytes adds to its syndrome."""
        powers = np.array(polynomials.powers_of_x(self.crc.generator, 8 * size)[::-1], np.uint64)
        return powers[np.argsort(self.crc.placement.positions(8 * size))]

    def syndrome(self, size: int) -> int:
        """That of a frame that passes."""
        return self.crc.residue(8 * size - self.parity_bits)

    def fields(self, size: int | None, header: int) -> Fields:
        crc = replace(self.crc, placement=replace(self.crc.placement, skip=8 * header))
        return {"type": "crc"} | crc.fields() | {"name": crc.name or plain_crc_name(crc.generator)}


@dataclass(frozen=True)
class ReedSolomonSeal:
    code: ReedSolomonCode
    """At its full length."""

    @classmethod
    def of(cls, code: ReedSolomonCode, depth: int) -> "ReedSolomonSeal":
        return cls(replace(code, n=LONGEST_WORD, k=LONGEST_WORD - code.n + code.k, depth=depth))

    @property
    def unit(self) -> int:
        return self.code.depth

    @property
    def roots(self) -> int:
        return self.code.n - self.code.k

    @property
    def parity_bits(self) -> int:
        return 8 * self.roots * self.code.depth

    @property
    def cost(self) -> float:
        code = self.code
        if replace(code, depth=1) in REED_SOLOMON:
            return CATALOGUE_BITS
        field = 1 if code.field.polynomial in USUAL_FIELDS else 5
        return CATALOGUE_BITS + field + (1 if code.first_root < 2 else 5 if code.first_root < 16 else 9)

    def mirrored(self) -> "ReedSolomonSeal | None":
        return None if self.code.is_dual else ReedSolomonSeal(self.code.mirrored())

    def endings(self, rows: Octets) -> NDArray[np.bool_]:
        """Sizes near the true one pass with an error for each byte too many, so only the best count."""
        depth, words = self.unit, rows[:, :: self.unit]
        errors = np.full((len(rows), rows.shape[1] + 1), LONGEST_WORD)
        for length in range(self.roots + 1, min(LONGEST_WORD, rows.shape[1] // depth) + 1):
            tried = words[:, :length].copy()
            counts = AlgebraicDecoder.of(self.code).correct(tried)
            errors[:, length * depth] = np.where(
                self._are_telling(counts) & tried[:, -1].astype(bool), counts, LONGEST_WORD
            )
        return np.asarray(errors == np.minimum(errors.min(axis=1, keepdims=True), LONGEST_WORD - 1))

    def corrected(self, rows: Octets, sizes: Integers) -> tuple[Octets, Integers]:
        """A byte that is wrong in most frames is no error of the channel, and then all fail."""
        sent, errors, depth = rows.copy(), np.full(len(rows), FAILED), self.unit
        for size in np.unique(sizes).tolist():
            if size % depth or not self.roots < size // depth <= LONGEST_WORD or size > rows.shape[1]:
                continue
            alike = np.flatnonzero(sizes == size)
            words = rows[alike, :size].reshape(len(alike), -1, depth).transpose(0, 2, 1).copy()
            counts = AlgebraicDecoder.of(self.code).correct(words.reshape(-1, size // depth)).reshape(-1, depth)
            sent[alike, :size] = words.transpose(0, 2, 1).reshape(len(alike), -1)
            passes = self._are_telling(counts).all(axis=1)
            errors[alike] = np.where(passes, counts.sum(axis=1), FAILED)
        passing = np.flatnonzero(errors >= 0)
        changed = (sent != rows)[passing]
        edges = changed[:, :1].sum(), changed[np.arange(len(passing)), sizes[passing] - 1].sum()
        return sent, errors if max(edges) <= max(1, len(passing) / 2) else np.full(len(rows), FAILED)

    def _are_telling(self, counts: Integers) -> NDArray[np.bool_]:
        evidence = sphere_evidence(LONGEST_WORD, 8, self.roots, 8 * self.roots)
        return np.asarray(evidence[counts] >= VERIFYING_BITS)

    def equations(self, size: int) -> Words:
        """Eight syndromes of the word that ends the frame."""
        code, field = self.code, self.code.field
        places, rest = np.divmod(np.arange(size)[::-1], code.depth)
        weights = field.power(np.outer(places, code.exponents[:8])) * (rest == 0)[:, None]
        terms = field.product(weights[:, None], code.element_of[1 << np.arange(8)[::-1], None])
        return np.ascontiguousarray(terms, np.uint8).view(np.uint64).ravel()

    def syndrome(self, size: int) -> int:
        return 0

    def fields(self, size: int | None, header: int) -> Fields:
        length = size // self.unit if size else LONGEST_WORD
        code = replace(self.code, n=length, k=length - self.roots)
        name = code.name if size else code.name.replace(f"({code.n},{code.k})", f"(n,n-{self.roots})")
        varying = {} if size else {"n": None, "k": None}
        uncovered = {"uncovered_leading_bytes": header} if header else {}
        return {"type": "reed_solomon", "name": name, **code.fields(), "parity": self.roots} | varying | uncovered


Seal = CrcSeal | ReedSolomonSeal


@dataclass(frozen=True, eq=False)
class Lead:
    """A check that some frames seem to have."""

    seals: tuple[Seal, ...]
    """They differ only in their constants."""
    phase: int
    ends: dict[int, int]
    """For some rows, the column where the frame ends. Of interleaved words, any one may end there."""

    @cached_property
    def rows(self) -> Integers:
        return np.array([*self.ends])

    def sizes(self, start: int) -> Integers:
        """In bytes, of the words that begin in that column."""
        sizes = (np.array([*self.ends.values()]) - start) // 8
        return np.asarray(sizes + -sizes % self.seals[0].unit)
