"""A convolutional code whose encoder is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.codes.convolutional import ConvolutionalCode
from blindfec.coding.decoding.levels import Levels
from blindfec.coding.decoding.viterbi import MAX_CONSTRAINT_LENGTH, ViterbiDecoder
from blindfec.coding.decoding.windows import WindowDecoder
from blindfec.coding.framing.check_gauge import CheckGauge
from blindfec.coding.layers.chained import WindowReader
from blindfec.coding.layers.layer import Counts, Fields, Outcome
from blindfec.coding.layers.lines import Lines
from blindfec.coding.layers.reel import Following, Reader, Reel

# Soft symbols are scaled in runs of so many words.
SCALED_WORDS = 512


@dataclass(frozen=True, eq=False)
class ConvolutionalLayer:
    code: ConvolutionalCode

    @classmethod
    def of(cls, fields: Fields) -> Self:
        generators = tuple(int(each, 8) for each in fields["generators_octal"])
        inverted, puncturing = (
            tuple(map(bool, fields["inverted"])),
            tuple(fields.get("puncture", "1" * len(generators))),
        )
        if not len(generators) == len(inverted) == len(puncturing):
            raise ValueError("generators_octal, inverted and puncture need one entry for each output.")
        return cls(ConvolutionalCode(generators, inverted, puncturing))

    @cached_property
    def gauge(self) -> CheckGauge:
        return CheckGauge(self.code.length, self.code.checks, is_chained=True)

    @cached_property
    def _windows(self) -> WindowDecoder:
        return WindowDecoder(self.code.length, self.code.checks, self.code)

    def undoing(self, stop: Event) -> Following:
        return Following(self, stop)

    def reader(self, reel: Reel, start: int, is_inverted: bool) -> Reader:
        if self.code.constraint_length > MAX_CONSTRAINT_LENGTH:
            return WindowReader(self._windows, reel, start, is_inverted)
        return _Reader(self.code, reel, start, is_inverted)


class _Reader:
    def __init__(self, code: ConvolutionalCode, reel: Reel, start: int, is_inverted: bool) -> None:
        self._code, self._reel, self._next, self._is_inverted = code, reel, start, is_inverted
        self._viterbi, self._lines = ViterbiDecoder(code), Lines(start, code.length, code.dimension)
        self.held_bits = self._register = self._steps = 0
        self._undecided: Levels = np.zeros(0, np.int8)
        self._outputs = _outputs(code)

    def read(self, start: int, count: int) -> Iterator[Outcome]:
        self.held_bits += count * self._code.length
        size = SCALED_WORDS * self._code.length
        if self.held_bits >= size:
            yield from self._counted(self._viterbi.push(self._take(self.held_bits // size, size)))

    def close(self) -> Iterator[Outcome]:
        if self.held_bits:
            yield from self._counted(self._viterbi.push(self._take(1, self.held_bits)))
        yield from self._counted(self._viterbi.finish())
        yield from self._lines.close()

    def _take(self, rows: int, size: int) -> Levels:
        levels = self._reel.levels(self._next, rows, size, self._is_inverted).ravel()
        self._next, self.held_bits = self._next + len(levels), self.held_bits - len(levels)
        self._undecided = np.append(self._undecided, levels)
        return levels

    def _counted(self, bits: NDArray[np.uint8]) -> Iterator[Outcome]:
        """The bits are encoded again. The first few outputs also depend on bits before them, and are not counted."""
        code, corrected = self._code, np.zeros(len(bits), np.uint8)
        sent = np.array([[row[step] == "1" for row in code.puncturing] for step in range(code.dimension)])
        sent = np.roll(sent, -self._steps, axis=0) @ (1 << np.arange(len(code.generators)))
        self._register, used = _count_errors(bits, self._undecided, self._outputs, sent, self._register, corrected)
        corrected[: max(0, code.constraint_length - 1 - self._steps)] = 0
        words = (self._steps + len(bits)) // code.dimension - self._steps // code.dimension
        self._undecided, self._steps = self._undecided[used:], self._steps + len(bits)
        yield Counts(words, used, int(corrected.sum(dtype=np.uint32)))
        yield from self._lines.cut(bits, corrected)


def _outputs(code: ConvolutionalCode) -> Integers:
    """For each content of the register, whose lowest bit is the newest, one bit an output."""
    ages = np.arange(code.constraint_length)
    taps = np.array(code.generators)[:, None] >> ages[::-1] & 1
    outputs = (taps @ (np.arange(1 << len(ages)) >> ages[:, None] & 1) + np.array(code.inverted)[:, None]) % 2
    return np.asarray((1 << np.arange(len(taps))) @ outputs)


@kernel("(u1[::1], i1[::1], i8[::1], i8[::1], i8, u1[::1])", is_lazy=True)
def _count_errors(
    bits: NDArray[np.uint8], levels: Levels, outputs: Integers, sent: Integers, register: int, errors: NDArray[np.uint8]
) -> tuple[int, int]:
    """`sent` has the outputs of each step of the puncturing. Return the register, and how many levels were read."""
    place = step = 0
    for index in range(len(bits)):
        register = (2 * register | bits[index]) & len(outputs) - 1
        expected, rest, count = outputs[np.uint64(register)], sent[np.uint64(step)], 0
        while rest:
            level = levels[np.uint64(place)]
            count += (level < 0) if expected & rest & -rest else (level > 0)
            place, rest = place + 1, rest & rest - 1
        errors[index], step = count, (step + 1) * (step + 1 < len(sent))
    return register, place
