"""Blocks as another package would offer them."""

import threading
from dataclasses import dataclass

import numpy as np

import blindfec


@dataclass
class Mask:
    """XOR every bit with `value`."""

    value: int = 1
    consumes = (blindfec.Bits,)

    def process(self, chunk):
        yield blindfec.Bits.of(chunk.hard ^ np.uint8(self.value), chunk.start)


@dataclass
class Faulty:
    """Pass events on until the first check, and then raise or hang."""

    hangs: bool = False
    consumes = (blindfec.Event,)

    def process(self, event):
        yield event
        if event.fields["event"] == "check":
            if self.hangs:
                threading.Event().wait()
            raise ZeroDivisionError("on purpose")


@dataclass
class Toggle:
    """A layer: every bit whose place is a multiple of `step` is flipped."""

    step: int
    seen: int = 0

    @classmethod
    def propose(cls, bits):
        return [{"step": step} for step in (2, 3, 4)]

    def undo(self, bits):
        self.seen += len(bits)
        return bits ^ (np.arange(self.seen - len(bits), self.seen) % self.step == 0)

    apply = undo
