"""`blindfec keys`."""

from pathlib import Path

import click

from blindfec.stream.escaping import printable


@click.command("keys")
@click.argument("path", type=click.Path(path_type=Path))
def command(path: Path) -> None:
    """Make a key for links between hosts.

    Copy the file PATH to each host, and give it as --curve-key on both sides of a link. The link is then
    encrypted with ZeroMQ CURVE, and closed to anyone without the file.

    \b
    Example:
      blindfec keys link.key
    """
    from blindfec.stream.sockets import write_key

    write_key(path)
    click.echo(f"Wrote {printable(str(path))}. Keep it secret, and give it as --curve-key on both sides.")
