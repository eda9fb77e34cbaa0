"""The checksum of a few packets, of none, and of very many."""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks import logs, sensors
from benchmarks.everyday import PROCESSES
from benchmarks.runs import listened
from benchmarks.senders import Grade
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import shared
from benchmarks.truth import Code, Fields
from blindfec.coding.algebra.compiling import compile_kernels

FURTHER_PACKETS = 50
FEW = ((32, 4), (16, 6), (8, 12))
LOGS_A_SEED = 100
CHECKS = ("CRC-8", "CRC-16", "CRC-32", "catalogued CRC", "sum or XOR")
# A process's peak begins as its parent's, so a small one stands between.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def graded(result: Fields, further: list[bytes]) -> Grade:
    """A result is right if the sender's further packets pass its checksum. True checks without one are a miss."""
    if "crc" in result or "byte_sum" in result:
        return "right" if all(sensors.passes(result, packet) for packet in further) else "wrong"
    if not result["checks"]:
        return "missed"
    bits = np.unpackbits(np.frombuffer(b"".join(further), np.uint8))
    return "missed" if result["length"] == 8 * len(further[0]) and not Code.of(result).failures(bits).any() else "wrong"


def graded_as_told(result: Fields, received: list[bytes], further: list[bytes]) -> Grade:
    """The same, within the result's own caveats: the lengths that passed, or for a `partial` one, its own length."""
    if "packets" in result and any("separate init from xorout" in note for note in result.get("notes", ())):
        lengths = {len(packet) for packet in received if sensors.passes(result, packet)}
        further = [packet for packet in further if len(packet) in lengths]
        if not further:
            return "missed"
    if "packets" in result and result["status"] == "partial":
        is_true = graded(result, [packet for packet in further if 8 * len(packet) == result["length"]]) == "right"
        return "missed" if is_true or any("may " in note for note in result["notes"]) else "wrong"
    return graded(result, further)


def few_packets(width: int, count: int, bodies: sensors.Bodies, seed: int) -> tuple[Grade, float]:
    rng = np.random.default_rng([seed, width, count])
    packets = [*map(sensors.random_crc(width, rng), bodies(count + FURTHER_PACKETS, rng))]
    run = listened(packets[:count])
    outcome = graded(run.result, packets[count:])
    # The CRC of x^8 + 1 is the XOR of the bytes, and is called that.
    model = run.result.get("crc") or run.result.get("byte_sum")
    return "wrong" if outcome == "right" and model["width"] != width else outcome, run.seconds


def is_named(name: str, seed: int) -> bool:
    rng = np.random.default_rng([seed, *name.encode()])
    result = listened([*map(sensors.catalogue()[name].seal(), sensors.mixed_bodies(12, rng))]).result
    return bool(result.get("crc", {}).get("name") == name)


def packets(seeds: range) -> None:
    """Random models, in either byte order, with the field first or last. Two runs a seed.

    Then every model of the catalogue that fills whole bytes, from 12 packets of 4 to 39 bytes.
    """
    header("CRC bits", "packets", "bodies", "right", "missed", "wrong", "median s", "worst s", "target")
    for name, bodies, times in (("random", sensors.random_bodies, 1), ("a sensor's", sensors.sensor_bodies, 2)):
        for width, count in FEW:
            runs = [few_packets(width, times * count, bodies, seed) for seed in range(2 * seeds.start, 2 * seeds.stop)]
            counts = Counter(outcome for outcome, _ in runs)
            target = f"19/20: {verdict(20 * counts['right'] >= 19 * len(runs) and not counts['wrong'])}"
            cells = (counts[outcome] for outcome in ("right", "missed", "wrong"))
            row(width, times * count, name, *cells, *timings([seconds for _, seconds in runs]), target)
    unnamed = [name for name in sensors.catalogue() if not is_named(name, seeds[0])]
    print(f"\nNamed: {len(sensors.catalogue()) - len(unnamed)} of {len(sensors.catalogue())}.", *unnamed)


def sensor_log(check: str, seed: int) -> tuple[list[bytes], list[bytes]]:
    """The packets that were received, and those that came next."""
    rng = np.random.default_rng([seed, bool(check)])
    count = int(4 * 50 ** rng.random())
    bodies = (sensors.sensor_bodies, sensors.plain_sensor_bodies)[rng.integers(2)](count + FURTHER_PACKETS, rng)
    if check == "catalogued CRC":
        models = [*sensors.catalogue().values()]
        bodies = [*map(models[rng.integers(len(models))].seal(), bodies)]
    elif check:
        bodies = [*map(sensors.random_crc(int(check[4:]), rng) if "CRC" in check else sensors.random_sum(rng), bodies)]
    return sensors.damaged(bodies[:count], rng.choice([0, 0, 1 / 3]), rng), bodies[count:]


def graded_log(check: str, seed: int) -> Grade:
    received, further = sensor_log(check, seed)
    run = listened(received, threads=1)
    if check:
        return graded(run.result, further)
    return "wrong" if run.result["checks"] or run.named("check") or run.named("checksum") else "right"


