"""Whole links, from symbols to frames with no options."""

import json
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

import blindfec
from benchmarks import mixes, payloads, wrappers
from benchmarks.cases import link_paths, symbols
from benchmarks.decoding import whole_process
from benchmarks.everyday import PROCESSES
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import softened
from blindfec.coding.algebra.compiling import compile_kernels
from blindfec.stream.messages import Frames

LIMIT_SECONDS = 120
CATALOGUED_SECONDS = 30
SPEED_COPIES = 4
# These say how the bits are read, and the frames show whether they are right.
READINGS = ("invert", "bytes", "skip", "split")


class Outcome(NamedTuple):
    decoded: blindfec.Decoded
    verified: list[bytes]
    seconds: float

    @property
    def types(self) -> list[str]:
        return [layer["type"] for layer in self.decoded.layers if layer["type"] not in READINGS]

    def share(self, frames: Iterable[bytes]) -> float:
        sent = Counter(frames)
        return (Counter(self.decoded.frames) & sent).total() / max(1, sent.total())

    def as_listed(self, path: Path) -> list[bytes]:
        """The frames of a shared link. A satellite's are listed with any CRC that stands inside their code."""
        truth, last = json.loads(path.with_suffix(".json").read_text())["layers"], [{}, *self.decoded.layers][-1]
        is_unlisted = last.get("type") == "crc" and truth[-1]["type"] != "crc"
        return [frame[: len(frame) - last["width"] // 8] if is_unlisted else frame for frame in listed_frames(path)]


class _Listener:
    consumes = (Frames,)

    def __init__(self) -> None:
        self.verified: list[bytes] = []

    def process(self, frames: Frames) -> Iterator[Frames]:
        self.verified += [data for data, details in frames.listed(keeps_failed=False) if details["verified"]]
        yield frames


def decoded(bits: NDArray[Any], **options: Any) -> Outcome:
    listener, started = _Listener(), time.perf_counter()
    result = blindfec.decode(bits, blocks=[listener], **{"time_limit": LIMIT_SECONDS} | options)
    return Outcome(result, listener.verified, time.perf_counter() - started)


def graded(outcome: Outcome, sent: wrappers.Sent) -> str:
    """Right, missed, wrong, or undecided: other frames, with a note that only custom chose their reading."""
    due = iter(sent.layers)
    is_in_order = all(each in due for each in outcome.types if each not in ("additive_scrambler", "differential"))
    if Counter(outcome.types) - Counter(sent.layers) or not is_in_order:
        return "wrong"
    if not sent.frames or (outcome.share(sent.frames) >= 0.85 and {*outcome.verified} <= {*sent.frames}):
        return "wrong" if outcome.verified and not sent.frames else "right"
    notes = " ".join(note for layer in outcome.decoded.layers for note in layer.get("notes", []))
    unseen = Counter(sent.layers) - Counter(outcome.types + ["additive_scrambler"] * ("the scrambler" in notes))
    if "usual reading" in notes and not unseen:
        return "undecided"
    # The words of an outer code are true where the layers inside it are missed.
    is_partial = outcome.types == sent.layers[: len(outcome.types)] != sent.layers
    return "missed" if {*outcome.verified} <= {*sent.frames} or (is_partial and not outcome.verified) else "wrong"


def listed_frames(path: Path) -> list[bytes]:
    """Without those of only zeros, which the reference makes up where a recording ends within a packet."""
    return [frame for frame in map(bytes.fromhex, path.with_suffix(".frames").read_text().split()) if any(frame)]


def shared_links(seeds: range) -> None:
    """The links of `../shared/stacks`, once each, with no options."""
    header("link", "layers found", "listed frames", "found", "further", "s", "target")
    for path in link_paths():
        listed = (outcome := decoded(symbols(path))).as_listed(path)
        truth = [layer["type"] for layer in json.loads(path.with_suffix(".json").read_text())["layers"]]
        limit = LIMIT_SECONDS if path.stem.startswith("odd") else CATALOGUED_SECONDS
        further, share = sum(frame not in listed for frame in outcome.verified), outcome.share(listed)
        is_met = share >= 0.9 and outcome.seconds < limit and not (further and path.stem.startswith("gen"))
        names = ", ".join(each.replace("_", " ") + " (unlisted)" * (each not in truth) for each in outcome.types)
        row(
            f"`{path.stem}`",
            names,
            len(listed),
            round(share * len(listed)),
            further,
            f"{outcome.seconds:.1f}",
            verdict(is_met),
        )


def drawn(shape: wrappers.Shape, seed: int) -> wrappers.Sent:
    return shape(payloads.EVERYDAY[seed % len(payloads.EVERYDAY)], np.random.default_rng(seed))


def _run(shape: wrappers.Shape, seed: int) -> tuple[str, float, list[str]]:
    sent = drawn(shape, seed)
    outcome = decoded(sent.bits, threads=1)
    return graded(outcome, sent), outcome.seconds, outcome.types


def _table(shapes: list[wrappers.Shape], seeds: range) -> None:
    """Two runs go side by side, each on one thread."""
    grades, faults = ("right", "undecided", "missed", "wrong"), []
    header("link", "runs", *grades, "median s", "worst s")
    with get_context("spawn").Pool(PROCESSES, compile_kernels) as pool:
        for shape, pending in [(each, pool.map_async(partial(_run, each), seeds, 1)) for each in shapes]:
            counts = Counter(grade for grade, *_ in pending.get())
            for seed, (grade, _, types) in zip(seeds, pending.get(), strict=True):
                kind = payloads.EVERYDAY[seed % len(payloads.EVERYDAY)].__name__
                faults += [f"- {grade}: `{shape.__name__}`, seed {seed}, {kind}: {types}"] * (grade != "right")
            seconds = [each for _, each, _ in pending.get()]
            row(shape.__doc__, len(seeds), *(counts[grade] for grade in grades), *timings(seconds))
    print("", *faults, sep="\n")


def links(seeds: range) -> None:
    """Stacks drawn at random, once over each everyday payload, with no options."""
    _table(wrappers.STANDARD + wrappers.ODD, range(seeds[0], seeds[0] + len(payloads.EVERYDAY)))


def mixed_links(seeds: range) -> None:
    """Stacks whose every layer is drawn by itself, five times over each everyday payload, with no options."""
    _table(mixes.MIXES, range(seeds[0], seeds[0] + 5 * len(payloads.EVERYDAY)))


def no_links(seeds: range) -> None:
    """Streams with no layer but perhaps a sync word, with no options."""
    _table(wrappers.EMPTY, range(seeds[0], seeds[0] + 5 * len(seeds)))


# The same chain as gr-satellites builds for such a link. It prints its seconds and how many frames it gave.
PEER = """
import sys, time
from gnuradio import blocks, gr, pdu
# Debian's gr-satellites looks for these where GNU Radio 3.9 had them.
blocks.byte_t, blocks.tagged_stream_to_pdu = gr.types.byte_t, pdu.tagged_stream_to_pdu
blocks.pdu_to_tagged_stream = pdu.pdu_to_tagged_stream
from satellites.components.deframers import ccsds_concatenated_deframer
graph, store = gr.top_block(), blocks.message_debug()
deframer = ccsds_concatenated_deframer(frame_size=1115, rs_basis="dual", rs_interleaving=5, convolutional="CCSDS")
graph.connect(blocks.file_source(4, sys.argv[1]), deframer)
graph.msg_connect(deframer, "out", store, "store")
started = time.perf_counter()
graph.run()
print(time.perf_counter() - started, store.num_messages())
"""


def link_speed(seeds: range) -> None:
    """The CCSDS concatenated link at depth 5, from a file of soft symbols with a saved stack, as a whole process.

    A rate is that of a file ten times as long beyond the shorter, which leaves out the start-up.
    """
    rng = np.random.default_rng(seeds[0])
    sent = wrappers.ccsds(payloads.text, rng, count=200, depth=5, is_clean=True)
    piece, ours, theirs = softened(sent.bits, 0.03, rng), [], []
    with tempfile.TemporaryDirectory() as folder:
        path, stack = Path(folder, "long.f32"), Path(folder, "stack.json")
        blindfec.decode(piece[: 1 << 20]).save(stack)
        # The first run compiles.
        for count in (1, SPEED_COPIES, 10 * SPEED_COPIES):
            with path.open("wb") as file:
                file.writelines([piece.tobytes()] * count)
            ours.append((*whole_process(path, stack), path.with_name("out.bin").stat().st_size // len(sent.frames[0])))
            peer = subprocess.run(["/usr/bin/python3", "-I", "-c", PEER, path], capture_output=True, text=True)
            if peer.returncode:
                raise click.ClickException(f"this suite needs gr-satellites. {peer.stderr[-300:]}")
            theirs.append([*map(float, peer.stdout.split()[-2:])])
    rates = [9 * SPEED_COPIES * len(piece) / (runs[2][0] - runs[1][0]) / 1e6 for runs in (ours, theirs)]
    header("decoder", "million symbols a second", "frames", "MB", "at ten times the input", "target")
    is_met = rates[0] >= 10 and ours[2][1] < 1.1 * ours[1][1]
    total, memory = 10 * SPEED_COPIES * len(sent.frames), (f"{run[1]:.0f}" for run in ours[1:])
    row("blindfec", f"{rates[0]:.3g}", f"{ours[2][2]:,} of {total:,}", *memory, f"10, +10%: {verdict(is_met)}")
    row("GNU Radio and gr-satellites", f"{rates[1]:.3g}", f"{theirs[2][1]:,.0f} of {total:,}", "", "", "")
