"""How a run ends. Standard input stays open in these tests, as a live feed would."""

import os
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


def interrupt_until_it_ends(process):
    while process.poll() is None:
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.2)


def test_a_further_signal_gives_up_on_a_stuck_block(tmp_path):
    with started(*LIVE, "--block", "faulty:hangs=true", "--save", tmp_path / "result") as process:
        process.stdin.write(FEED)
        read_until(process, "check")
        interrupt_until_it_ends(process)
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


def test_a_reader_that_has_stalled_does_not_keep_the_result_from_being_saved(tmp_path):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, bytes(4096))
    os.set_blocking(writer, True)
    with started("recover", "-", "--json", "--save", tmp_path / "result", stdout=writer) as process:
        process.stdin.write(FEED)
        assert b"u8" in process.stderr.readline()
        interrupt_until_it_ends(process)
        outcome = finish(process)
    os.close(reader)
    os.close(writer)
    assert outcome.status == (0 if Result.load(tmp_path / "result").found else 1)
