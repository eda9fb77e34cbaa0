"""A live feed at full speed, against what ZeroMQ alone can carry. Memory is read from Linux's /proc."""

import json
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
import numpy as np
import zmq

from benchmarks.speed import COMMAND
from benchmarks.tables import header, row, verdict
from benchmarks.transmitter import codewords, flipped, random_code
from benchmarks.truth import Bits, Code, Fields, Truth, wrong_checks

LENGTH, DIMENSION, ERROR_RATE = 256, 128, 0.001
MESSAGE_BITS = 1 << 16
SIZES = (200_000_000, 2_000_000_000)
# These messages are sent over and over, since encoding is slower than the feed. They outsize any reservoir.
POOL_MESSAGES = 1024
# Enough to find the code before the clock starts, and to lock again after the slip that stops it.
EDGE_MESSAGES = 32
PATIENCE_SECONDS = 300
# The figures hardly depend on the seed.
MOST_REPEATS = 3
SHARE, MEGABYTES, GROWTH = 0.25, 500, 0.1

BARE_RECEIVER = """
import sys, zmq
socket = zmq.Context().socket(zmq.PULL)
socket.connect(sys.argv[2])
for count in (1, int(sys.argv[1])):
    for _ in range(count):
        socket.recv()
    print(flush=True)
"""


class Figures(NamedTuple):
    seconds: float
    megabytes: float
    is_solved: bool
    wrong: int


def throughput(seeds: range) -> None:
    """The whole `blindfec recover --socket pull` process, once it has all checks of (256,128) at ε = 0.001.

    Both it and one bare pyzmq hop get one bit a byte over loopback TCP, in 64 KiB messages. The clock stops
    when a slip after the last message is reported. Solved means the whole H, each check tested on every word,
    and no gap. Rates are medians of up to three runs, and memory is the highest peak.
    """
    header("Mbit", "solved", "wrong checks", "Mbit/s", "bare hop Mbit/s", "share", "target", "MB", "target")
    peaks = []
    for size in SIZES:
        count, runs, bare_seconds = size // MESSAGE_BITS, [], []
        for seed in seeds[:MOST_REPEATS]:
            rng = np.random.default_rng(seed)
            checks = random_code(LENGTH, DIMENSION, rng)
            words = codewords(checks, LENGTH, POOL_MESSAGES * MESSAGE_BITS // LENGTH, rng)
            pool = [flipped(bits, ERROR_RATE, rng) for bits in words.reshape(-1, MESSAGE_BITS)]
            bare_seconds.append(_bare_hop(pool, count))
            runs.append(_pipeline(pool, count, Truth(Code(LENGTH, 0, checks))))
        megabits = count * MESSAGE_BITS / 1e6
        rate, bare = megabits / median(run.seconds for run in runs), megabits / median(bare_seconds)
        solved, wrong = sum(run.is_solved for run in runs), sum(run.wrong for run in runs)
        is_fast = rate >= SHARE * bare and solved == len(runs) and not wrong
        speed = f"{rate:.0f}", f"{bare:.0f}", f"{rate / bare:.2f}", f"{SHARE}: {verdict(is_fast)}"
        peaks.append(max(run.megabytes for run in runs))
        growth = peaks[-1] / peaks[0] - 1
        is_small = peaks[-1] < MEGABYTES and abs(growth) <= GROWTH
        memory = f"{peaks[-1]:.0f} ({growth:+.0%})", f"{MEGABYTES}, ±{GROWTH:.0%}: {verdict(is_small)}"
        row(f"{megabits:.0f}", f"{solved}/{len(runs)}", wrong, *speed, *memory)


@contextmanager
def _feeding(*line: str) -> Iterator[tuple[zmq.Socket, subprocess.Popen]]:
    """A PUSH socket, and a process that gets its endpoint as the last argument."""
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger, socket.sndtimeo = 0, 1000 * PATIENCE_SECONDS
        endpoint = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        with subprocess.Popen([*line, endpoint], stdout=subprocess.PIPE) as process:
            watchdog = threading.Timer(PATIENCE_SECONDS, process.kill)
            watchdog.start()
            try:
                yield socket, process
            finally:
                watchdog.cancel()
                process.kill()


def _send(socket: zmq.Socket, messages: Iterator[Bits], count: int) -> None:
    for message in islice(messages, count):
        socket.send(message, copy=False)


def _bare_hop(pool: list[Bits], count: int) -> float:
    with _feeding(sys.executable, "-c", BARE_RECEIVER, str(count)) as (socket, process):
        socket.send(pool[0])
        process.stdout.readline()
        started = time.perf_counter()
        _send(socket, cycle(pool), count)
        process.stdout.readline()
        return time.perf_counter() - started


def _pipeline(pool: list[Bits], count: int, truth: Truth) -> Figures:
    messages, events = cycle(pool), []
    with _feeding(*COMMAND, "recover", "--json", "--socket", "pull", "--format", "u8") as (socket, process):

        def wait_for(name: str) -> Fields:
            for line in process.stdout:
                events.append(json.loads(line))
                if events[-1]["event"] == name:
                    return events[-1]
            raise click.ClickException(f"the pipeline gave no further {name} event.")

        _send(socket, messages, EDGE_MESSAGES)
        for _ in truth.code.checks:
            wait_for("check")
        started = time.perf_counter()
        _send(socket, messages, count)
        # Events keep their place among the words, so this slip's lock follows them through every block.
        socket.send(next(messages)[1:])
        _send(socket, messages, EDGE_MESSAGES)
        while wait_for("lock")["offset"] != LENGTH - 1:
            pass
        seconds = time.perf_counter() - started
        # A child's ru_maxrss would include this process's own peak.
        kilobytes = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]
        process.terminate()
        result = wait_for("result")
    is_solved = (
        truth.is_solved_by(result)
        and all(check["words"] * LENGTH >= count * MESSAGE_BITS for check in result["checks"])
        and all(event["event"] != "gap" for event in events)
    )
    return Figures(seconds, int(kilobytes) * 1024 / 1e6, is_solved, wrong_checks(events, [truth]))
