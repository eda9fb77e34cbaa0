"""The command line. Each command is the `command` of the module with its name."""

import atexit
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from blindfec.stream.errors import BlockError, InputError
from blindfec.stream.escaping import printable

COMMANDS = ("demo", "recover", "decode", "simulate", "replay", "block", "companion", "keys")
# These answer a signal with the result so far. One that comes while they load is held until they can.
SEARCHING_COMMANDS = ("demo", "recover", "decode", "block")
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
FOUND, NOT_FOUND, BAD_INPUT, FAULT, INTERRUPTED = 0, 1, 2, 3, 130


class _Commands(click.Group):
    """Loads only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            ctx.fail(f"{cmd_name!r} is not a command. The commands are {', '.join(COMMANDS)}.")
        if cmd_name in SEARCHING_COMMANDS:
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        command: click.Command = import_module(f"blindfec.cli.{cmd_name}").command
        return command


@click.group(cls=_Commands, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="blindfec", message="blindfec %(version)s")
@click.pass_context
def commands(context: click.Context) -> None:
    """Find an unknown error-correcting code in a noisy bitstream: its length, offset and parity checks.

    \b
    Examples:
      blindfec demo
      blindfec recover capture.u8
      blindfec decode capture.u8
      blindfec recover tcp://127.0.0.1:5555 --until-complete
      blindfec recover --help
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main() -> NoReturn:
    # If a standard stream was closed, a socket or an output would take its number and be mistaken for it.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    # A command that does not handle these signals itself unwinds alike on both, removing its scratch files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Python's last steps run with its handlers removed, but leave an ignored signal ignored.
    atexit.register(_on_signals, signal.SIG_IGN)
    status = INTERRUPTED
    with suppress(KeyboardInterrupt):
        status = _run()
    # From here on a signal can only shorten the exit, which may be waiting for a reader.
    _on_signals(lambda *_: os._exit(status))
    sys.exit(status)


def _run() -> int:
    try:
        return commands.main(prog_name="blindfec", standalone_mode=False) or 0
    except click.Abort:
        return INTERRUPTED
    except Exception as error:
        return complain(error)


def _on_signals(handler: Callable[..., object] | signal.Handlers) -> None:
    for number in (*STOP_SIGNALS, signal.SIGHUP):
        signal.signal(number, handler)


def complain(error: BaseException) -> int:
    """Say in one line what went wrong, and give the exit status for it."""
    if os.environ.get("BLINDFEC_TRACEBACK"):
        sys.excepthook(type(error), error, error.__traceback__)
    match error:
        case click.UsageError(ctx=click.Context(command_path=path)):
            status, line = BAD_INPUT, f"{error.format_message().rstrip('.')}. See: {path} --help"
        case click.ClickException():
            status, line = BAD_INPUT, error.format_message()
        case InputError() | OSError():
            status, line = BAD_INPUT, str(error)
        case BlockError():
            status, line = FAULT, str(error)
        case _:
            status, line = FAULT, f"{error!r}. This is a fault: set BLINDFEC_TRACEBACK=1 to see where."
    with suppress(OSError):
        click.echo(f"blindfec: {printable(' '.join(line.replace('?.', '?').split()))}", err=True)
    return status
