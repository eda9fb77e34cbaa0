"""The whole of `decode`: its errors against what was sent, its speed against its kernels, and real signals."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

import blindfec
from benchmarks import decoders, senders
from benchmarks.packets import PEAK_OF_CHILD
from benchmarks.reed_solomon import Link
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import codewords, random_bits, shared, softened, standard_code
from benchmarks.truth import Bits

MESSAGE_BITS = 200_000
WIFI = "wifi_648_r12"

Sent = tuple[Bits, Bits, int, int]
"""The message and its words, and the length of each."""


def _by(sender: senders.Sender) -> Callable[[Generator], Sent]:
    def send(rng: Generator) -> Sent:
        message = random_bits(MESSAGE_BITS // sender.dimension * sender.dimension, rng)
        return message, sender.encode(message), sender.dimension, sender.length

    return send


def _wifi(rng: Generator, count: int = MESSAGE_BITS // 324) -> Sent:
    words = codewords(standard_code(WIFI), 648, count, rng).reshape(-1, 648)
    return words[:, :324].ravel(), words.ravel(), 324, 648


K7 = senders.convolutional((0o171, 0o133), (1, 1), 0)
ROWS = [
    ("K=7", _by(K7), True, 0.08, 1e-3),
    ("K=7", _by(K7), False, 0.03, 5e-4),
    ("K=7, rate 3/4", _by(senders.convolutional((0o171, 0o133), (1, 1, 0, 1, 1, 0), 0)), True, 0.01, 3e-4),
    ("K=5, rate 1/3", _by(senders.convolutional((0o25, 0o33, 0o37), (1, 1, 1), 0)), False, 0.04, 3e-4),
    ("Golay (24,12)", _by(senders.block(senders.extended(senders.cyclic(23, 0xC75)), 0)), False, 0.02, 5e-4),
    ("BCH (63,51)", _by(senders.block(senders.cyclic(63, 0x1539), 0)), False, 0.005, 5e-4),
    ("802.11n (648,324), with `--code`", _wifi, True, 0.08, 1e-4),
]


def message_errors(
    send: Callable[[Generator], Sent], is_soft: bool, error_rate: float, seed: int
) -> tuple[float, float]:
    """The share of the message that is wrong or missing from the first whole word on, and the seconds."""
    rng = np.random.default_rng([seed, 12])
    message, words, dimension, length = send(rng)
    words = words[rng.integers(1, length + 1) :]
    received = softened(words, error_rate, rng) if is_soft else words ^ (rng.random(len(words)) < error_rate)
    started = time.perf_counter()
    bits = blindfec.decode(received, shared(f"matrices/{WIFI}.alist") if send is _wifi else None).bits
    due = message[dimension:]
    wrong = np.count_nonzero(bits[: len(due)] != due[: len(bits)]) + abs(len(due) - len(bits))
    return wrong / len(due), time.perf_counter() - started


def decode_errors(seeds: range) -> None:
    """200,000 message bits a seed, from within the first word on. A bit that is missing or misplaced is wrong."""
    header("code", "input", "ε", "message error rate", "worst seed", "median s", "worst s", "target")
    for name, send, is_soft, error_rate, target in ROWS:
        rates, seconds = zip(*(message_errors(send, is_soft, error_rate, seed) for seed in seeds), strict=True)
        cells = f"{np.mean(rates):.1e}", f"{max(rates):.1e}", *timings([*seconds])
        row(
            name,
            "soft" if is_soft else "hard",
            error_rate,
            *cells,
            f"{target:.0e}: {verdict(np.mean(rates) <= target)}",
        )


def whole_process(path: Path, code: Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole process."""
    command = [sys.executable, "-m", "blindfec", "decode", path, "--code", code, "--output", path.with_name("out.bin")]
    started = time.perf_counter()
    run = subprocess.run([sys.executable, "-c", PEAK_OF_CHILD, *command], capture_output=True, text=True, check=True)
    return time.perf_counter() - started, int(run.stdout) * 1024 / 1e6


def decode_speed(seeds: range) -> None:
    """`blindfec decode FILE --code CODE --output out.bin` as a whole process, in message bits a second.

    The rate is that of the longer file beyond the shorter, which leaves out the start-up.
    """
    header("code", "input", "Mbit/s", "the kernel's", "share", "MB", "at ten times the input", "target")
    rng = np.random.default_rng(seeds[0])
    frames = Link(255, 223, 2000, 0, roots="CCSDS").sent(lambda count, rng: rng.bytes(count), rng)[2].ravel()
    k7 = softened(K7.encode(random_bits(1 << 22, rng)), 0.04, rng)
    wifi, packed = softened(_wifi(rng, 4000)[1], 0.06, rng), np.packbits(frames ^ (rng.random(len(frames)) < 0.004))
    rows = [
        ("K=7", "f32", k7, 4, 1 << 22, blindfec.recover(k7[:50_000]), decoders.viterbi_run),
        ("802.11n (648,324)", "f32", wifi, 4, 4000 * 324, None, decoders.min_sum_run),
        (
            "RS(255,223), 8 errors",
            "packed",
            packed,
            40,
            2000 * 223 * 8,
            blindfec.recover(frames[:200_000]),
            lambda seed: decoders.reed_solomon_run(seed, 8),
        ),
    ]
    for name, format, piece, copies, bits, result, kernel in rows:
        with tempfile.TemporaryDirectory() as folder:
            path, code, runs = Path(folder, f"long.{format}"), shared(f"matrices/{WIFI}.alist"), []
            if result:
                result.save(code := Path(folder, "code.json"))
            # The first run compiles.
            for count in (1, copies, 10 * copies):
                with path.open("wb") as file:
                    file.writelines([piece.tobytes()] * count)
                runs.append(whole_process(path, code))
        (short, small), (long, large) = runs[1:]
        size, seconds, _, _ = max((kernel(seeds[0]) for _ in range(2)), key=lambda run: -run[1])
        whole, alone = 9 * copies * bits / (long - short) / 1e6, size / seconds / 1e6
        target = f"0.5, +10%: {verdict(2 * whole >= alone and large < 1.1 * small)}"
        row(
            name, format, f"{whole:.3g}", f"{alone:.3g}", f"{whole / alone:.2f}", f"{small:.0f}", f"{large:.0f}", target
        )


def disagreement(bits: Bits, decoded: blindfec.Decoded, start: int) -> float:
    """Between the input from `start` on, and the message encoded again."""
    (layer,) = decoded.layers
    taps = [[*map(int, f"{int(each, 8):0{layer['K']}b}")] for each in layer["generators_octal"]]
    outputs = [
        signal.convolve(decoded.bits.astype(int), each, method="direct")[: len(decoded.bits)] % 2 for each in taps
    ]
    again = (np.column_stack(outputs) ^ layer["inverted"]).ravel()
    return float(np.mean(again != bits[start : start + len(again)]))
