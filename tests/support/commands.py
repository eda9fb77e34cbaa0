"""Running the command line, and an easy stream to run it on."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import komm
import numpy as np
import pytest

from blindfec.cli import main

PLUGIN_FOLDER = Path(__file__).parent / "plugin"
LENGTH, DIMENSION, OFFSET = 15, 11, 4
CODE = komm.HammingCode(4)
# Only a run that hangs comes near this.
PATIENCE_SECONDS = 120


def hamming_bits(words=1000, seed=0):
    """Words from an independent encoder, with a few errors, after `OFFSET` other bits."""
    rng = np.random.default_rng(seed)
    sent = CODE.encode(rng.integers(2, size=(words, DIMENSION))).ravel()
    received = sent ^ (rng.random(sent.size) < 0.002)
    return np.concatenate([rng.integers(2, size=OFFSET), received]).astype(np.uint8)


def assert_is_hamming(result):
    facts = [result[name] for name in ("event", "status", "length", "dimension", "offset")]
    assert facts == ["result", "complete", LENGTH, DIMENSION, OFFSET]
    assert len(result["checks"]) == LENGTH - DIMENSION
    assert_are_true(result["checks"])


def assert_are_true(checks):
    assert checks
    for check in checks:
        assert check["value"] == 0
        assert not (CODE.generator_matrix[:, check["positions"]].sum(axis=1) % 2).any()


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def events(self):
        return [json.loads(line) for line in self.out.splitlines()]


def run_here(capfd, *arguments):
    """Run a command in this process, which spares it the start-up."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    try:
        with mock.patch("sys.argv", ["blindfec", *map(str, arguments)]), pytest.raises(SystemExit) as ending:
            main()
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, handlers)
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return Outcome(ending.value.code, *capfd.readouterr())


@contextmanager
def started(*arguments, **options):
    """A command as a process, with the sample plugin installed."""
    folders = [str(PLUGIN_FOLDER), os.environ.get("PYTHONPATH")]
    process = subprocess.Popen(
        [sys.executable, "-m", "blindfec", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, folders)), "TERM": "xterm"},
        bufsize=0,
        start_new_session=True,
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | options,
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, kind):
    """Wait for an event of this kind."""
    for line in process.stdout:
        if (event := json.loads(line))["event"] == kind:
            return event
    pytest.fail(f"no {kind} came: {process.stderr.read().decode()}")


def finish(process):
    """Wait for the end without closing standard input, and check that it was a tidy one."""
    out = "" if process.stdout is None or process.stdout.closed else process.stdout.read().decode()
    outcome = Outcome(process.wait(PATIENCE_SECONDS), out, process.stderr.read().decode())
    assert "Traceback" not in outcome.err
    with suppress(ProcessLookupError):
        os.killpg(process.pid, 0)
        pytest.fail("a process was left behind")
    return outcome
