"""The options that several commands share, and the objects that they describe."""

import math
import re
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from blindfec.api import make_settings
from blindfec.coding.settings import DEFAULT_MAX_LENGTH, MIN_LENGTH, Settings
from blindfec.executors import MAX_THREADS
from blindfec.stream.feeds import RECEIVER_SOCKETS
from blindfec.stream.files.frames import FRAME_FORMATS
from blindfec.stream.files.reading import FORMATS
from blindfec.stream.publishing import PUBLISH_FORMATS
from blindfec.stream.sockets import Security

Values = dict[str, Any]
"""What the user gave, by the option's name."""


class Number(click.ParamType[float]):
    """A float that `accepts` agrees to. Unlike click's ranges, this refuses NaN."""

    name = "number"

    def __init__(self, rule: str, accepts: Callable[[float], bool]) -> None:
        self._rule, self._accepts = rule, accepts

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        return number if self._accepts(number) else self.fail(f"{value} is not {self._rule}.", param, ctx)


SECONDS = Number("a number of seconds above 0", lambda seconds: 0 < seconds < math.inf)
ERROR_RATE = Number("a rate from 0 to 0.5", lambda rate: 0 <= rate <= 0.5)


def _lengths(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]+)|([0-9]*):([0-9]*)", text.strip())
    if not match:
        raise ValueError(f"write N or MIN:MAX, such as 128 or 64:256, not {text!r}.")
    least = int(match[1] or match[2] or MIN_LENGTH)
    return least, int(match[1] or match[3] or max(least, DEFAULT_MAX_LENGTH))


def _path(text: str) -> Path:
    if text in ("", "-"):
        raise ValueError(f"give a file name, not {text!r}.")
    return Path(text)


def _option(name: str, metavar: str | None, help: str, **details: Any) -> click.Option:
    return click.Option([name], metavar=metavar, help=help, is_flag=None if metavar else True, **details)


def _choice(name: str, choices: tuple[str, ...], help: str) -> click.Option:
    """The first choice is the default."""
    text = f"{help}: {choices[0]} (default), {', '.join(choices[1:])}."
    return _option(name, "NAME", text, type=click.Choice(choices), default=choices[0])


SECTIONS = {
    "What you know": [
        _option(
            "--length",
            "N|MIN:MAX",
            f"The word length, or a range. Default: up to {DEFAULT_MAX_LENGTH}.",
            type=_lengths,
        ),
        _option("--offset", "O", "The first word starts at bit O. Default: search.", type=int),
    ],
    "Input": [
        _choice("--format", FORMATS, "How the symbols are stored"),
        _option("--column", "NAME|N", "A table's column or a log's field, by name or from 1, or 2-9 for a word a row."),
        _choice("--socket", tuple(RECEIVER_SOCKETS), "The ZeroMQ socket type"),
        _option("--bind", None, "Bind the input's endpoint, and let the sender connect."),
        _option("--key", "TEXT", "The filter key of a GNU Radio PUB sink.", default=""),
    ],
    "When to stop": [
        _option("--time-limit", "S", "Stop after S seconds and report what is known.", type=SECONDS),
        _option("--idle-timeout", "S", "End a live feed after S silent seconds.", type=SECONDS),
        _option("--until-complete", None, "End as soon as the code is complete."),
    ],
    "Output": [
        _option("--json", None, "Print events as JSON Lines, and nothing else."),
        _option("--alist", "PATH", "Write the parity-check matrix for a decoder.", type=_path),
        _option("--save", "PATH", "Write the result as JSON.", type=_path),
        _option("--plot", "PATH", "Draw the evidence as .png, .svg or .pdf.", type=_path),
        _option("--record", "PATH", "Record the input in SigMF.", type=_path),
        _option("--publish", "ENDPOINT", "Publish the events there."),
        _option("--publish-words", "ENDPOINT", "Publish the aligned words there."),
        _choice("--publish-format", PUBLISH_FORMATS, "How to publish"),
    ],
    "Search": [
        _option("--effort", "X", "Search X times as long before giving up.", type=float, default=1.0),
        _option(
            "--false-alarm",
            "P",
            f"The bound on the chance of any check in random bits. Default: {Settings.false_alarm:g}.",
            type=float,
            default=Settings.false_alarm,
        ),
        _choice("--method", ("auto", "paper"), "The search"),
        _option("--dimension", "K", "The code's k, for --method paper.", type=int),
        _option("--seed", "S", "The same input and seed give the same events.", type=int, default=0),
        _option("--threads", "T", "Default: one for each core.", type=click.IntRange(1, MAX_THREADS)),
        _option("--cluster", "ADDRESS", "Search on this Dask scheduler's workers."),
    ],
    "Other hosts": [
        _option("--allow-remote", None, "Permit binding an address that other hosts can reach."),
        _option("--curve-key", "PATH", "Encrypt ZeroMQ links with a key from `blindfec keys`.", type=_path),
    ],
}
SHARED = {option.opts[0]: option for section in SECTIONS.values() for option in section}