def packet_logs(seeds: range) -> None:
    """Logs of 4 to 200 packets of a sensor, 100 a seed without a check and 100 with one.

    In a third of them, a third of the packets are damaged. Half have fields that hardly change, or copy each other.
    """
    header("check", "logs", "right", "missed", "wrong")
    runs, wrong = range(LOGS_A_SEED * seeds.start, LOGS_A_SEED * seeds.stop), []
    with get_context("spawn").Pool(PROCESSES, compile_kernels) as pool:
        for check, some in (("", runs), *((check, runs[index :: len(CHECKS)]) for index, check in enumerate(CHECKS))):
            outcomes = pool.starmap(graded_log, [(check, seed) for seed in some], 1)
            row(check or "none", len(some), *(outcomes.count(outcome) for outcome in ("right", "missed", "wrong")))
            wrong += [f"- wrong: {check}, {seed}" for seed, each in zip(some, outcomes, strict=True) if each == "wrong"]
    print("", *wrong, sep="\n")


def hard_log(kind: str, seed: int) -> logs.Log:
    rng = np.random.default_rng([seed, *kind.encode()])
    return logs.HARDSHIPS[kind](rng) if kind in logs.HARDSHIPS else logs.foreign(kind, rng)


def graded_hard_log(kind: str, seed: int) -> Grade:
    received, further = hard_log(kind, seed)
    result = listened(received, threads=1, effort=0.3).result
    if (
        kind in logs.FOREIGN
        and "packets" not in result
        and any("may differ" in note for note in result.get("notes", ()))
    ):
        further = logs.within_the_payload(kind, np.random.default_rng([seed, *kind.encode()]))
    return graded_as_told(result, received, further)


def hard_logs(seeds: range) -> None:
    """Logs of 24 to 192 packets of seven kinds of body, two a seed, at an effort of 0.3.

    The first rows have a CRC, sum or XOR. The others have a check of which there is no model, so a miss is due.
    A `partial` result is a miss, or wrong if it fails at its own length without a note that it may.
    Checks that may differ from the encoder's by the payload's relations are tried on new bodies that obey those.
    """
    header("log", "runs", "right", "missed", "wrong")
    runs, wrong = range(2 * seeds.start, 2 * seeds.stop), []
    with get_context("spawn").Pool(PROCESSES, compile_kernels) as pool:
        for kind in (*logs.HARDSHIPS, *logs.FOREIGN):
            outcomes = pool.starmap(graded_hard_log, [(kind, seed) for seed in runs], 1)
            row(kind, len(runs), *(outcomes.count(outcome) for outcome in ("right", "missed", "wrong")))
            wrong += [f"- wrong: {kind}, {seed}" for seed, each in zip(runs, outcomes, strict=True) if each == "wrong"]
    print("", *wrong, sep="\n")


def is_as_expected(result: Fields, expected: Fields) -> bool:
    """A name that the case does not give may be the catalogue's."""
    if "crc" in expected:
        found = result.get("crc", {})
        return found == expected["crc"] | {"name": expected["crc"]["name"] or found.get("name")}
    if "name_has" in expected:
        return "crc" not in result and expected["name_has"] in result.get("name", "")
    return bool(result["status"] == expected["status"])


def _command(path: Path) -> tuple[Fields, float, float]:
    """The result, seconds and peak megabytes of a whole process."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "blindfec", "recover", str(path), "--json"]
    run = subprocess.run([sys.executable, "-c", PEAK_OF_CHILD, *command], capture_output=True, text=True, check=True)
    *_, result, kilobytes = run.stdout.splitlines()
    return json.loads(result), time.perf_counter() - started, int(kilobytes) * 1024 / 1e6


def packet_cases(seeds: range) -> None:
    """The inputs of `../shared/cases/packets`, once each, as a whole process with no options."""
    header("input", "answer", "packets that pass", "as expected", "s")
    for name, expected in json.loads(shared("cases/packets/expected.json").read_text()).items():
        result, seconds, _ = _command(shared("cases/packets") / name)
        passing = "{passing} of {count}".format(**result["packets"]) if "packets" in result else ""
        mark = "yes" if is_as_expected(result, expected) else "**no**"
        row(f"`{name}`", result.get("name") or f"`{result['status']}`", passing, mark, f"{seconds:.1f}")


def many_packets(seeds: range) -> None:
    """A file of hex lines under a random CRC-16, a tenth of them damaged, as a whole process."""
    header("bodies", "packets", "right", "s", "peak MB", "target")
    kinds = (("a sensor's", sensors.sensor_bodies), ("of mixed lengths", sensors.mixed_bodies))
    runs = [(name, bodies, count, True) for name, bodies in kinds for count in (10_000, 100_000, 1_000_000)]
    for name, bodies, count, has_crc in [*runs, ("a sensor's, with no check", sensors.sensor_bodies, 100_000, False)]:
        rng = np.random.default_rng(seeds[0])
        sent = [*map(sensors.random_crc(16, rng) if has_crc else bytes, bodies(count + FURTHER_PACKETS, rng))]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "packets.hex")
            path.write_text("".join(f"{packet.hex()}\n" for packet in sensors.damaged(sent[:count], 0.1, rng)))
            result, seconds, megabytes = _command(path)
        target = f"20 s, 500 MB: {verdict(seconds < 20 and megabytes < 500)}" if count == 100_000 else ""
        is_right = graded(result, sent[count:]) == "right" if has_crc else not result["checks"]
        row(name, f"{count:,}", "yes" if is_right else "**no**", f"{seconds:.1f}", f"{megabytes:.0f}", target)
