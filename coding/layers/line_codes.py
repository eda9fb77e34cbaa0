"""Layers that turn each bit of a stream into one other: polarity, QPSK pairs, differential coding and scramblers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.layers.fields import MAX_DELAY, delays_in, whole
from blindfec.coding.layers.layer import Chunk, Fields, Piece, Sender, Sent, in_rows


@dataclass(frozen=True)
class Inversion:
    @classmethod
    def of(cls, fields: Fields) -> Self:
        return cls()

    def filtering(self) -> Callable[[Chunk], Chunk]:
        return lambda chunk: Chunk.of(chunk.bits ^ np.uint8(1), None if chunk.soft is None else -chunk.soft)

    def peeled(self, piece: Piece) -> list[Piece]:
        return [piece._replace(bits=piece.bits ^ np.uint8(1), soft=None if piece.soft is None else -piece.soft)]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        return (part ^ np.uint8(1) for part in parts)


@dataclass(frozen=True)
class Pairing:
    """The stream is I, Q, I, Q and so on from its first symbol, and each pair is swapped or rotated."""

    order: tuple[int, ...]
    signs: tuple[int, ...]

    @classmethod
    def of(cls, fields: Fields) -> Self:
        names = fields["receiver_takes"]
        if sorted(name.removeprefix("-") for name in names) != ["I", "Q"]:
            raise ValueError('receiver_takes must name I and Q once each, as in ["Q", "-I"].')
        return cls(tuple("IQ".index(name[-1]) for name in names), tuple(-1 if "-" in name else 1 for name in names))

    def filtering(self) -> Callable[[Chunk], Chunk]:
        held = np.zeros(0, np.float32)

        def filtered(chunk: Chunk) -> Chunk:
            nonlocal held
            symbols = np.append(held, 2 * chunk.bits.astype(np.float32) - 1 if chunk.soft is None else chunk.soft)
            pairs, held = np.split(symbols, [len(symbols) // 2 * 2])
            taken = (pairs.reshape(-1, 2)[:, self.order] * np.array(self.signs, np.float32)).ravel()
            return Chunk.of((taken > 0).view(np.uint8), None if chunk.soft is None else taken)

        return filtered

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        flips = np.array([sign < 0 for sign in self.signs], np.uint8)
        return ((pairs ^ flips)[:, self.order].ravel() for pairs in in_rows(parts, 2))


@dataclass(frozen=True)
class Descrambler:
    """It adds the bits some `delays` before. Differential coding is the case of one delay of 1."""

    delays: tuple[int, ...]
    constant: int
    reset_delays: tuple[int, ...] = ()
    """V.35 counts while the bits at these delays agree, and adds a 1 at the last count."""
    modulus: int = 0

    @classmethod
    def of(cls, fields: Fields) -> Self:
        delays = (1,) if fields["type"] == "differential" else delays_in(fields, "delays")
        if not (counter := fields.get("counter")):
            return cls(delays, whole(fields, "constant", 0, 1))
        return cls(
            delays, whole(fields, "constant", 0, 1), delays_in(counter, "reset_delays"), whole(counter, "modulus")
        )

    def filtering(self) -> Callable[[Chunk], Chunk]:
        memory = max(self.delays + self.reset_delays)
        before, count = np.zeros(memory, np.uint8), 0

        def filtered(chunk: Chunk) -> Chunk:
            nonlocal before, count
            bits = np.append(before, chunk.bits)
            before = bits[-memory:]

            def summed(delays: tuple[int, ...]) -> NDArray[np.uint8]:
                return np.asarray(np.bitwise_xor.reduce([bits[memory - each : len(bits) - each] for each in delays]))

            clear = summed((0, *self.delays)) ^ np.uint8(self.constant)
            if self.modulus:
                places = np.arange(chunk.size + 1)
                resets = np.maximum.accumulate(
                    np.append(-count, np.where(summed(self.reset_delays), places[1:], -count))
                )
                counts = (places - resets) % self.modulus
                clear, count = clear ^ (counts[:-1] == self.modulus - 1), int(counts[-1])
            return Chunk.of(clear)

        return filtered

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        taps, resets = (sum(1 << delay - 1 for delay in each) for each in (self.delays, self.reset_delays))
        register = count = 0
        for part in parts:
            sent = bytearray(part ^ np.uint8(self.constant))
            for index, bit in enumerate(sent):
                sent[index] = bit = bit ^ (register & taps).bit_count() & 1 ^ (count == self.modulus - 1)
                if self.modulus:
                    count = 0 if (register & resets).bit_count() & 1 else (count + 1) % self.modulus
                register = (register << 1 | bit) & (1 << MAX_DELAY) - 1
            yield np.frombuffer(sent, np.uint8)
