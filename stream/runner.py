"""Putting blocks between sockets: all in threads of this process, or one as a process of its own.

The final message of a stream, End or Failure, goes down the chain and comes back up. So every block learns
how the run ended, and none leaves before the last has finished.
"""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import zmq

from blindfec.stream.errors import BlockError, InputError
from blindfec.stream.link import Link
from blindfec.stream.messages import Bits, End, Event, Failure, Gap, Message, Packets, Words
from blindfec.stream.sockets import LOCAL, POLL_SECONDS, Security, Socket


class Block(Protocol):
    """A step of the chain. It is handed the messages that it `consumes`, and all others pass it by.

    A block that consumes End gets one so that it can flush, also when a block above it has failed.
    """

    @property
    def consumes(self) -> tuple[type, ...]: ...

    def process(self, message: Any, /) -> Iterable[Message]: ...


Stage = Block | Iterable[Message]


def run_chain(
    source: Iterable[Message], blocks: Sequence[Block], stop: threading.Event
) -> Generator[Message, None, None]:
    """Run the source and each block in a thread, and yield what leaves the last block.

    Setting `stop` ends the source, and what it has sent still goes through. So does closing the generator.
    The caller works the last link, so it must not be a thread that a signal can interrupt.
    """
    stages: list[Stage] = [source, *blocks]
    names = ["source", *map(_name, blocks), "caller"]
    context: zmq.Context[Socket] = zmq.Context()
    causes: list[BaseException] = []
    threads: list[threading.Thread] = []

    def link(index: int, *, is_output: bool) -> Link:
        block = names[index if is_output else index + 1]
        return Link(context, f"inproc://{index}", block=block, is_output=is_output, stop=stop, notify=_refuse)

    try:
        outputs = [link(index, is_output=True) for index in range(len(stages))]
        inputs = [link(index, is_output=False) for index in range(len(stages))]
        tail = inputs[-1]
        try:
            for name, stage, above, below in zip(names, stages, [None, *inputs], outputs, strict=False):
                arguments = (name, _output(stage, above, stop), above, below, stop, causes)
                threads.append(threading.Thread(target=_run, args=arguments, name=name, daemon=True))
            for thread in threads:
                thread.start()
            yield from tail
        finally:
            stop.set()
            tail.finish(tail.last or End(0))
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
    finally:
        context.destroy(linger=0)
    _raise_failure(tail.last, causes)


def run_block(
    name: str,
    make: Callable[[], Stage],
    input: str | None,
    output: str | None,
    *,
    stop: threading.Event,
    notify: Callable[[str], None],
    security: Security = LOCAL,
) -> None:
    """Run one block between two endpoints until the whole chain has ended. A source has no `input`.

    The block is made once the links are open, so that its neighbours hear of it if that fails.
    """
    context: zmq.Context[Socket] = zmq.Context()
    causes: list[BaseException] = []
    done = threading.Event()

    def link(endpoint: str | None, *, is_output: bool) -> Link | None:
        if endpoint is None:
            return None
        return Link(context, endpoint, block=name, is_output=is_output, stop=stop, notify=notify, security=security)

    def messages() -> Generator[Message, None, None]:
        yield from _output(make(), above, stop)

    def tend() -> None:
        while not done.wait(POLL_SECONDS):
            for end in filter(None, (above, below)):
                end.tend()

    below = None
    try:
        below = link(output, is_output=True)
        above = link(input, is_output=False)
        tender = threading.Thread(target=tend, name="links", daemon=True)
        tender.start()
        try:
            last = _run(name, messages(), above, below, stop, causes)
        finally:
            done.set()
            tender.join()
    finally:
        context.destroy()
        # ZeroMQ leaves the file of a socket that it bound.
        if below and output and output.startswith("ipc://"):
            Path(output.removeprefix("ipc://")).unlink(missing_ok=True)
    _raise_failure(last, causes)


def _run(
    name: str,
    messages: Generator[Message, None, None],
    above: Link | None,
    below: Link | None,
    stop: threading.Event,
    causes: list[BaseException],
) -> End | Failure:
    last: End | Failure = End(0)
    try:
        for message in messages:
            if isinstance(message, End | Failure):
                last = message
                break
            if below and not below.send(message):
                break
        messages.close()
    except BaseException as error:
        causes.append(error)
        bad_input = isinstance(error, InputError)
        reason = " ".join((str(error) if bad_input else f"{type(error).__name__}: {error}").split())
        last = Failure(name, reason.encode(errors="backslashreplace").decode(), bad_input)
        stop.set()
        with suppress(Exception):
            messages.close()
    if below:
        answer = below.finish(last)
        last = last if isinstance(last, Failure) else answer
    if above:
        above.finish(last)
    return last


def _output(stage: Any, above: Link | None, stop: threading.Event) -> Generator[Message, None, None]:
    return _read(stage, stop) if above is None else _process(stage, above)


def _read(source: Iterable[Message], stop: threading.Event) -> Generator[Message, None, None]:
    at = 0
    for message in source:
        at = _advance(at, message)
        yield message
        if stop.is_set():
            break
    yield End(at)


def _process(block: Block, above: Link) -> Generator[Message, None, None]:
    read: int | None = None
    written: int | None = None

    def handle(message: Message) -> Iterator[Message]:
        nonlocal written
        for result in block.process(message) or ():
            if isinstance(result, Bits | Gap):
                written = _advance(0, result)
            yield result

    for message in above:
        read = _advance(read or 0, message)
        yield from handle(message) if isinstance(message, block.consumes) else (message,)
    last = above.last
    assert last is not None
    # Input that was refused from the start leaves nothing to report but the refusal.
    if End in block.consumes and (isinstance(last, End) or read is not None):
        yield from handle(last if isinstance(last, End) else End(read or 0))
    # A block that rewrites the bits may change their number.
    yield End(written) if isinstance(last, End) and written is not None else last


def _advance(at: int, message: Message) -> int:
    """How far the stream has come, once `message` has passed."""
    match message:
        case Bits():
            return message.start + message.count
        case Packets():
            return message.start + int(message.lengths.sum())
        case Gap():
            return message.at + (message.bits or 0)
        case Words():
            return max(at, message.start + len(message.rows) * message.length)
        case Event():
            return max(at, int(message.fields["at"]))
    return max(at, getattr(message, "at", 0))


def _name(block: Block) -> str:
    return type(block).__name__.lower()


def _refuse(notice: str) -> None:
    """Within one process, only a faulty block can make a message that a link would skip."""
    raise ValueError(notice)


def _raise_failure(last: End | Failure | None, causes: list[BaseException]) -> None:
    if isinstance(last, Failure):
        error = InputError(last.reason) if last.bad_input else BlockError(f"the {last.block} failed: {last.reason}")
        raise error from (causes[0] if causes else None)
