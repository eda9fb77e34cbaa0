"""A block that copies the aligned words out of the chain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from blindfec.stream.messages import Words


@dataclass
class WordTap:
    """Give the framer's aligned words to `send`. Words in, the same out."""

    consumes: ClassVar[tuple[type, ...]] = (Words,)

    send: Callable[[Words], None]

    def process(self, words: Words) -> Iterator[Words]:
        self.send(words)
        yield words
