"""How a run ends. Standard input stays open in these tests, as a live feed would."""

import signal
import subprocess
from contextlib import suppress

from blindfec import Result
from support.commands import assert_are_true, finish, hamming_bits, read_until, started

LIVE = ("recover", "-", "--length", 15, "--format", "u8", "--json")
FEED = hamming_bits(4000).tobytes()


def test_sigterm_gives_the_result_so_far(tmp_path):
    with started(*LIVE, "--save", tmp_path / "result") as process:
        process.stdin.write(FEED)
        read_until(process, "check")
        process.send_signal(signal.SIGTERM)
        outcome = finish(process)
    assert (outcome.status, outcome.err) == (0, "")
    assert_are_true(outcome.events[-1]["checks"])
    assert Result.load(tmp_path / "result").to_dict() == outcome.events[-1]


def test_a_further_signal_gives_up_on_a_stuck_block(tmp_path):
    with started(*LIVE, "--block", "faulty:hangs=true", "--save", tmp_path / "result") as process:
        process.stdin.write(FEED)
        read_until(process, "check")
        while process.poll() is None:
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        outcome = finish(process)
    assert (outcome.status, outcome.events[-1]["status"]) == (0, "partial")
    assert_are_true(Result.load(tmp_path / "result").to_dict()["checks"])


def test_a_closed_pipe_ends_even_a_silent_run(tmp_path):
    with started(*LIVE, "--save", tmp_path / "result") as process:
        process.stdin.write(FEED)
        read_until(process, "check")
        process.stdout.close()
        assert finish(process) == (0, "", "")
    assert_are_true(Result.load(tmp_path / "result").to_dict()["checks"])
