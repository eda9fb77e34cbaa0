"""The CRC, sum or XOR of packets or frames. It only verifies."""

from collections.abc import Iterator
from dataclasses import dataclass
from threading import Event
from typing import Self, get_args

import numpy as np

from blindfec.coding.algebra.polynomials import from_bits, reciprocal, to_bits
from blindfec.coding.algebra.remainders import remainder
from blindfec.coding.codes.checksums import MAX_CRC_WIDTH, ByteSum, Checksum, Crc, Operation, byte_residues
from blindfec.coding.codes.placement import PACKET_LENGTHS, Packet, Placement
from blindfec.coding.layers.fields import whole
from blindfec.coding.layers.layer import FAILED, VERIFIED, Chunk, Counts, Fields, Outcome, Piece, Pieces, Sender, Sent


@dataclass(frozen=True)
class ChecksumLayer:
    checksum: Checksum

    @classmethod
    def of(cls, fields: Fields) -> Self:
        if fields["type"] == "byte_sum":
            placement = _placement(fields, fields["reflect"], fields["reflect"])
            if fields["operation"] not in get_args(Operation) or placement.width not in (8, 16):
                raise ValueError(f"a sum has 8 or 16 bits, and is one of {', '.join(get_args(Operation))}.")
            return cls(ByteSum(placement, fields["operation"], int(fields["constant"], 16)))
        placement = _placement(fields, fields["reflect_in"], fields["reflect_out"])
        polynomial, init, xorout = numbers = [int(fields[name], 16) for name in ("polynomial", "init", "xorout")]
        if not 0 <= min(numbers) <= max(numbers) < 1 << placement.width:
            raise ValueError(f"the polynomial, init and xorout must fit into {placement.width} bits.")
        constant = reciprocal(xorout, placement.width) if placement.reflect_out else xorout
        return cls(Crc(placement, 1 << placement.width | polynomial, init, constant))

    def undoing(self, stop: Event) -> "_Verifying":
        return _Verifying(self.checksum)

    def peeled(self, piece: Piece) -> list[Piece]:
        checksum, placement, length = self.checksum, self.checksum.placement, len(piece.bits)
        if not (size := placement.size(length)):
            return []
        if isinstance(checksum, ByteSum):
            passes = bool(checksum.passes(piece.bits[None])[0])
        else:
            word = placement.word(Packet(from_bits(piece.bits), length))
            passes = remainder(word, checksum.generator) == checksum.residue(size)
        # A silent receiver's zeros pass a check whose constants are zero.
        state = int(piece.bits.any()) if passes else FAILED
        return [piece.decoded(np.delete(piece.bits, placement.positions(length)[-placement.width :]), 0, state)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        checksum, placement, width = self.checksum, self.checksum.placement, self.checksum.placement.width
        for message in parts:
            if not (size := placement.size(length := len(message) + width)):
                raise ValueError("the frames do not fit what their check covers.")
            positions = placement.positions(length)
            frame = np.insert(message, positions[-width:].min(), np.zeros(width, np.uint8))
            if isinstance(checksum, ByteSum):
                residue = int(byte_residues(frame[None, positions], width, checksum.operation)[0])
                is_xor = checksum.operation == "xor"
                field = checksum.constant ^ residue if is_xor else (checksum.constant - residue) % (1 << width)
            else:
                field = remainder(from_bits(frame[positions]), checksum.generator) ^ checksum.residue(size)
            frame[positions[-width:]] = to_bits([field], width)[0]
            yield frame


@dataclass
class _Verifying:
    checksum: Checksum
    at: int = 0

    def push(self, chunk: Chunk) -> Iterator[Outcome]:
        checksum, length, start = self.checksum, chunk.packet_length, self.at
        self.at += chunk.size
        if not length:
            return
        packets = np.unpackbits(chunk.packed, count=chunk.size, bitorder="little").reshape(-1, length)
        passes, placement = np.zeros(len(packets), np.bool_), checksum.placement
        if length in PACKET_LENGTHS and placement.size(length):
            if isinstance(checksum, ByteSum):
                passes[:] = checksum.passes(packets)
            else:
                passes[:] = ~checksum.parities(length).failed_by(packets).any(axis=1)
            packets = np.delete(packets, placement.positions(length)[-placement.width :], axis=1)
        starts, states = start + length * np.arange(len(packets)), np.where(passes, VERIFIED, FAILED).astype(np.int8)
        yield Counts(len(packets), chunk.size, 0, int(np.count_nonzero(~passes)))
        yield Pieces(np.packbits(packets, axis=1), packets.shape[1], starts, 0 * starts, states)

    def finish(self) -> Iterator[Outcome]:
        return iter(())


def _placement(fields: Fields, reflect_in: object, reflect_out: object) -> Placement:
    """The reverse of `Placement.fields`."""
    width, (start, stop) = whole(fields, "width", most=MAX_CRC_WIDTH), fields["covers"]
    field, tail = whole(fields, "field", -PACKET_LENGTHS.stop), -(stop or 0)
    order = bool(reflect_in), bool(reflect_out), bool(("big", "little").index(fields["byte_order"]))
    sizes = (start, tail + field, -field - width) if field < 0 else (start - field - width, 0, tail)
    if {*map(type, sizes)} != {int} or min(sizes) < 0 or (order[2] and width % 8):
        raise ValueError("the field must lie outside what it covers, and have whole bytes if they are swapped.")
    skip, gap, trailer = sizes
    return Placement(width, skip, gap, trailer, None if field < 0 else field, *order)
