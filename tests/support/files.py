"""Read bytes as the product would, from a file or from a pipe that delivers them in chosen pieces."""

import threading
from dataclasses import dataclass
from itertools import cycle
from unittest import mock

import numpy as np

from blindfec.stream.files.reading import read_file
from blindfec.stream.messages import Bits, Gap


@dataclass
class Reading:
    messages: list
    notices: list

    @property
    def chunks(self):
        return [message for message in self.messages if isinstance(message, Bits)]

    @property
    def gaps(self):
        return [message for message in self.messages if isinstance(message, Gap)]

    @property
    def symbols(self):
        return np.concatenate([chunk.symbols for chunk in self.chunks] or [np.empty(0, np.uint8)])

    @property
    def packets(self):
        """The start and the length of each packet."""
        return [
            (start, chunk.packet_length)
            for chunk in self.chunks
            if chunk.packet_length
            for start in range(chunk.start, chunk.start + chunk.count, chunk.packet_length)
        ]

    def assert_holds(self, expected):
        """Floats must come as soft symbols, and integers as hard bits."""
        expected = np.ravel(expected)
        dtype = np.float32 if expected.dtype.kind == "f" else np.uint8
        np.testing.assert_array_equal(self.symbols, expected.astype(dtype), strict=True)


def read(path, format="auto", **options):
    notices = []
    messages = list(read_file(path, format, notify=notices.append, stop=threading.Event(), **options))
    return Reading(messages, notices)


def read_bytes(data, format="auto", sizes=(1 << 20,), **options):
    """A real pipe joins what is written, so exact pieces are handed over in its place."""
    data = data.encode() if isinstance(data, str) else bytes(data)

    def arrivals(*_):
        start = 0
        for size in cycle(sizes):
            if start >= len(data):
                return
            yield data[start : start + size]
            start += size

    with mock.patch("blindfec.stream.files.bytestream._arrivals", arrivals):
        return read("/dev/null", format, **options)


def random_bits(shape, seed=0):
    return np.random.default_rng(seed).integers(0, 2, shape, dtype=np.uint8)


def noisy(bits, sigma=0.4, seed=0):
    return 2.0 * bits - 1 + sigma * np.random.default_rng(seed).normal(size=bits.shape)
