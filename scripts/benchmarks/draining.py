"""A flowgraph that pushes a long file and exits at once, against a search that cannot keep up."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from benchmarks.tables import header, row, verdict

MAX_MEGABYTES = 500
FLOWGRAPH = """
import sys
from gnuradio import blocks, gr, zeromq
path, endpoint = sys.argv[1:]
graph = gr.top_block()
graph.connect(blocks.file_source(1, path), zeromq.push_sink(1, 1, endpoint))
graph.run()
"""


@click.command()
@click.option("--bits", type=click.IntRange(1), default=200_000_000, help="Default: 200 million.")
@click.option("--radio-python", default="/usr/bin/python3", help="The Python that has GNU Radio.")
def main(bits: int, radio_python: str) -> None:
    """Send random bits, which keep the search busy throughout, and compare its recording with them."""
    with tempfile.TemporaryDirectory() as name, socket.create_server(("127.0.0.1", 0)) as probe:
        folder, endpoint = Path(name), f"tcp://127.0.0.1:{probe.getsockname()[1]}"
        probe.close()
        rng = np.random.default_rng(0)
        # In pieces, since a child's peak memory starts from ours.
        with open(folder / "sent", "wb") as file:
            file.writelines(
                rng.integers(2, size=min(1 << 20, left), dtype="u1").data for left in range(bits, 0, -1 << 20)
            )
        options = ["--socket", "pull", "--idle-timeout", "15", "--json", "--record", str(folder / "got")]
        started = time.monotonic()
        command = [sys.executable, "-m", "blindfec", "recover", endpoint, *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as search:
            assert search.stdout
            subprocess.run([radio_python, "-I", "-c", FLOWGRAPH, folder / "sent", endpoint], check=True, timeout=900)
            sending = time.monotonic() - started
            events = [json.loads(line) for line in search.stdout]
            megabytes = os.wait4(search.pid, 0)[2].ru_maxrss * 1024 / 1e6
        seconds = time.monotonic() - started
        are_equal = not subprocess.run(["cmp", "-s", folder / "sent", folder / "got.sigmf-data"]).returncode
    gaps = sum(event["event"] == "gap" for event in events)
    header("sent", "arrived", "equal", "gaps", "sender s", "search s", "peak MB", "target")
    is_met = are_equal and not gaps and megabytes < MAX_MEGABYTES
    figures = (f"{figure:.0f}" for figure in (sending, seconds, megabytes))
    row(f"{bits:,}", f"{events[-1]['at']:,}", are_equal, gaps, *figures, verdict(is_met))


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.draining")
