"""`blindfec companion`."""

import shlex
from pathlib import Path

import click

from blindfec.stream.escaping import printable


@click.command("companion")
@click.option(
    "--folder",
    type=click.Path(path_type=Path),
    help="Where to install. Default: Companion's folder for your own blocks.",
)
def command(folder: Path | None) -> None:
    """Install the GNU Radio Companion blocks.

    An example flowgraph comes with them. Install again after moving or upgrading blindfec.

    \b
    Example:
      blindfec companion
    """
    from blindfec.companion.installing import EXAMPLE, default_folder, install

    target = folder or default_folder()
    install(target)
    click.echo(f'Installed the blocks "Blind FEC Recovery" and "Blind FEC Decoder" in {printable(str(target))}.')
    if target != default_folder():
        click.echo("Add that folder to GRC_BLOCKS_PATH, so that Companion finds it.")
    click.echo(f"Try it: gnuradio-companion {printable(shlex.quote(str(target / EXAMPLE)))}")
