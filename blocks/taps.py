"""Blocks that pass the stream on unchanged, and copy part of it elsewhere."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from blindfec.stream.messages import Bits, Gap, Words


@dataclass
class Recorder:
    """Give the input to `write` before the search sees it. Bits and gaps in, the same out."""

    consumes: ClassVar[tuple[type, ...]] = (Bits, Gap)

    write: Callable[[Bits | Gap], None]

    def process(self, message: Bits | Gap) -> Iterator[Bits | Gap]:
        self.write(message)
        yield message


@dataclass
class WordTap:
    """Give the framer's aligned words to `send`. Words in, the same out."""

    consumes: ClassVar[tuple[type, ...]] = (Words,)

    send: Callable[[Words], None]

    def process(self, words: Words) -> Iterator[Words]:
        self.send(words)
        yield words
