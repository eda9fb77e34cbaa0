"""The wiring: the blocks that search or decode, between a source and a sink, with the user's blocks among them."""

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

from blindfec.blocks.frame_sink import FrameSink
from blindfec.blocks.sink import Sink
from blindfec.blocks.source import Source
from blindfec.blocks.taps import Watched
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.executors import open_workers
from blindfec.stream.batching import batched
from blindfec.stream.messages import Bits, Frame, Message, Words
from blindfec.stream.runner import Block, run_chain

SEARCH_BLOCKS = ("framer", "eliminator", "detector")
DECODING_BLOCKS = ("identifier", "decoder")


def run_pipeline(
    source: Source,
    settings: Settings,
    sink: Sink,
    *,
    extra_blocks: Sequence[Block] = (),
    threads: int | None = None,
    cluster: str | None = None,
    time_limit: float | None = None,
) -> Generator[Message, None, None]:
    """Yield what leaves the sink. The source's `stop` winds up the whole run."""
    # Other people's blocks know nothing of batches.
    may_batch = source.is_at_hand and not any(Bits in block.consumes for block in extra_blocks)
    with open_workers(threads, cluster, source.stop) as workers:
        blocks = _insert(extra_blocks, search_blocks(settings, workers))
        yield from _run(source, [*blocks, sink], time_limit, may_batch)


def run_decoding(
    source: Source,
    settings: Settings,
    sink: FrameSink,
    known: Callable[[bool], list[dict[str, Any]]] | None,
    *,
    layers: int | None = None,
    see: Callable[[Message], None] | None = None,
    extra_blocks: Sequence[Block] = (),
    threads: int | None = None,
    cluster: str | None = None,
    time_limit: float | None = None,
) -> Generator[Message, None, None]:
    """As `run_pipeline`. With the layers `known`, nothing is searched. `see` gets the decoder's input and output."""
    with open_workers(threads, cluster, source.stop) as workers:
        identifier, decoder = decoding_blocks(settings, workers, known, layers)
        blocks = _insert(extra_blocks, [identifier, Watched(decoder, see) if see else decoder])
        yield from _run(source, [*blocks, sink], time_limit, may_batch=False)


def _run(source: Source, blocks: list[Block], time_limit: float | None, may_batch: bool) -> Iterator[Message]:
    with closing(iter(source)) as chunks, TimeLimit(time_limit, source.stop) as limit:
        yield from run_chain(
            _compile_first(batched(chunks) if may_batch else chunks, limit, source), blocks, source.stop
        )


def decoding_blocks(
    settings: Settings, workers: Workers, known: Callable[[bool], list[dict[str, Any]]] | None, layers: int | None
) -> list[Block]:
    """The blocks named in `DECODING_BLOCKS`."""
    from blindfec.blocks.decoder import Decoder
    from blindfec.blocks.identifier import Identifier

    return [Identifier(settings, workers, known, layers), Decoder(workers.stop)]


def search_blocks(settings: Settings, workers: Workers) -> list[Block]:
    """The blocks named in `SEARCH_BLOCKS`. Importing them loads Numba, which takes a while."""
    from blindfec.blocks.detector import Detector
    from blindfec.blocks.eliminator import Eliminator
    from blindfec.blocks.framer import Framer

    return [Framer(settings, workers), Eliminator(settings, workers), Detector(settings)]


def ensure_compiled(notify: Callable[[str], None]) -> None:
    from blindfec.coding.algebra.compiling import compile_kernels, is_compiled

    if not is_compiled():
        notify("Compiling the search for this machine. This happens once, and takes up to a minute.")
        compile_kernels()


@dataclass
class TimeLimit:
    """Set `stop` once the `with` body has run for `seconds`."""

    seconds: float | None
    stop: threading.Event
    _timer: threading.Timer | None = None
    _started: float = 0.0

    def __enter__(self) -> Self:
        if self.seconds is not None:
            self._started = time.monotonic()
            self._timer = threading.Timer(min(self.seconds, threading.TIMEOUT_MAX), self.stop.set)
            self._timer.daemon = True
            self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._timer and self.seconds is not None:
            self._timer.cancel()
            self._timer.join()
            self.seconds -= time.monotonic() - self._started

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()


def _compile_first(chunks: Iterable[Message], limit: TimeLimit, source: Source) -> Iterator[Message]:
    """Compile once the first bits are in, so that bad input is refused at once and a feed is heard."""
    for first in islice(chunks, 1):
        with limit.paused():
            ensure_compiled(source.notify)
        yield first
    yield from chunks


def _insert(extra_blocks: Sequence[Block], search: list[Block]) -> list[Block]:
    """Each extra block goes where its messages first appear: before the framer, after it, or at the end."""
    bits = [block for block in extra_blocks if Bits in block.consumes]
    others = [block for block in extra_blocks if Bits not in block.consumes]
    words = [block for block in others if {Frame, Words} & set(block.consumes)]
    events = [block for block in others if not {Frame, Words} & set(block.consumes)]
    return [*bits, *search[:1], *words, *search[1:], *events]
