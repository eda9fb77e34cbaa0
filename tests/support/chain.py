"""The three search blocks in a row, without sockets or threads."""

from itertools import pairwise

from blindfec.blocks.detector import Detector
from blindfec.blocks.eliminator import Eliminator
from blindfec.blocks.framer import Framer
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.messages import Bits, End, Event, Gap


def through(block, messages):
    for message in messages:
        if isinstance(message, block.consumes):
            yield from block.process(message)
        if isinstance(message, End) or not isinstance(message, block.consumes):
            yield message


def chunked(symbols, edges=()):
    bounds = [0, *sorted(edges), len(symbols)]
    yield from (Bits.of(symbols[a:b], a) for a, b in pairwise(bounds) if b > a)
    yield End(len(symbols))


def events_of(messages, length=None, workers=None, **options):
    settings = Settings(length, length, **options) if length else Settings(**options)
    workers = workers or Workers()
    for block in (Framer(settings, workers), Eliminator(settings, workers), Detector(settings)):
        messages = through(block, messages)
    return [message.fields for message in messages if isinstance(message, Event)]


def events(symbols, **options):
    return events_of(chunked(symbols), **options)


def with_gaps(symbols, gaps, edges=()):
    """The symbols less those lost in each gap, given as (index, count, whether the count is known)."""
    taken = index = 0
    for at, count, is_known in [*gaps, (len(symbols), 0, None)]:
        bounds = [taken, *sorted({edge for edge in edges if taken < edge < at}), at]
        for start, stop in pairwise(bounds):
            if stop > start:
                yield Bits.of(symbols[start:stop], index)
                index += stop - start
        yield End(index) if is_known is None else Gap(index, count if is_known else None)
        taken, index = at + count, index + (count if is_known else 0)


def named(found, name):
    return [event for event in found if event["event"] == name]
