"""The installed block and its example, compiled by grcc and run by GNU Radio."""

import os
import shlex
import signal
import subprocess
import sys

import pytest

from support.commands import run_here
from support.radio import SYSTEM_PYTHON, require_gnuradio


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
