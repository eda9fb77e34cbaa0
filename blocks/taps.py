"""Blocks that copy messages out of the chain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from blindfec.stream.messages import Message, Words
from blindfec.stream.runner import Block


@dataclass
class WordTap:
    """Give the framer's aligned words to `send`. Words in, the same out."""

    consumes: ClassVar[tuple[type, ...]] = (Words,)

    send: Callable[[Words], None]

    def process(self, words: Words) -> Iterator[Words]:
        self.send(words)
        yield words


class Watched:
    """Another block, with all that it takes and gives shown to `see` in turn."""

    def __init__(self, block: Block, see: Callable[[Message], None]) -> None:
        self._block, self._see, self.consumes = block, see, block.consumes

    def process(self, message: Message) -> Iterator[Message]:
        self._see(message)
        for each in self._block.process(message):
            self._see(each)
            yield each
