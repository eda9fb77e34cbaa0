"""The datagrams of GNU Radio's UDP sink: bare, after a counter, or after a counter and a size."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from blindfec.stream.gnuradio import tags

COUNTER_BYTES = 8
SIZED_HEADER_BYTES = 16
# With no counter among this many datagrams, there is none.
PROBE_DATAGRAMS = 4
# Counters this close are neighbours, between which a few datagrams were lost or reordered.
NEAR = 64
# No sender lives to count this far, so a higher value is data.
MAX_COUNTER = 1 << 40


class Datagram(NamedTuple):
    items: bytes
    lost: int | None
    """How many datagrams are missing before this one. None after a restart of the sender."""


class Datagrams:
    """Tells the header type from the first datagrams, and then strips the headers."""

    def __init__(self) -> None:
        self._held: list[bytes] = []
        self._header: int | None = None
        self._counter = 0

    def feed(self, datagram: bytes) -> Iterator[Datagram | str]:
        """The datagrams that can now be given out. A text is the reason why one is skipped."""
        self._held.append(datagram)
        if self._header is None:
            self._header = self._header_size()
        if self._header is not None or len(self._held) == PROBE_DATAGRAMS:
            yield from self.flush()

    def flush(self) -> Iterator[Datagram | str]:
        held, self._held = self._held, []
        if self._header is None and held:
            self._header = SIZED_HEADER_BYTES if _is_sized(held[0]) and _counter(held[0]) == 1 else 0
        for datagram in held:
            yield self._strip(datagram) if self._header else Datagram(datagram, 0)

    def _header_size(self) -> int | None:
        for pair in pairwise(self._held):
            if all(datagram.startswith(tags.MAGIC) for datagram in pair):  # Our own sender.
                return 0
            first, second = map(_counter, pair)
            # Eight hard bits can read as a counter, but two neighbouring counters are rarely both such.
            are_bits = all(max(datagram[:COUNTER_BYTES]) <= 1 for datagram in pair)
            if 0 < first < second < min(first + NEAR, MAX_COUNTER) and not are_bits:
                return SIZED_HEADER_BYTES if all(map(_is_sized, pair)) else COUNTER_BYTES
        return None

    def _strip(self, datagram: bytes) -> Datagram | str:
        counter, last = _counter(datagram), self._counter
        if not 0 < counter < MAX_COUNTER or (self._header == SIZED_HEADER_BYTES and not _is_sized(datagram)):
            return "lacks the header that the others have"
        if last - NEAR < counter <= last and (counter > 1 or last == 1):
            return "came late or twice"
        self._counter = counter
        lost = 0 if not last else counter - last - 1 if counter > last else None
        return Datagram(datagram[self._header :], lost)


def _counter(datagram: bytes) -> int:
    return int.from_bytes(datagram[:COUNTER_BYTES], "little") if len(datagram) > COUNTER_BYTES else 0


def _is_sized(datagram: bytes) -> bool:
    size = int.from_bytes(datagram[COUNTER_BYTES : COUNTER_BYTES + 2], "little")
    return SIZED_HEADER_BYTES < len(datagram) == size