_CODE = _option("--code", "PATH", "Do not search: use a saved result or stack, or an alist file.", type=_path)
_FRAMES = [
    _option(
        "--output-format",
        "NAME",
        f"{', '.join(FRAME_FORMATS)}. Default: by the extension.",
        type=click.Choice(FRAME_FORMATS),
    ),
    _option("--keep-failed", None, "Also write the frames that fail their check."),
    _option("--layers", "N", "Stop after the N outermost layers.", type=click.IntRange(1)),
    _option("--publish-frames", "ENDPOINT", "Publish the frames there."),
]
_DECODING_SECTIONS = SECTIONS | {
    "What you know": [_CODE, *SECTIONS["What you know"]],
    "When to stop": [SHARED["--time-limit"], SHARED["--idle-timeout"]],
    "Output": [
        click.Option(["--output", "frames"], metavar="PATH", help="Where the frames go. Default: standard output."),
        *_FRAMES,
        _option("--save", "PATH", "Write the layers as JSON, for --code.", type=_path),
        _option("--plot", "PATH", "Draw the frames before and after, as .png, .svg or .pdf.", type=_path),
        *(SHARED[name] for name in ("--json", "--record", "--publish", "--publish-format")),
    ],
}
DECODING = [option for section in _DECODING_SECTIONS.values() for option in section]
_BLOCK_FRAMES = _option("--frames", "PATH", "For the writer: where the frames go. Default: standard output.")
_BLOCK_SECTIONS = SECTIONS | {
    "What you know": _DECODING_SECTIONS["What you know"],
    "Output": [*SECTIONS["Output"], _BLOCK_FRAMES, *_FRAMES],
}
FOR_BLOCKS = [option for section in _BLOCK_SECTIONS.values() for option in section]
_SECTION_OF = {
    option: title
    for each in (_DECODING_SECTIONS, _BLOCK_SECTIONS)
    for title, section in each.items()
    for option in section
}
extra_blocks_option = click.option(
    "--block",
    "blocks",
    metavar="NAME[:KEY=VALUE,...]",
    multiple=True,
    help="Chain in a block from another package. Repeatable.",
)


class Command(click.Command):
    """Lists its options by section. Those that it does not take still have their defaults in `Values`."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        own_first = sorted(options, key=lambda option: option in _SECTION_OF)
        for title, params in groupby(own_first, lambda option: _SECTION_OF.get(option, "Options")):
            with formatter.section(title):
                formatter.write_dl(list(filter(None, (param.get_help_record(ctx) for param in params))))

    def invoke(self, ctx: click.Context) -> Any:
        defaults = click.Command(None, params=[*FOR_BLOCKS]).make_context(None, []).params
        ctx.params = {"values": defaults | ctx.params}
        return super().invoke(ctx)


def settings_from(values: Values) -> Settings:
    others = {name: values[name] for name in ("false_alarm", "effort", "method", "dimension")}
    return make_settings(values["length"], values["offset"], values["seed"], **others)


def security_from(values: Values) -> Security:
    return Security(values["allow_remote"], values["curve_key"])
