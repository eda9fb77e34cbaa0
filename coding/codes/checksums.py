"""What a packet's check field may be: a CRC, or a sum or XOR of its bytes."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import product
from blindfec.coding.algebra.remainders import remainder
from blindfec.coding.codes.placement import Placement
from blindfec.coding.codes.standards import CrcModel, crc_catalogue

Matrix = NDArray[np.uint8]
Operation = Literal["sum", "negated sum", "xor"]

# Beyond this, a polynomial is a cyclic code's, and has no `init` or `xorout`.
MAX_CRC_WIDTH = 64


class Parities(NamedTuple):
    """The checks on packets of one length, one a row."""

    matrix: Matrix
    values: Matrix

    def failed_by(self, packets: Matrix) -> NDArray[np.bool_]:
        """One row a packet, and one column a check."""
        return np.asarray(product(packets, self.matrix.T) != self.values)


def _on_the_packet(placement: Placement, length: int, on_the_word: Matrix, values: int) -> Parities:
    matrix = np.zeros((len(on_the_word), length), np.uint8)
    matrix[:, placement.positions(length)] = on_the_word
    return Parities(matrix, polynomials.to_bits([values], len(matrix))[0])


@dataclass(frozen=True)
class Crc:
    """Each word leaves the remainder `init` times x to the message's size, plus `constant`."""

    placement: Placement
    generator: int
    init: int
    constant: int

    @property
    def model(self) -> CrcModel:
        placement, width = self.placement, self.placement.width
        xorout = polynomials.reciprocal(self.constant, width) if placement.reflect_out else self.constant
        polynomial = self.generator ^ 1 << width
        return CrcModel(width, polynomial, self.init, xorout, placement.reflect_in, placement.reflect_out)

    @property
    def name(self) -> str | None:
        return crc_catalogue().get(self.model)

    def residue(self, size: int) -> int:
        return remainder(self.init << size, self.generator) ^ self.constant

    def parities(self, length: int) -> Parities:
        size = self.placement.size(length)
        on_the_word = _check_matrix(self.generator, size + self.placement.width)
        return _on_the_packet(self.placement, length, on_the_word, self.residue(size))

    def fields(self) -> dict[str, Any]:
        model = self.model._asdict()
        numbers = {name: hex(model[name]) for name in ("polynomial", "init", "xorout")}
        return model | numbers | self.placement.fields() | {"name": self.name}


_check_matrix = lru_cache(16)(polynomials.check_matrix)


@dataclass(frozen=True)
class ByteSum:
    """The field is the operation on the message's bytes and then on `constant`."""

    placement: Placement
    operation: Operation
    constant: int

    @property
    def name(self) -> str:
        if self.operation == "xor":
            return "byte XOR" + f" with {self.constant:#x}" * bool(self.constant)
        width = self.placement.width
        return (
            f"{width}-bit " * (width > 8)
            + self.operation.replace("sum", "byte sum")
            + f" plus {self.constant:#x}" * bool(self.constant)
            + ", low bit first" * self.placement.reflect_in
        )

    def parities(self, length: int) -> Parities:
        """Of a sum, only the lowest bit is linear."""
        width, size = self.placement.width, self.placement.size(length)
        count = 8 if self.operation == "xor" else 1
        byte = np.eye(8, dtype=np.uint8)[-count:]
        on_the_word = np.hstack([np.tile(byte, -(-size // 8))[:, :size], np.eye(width, dtype=np.uint8)[-count:]])
        return _on_the_packet(self.placement, length, on_the_word, self.constant & (1 << count) - 1)

    def passes(self, packets: Matrix) -> NDArray[np.bool_]:
        words = packets[:, self.placement.positions(packets.shape[1])]
        return np.asarray(byte_residues(words, self.placement.width, self.operation) == self.constant)

    def fields(self) -> dict[str, Any]:
        own = {"operation": self.operation, "width": self.placement.width, "constant": hex(self.constant)}
        return own | {"reflect": self.placement.reflect_in} | self.placement.fields()


def byte_residues(words: Matrix, width: int, operation: Operation) -> NDArray[np.int64]:
    """The constant that each word implies. A last short byte is filled with zeros."""
    message = np.packbits(words[:, :-width], axis=1).astype(np.int64)
    field = words[:, -width:] @ (1 << np.arange(width)[::-1])
    if operation == "xor":
        return np.asarray(field ^ np.bitwise_xor.reduce(message, axis=1))
    return np.asarray((field + message.sum(axis=1) * (-1 if operation == "sum" else 1)) % (1 << width))


Checksum = Crc | ByteSum
