"""`blindfec simulate`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING

import click
import numpy as np

from blindfec.blocks.channel import BinarySymmetricChannel, GaussianChannel, Slips
from blindfec.cli.options import ERROR_RATE, SHARED, Command, Number, Values, security_from
from blindfec.coding.codes.channels import deviation_for_error_rate, error_rate_for_ebn0
from blindfec.result import Result
from blindfec.stream.errors import InputError
from blindfec.stream.files.alist import read_alist
from blindfec.stream.files.atomic import check_outputs
from blindfec.stream.files.writing import write_file
from blindfec.stream.messages import Bits
from blindfec.stream.sending import SENDER_SOCKETS, send_feed
from blindfec.stream.sockets import is_endpoint

if TYPE_CHECKING:
    from blindfec.coding.codes.specs import Code

SOFT_FORMATS = ("f32", "i8")
FORMATS = ("u8", "packed", "packed-lsb", "text", "hex", *SOFT_FORMATS)
FEED_OPTIONS = ("socket", "connect", "bit_rate", "allow_remote", "curve_key")
# The payload and the bits that one slip inserts are held in memory.
MAX_PAYLOAD_BYTES = 1 << 28
MAX_SLIP_BITS = 1 << 24
# Beyond these, the channel is pure noise or perfect.
DECIBELS = Number("from -60 to 60 decibels", lambda decibels: abs(decibels) <= 60)


@click.command("simulate", cls=Command, params=[SHARED["--allow-remote"], SHARED["--curve-key"]])
@click.argument("output")
@click.option("--code", metavar="CODE", default="random:64,32", help="Default: random:64,32.")
@click.option("--words", metavar="N", type=int, default=4000, help="Default: 4000. 0 for no end.")
@click.option("--payload", metavar="PATH", help="Send this file over and over. Default: random bits.")
@click.option("--error-rate", metavar="P", type=ERROR_RATE, help="The share of wrong bits. Default: 0.")
@click.option("--ebn0", metavar="DB", type=DECIBELS, help="Set the noise by Eb/N0 instead.")
@click.option("--soft", is_flag=True, help="Send floats: +1 and -1 with Gaussian noise.")
@click.option("--offset", metavar="O", type=int, default=0, help="Send O random bits before the first word.")
@click.option("--slip", metavar="AT:N", multiple=True, help="At bit AT, insert N bits, or lose -N. Repeatable.")
@click.option("--seed", metavar="S", type=click.IntRange(0), default=0, help="Picks code, payload and noise.")
@click.option("--truth", metavar="PATH", help="Save the true code as JSON, in the form of a result.")
@click.option(
    "--format",
    metavar="NAME",
    type=click.Choice(FORMATS),
    help=f"{', '.join(FORMATS)}. Default: u8, or f32 with --soft.",
)
@click.option("--socket", type=click.Choice(list(SENDER_SOCKETS)), help="Default: pub.")
@click.option("--connect", is_flag=True, help="Connect to the endpoint. By default it is bound.")
@click.option("--bit-rate", metavar="R", type=float, help="Bits a second. Default: the receiver's pace.")
def command(values: Values) -> None:
    """Send the noisy words of a known code or stack to a file or a socket.

    OUTPUT is a file, - for standard output, or a tcp://, ipc:// or udp:// endpoint.

    \b
    Codes:
      random:64,32          a random code of length 64 and dimension 32
      hamming:7  golay:24   extended or shortened as the length requires
      cyclic:112,0x1fff409  a cyclic code or a CRC: length, polynomial
      gallager:408,3,6      a random LDPC code: length, column and row weight
      alist:PATH            the code whose check matrix is in a file
      rs:255,223            Reed-Solomon. Add field=0x11d, first=0, step=1,
                            depth=1, or ccsds and dual, after commas
      conv:171,-133         convolutional: octal generators, - to invert
      conv:171/101,133/110  the same, punctured
      stack:PATH            all layers that `decode --save` wrote to a file

    \b
    Examples:
      blindfec simulate bits.u8 --code golay:24 --error-rate 0.02 --offset 5
      blindfec simulate soft.f32 --code conv:171,133 --soft --ebn0 4
      blindfec simulate tcp://127.0.0.1:5555 --words 0 --bit-rate 9600
    """
    _check_destination(values)
    output, truth, spec = values["output"], values["truth"], values["code"]
    alist, stack = (spec.removeprefix(kind) if spec.startswith(kind) else None for kind in ("alist:", "stack:"))
    check_outputs(
        [path for path in (output, truth) if path not in (None, "-") and not is_endpoint(path)],
        [path for path in (values["payload"], alist, stack, values["curve_key"]) if path],
    )
    # Each stage has a generator of its own, so that changing the noise leaves the code and payload alone.
    code_rng, *rngs = np.random.default_rng(values["seed"]).spawn(4)
    try:
        if stack is None:
            code = _make_code(spec, alist, code_rng)
            error_rate = _error_rate(values, code)
            chunks = _words(values, code, error_rate, *rngs)
        else:
            chunks = _frames(values, stack, code_rng, *rngs)
    except ValueError as error:
        raise InputError(str(error)) from None
    # A receiver may want the truth while the stream runs. But a file that fails must keep its old truth.
    is_live = output == "-" or is_endpoint(output)
    if truth and is_live:
        _truth(code, values["offset"], error_rate).save(truth)
    if is_endpoint(output):
        send_feed(
            chunks,
            output,
            socket=values["socket"] or "pub",
            bind=not values["connect"],
            bit_rate=values["bit_rate"],
            security=security_from(values),
        )
    else:
        write_file(output, chunks, values["format"] or ("f32" if values["soft"] else "u8"))
    if truth and not is_live:
        _truth(code, values["offset"], error_rate).save(truth)


def _check_destination(values: Values) -> None:
    output, format = values["output"], values["format"]
    if values["truth"] in ("", "-") or is_endpoint(values["truth"] or ""):
        raise InputError(f"--truth needs a file name, not {values['truth']!r}.")
    if is_endpoint(output):
        if format:
            raise InputError("--format is for files. A feed carries one bit a byte, or floats with --soft.")
        return
    for name in FEED_OPTIONS:
        if values[name] is not None and values[name] is not False:
            raise InputError(f"--{name.replace('_', '-')} needs an endpoint, such as tcp://127.0.0.1:5555.")
    if values["soft"] and format not in (None, *SOFT_FORMATS):
        raise InputError(f"the format {format} cannot hold soft symbols. Choose f32 or i8, or drop --soft.")
    if values["words"] == 0 and output != "-":
        raise InputError("--words 0 would fill the disk. Give a number of words, an endpoint or -.")


def _make_code(spec: str, alist: str | None, rng: np.random.Generator) -> Code:
    from blindfec.coding.codes.specs import BlockCode, parse_code

    return parse_code(spec, rng) if alist is None else BlockCode.from_check_matrix(read_alist(alist))


def _error_rate(values: Values, code: Code) -> float:
    if values["ebn0"] is None:
        return values["error_rate"] or 0.0
    if values["error_rate"] is not None:
        raise InputError("--error-rate and --ebn0 both set the noise. Give one of them.")
    return error_rate_for_ebn0(values["ebn0"], code.dimension / code.length)


def _words(values: Values, code: Code, error_rate: float, *rngs: np.random.Generator) -> Iterable[Bits]:
    from blindfec.blocks.simulator import Simulator

    words, offset = values["words"], values["offset"]
    clean = Simulator(code, words or None, rngs[0], offset, _read_payload(values["payload"]))
    return _disturbed(values, clean, offset + words * code.length if words else math.inf, error_rate, *rngs[1:])


def _frames(values: Values, path: str, *rngs: np.random.Generator) -> Iterable[Bits]:
    from blindfec.blocks.simulator import LinkSimulator
    from blindfec.coding.layers.sending import Transmitter
    from blindfec.decoded import known_layers

    if values["truth"] or values["ebn0"] is not None:
        raise InputError("--truth and --ebn0 are for one code. A stack is its own truth, and takes --error-rate.")
    transmitter, payload = Transmitter(known_layers(path)(False), rngs[0]), _read_payload(values["payload"])
    clean = LinkSimulator(transmitter, values["words"] or None, rngs[1], values["offset"], payload)
    return _disturbed(values, clean, math.inf, values["error_rate"] or 0.0, *rngs[2:])


def _disturbed(
    values: Values, chunks: Iterable[Bits], stop: float, error_rate: float, *rngs: np.random.Generator
) -> Iterable[Bits]:
    """Slips, then noise."""
    slip_rng, noise_rng = rngs
    if slips := _parse_slips(values["slip"], values["offset"], stop):
        chunks = chain.from_iterable(map(Slips(slips, slip_rng).process, chunks))
    channel = (
        GaussianChannel(deviation_for_error_rate(error_rate), noise_rng)
        if values["soft"]
        else BinarySymmetricChannel(error_rate, noise_rng)
    )
    return chain.from_iterable(map(channel.process, chunks))


def _read_payload(path: str | None) -> bytes:
    if path is None:
        return b""
    try:
        with open(path, "rb") as file:
            payload = file.read(MAX_PAYLOAD_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {str(error.strerror).lower()}.") from None
    if not 0 < len(payload) <= MAX_PAYLOAD_BYTES:
        raise InputError(f"the payload {path} must hold from 1 byte to {MAX_PAYLOAD_BYTES >> 20} MiB.")
    return payload


def _parse_slips(texts: Iterable[str], start: int, stop: float) -> dict[int, int]:
    """Slips lie among the words, which run from bit `start` to bit `stop`."""
    slips: dict[int, int] = {}
    for text in texts:
        if not (match := re.fullmatch(r"(\d{1,18}):([-+]?\d{1,18})", text)):
            raise InputError(f"--slip must be like 5000:3 to insert bits or 5000:-1 to lose one, not {text!r}.")
        at, change = map(int, match.groups())
        if not start < at < stop:
            raise InputError(f"--slip {text} must lie among the words: after bit {start} and before their end.")
        if at in slips:
            raise InputError(f"two slips are at bit {at}. Give each a place of its own.")
        slips[at] = change
    if sum(change for change in slips.values() if change > 0) > MAX_SLIP_BITS:
        raise InputError(f"slips may insert at most {MAX_SLIP_BITS:,} bits in all.")
    return slips


def _truth(code: Code, offset: int, error_rate: float) -> Result:
    from blindfec.coding.codes.reed_solomon import ReedSolomonCode

    return Result.from_dict(
        {
            "status": "complete",
            "kind": "convolutional" if code.memory else "block",
            "length": code.length,
            "dimension": code.dimension,
            "offset": offset % code.length,
            "bit_error_rate": error_rate,
            **({"reed_solomon": code.fields()} if isinstance(code, ReedSolomonCode) else {}),
            "checks": [{"positions": list(check.positions), "value": check.value} for check in code.checks],
        }
    )
