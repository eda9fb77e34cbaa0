"""Recordings from real receivers and from GNU Radio's encoders."""

import json
from pathlib import Path

import numpy as np

from benchmarks.runs import COLUMNS, Run, measure, summary
from benchmarks.tables import header, row
from benchmarks.transmitter import flipped, shared
from benchmarks.truth import Code, Truth, checks_in

ADDED_NOISE = {
    "gr_ldpc_300_152": 0.002,
    "gr_ldpc_100_42_scrambled": 0.01,
    "gr_conv_ccsds_r12": 0.1,
    "gr_conv_ccsds_r34": 0.02,
}
EXPECTED = {
    "adsb_dump1090_df17": {"generator_polynomial": "0x1fff409"},
    "sbas_crc24q": {"generator_polynomial": "0x1864cfb"},
    "voyager1_conv": {"generators": ["133", "171"]},
    "lilacsat1_conv": {"generators": ["171", "133"]},
    "by70_conv": {"generators": ["171", "133"]},
}
MOST_DROPPED = 300


def signals(seeds: range) -> None:
    """Hard bits and no options, after up to 300 leading bits are dropped.

    A check beyond the code's own is wrong if it fails on any word that passes the true checks.
    """
    header("signal", "ε added", "must also give", *COLUMNS)
    for path in sorted(shared("signals").glob("*.u8")):
        expected = ", ".join(np.ravel(list(EXPECTED.get(path.stem, {}).values())))
        for error_rate in sorted({0, ADDED_NOISE.get(path.stem, 0)}):
            runs = [_run(path, error_rate, np.random.default_rng(seed)) for seed in seeds]
            row(f"`{path.stem}`", error_rate, expected, *summary(runs, 9))


def _run(path: Path, error_rate: float, rng: np.random.Generator) -> Run:
    facts = json.loads(path.with_suffix(".json").read_text())
    dropped = int(rng.integers(1, MOST_DROPPED + 1))
    bits = np.fromfile(path, np.uint8)[dropped:]
    code = Code(facts["length"], (facts["offset"] - dropped) % facts["length"], checks_in(facts["checks"]))
    bursts = facts.get("measured", {}).get("segments", [])
    slips = [burst["pair_phase"] - facts["offset"] for burst in bursts]
    return measure(flipped(bits, error_rate, rng), Truth(code, bits, slips, EXPECTED.get(path.stem, {})))
