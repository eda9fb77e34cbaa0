"""The messages of a feed as bits and gaps: bare items, items after a tag header, or PDUs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import Notify
from blindfec.stream.files.symbols import BIT_ORDERS, LAYOUTS, SymbolDecoder
from blindfec.stream.gnuradio import pmt, tags
from blindfec.stream.gnuradio.packets import PDU_STARTS, PacketDecoder, soft_symbols, vector_in
from blindfec.stream.gnuradio.pmt import Malformed
from blindfec.stream.messages import Bits, Gap

BARE, TAGGED, PDU = "bare items", "items with a tag header", "a PDU"
NOT_BITS = "is not bits, as the others are"
# One message of another kind is a stray. This many in a row mean that the sender has changed.
STRAYS_TO_SWITCH = 4
# A longer jump of the index is a fault and not a loss, and would overflow 64-bit positions in time.
MAX_GAP_BITS = 1 << 40
# A longer message is decoded in slices of this many items, so that no run exceeds 4 Mbit once unpacked.
SLICE_ITEMS = 1 << 19
# A message of only 0 and 1 with this many ones is neither packed bits nor soft symbols.
TELLING_ONES = 16


class FeedDecoder:
    """Call `decode` for each message, and `take` for the bits and gaps so far."""

    def __init__(self, format: str, name: str, notify: Notify) -> None:
        self._format, self._name, self._notify = format, name, notify
        self._pieces: list[Bits | Gap] = []
        self._at = self._skipped = 0
        self._interrupted = False
        self.has_ended = False
        self._expect_any_sender()

    def _expect_any_sender(self) -> None:
        self.kind: str | None = None
        self.sender_waits = False
        """The sender has said that it keeps to our pace, whatever its socket."""
        self._symbols = SymbolDecoder(self._format, self._name, self._notify)
        self._packets = PacketDecoder(self._format, self._name, self._notify)
        self._kind_is_proven = self._holds_bits = False
        self._strays = self._held_others = 0
        self._last_item: int | None = None
        self._last_bytes = self._item_bytes = 0

    def take(self) -> list[Bits | Gap]:
        pieces, self._pieces = self._pieces, []
        return pieces

    def decode(self, message: bytes | memoryview) -> None:
        try:
            kind, content = self._parse(message)
            self._admit(kind)
            if isinstance(content, tags.Tagged) and isinstance(content.tags.get(tags.OWN_TAG), dict):
                self._decode_own(content)
            elif isinstance(content, tags.Tagged):
                self._decode_tagged(content)
            elif isinstance(content, np.ndarray):
                self._decode_pdu(content)
            else:
                self._decode_items(content)
        except Malformed as error:
            self.skip(str(error))

    def skip(self, reason: str) -> None:
        """Count a malformed message. Notices thin out, so that a flood of them floods nothing else."""
        self._skipped += 1
        if self._skipped.bit_count() == 1:
            self._notify(f"Skipped malformed message {self._skipped} on {self._name}: it {reason}.")

    def lose(self, size: int) -> None:
        """`size` bytes of items are missing here."""
        self._flush()
        format = self._symbols.format
        bits = size * 8 if format in BIT_ORDERS else size // self._symbol_bytes()
        self._gap(None if format == "auto" else bits)

    def restart(self) -> None:
        """The sender has left. If another comes, an unknown number of bits lie between them."""
        self._flush()
        if self.kind:
            self._notify(f"The sender on {self._name} has left or started again.")
        self._interrupted = self._at > 0
        self._expect_any_sender()

    def cut_off(self) -> None:
        """The sender has left, and may have taken its last items with it."""
        self.restart()
        self._notify(
            f"The sender on {self._name} left while it was being held up, so its last bits may be lost. "
            "A REP sink with --socket req loses none."
        )
        self._gap(None)

    def finish(self) -> None:
        self._flush()
        if self._skipped > 1:
            self._notify(f"Skipped {self._skipped} malformed messages on {self._name} in all.")

    def _parse(self, message: bytes | memoryview) -> tuple[str, tags.Tagged | NDArray[Any] | bytes | memoryview]:
        try:
            if message[:3] == tags.MAGIC:
                return TAGGED, tags.decode(message)
            if pmt.may_start(message) and (vector := self._vector(message)) is not None:
                return PDU, vector
        except Malformed:
            if self.kind != BARE or not self._kind_is_proven:  # Bare items can start so by chance.
                raise
        return BARE, message

    def _vector(self, message: bytes | memoryview) -> NDArray[Any] | None:
        """None for bare items. Those hardly ever make up one whole PMT, but often begin like one."""
        is_like_pdu = message[:2] in PDU_STARTS
        try:
            vector = vector_in(pmt.decode(message))
        except Malformed:
            if is_like_pdu:
                raise
            return None
        if vector is None and (is_like_pdu or self.kind != BARE):
            raise Malformed("is a PMT without a vector of symbols. Send PDUs")
        return vector

    def _admit(self, kind: str) -> None:
        """Any junk passes for bare items, so they never displace another kind."""
        if kind != self.kind and self.kind is not None:
            self._strays += kind != BARE
            if kind == BARE or (self._kind_is_proven and self._strays < STRAYS_TO_SWITCH):
                raise Malformed(f"is not {self.kind}, as the others are")
            if self._kind_is_proven:
                self.restart()
            else:
                self.skip(f"is not {kind}, as the others are")
                self._expect_any_sender()
        self.kind, self._strays = kind, 0

    def _decode_tagged(self, message: tags.Tagged) -> None:
        if self._last_item is not None:
            items = message.first_item - self._last_item
            # An item may be a vector of symbols. The first two messages show its size.
            if items > 0 and not self._item_bytes:
                self._item_bytes = 1 if self._last_bytes % items else self._last_bytes // items
            missing = items * max(self._item_bytes, self._symbol_bytes()) - self._last_bytes
            if missing > 0:
                self.lose(missing)
            elif missing < 0:
                self.restart()
                self.kind = TAGGED
        self._decode_items(message.items)
        self._last_item, self._last_bytes = message.first_item, len(message.items)

    def _decode_own(self, message: tags.Tagged) -> None:
        """Our own senders count in symbols, and say what the items are."""
        facts = {name: value for name, value in message.tags[tags.OWN_TAG].items() if isinstance(value, int)}
        if facts.get("version") != tags.OWN_TAG_VERSION:
            raise Malformed("comes from a blindfec with another feed version")
        soft, packet_length = facts.get("soft"), facts.get("packet_length", 0)
        size = 4 if soft else 1
        if packet_length < 0 or len(message.items) % (size * (packet_length or 1)):
            raise Malformed("ends inside a symbol or a packet")
        if len(message.items) > size * 8 * SLICE_ITEMS:
            raise Malformed("is longer than any that blindfec sends")
        symbols = np.frombuffer(message.items, "<f4" if soft else "u1")
        if not soft and symbols.max(initial=0) > 1:
            raise Malformed("holds values above 1, where bits are expected")
        jump = 0 if self._last_item is None else message.first_item - self._last_item
        if jump or facts.get("lost"):
            self._gap(jump if jump > 0 else None)
        self._emit(soft_symbols(symbols) if soft else symbols, packet_length)
        self._last_item, self._last_bytes = message.first_item + len(symbols), 0
        self.sender_waits, self.has_ended = bool(facts.get("waits")), bool(facts.get("end"))

    def _decode_pdu(self, vector: NDArray[Any]) -> None:
        for first in range(0, len(vector), SLICE_ITEMS):
            packet = self._packets.decode(vector[first : first + SLICE_ITEMS])
            self._emit(packet, len(packet) if len(vector) <= SLICE_ITEMS else 0)

    def _decode_items(self, items: bytes | memoryview) -> None:
        if self._symbols.format == "auto":
            self._weed(np.frombuffer(items, np.uint8))
        elif len(items) % self._symbol_bytes():
            raise Malformed("ends inside a symbol")
        try:
            for first in range(0, len(items), SLICE_ITEMS):
                self._emit(self._symbols.decode(items[first : first + SLICE_ITEMS]))
        except InputError as error:
            raise Malformed(self._complaint(error)) from None

    def _weed(self, items: NDArray[np.uint8]) -> None:
        """While the format is being guessed, plain bits show up the other messages as junk."""
        is_other = bool(((items > 3) & (items < 255)).any())
        if is_other and self._holds_bits:
            raise Malformed(NOT_BITS)
        self._held_others += is_other
        self._holds_bits |= bool(items.max(initial=0) == 1 and items.sum() >= TELLING_ONES)
        if self._holds_bits and self._held_others:
            for _ in range(self._held_others):
                self.skip(NOT_BITS)
            self._held_others = 0
            self._symbols = SymbolDecoder(self._format, self._name, self._notify)

    def _flush(self) -> None:
        try:
            self._emit(self._symbols.flush())
        except InputError as error:
            self.skip(self._complaint(error))

    def _complaint(self, error: InputError) -> str:
        """A feed whose format cannot be told needs the user. Anything later is a bad message."""
        if self._symbols.format == "auto" and not self._at:
            raise error
        return f"does not fit ({str(error).rstrip('.')})"

    def _symbol_bytes(self) -> int:
        layout = LAYOUTS.get(self._symbols.format)
        return np.dtype(layout.dtype).itemsize if layout else 1

    def _emit(self, symbols: NDArray[Any], packet_length: int = 0) -> None:
        if not len(symbols):
            return
        if self._interrupted:
            self._gap(None)
        self._kind_is_proven = True
        self._pieces.append(Bits.of(symbols, self._at, packet_length))
        self._at += len(symbols)

    def _gap(self, bits: int | None) -> None:
        bits = bits if bits and bits <= MAX_GAP_BITS else None
        self._interrupted = False
        self._pieces.append(Gap(self._at, bits))
        self._at += bits or 0
