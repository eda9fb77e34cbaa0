"""The installed block and its example, compiled by grcc and run by GNU Radio."""

import os
import shlex
import signal
import subprocess
import sys

import numpy as np
import pytest

from benchmarks import payloads
from benchmarks.reed_solomon import Link
from blindfec import Result
from support.commands import LENGTH, OFFSET, PATIENCE_SECONDS, hamming_bits, run_here
from support.radio import SYSTEM_PYTHON, require_gnuradio
from support.shared import shared_path


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("a user's home")


@pytest.fixture(scope="module")
def environment(home):
    kept = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    return kept | {"HOME": str(home), "PATH": "/usr/bin:/bin"}


@pytest.fixture(scope="module")
def example(home, environment):
    require_gnuradio()
    install = [sys.executable, "-m", "blindfec", "companion"]
    advice = subprocess.run(install, env=environment, check=True, capture_output=True, text=True).stdout
    flowgraph = shlex.split(advice.splitlines()[-1])[-1]
    subprocess.run(["grcc", "-o", home, flowgraph], env=environment, check=True)
    return home / "blindfec_example.py"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["interrupted", "killed"])
def test_the_example_finds_its_code_and_leaves_nothing_behind(example, environment, tmp_path_factory, ending):
    scratch = tmp_path_factory.mktemp("tmp")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    # Unbuffered, as Companion runs it.
    with subprocess.Popen([SYSTEM_PYTHON, "-u", example], env=environment | {"TMPDIR": str(scratch)}, **pipes) as graph:
        try:
            # This line comes from the flowgraph's Message Debug block.
            assert any("(event . check)" in line for line in graph.stdout)
            assert list(scratch.iterdir())
            graph.send_signal(ending)
            # The output ends only when the search has closed it too.
            rest = graph.stdout.read()
        finally:
            graph.kill()
    assert "171" in rest
    assert "133" in rest
    assert "Traceback" not in rest
    assert not list(scratch.iterdir())


def test_a_folder_that_cannot_be_made(tmp_path, capfd):
    (tmp_path / "file").touch()
    outcome = run_here(capfd, "companion", "--folder", tmp_path / "file" / "blocks")
    assert outcome.status == 2
    assert "cannot install into" in outcome.err


# It ends only if every item is taken, and there are far more than the queues hold.
LONG_FLOWGRAPH = """
import sys, time
sys.path.append(sys.argv[1])
import blindfec_block
from gnuradio import blocks, gr

graph, head = gr.top_block(), blocks.head(1, 300_000_000)
search = blindfec_block.Recover([sys.argv[2], "-m", "blindfec"], False, True, sys.argv[3])
graph.connect(blocks.file_source(1, sys.argv[4], True), head, search)
graph.start()
while head.nitems_written(0) < 300_000_000:
    time.sleep(0.05)
graph.stop()
graph.wait()
"""


@pytest.mark.parametrize("ending", ["--until-complete", "--no-such-option"])
def test_a_waiting_flowgraph_runs_on_when_its_search_has_exited(example, environment, home, tmp_path, ending):
    hamming_bits(4000)[OFFSET:].tofile(tmp_path / "bits")
    options = f"--length {LENGTH} --save ~/code.json --alist=~/code.alist {ending}"
    command = [SYSTEM_PYTHON, "-c", LONG_FLOWGRAPH, home / ".grc_gnuradio", sys.executable, options, tmp_path / "bits"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert run.returncode == 0, run.stderr
    if ending == "--until-complete":
        assert Result.load(home / "code.json").status == "complete"
        assert (home / "code.alist").exists()
    else:
        assert ending in run.stderr


DECODING_FLOWGRAPH = """
import sys, time
sys.path.append(sys.argv[1])
import blindfec_block, pmt
from gnuradio import blocks, gr

graph, store = gr.top_block(), blocks.message_debug()
is_soft = sys.argv[3].endswith(".f32")
decoder = blindfec_block.Decode([sys.argv[2], "-m", "blindfec"], is_soft, True, "")
graph.connect(blocks.file_source(4 if is_soft else 1, sys.argv[3], True), decoder)
graph.msg_connect(decoder, "frames", store, "store")
graph.start()
while store.num_messages() < 80:
    time.sleep(0.05)
graph.stop()
graph.wait()
print(*(bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(index)))).hex() for index in range(80)))
"""


def test_the_decoder_block_gives_every_frame_from_the_first(example, environment, home, tmp_path):
    _, messages, frames = Link(58, 48, 80, 0).sent(payloads.random, np.random.default_rng(0))
    frames.tofile(tmp_path / "bits")
    command = [SYSTEM_PYTHON, "-c", DECODING_FLOWGRAPH, home / ".grc_gnuradio", sys.executable, tmp_path / "bits"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert run.stdout.split() == [row.tobytes().hex() for row in np.packbits(messages, axis=1)], run.stderr
    assert "Blind FEC Decoder" in (home / ".grc_gnuradio" / "blindfec_decode.block.yml").read_text()


def test_the_decoder_block_gives_a_satellites_frames(example, environment, home):
    path = shared_path("stacks/by70.f32")
    command = [SYSTEM_PYTHON, "-c", DECODING_FLOWGRAPH, home / ".grc_gnuradio", sys.executable, path]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    listed = path.with_suffix(".frames").read_text().split()
    assert sum(frame in run.stdout.split() for frame in listed) >= 0.9 * len(listed), run.stderr
