"""Threads and start-up."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

import numpy as np

from benchmarks.runs import measure
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import random_bits

COMMAND = (sys.executable, "-P", "-m", "blindfec")
# The search gives up by itself after some seconds, so that its work is the same on any number of threads.
EFFORT = 0.1
SPEED_UP = 1.7
DEMO_SECONDS, COMPILING_SECONDS = 10, 60


def threads(seeds: range) -> None:
    """The same fruitless search of 10,000 random words of 128 bits, on one thread and then on two. Medians."""
    header("1 thread s", "2 threads s", "speed-up", "its range", "same events", "target")
    pairs = []
    for seed in seeds:
        bits = random_bits(128 * 10_000, np.random.default_rng(seed))
        pairs.append([measure(bits, length=128, offset=0, effort=EFFORT, threads=count) for count in (1, 2)])
    one, two = (median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
    is_same = all(first.events == second.events for first, second in pairs)
    ratios = [first.seconds / second.seconds for first, second in pairs]
    target = f"{SPEED_UP}: {verdict(is_same and median(ratios) >= SPEED_UP)}"
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    row(f"{one:.2f}", f"{two:.2f}", f"{median(ratios):.2f}", spread, "yes" if is_same else "no", target)


def demo(seeds: range) -> None:
    """The whole `blindfec demo` process. The first run has an empty cache, and must say that it compiles."""
    header("run", "matches the truth", "median s", "worst s", "limit s", "target")
    seconds, runs = zip(*(_demo(seed) for seed in seeds), strict=True)
    matches = [run.returncode == 0 for run in runs]
    in_time = sum(is_match and took < DEMO_SECONDS for is_match, took in zip(matches, seconds, strict=True))
    target = f"9/10: {verdict(10 * in_time >= 9 * len(seeds))}"
    row("compiled", f"{sum(matches)}/{len(seeds)}", *timings(seconds), DEMO_SECONDS, target)

    with tempfile.TemporaryDirectory() as cache:
        took, run = _demo(seeds[0], NUMBA_CACHE_DIR=cache)
    limit = seconds[0] + COMPILING_SECONDS
    target = verdict(run.returncode == 0 and "Compiling" in run.stderr and took < limit)
    row("first", f"{int(run.returncode == 0)}/1", *timings([took]), f"{limit:.0f}", target)


def _demo(seed: int, **variables: str) -> tuple[float, subprocess.CompletedProcess[str]]:
    started, line = time.perf_counter(), [*COMMAND, "demo", "--seed", str(seed)]
    run = subprocess.run(line, env=os.environ | variables, capture_output=True, text=True)
    return time.perf_counter() - started, run
