"""The pipeline as Python functions."""

import logging
import math
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from blindfec.blocks.frame_sink import FrameSink
from blindfec.blocks.sink import Sink
from blindfec.blocks.source import Input, Source
from blindfec.coding.settings import DEFAULT_MAX_LENGTH, MIN_LENGTH, Settings
from blindfec.decoded import Code, Decoded, known_layers
from blindfec.executors import MAX_THREADS
from blindfec.pipeline import run_decoding, run_pipeline
from blindfec.plugins import checked
from blindfec.relay import relay
from blindfec.result import Result
from blindfec.stream.errors import InputError
from blindfec.stream.messages import Event, Frames, Message
from blindfec.stream.runner import Block
from blindfec.stream.sockets import Security

Length = int | tuple[int, int] | None


class Options(TypedDict, total=False):
    """The rarer arguments of `recover`, `events` and `decode`. They mean what the command's options do."""

    format: str
    column: str | None
    socket: Literal["sub", "pull", "req"]
    bind: bool
    key: str
    idle_timeout: float | None
    security: Security
    until_complete: bool
    false_alarm: float
    effort: float
    method: Literal["auto", "paper"]
    dimension: int | None
    cluster: str | None
    blocks: Sequence[Block]


def recover(
    bits: Input,
    length: Length = None,
    offset: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the code in `bits`. Of several codes, return the one that covers most bits.

    Args:
        bits: An array (0 and 1 are hard bits; floats and signed integers are soft, with positive meaning 1),
            a path, an endpoint such as "tcp://127.0.0.1:5555", an iterable of arrays, or packets as a list of
            `bytes` or of arrays.
        length: The word length, or `(least, most)`. By default, up to 2048.
        offset: The bit at which the first word starts. By default it is searched for.
        time_limit: Seconds after which to return what is known.
        seed: The same input and seed give the same result.
        threads: How many threads search. By default, one for each core.
        options: See `Options`.

    Raises:
        InputError: The input or an argument is bad. It is a ValueError.
        BlockError: A block failed.
    """
    sink, messages = _start(bits, length, offset, time_limit, seed, threads, options)
    with closing(messages):
        for _ in messages:
            pass
    assert sink.result is not None
    return Result.from_dict(sink.result)


def events(
    bits: Input,
    length: Length = None,
    offset: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    **options: Unpack[Options],
) -> Generator[dict[str, Any], None, None]:
    """Yield the events as they happen, as `--json` prints them. The arguments are those of `recover`.

    The last event is a `result`. Closing the generator, or dropping it, ends the run.
    """
    return _fields(_start(bits, length, offset, time_limit, seed, threads, options)[1])


def decode(
    bits: Input,
    code: Code | None = None,
    length: Length = None,
    offset: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    keep_failed: bool = False,
    layers: int | None = None,
    **options: Unpack[Options],
) -> Decoded:
    """Find the layers of `bits`, and undo them. The other arguments are those of `recover`.

    Args:
        code: Do not search, but use a `Result`, a `Decoded`, a check matrix, or the path of a saved result,
            a saved stack or an alist file.
        keep_failed: Have the frames that fail their check among `frames` too.
        layers: Stop after so many of the outermost layers.
    """
    if layers is not None and _whole("layers", layers) < 1:
        raise InputError(f"layers must be 1 or more, not {layers}.")
    if options.get("until_complete"):
        raise InputError("until_complete is for recover: decoding goes on to the end of the input.")
    source, settings, wiring = _prepared(bits, length, offset, time_limit, seed, threads, options)
    parts: list[Frames] = []
    sink, known = FrameSink(writers=[parts.append]), None if code is None else known_layers(code)
    with closing(relay(run_decoding(source, settings, sink, known, layers=layers, **wiring), source.stop)) as messages:
        deque(messages, maxlen=0)
    assert sink.result is not None
    frames = [row.tobytes() for part in parts for row in part.packed[~part.have_failed | keep_failed]]
    message = np.concatenate([np.zeros(0, np.uint8), *(part.bits for part in parts)])
    return Decoded(sink.result["layers"], frames, message, sink.result)


def make_settings(length: Length, offset: int | None, seed: int, **others: Any) -> Settings:
    """Check the search's arguments, which may be NumPy numbers."""
    bounds = (MIN_LENGTH, DEFAULT_MAX_LENGTH) if length is None else length
    least, most = bounds if isinstance(bounds, tuple | list) and len(bounds) == 2 else (bounds, bounds)
    numbers: dict[str, Any] = {name: _real(name, others[name]) for name in others.keys() & {"false_alarm", "effort"}}
    if others.get("dimension") is not None:
        numbers["dimension"] = _whole("dimension", others["dimension"])
    try:
        return Settings(
            _whole("length", least),
            _whole("length", most),
            None if offset is None else _whole("offset", offset),
            _whole("seed", seed),
            **others | numbers,
        )
    except ValueError as error:
        raise InputError(str(error)) from None


def _start(
    bits: Input,
    length: Length,
    offset: int | None,
    time_limit: float | None,
    seed: int,
    threads: int | None,
    options: Options,
) -> tuple[Sink, Generator[Message, None, None]]:
    source, settings, wiring = _prepared(bits, length, offset, time_limit, seed, threads, options)
    sink = Sink(on_complete=source.stop.set) if options.get("until_complete") else Sink()
    return sink, relay(run_pipeline(source, settings, sink, **wiring), source.stop)


def _prepared(
    bits: Input,
    length: Length,
    offset: int | None,
    time_limit: float | None,
    seed: int,
    threads: int | None,
    options: Options,
) -> tuple[Source, Settings, dict[str, Any]]:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    if threads is not None and not 0 < _whole("threads", threads) <= MAX_THREADS:
        raise InputError(f"threads must be from 1 to {MAX_THREADS}, not {threads}.")
    for name, seconds in (("time_limit", time_limit), ("idle_timeout", options.get("idle_timeout"))):
        if seconds is not None and _real(name, seconds) <= 0:
            raise InputError(f"{name} must be above 0 seconds, not {seconds}.")

    def belonging_to(owner: type) -> dict[str, Any]:
        return {name: value for name, value in options.items() if name in owner.__annotations__}

    source = Source(bits, notify=logging.getLogger("blindfec").info, **belonging_to(Source))
    settings = make_settings(length, offset, seed, **belonging_to(Settings))
    wiring = {
        "extra_blocks": [checked(block) for block in options.get("blocks", ())],
        "threads": threads and int(threads),
        "cluster": options.get("cluster"),
        "time_limit": time_limit and float(time_limit),
    }
    return source, settings, wiring


def _fields(messages: Generator[Message, None, None]) -> Generator[dict[str, Any], None, None]:
    with closing(messages):
        yield from (message.fields for message in messages if isinstance(message, Event))


def _whole(name: str, value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value)


def _real(name: str, value: object) -> float:
    if not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    return float(value)
