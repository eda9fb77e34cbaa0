"""Packets of changing lengths come a message each, which costs more than they do. So they travel in batches."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.messages import Bits, Message, Packets

BATCH_BITS = 1 << 17


def batched(messages: Iterable[Message]) -> Iterator[Message]:
    """It waits for more, so it is for input that is all at hand."""
    runs: list[Bits] = []

    def flushed() -> Iterator[Message]:
        if runs:
            yield _joined(runs) if len(runs) > 1 else runs[0]
            runs.clear()

    try:
        for message in messages:
            if not (isinstance(message, Bits) and message.soft is None and packet_length_of(message)):
                yield from flushed()
                yield message
                continue
            if runs and not _continues(runs, message):
                yield from flushed()
            runs.append(message)
    except Exception:
        yield from flushed()
        raise
    yield from flushed()


def packet_length_of(run: Bits) -> int:
    """0 if it holds no packets."""
    length = run.packet_length or run.count * run.may_be_packet
    return length if 0 < length <= run.count and not run.count % length else 0


def packets_of(run: Bits) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The length and the line of each."""
    length = packet_length_of(run)
    count = run.count // length
    return np.full(count, length), np.arange(run.line, run.line + count) if run.line else np.zeros(count, np.int64)


def _continues(runs: list[Bits], run: Bits) -> bool:
    first, last = runs[0], runs[-1]
    is_next = run.start == last.start + last.count and run.may_be_packet == last.may_be_packet
    return is_next and run.start + run.count - first.start <= BATCH_BITS


def _joined(runs: list[Bits]) -> Packets:
    packed = np.packbits(np.concatenate([run.hard for run in runs]), bitorder="little")
    lengths, lines = (np.concatenate(parts) for parts in zip(*map(packets_of, runs), strict=True))
    return Packets(runs[0].start, packed, lengths, lines, not runs[0].may_be_packet)
