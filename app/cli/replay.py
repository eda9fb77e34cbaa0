"""`blindfec replay`."""

import threading
from itertools import chain

import click

from blindfec.cli.options import SHARED, Command, Values, security_from
from blindfec.stream.errors import InputError
from blindfec.stream.escaping import printable
from blindfec.stream.files.reading import read_file
from blindfec.stream.sending import SENDER_SOCKETS, send_feed
from blindfec.stream.sockets import is_endpoint

TAKEN = ("--format", "--column", "--allow-remote", "--curve-key")


@click.command("replay", cls=Command, params=[SHARED[name] for name in TAKEN])
@click.argument("recording")
@click.argument("endpoint")
@click.option("--socket", type=click.Choice(list(SENDER_SOCKETS)), default="pub", help="Default: pub.")
@click.option("--connect", is_flag=True, help="Connect to the endpoint. By default it is bound.")
@click.option("--bit-rate", metavar="R", type=float, help="Bits a second. Default: the receiver's pace.")
def command(values: Values) -> None:
    """Send a recording again, with its gaps and packets.

    RECORDING comes from recover --record, or is any file that recover reads. ENDPOINT is tcp://, ipc://
    or udp://. Over ZeroMQ, sending starts when a receiver is there. GNU Radio's ZeroMQ sources read the
    feed with Pass Tags on.

    \b
    Examples:
      blindfec replay pass.sigmf-meta tcp://127.0.0.1:5555
      blindfec replay bits.u8 udp://127.0.0.1:5555 --bit-rate 9600
    """
    recording, endpoint = values["recording"], values["endpoint"]
    if is_endpoint(recording) or not is_endpoint(endpoint):
        raise InputError("give a file, then an endpoint: blindfec replay bits.u8 tcp://127.0.0.1:5555")
    chunks = read_file(
        recording,
        values["format"],
        column=values["column"],
        notify=lambda notice: click.echo(printable(notice), err=True),
        stop=threading.Event(),
    )
    # A bad file is refused before anything is bound or any receiver is waited for.
    first = next(chunks, None)
    if first is None:
        raise InputError(f"{recording} holds no symbols.")
    send_feed(
        chain([first], chunks),
        endpoint,
        socket=values["socket"],
        bind=not values["connect"],
        bit_rate=values["bit_rate"],
        security=security_from(values),
    )
