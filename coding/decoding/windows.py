"""Decoding a chained code that has no trellis of few states. A window of its words is a block code."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.matrices import product, solution
from blindfec.coding.algebra.sample import last_positions, packed, tiled
from blindfec.coding.check import Check
from blindfec.coding.codes.convolutional import ConvolutionalCode
from blindfec.coding.decoding.levels import Levels
from blindfec.coding.decoding.ordered import OrderedDecoder

MAX_SPAN = 4096


class WindowDecoder:
    """A window has three parts, of which the middle one is kept. Without an encoder, the message is its free bits."""

    def __init__(self, length: int, checks: list[Check], encoder: ConvolutionalCode | None = None) -> None:
        reach = max(check.positions[-1] for check in checks) // length + 1
        self.length, self.part_words = length, reach + 1
        size = 3 * self.part_words * length
        rows = tiled(packed(checks, reach * length), reach * length, length, size)
        rows = rows[gf2.independent(rows)]
        bits = gf2.unpack(rows, size + 1)
        self._ordered = OrderedDecoder(np.ascontiguousarray(bits[:, :-1]), bits[:, -1])
        if encoder:
            self._idle, self._inverse = _inverse(encoder, self.part_words)
        else:
            free = np.setdiff1d(np.arange(size // 3, 2 * size // 3), last_positions(rows, size))
            self._idle, self._inverse = np.zeros(size, np.uint8), np.eye(size, dtype=np.uint8)[:, free]
        self.dimension, rest = divmod(self._inverse.shape[1], self.part_words)
        if rest or not self.dimension:
            raise ValueError("the checks leave no message, or not as much in every word.")

    def decode(self, levels: Levels) -> tuple[NDArray[np.uint8], Integers]:
        """Of all parts but the first and the last: each word's message, and how many of its bits were corrected."""
        part = self.part_words * self.length
        windows = np.ascontiguousarray(sliding_window_view(levels, 3 * part)[::part])
        words = self._ordered.decode(windows)
        is_wrong = ((windows > 0) != words) & (windows != 0)
        corrected = is_wrong[:, part : 2 * part].reshape(-1, self.length).sum(axis=1)
        return product(words ^ self._idle, self._inverse).reshape(-1, self.dimension), corrected


def _inverse(code: ConvolutionalCode, part_words: int) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """A window of the idle encoder, and for each message bit of its middle part, the bits whose sum it is."""
    words, size = 3 * part_words + code.memory, code.dimension
    impulses = np.eye(words * size + 1, words * size, dtype=np.uint8)
    *responses, idle = [code.encode(bits.reshape(words, -1))[code.memory :].ravel() for bits in impulses]
    wanted = impulses[:-1, (code.memory + part_words) * size :][:, : part_words * size]
    try:
        return idle, np.column_stack([solution(np.column_stack([np.array(responses) ^ idle, bit])) for bit in wanted.T])
    except ValueError:
        raise ValueError("the encoder is catastrophic, so its bits do not determine the message.") from None
