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
from blindfec.coding.decoding.levels import Levels, levels_of
from blindfec.coding.decoding.viterbi import MAX_CONSTRAINT_LENGTH, ViterbiDecoder
from blindfec.coding.decoding.windows import WindowDecoder
from blindfec.coding.framing.check_gauge import CheckGauge
from blindfec.coding.layers.chained import WindowReader
from blindfec.coding.layers.layer import Counts, Fields, Outcome, Piece, Sender, Sent, in_rows
from blindfec.coding.layers.lines import Lines
from blindfec.coding.layers.reel import Following, Reader, Reel

# Soft symbols are scaled in runs of so many words.
SCALED_WORDS = 512


@dataclass(frozen=True, eq=False)
class ConvolutionalLayer:
    code: ConvolutionalCode
    is_terminated: bool = False
    """In each frame, the register starts empty and is flushed with zeros."""
    runs_on: bool = False
    """The same, but a layer inside says where the frame ends, and noise follows it."""

    @classmethod
    def of(cls, fields: Fields) -> Self:
        generators = tuple(int(each, 8) for each in fields["generators_octal"])
        inverted, puncturing = (
            tuple(map(bool, fields["inverted"])),
            tuple(fields.get("puncture", "1" * len(generators))),
        )
        if not len(generators) == len(inverted) == len(puncturing):
            raise ValueError("generators_octal, inverted and puncture need one entry for each output.")
        code = ConvolutionalCode(generators, inverted, puncturing)
        return cls(code, bool(fields.get("terminated")), bool(fields.get("runs_on")))

    @classmethod
    def of_frames(cls, fields: Fields) -> Self:
        if (layer := cls.of(fields)).code.constraint_length > MAX_CONSTRAINT_LENGTH:
            raise ValueError(f"inside a frame, a convolutional code has at most K={MAX_CONSTRAINT_LENGTH}.")
        return layer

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

    def peeled(self, piece: Piece) -> list[Piece]:
        code, tail = self.code, self.code.constraint_length - 1
        if len(piece.bits) <= (tail + 1) * code.length:
            return []
        levels = levels_of(piece.bits, piece.soft)
        viterbi = ViterbiDecoder(code, starts_at_zero=self.is_terminated)
        bits = np.append(viterbi.push(levels), viterbi.finish(ends_at_zero=self.is_terminated))
        steps = viterbi.in_steps(np.pad(levels, (0, -len(levels) % code.length)))[: len(bits)]
        errors = np.zeros(len(bits), np.uint8)
        _count_errors(np.pad(bits, (tail, 0)), _taps(code), np.array(code.inverted, np.uint8), steps.ravel(), errors)
        message, counted = (bits[:-tail], errors) if self.is_terminated else (bits, errors[tail:])
        decoded = piece.decoded(message, int(counted.sum(dtype=np.uint32)), 0)
        return [decoded._replace(errors=np.pad(counted, (len(message) - len(counted), 0))) if self.runs_on else decoded]

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        code, is_flushed = self.code, (self.is_terminated or self.runs_on) and sender.has_frames
        tail = (code.constraint_length - 1) * is_flushed
        earlier = np.zeros((code.memory, code.dimension), np.uint8)
        if tail:
            parts = (np.pad(frame, (0, tail + -(len(frame) + tail) % code.dimension)) for frame in parts)
        for rows in in_rows(parts, code.dimension):
            messages = np.concatenate([earlier, rows])
            earlier = messages[len(rows) :]
            yield code.encode(messages)[code.memory :].ravel()


def _taps(code: ConvolutionalCode) -> Integers:
    return np.asarray(np.array(code.generators)[:, None] >> np.arange(code.constraint_length) & 1)


class _Reader:
    def __init__(self, code: ConvolutionalCode, reel: Reel, start: int, is_inverted: bool) -> None:
        self._code, self._reel, self._next, self._is_inverted = code, reel, start, is_inverted
        self._viterbi, self._lines = ViterbiDecoder(code), Lines(start, code.length, code.dimension)
        self.held_bits = self._steps = 0
        self._undecided: Levels = np.zeros((0, len(code.generators)), np.int8)
        self._register = np.zeros(code.constraint_length - 1, np.uint8)
        self._taps = _taps(code)

    def read(self, start: int, count: int) -> Iterator[Outcome]:
        self.held_bits += count * self._code.length
        size = SCALED_WORDS * self._code.length
        if self.held_bits >= size:
            yield from self._counted(self._viterbi.advance(self._take(self.held_bits // size, size)))

    def close(self) -> Iterator[Outcome]:
        if self.held_bits:
            yield from self._counted(self._viterbi.advance(self._take(1, self.held_bits)))
        yield from self._counted(self._viterbi.finish())
        yield from self._lines.close()

    def _take(self, rows: int, size: int) -> Levels:
        levels = self._reel.levels(self._next, rows, size, self._is_inverted).ravel()
        self._next, self.held_bits = self._next + len(levels), self.held_bits - len(levels)
        steps = self._viterbi.in_steps(levels)
        self._undecided = np.concatenate([self._undecided, steps])
        return steps

    def _counted(self, bits: NDArray[np.uint8]) -> Iterator[Outcome]:
        """The bits are encoded again. The first few outputs also depend on bits before them, and are not counted."""
        code, corrected, sent = self._code, np.zeros(len(bits), np.uint8), np.append(self._register, bits)
        _count_errors(sent, self._taps, np.array(code.inverted, np.uint8), self._undecided.ravel(), corrected)
        corrected[: max(0, code.constraint_length - 1 - self._steps)] = 0
        words = (self._steps + len(bits)) // code.dimension - self._steps // code.dimension
        self._undecided, self._register = self._undecided[len(bits) :], sent[len(bits) :]
        self._steps += len(bits)
        yield Counts(words, words * code.length, int(corrected.sum(dtype=np.uint32)))
        yield from self._lines.cut(bits, corrected)


@kernel("(u1[::1], i8[:,::1], u1[::1], i1[::1], u1[::1])", is_lazy=True)
def _count_errors(
    bits: NDArray[np.uint8], taps: Integers, inverted: NDArray[np.uint8], levels: Levels, errors: NDArray[np.uint8]
) -> None:
    """For each step, how many of its levels speak against the bits. `taps` has the oldest bit first."""
    expected = np.empty_like(errors)

    def compare(output: int, outputs: int) -> None:
        for step in range(len(errors)):
            level = levels[np.uint64(step * outputs + output)]
            errors[step] += np.int8(-level if expected[step] else level) > 0

    for output in range(len(taps)):
        expected[:] = inverted[output]
        for age in range(taps.shape[1]):
            for step in range(len(errors) * taps[output, age]):
                expected[step] ^= bits[np.uint64(step + age)]
        # A stride that the compiler knows lets it use vectors.
        if len(taps) == 2:
            compare(output, 2)
        else:
            compare(output, len(taps))
