"""`blindfec block`."""

from contextlib import ExitStack

import click
import numpy as np

from blindfec.blocks.channel import BinarySymmetricChannel
from blindfec.cli.decoding import DecodingSession
from blindfec.cli.options import ERROR_RATE, FOR_BLOCKS, Command, Values, settings_from
from blindfec.executors import open_workers
from blindfec.pipeline import DECODING_BLOCKS, SEARCH_BLOCKS, TimeLimit, decoding_blocks, ensure_compiled, search_blocks
from blindfec.plugins import load_block, plugin_names
from blindfec.stream.runner import Stage, run_block

BUILT_IN = ("source", "channel", "framer", "tap", "eliminator", "detector", "sink", *DECODING_BLOCKS, "writer")
LAST = ("sink", "writer")


@click.command("block", cls=Command, params=[*FOR_BLOCKS])
@click.argument("name")
@click.option("--input", metavar="ENDPOINT", required=True, help="Connect there. For the source: its INPUT.")
@click.option("--output", metavar="ENDPOINT", help="Bind there. For the sink: as --publish.")
@click.option("--error-rate", metavar="P", type=ERROR_RATE, help="The share of bits that the channel flips.")
def command(values: Values) -> int:
    """Run one block as a process of its own.

    NAME is source, framer, eliminator, detector or sink; channel, to add bit errors after the source; tap, to
    serve --publish-words after the framer; or NAME[:KEY=VALUE,...] of a block from another package.
    To decode, the chain is source, identifier, decoder and writer.

    Start the blocks in any order. Give them all the same options: each uses those that concern it.

    \b
    Example:
      blindfec block source --input capture.u8 --output ipc://bits &
      blindfec block framer --input ipc://bits --output ipc://words &
      blindfec block eliminator --input ipc://words --output ipc://checks &
      blindfec block detector --input ipc://checks --output ipc://events &
      blindfec block sink --input ipc://events
    """
    spec, above, below = values["name"], values["input"], values["output"]
    name = spec.partition(":")[0]
    _check_usage(name, values)
    settings = settings_from(values)
    if name in LAST and below is not None:
        values["publish"], below = below, None
    session = DecodingSession(values, above if name == "source" else None)
    stop, notify = session.stop, session.terminal.notify

    def make(resources: ExitStack) -> Stage:
        match spec:
            case "source":
                return session.source(above)
            case "channel":
                return BinarySymmetricChannel(values["error_rate"], np.random.default_rng(settings.seed))
            case "tap":
                return session.taps()[0]
            case "sink":
                return session.sink()
            case "writer":
                return session.frame_sink()
            case _ if spec in (*SEARCH_BLOCKS, *DECODING_BLOCKS):
                workers = resources.enter_context(open_workers(values["threads"], values["cluster"], stop))
                ensure_compiled(notify)
                if spec in DECODING_BLOCKS:
                    return decoding_blocks(settings, workers, session.known(), values["layers"])[
                        DECODING_BLOCKS.index(spec)
                    ]
                return search_blocks(settings, workers)[SEARCH_BLOCKS.index(spec)]
        return load_block(spec)

    def work() -> None:
        with ExitStack() as resources:

            def start() -> Stage:
                stage = make(resources)
                resources.enter_context(TimeLimit(values["time_limit"], stop))
                return stage

            link_above = None if name == "source" else above
            run_block(name, start, link_above, below, stop=stop, notify=notify, security=session.security)

    return session.run(work)


def _check_usage(name: str, values: Values) -> None:
    fail = click.get_current_context().fail
    if values["name"] not in BUILT_IN and name not in plugin_names():
        fail(f"{values['name']!r} is not a block. The blocks are {', '.join([*BUILT_IN, *plugin_names()])}.")
    needs = {"sink": [], "writer": [], "channel": ["output", "error_rate"], "tap": ["output", "publish_words"]}
    for option in needs.get(name, ["output"]):
        if values[option] is None:
            fail(f"the {name} needs --{option.replace('_', '-')}.")
    if values["input"] == values["output"]:
        fail("--input and --output must differ.")
    if name in LAST and values["output"] and values["publish"]:
        fail(f"the {name}'s --output is its --publish, so give only one.")
    for endpoint in filter(None, (values["input"], values["output"])):
        if endpoint.startswith("inproc:"):
            fail(f"{endpoint} cannot reach another process. Use ipc:// or tcp://.")
