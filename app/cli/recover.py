"""`blindfec recover`."""

from collections import deque

import click

from blindfec.cli.options import SHARED, Command, Values, extra_blocks_option, settings_from
from blindfec.cli.session import Session
from blindfec.pipeline import run_pipeline
from blindfec.plugins import load_block


@click.command("recover", cls=Command, params=list(SHARED.values()))
@click.argument("input")
@extra_blocks_option
def command(values: Values) -> int:
    """Find the code in a file or a live feed.

    INPUT is a file, - for standard input, tcp://HOST:PORT or ipc://PATH for ZeroMQ, or udp://HOST:PORT.
    No option is needed. Ctrl-C prints the result so far.

    Exit status: 0 if a code was found, 1 if none was, 2 for bad usage or input, 3 if a block failed.

    \b
    Examples:
      blindfec recover capture.u8
      blindfec recover capture.f32 --length 64:256 --alist code.alist
      blindfec recover capture.bin --format packed --json
      blindfec recover tcp://127.0.0.1:5555 --until-complete --record pass
    """
    settings = settings_from(values)
    session = Session(values, values["input"])

    def work() -> None:
        extra_blocks = [*map(load_block, values["blocks"]), *session.taps()]
        limits = {name: values[name] for name in ("threads", "cluster", "time_limit")}
        source, sink = session.source(values["input"]), session.sink()
        deque(run_pipeline(source, settings, sink, extra_blocks=extra_blocks, **limits), maxlen=0)

    return session.run(work)
