"""Feedforward convolutional codes of rate 1/n, and the codes punctured from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.matrices import null_space
from blindfec.coding.check import Check
from blindfec.coding.codes.standards import CONVOLUTIONAL

# Beyond any code in use, and small enough for the checks to be derived at once.
MAX_CONSTRAINT_LENGTH = 32
MAX_OUTPUTS = 16
MAX_PUNCTURING_PERIOD = 16


@dataclass(frozen=True)
class ConvolutionalCode:
    """A word is one period of the puncturing: the outputs that are sent, step by step.

    Each field has one entry for each output, in the order sent.
    """

    generators: tuple[int, ...]
    """The highest bit taps the newest message bit, as in the usual octal notation."""
    inverted: tuple[bool, ...]
    puncturing: tuple[str, ...]
    """One digit a step: 1 if the output is sent."""

    def __post_init__(self) -> None:
        if not 2 <= len(self.generators) <= MAX_OUTPUTS:
            raise ValueError(
                f"a convolutional code has from 2 to {MAX_OUTPUTS} generators, not {len(self.generators)}."
            )
        if min(self.generators) < 1 or self.constraint_length > MAX_CONSTRAINT_LENGTH:
            raise ValueError(f"each generator must be above 0 and have at most {MAX_CONSTRAINT_LENGTH} bits.")
        patterns = ", ".join(self.puncturing)
        if len({len(row) for row in self.puncturing}) > 1 or set("".join(self.puncturing)) - {"0", "1"}:
            raise ValueError(f"puncturing patterns must be of 0 and 1 and equally long, not {patterns}.")
        if self.dimension > MAX_PUNCTURING_PERIOD:
            raise ValueError(f"a puncturing pattern has at most {MAX_PUNCTURING_PERIOD} digits.")
        if self.length <= self.dimension:
            raise ValueError(f"puncturing must send more bits than the message has, unlike {patterns}.")

    @property
    def constraint_length(self) -> int:
        return max(self.generators).bit_length()

    @property
    def length(self) -> int:
        return len(self.outputs)

    @property
    def dimension(self) -> int:
        return len(self.puncturing[0])

    @property
    def memory(self) -> int:
        return -((1 - self.constraint_length) // self.dimension)

    @property
    def name(self) -> str:
        size = f"({self.length},{self.dimension}) K={self.constraint_length}"
        name = f"{'punctured ' * (self.dimension > 1)}convolutional {size}"
        standard = CONVOLUTIONAL.get(tuple(sorted(self.generators, reverse=True)))
        return f"{name}, {standard}" if standard else name

    @cached_property
    def outputs(self) -> list[tuple[int, int]]:
        """For each bit of a word, its step and the index of its generator."""
        steps = enumerate(zip(*self.puncturing, strict=True))
        return [(step, index) for step, sent in steps for index, digit in enumerate(sent) if digit == "1"]

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """One word a row for one message a row, as if only zeros had been sent before."""
        register = np.concatenate([np.zeros(self.constraint_length - 1, np.uint8), messages.ravel()])
        words = np.empty((len(messages), self.length), np.uint8)
        for position, (step, index) in enumerate(self.outputs):
            words[:, position] = self.inverted[index]
            for tap in range(self.constraint_length):
                if self.generators[index] >> tap & 1:
                    words[:, position] ^= register[step + tap :: self.dimension][: len(messages)]
        return words

    @cached_property
    def checks(self) -> list[Check]:
        """The shortest check from each position of a word at which one can start."""
        # The checks together reach back no more words than the encoder has bits of state.
        words = self.constraint_length
        rows = words + self.memory
        impulses = np.eye(rows * self.dimension + 1, rows * self.dimension, dtype=np.uint8)
        *responses, idle = [self.encode(bits.reshape(rows, -1))[self.memory :].ravel() for bits in impulses]
        shortest: dict[int, NDArray[np.uint8]] = {}
        # The basis comes in order of last position, so adding an earlier row never lengthens a later one.
        for row in null_space(np.array(responses) ^ idle):
            while (start := int(row.argmax())) in shortest:
                row = row ^ shortest[start]
            shortest[start] = row
        return [
            Check(tuple(np.flatnonzero(row).tolist()), int((row & idle).sum() % 2))
            for start, row in sorted(shortest.items())
            if start < self.length
        ]
