"""The three search blocks in a row, without sockets or threads."""

from blindfec.blocks.detector import Detector
from blindfec.blocks.eliminator import Eliminator
from blindfec.blocks.framer import Framer
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.messages import Bits, End, Event


def through(block, messages):
    for message in messages:
        if isinstance(message, block.consumes):
            yield from block.process(message)
        if isinstance(message, End) or not isinstance(message, block.consumes):
            yield message


def chunked(symbols, edges=()):
    bounds = [0, *sorted(edges), len(symbols)]
    yield from (Bits.of(symbols[a:b], a) for a, b in zip(bounds, bounds[1:], strict=False) if b > a)
    yield End(len(symbols))


def events_of(messages, length=None, workers=None, **options):
    settings = Settings(length, length, **options) if length else Settings(**options)
    workers = workers or Workers()
    for block in (Framer(settings, workers), Eliminator(settings, workers), Detector(settings)):
        messages = through(block, messages)
    return [message.fields for message in messages if isinstance(message, Event)]


def events(symbols, **options):
    return events_of(chunked(symbols), **options)
