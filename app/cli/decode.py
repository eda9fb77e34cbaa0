"""`blindfec decode`."""

from collections import deque

import click

from blindfec.cli.decoding import DecodingSession
from blindfec.cli.options import DECODING, Command, Values, extra_blocks_option, settings_from
from blindfec.pipeline import run_decoding
from blindfec.plugins import load_block


@click.command("decode", cls=Command, params=[*DECODING])
@click.argument("input")
@extra_blocks_option
def command(values: Values) -> int:
    """Find the layers of a file or a live feed, and write what was sent.

    INPUT is as for `blindfec recover`. No option is needed. The frames go to standard output as hex, one a line.

    Exit status: 0 if anything was decoded, 1 if nothing was, 2 for bad usage or input, 3 if a block failed.

    \b
    Examples:
      blindfec decode capture.f32
      blindfec decode good.f32 --output frames.kiss --save link.json
      blindfec decode weak.f32 --code link.json --output message.bin
      blindfec decode tcp://127.0.0.1:5555 --publish-frames ipc://frames
    """
    settings = settings_from(values)
    session = DecodingSession(values, values["input"])

    def work() -> None:
        limits = {name: values[name] for name in ("threads", "cluster", "time_limit", "layers")}
        extra_blocks, known = [*map(load_block, values["blocks"])], session.known()
        source, sink = session.source(values["input"]), session.frame_sink()
        see = session.plotting(sink)
        deque(run_decoding(source, settings, sink, known, see=see, extra_blocks=extra_blocks, **limits), maxlen=0)

    return session.run(work)
