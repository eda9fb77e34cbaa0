"""When to search a stream for its stack, and when to go by what has been found."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile
from threading import Event

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.effort import link_steps, looks
from blindfec.coding.framing.tracking import Locked
from blindfec.coding.layers.layer import VERIFIED, Chunk, Fields
from blindfec.coding.layers.opening import expansion_of
from blindfec.coding.layers.search.budget import FOLLOWING_STEPS, Budget, FindChecksum, FindCode
from blindfec.coding.layers.search.stacks import Link, Search, decoded, packet_link, undone, with_inner_layers
from blindfec.coding.layers.stack import SCRAMBLED
from blindfec.coding.settings import Settings

FIRST_LOOK_BITS = 1 << 15
# The last search has so many of the latest bits, and the others half as many.
WINDOW_BITS = 1 << 20
# With fewer frames, a stack waits for one more look.
ENOUGH_FRAMES = 12
# A code is taken to be all there is after so many bits of its message, or so many of the input.
PATIENT_MESSAGE_BITS = 1 << 17
PATIENT_INPUT_BITS = 1 << 22
# The frames of a code on the stream can also be read from behind their encoded sync word, which gains next to none.
MORE_FRAMES = 1.05
# The checksum of fewer packets may yet give way to another.
SEARCHED_PACKETS = 64


class Watch:
    """It looks at fixed places in the stream, so the outcome does not depend on how that is cut."""

    def __init__(self, settings: Settings, stop: Event, find_code: FindCode, find_checksum: FindChecksum) -> None:
        self._settings, self._stop, self._searches = settings, stop, (find_code, find_checksum)
        self._looks: Iterator[int] = dropwhile(lambda at: at < FIRST_LOOK_BITS, looks(0))
        self._next, self._seen, self._looked = next(self._looks), 0, 0
        self._chunks: list[Chunk] = []
        self._packets: list[NDArray[np.uint8]] | None = []
        self._link: Link | None = None
        self._plain: Search | None = None
        self._code_since: int | None = None
        self.sighting = ""
        """What the last search saw, if it found no stack."""

    @property
    def room(self) -> int:
        """The bits until the next look."""
        return self._next - self._seen

    def add(self, chunk: Chunk) -> None:
        self._chunks.append(chunk)
        self._seen += chunk.size

    def of_packets(self, chunk: Chunk | None, is_last: bool) -> list[Fields]:
        """Their stack. It is looked for once, in the first so many."""
        if self._packets is None:
            return []
        if chunk and chunk.packet_length:
            self._packets += [*chunk.bits.reshape(-1, chunk.packet_length)[: SEARCHED_PACKETS - len(self._packets)]]
        if len(self._packets) < SEARCHED_PACKETS and not is_last:
            return []
        packets, self._packets = self._packets, None
        link = packet_link(packets, self._budget(self._settings.effort * FOLLOWING_STEPS))
        return link.layers if link else []

    def look(self, code: list[Fields], is_hurried: bool) -> list[Fields]:
        """The stack, once it is settled. `code` is the layer that `recover` has found by now, if any."""
        self._next, earlier, window = next(self._looks), self._link, self._window()
        if code:
            self._code_since = self._code_since or self._seen
            message = self._message(code, window)
            if message.size >= PATIENT_MESSAGE_BITS or self._seen - self._code_since >= PATIENT_INPUT_BITS:
                return self.last(code)
            if _fills_the_stream(code[0]):
                return []
        budget = self._budget(link_steps(self._seen - self._looked, self._seen, self._settings.effort, is_hurried))
        is_behind = bool(code and expansion_of(code[0]))
        bits, self._looked = (message if is_behind else window).bits[-WINDOW_BITS // 2 :], self._seen
        if link := Search(bits, budget).link(is_thorough=self._seen >= WINDOW_BITS and not is_hurried):
            self._link = self._with_code(code, link, window) if is_behind else link
        if earlier and not (link and link.frames > earlier.frames):
            self._link = earlier
        is_ripe = self._link and (earlier or (self._link.is_checked and self._link.frames >= ENOUGH_FRAMES))
        return self._link.layers if self._link and is_ripe else []

    def closed(self) -> list[Fields]:
        """At the end of the input and with no code yet: the stack of the bits as they are, if there is one."""
        self._plain = Search(self._window().bits, self._last_budget())
        self._link = self._plain.link() or self._link
        return self._link.layers if self._link else []

    def last(self, code: list[Fields]) -> list[Fields]:
        """The best that there is."""
        window = self._window()
        if code and expansion_of(code[0]):
            behind = Search(self._message(code, window).bits, self._last_budget())
            if link := behind.link():
                return self._with_code(code, link, window).layers
            if not (self._link or self._plain) and _is_wrapped(code[0]):
                self.closed()
            if link := self._link or Search(window.bits, self._last_budget()).coded_link():
                return link.layers
            return _outer(code) + link.layers if (link := behind.bare_frames()) else code
        if not (self._link or self._plain or (code and _fills_the_stream(code[0]))):
            self.closed()
        if self._link:
            return self._link.layers
        if code:
            return with_inner_layers(code, window, self._last_budget()).layers
        assert self._plain is not None
        link, self.sighting = self._plain.bare_frames(), self._plain.sighting()
        return link.layers if link else []

    def _window(self) -> Chunk:
        """It begins on a whole byte, and so on a whole pair of symbols."""
        count = WINDOW_BITS + self._seen % 8
        bits = np.concatenate([np.zeros(0, np.uint8), *(chunk.bits for chunk in self._chunks)])[-count:]
        softs = [chunk.soft for chunk in self._chunks if chunk.soft is not None]
        is_soft = softs and len(softs) == len(self._chunks)
        self._chunks = [Chunk.of(bits, np.concatenate(softs)[-count:] if is_soft else None)]
        return self._chunks[0]

    def _message(self, code: list[Fields], window: Chunk) -> Chunk:
        parts = (np.unpackbits(each.packed, axis=1, count=each.size) for each in decoded(code, window, self._stop))
        return Chunk.of(np.concatenate([np.zeros(0, np.uint8), *(part.ravel() for part in parts)]))

    def _with_code(self, code: list[Fields], link: Link, window: Chunk) -> Link:
        """Bursts of a code behind a plain sync word decode as a stream too, but many of them are lost."""
        outside = replace(link, layers=_outer(code) + link.layers)
        locks = sum(isinstance(each, Locked) for each in undone(code, window, self._stop))
        if locks < 2 or not (inside := Search(window.bits, self._last_budget()).coded_link()):
            return outside
        counts = [self._verified(each.layers, window) for each in (inside, outside)]
        return inside if counts[0] > MORE_FRAMES * counts[1] else outside

    def _verified(self, layers: list[Fields], window: Chunk) -> int:
        return sum(int((each.states == VERIFIED).sum()) for each in decoded(layers, window, self._stop))

    def _last_budget(self) -> Budget:
        return self._budget(link_steps(min(self._seen, WINDOW_BITS), 0, self._settings.effort, False, is_last=True))

    def _budget(self, steps: float) -> Budget:
        rng = np.random.default_rng([self._settings.seed, self._seen])
        # Each look gets a share of the false-alarm bound, and all the shares add up to less than 1.
        charge = 2 * math.log2(2 + self._seen / WINDOW_BITS * 4) - math.log2(self._settings.false_alarm)
        return Budget(steps, self._stop, rng, charge, *self._searches)


def _fills_the_stream(code: Fields) -> bool:
    """Whether its words are frames with no sync word between them and no scrambler over them."""
    corrects = code["type"] == "reed_solomon" or bool(code.get("corrects"))
    return corrects and not _is_wrapped(code) and not expansion_of(code)


def _is_wrapped(code: Fields) -> bool:
    marks = code.keys() & {"head", "parity_offset"} or code.get("has_sync_word")
    return bool(marks or SCRAMBLED in code.get("notes", []))


def _outer(code: list[Fields]) -> list[Fields]:
    """What it leaves open, the layers inside it settle."""
    return [{name: value for name, value in fields.items() if name != "notes"} for fields in code]
