import inspect
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import click

from benchmarks import (
    cases,
    codes,
    decoders,
    decoding,
    elimination,
    everyday,
    links,
    noise,
    oddities,
    packets,
    pitfalls,
    reach,
    reed_solomon,
    shapes,
    signals,
    slips,
    speed,
    table2,
    throughput,
)
from blindfec.coding.algebra.compiling import compile_kernels

SUITES = {
    "table2": table2.table2,
    "blind": codes.blind,
    "everyday": everyday.everyday,
    "held-out": everyday.held_out,
    "encoders": everyday.encoders,
    "pitfalls": pitfalls.pitfalls,
    "oddities": oddities.oddities,
    "shapes": shapes.shapes,
    "stopping": everyday.stopping,
    "cases": cases.cases,
    "stacks": cases.stacks,
    "shared-links": links.shared_links,
    "links": links.links,
    "mixed-links": links.mixed_links,
    "no-links": links.no_links,
    "link-speed": links.link_speed,
    "packet-cases": packets.packet_cases,
    "packets": packets.packets,
    "packet-logs": packets.packet_logs,
    "hard-logs": packets.hard_logs,
    "many-packets": packets.many_packets,
    "decoders": decoders.decoders,
    "viterbi-errors": decoders.viterbi_errors,
    "decode-errors": decoding.decode_errors,
    "decode-speed": decoding.decode_speed,
    "reed-solomon": reed_solomon.reed_solomon,
    "reed-solomon-payloads": reed_solomon.reed_solomon_payloads,
    "noise": noise.noise,
    "dense": codes.dense,
    "soft": codes.soft,
    "ldpc": codes.ldpc,
    "few-words": table2.few_words,
    "signals": signals.signals,
    "slips": slips.slips,
    "throughput": throughput.throughput,
    "elimination": elimination.elimination,
    "threads": speed.threads,
    "demo": speed.demo,
    "reach": reach.reach,
}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    packages = ", ".join(f"{name} {version(name)}" for name in ("blindfec", "NumPy", "Numba", "pyzmq"))
    return (
        f"{model[1] if model else platform.processor()}, {cores} cores, {platform.system()} "
        f"{platform.machine()}. Python {platform.python_version()}, {packages}."
    )


@click.command(epilog=f"The suites: {', '.join(SUITES)}.")
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)), metavar="[SUITE]...")
@click.option("--seeds", metavar="N", type=click.IntRange(1), default=10, help="Runs a row. Default: 10.")
@click.option("--first-seed", metavar="S", type=click.IntRange(0), default=0, help="Default: 0.")
def main(suites: tuple[str, ...], seeds: int, first_seed: int) -> None:
    """Measure the product against its targets. By default, run every suite.

    A seed makes the code, the payload and the noise. The search keeps its default seed.
    """
    compile_kernels()
    chosen = range(first_seed, first_seed + seeds)
    click.echo(f"{hardware()} Seeds {chosen[0]} to {chosen[-1]}.")
    for name in suites or SUITES:
        click.echo(f"\n## {name}\n\n{inspect.getdoc(SUITES[name])}")
        SUITES[name](chosen)


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
