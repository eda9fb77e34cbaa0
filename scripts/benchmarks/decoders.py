"""The decoders' kernels on one core, beside GNU Radio's and libfec's."""

import ctypes
import ctypes.util
import json
import math
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import NormalDist, median

import click
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from benchmarks.tables import header, row, verdict
from benchmarks.transmitter import ROOT, codewords, random_bits, shared, softened, standard_code
from benchmarks.truth import Bits, Check
from blindfec.coding.algebra.fields import Field
from blindfec.coding.codes.convolutional import ConvolutionalCode
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.algebraic import AlgebraicDecoder
from blindfec.coding.decoding.levels import soft_levels
from blindfec.coding.decoding.min_sum import MinSumDecoder
from blindfec.coding.decoding.viterbi import ViterbiDecoder

K7 = ConvolutionalCode((0o171, 0o133), (False, False), ("1", "1"))
VITERBI_BITS = 1 << 22
LDPC_WORDS = 2000
REED_SOLOMON_WORDS = 5000
MOST_REPEATS = 5
DECIBELS = (1, 1.5, 2, 2.5, 3, 3.5)
PICTURE = ROOT / "docs" / "viterbi.png"

# Its figure is the time in the decoder block's own `work`, so that no source, sink or scheduler counts against it.
GNU_RADIO = """
import json, os, sys
os.environ["GR_CONF_PERFCOUNTERS_ON"] = "True"
import numpy as np
from gnuradio import blocks, fec, gr
path, alist = sys.argv[1:]
if alist:
    block, source = fec.decoder(fec.ldpc_decoder.make(alist, 50), 4, 1), blocks.file_source(4, path)
else:
    block = fec.decoder(fec.cc_decoder.make(4096, 7, 2, [79, 109], 0, -1, fec.CC_STREAMING, False), 1, 1)
    source = blocks.file_source(1, path)
graph, sink = gr.top_block(), blocks.file_sink(1, path + ".out")
graph.connect(source, block, sink)
graph.run()
sink.close()
print(json.dumps(block.pc_work_time_total() / gr.high_res_timer_tps()))
"""


def matrix_of(checks: list[Check], length: int) -> tuple[Bits, Bits]:
    matrix = np.zeros((len(checks), length), np.uint8)
    for line, (positions, _) in zip(matrix, checks, strict=True):
        line[[*positions]] = 1
    return matrix, np.array([value for _, value in checks], np.uint8)


def plain_viterbi(code: ConvolutionalCode, symbols: NDArray[np.floating]) -> Bits:
    """In floating point, with every path kept to the end. A register's highest bit is its newest."""
    size, is_sent = code.constraint_length, np.array([[*map(int, each)] for each in code.puncturing], bool).T
    steps = np.zeros((len(symbols) // code.length * code.dimension, len(code.generators)))
    steps[np.resize(is_sent, steps.shape)] = symbols
    outputs = zip(code.generators, code.inverted, strict=True)
    signs = np.array([2 * ((np.bitwise_count(np.arange(1 << size) & taps) + flip) % 2.0) - 1 for taps, flip in outputs])
    scores, oldest = np.zeros(1 << size - 1), np.zeros((len(steps), 1 << size - 1), np.uint8)
    for index, step in enumerate(steps):
        pairs = (np.tile(scores, 2) + step @ signs).reshape(-1, 2)
        scores, oldest[index] = pairs.max(axis=1), pairs.argmax(axis=1)
    state, bits = int(scores.argmax()), np.zeros(len(steps), np.uint8)
    for index in reversed(range(len(steps))):
        bits[index], state = state >> size - 2, (2 * state + int(oldest[index, state])) % len(scores)
    return bits


def _timed(function: Callable[..., Bits], *arguments: object) -> tuple[float, Bits]:
    started = time.perf_counter()
    bits = function(*arguments)
    return time.perf_counter() - started, bits


def _gnu_radio(symbols: NDArray[np.generic], alist: Path | str = "") -> tuple[float, Bits]:
    with tempfile.TemporaryDirectory() as folder:
        symbols.tofile(path := f"{folder}/symbols")
        run = subprocess.run(["/usr/bin/python3", "-I", "-c", GNU_RADIO, path, alist], capture_output=True, text=True)
        if run.returncode:
            raise click.ClickException(f"this suite needs GNU Radio. {run.stderr[-300:]}")
        return json.loads(run.stdout.splitlines()[-1]), np.fromfile(f"{path}.out", np.uint8)


def _our_viterbi(symbols: NDArray[np.float32]) -> Bits:
    decoder, size = ViterbiDecoder(K7), float(np.abs(symbols[:4096]).mean())
    pieces = [decoder.push(soft_levels(piece, size)) for piece in np.array_split(symbols, len(symbols) >> 17 or 1)]
    return np.concatenate([*pieces, decoder.finish()])


def _their_viterbi(symbols: NDArray[np.float32]) -> tuple[float, Bits]:
    """Its scale is that of `fec.extended_decoder`. In streaming mode its bits come late by the code's memory."""
    return _gnu_radio(np.clip(128 + 48 * symbols, 0, 255).astype(np.uint8))


def _error_rate(bits: Bits, message: Bits) -> float:
    return float(np.mean(bits != message[: len(bits)]))


def viterbi_run(seed: int) -> tuple[int, float, float, bool]:
    rng = np.random.default_rng(seed)
    message = random_bits(VITERBI_BITS, rng)
    symbols = softened(K7.encode(message[:, None]).ravel(), 0.04, rng)
    (ours, our_bits), (theirs, their_bits) = _timed(_our_viterbi, symbols), _their_viterbi(symbols)
    return len(message), ours, theirs, max(_error_rate(bits, message) for bits in (our_bits, their_bits)) < 1e-3


def reed_solomon_run(seed: int, errors: int) -> tuple[int, float, float, bool]:
    if not (path := ctypes.util.find_library("fec")):
        raise click.ClickException("this suite needs libfec. On Debian, install libfec-dev.")
    library, rng = ctypes.CDLL(path), np.random.default_rng(seed)
    sent = rng.integers(256, size=(REED_SOLOMON_WORDS, 255), dtype=np.uint8)
    for word in sent:
        library.encode_rs_8(ctypes.c_void_p(word.ctypes.data), ctypes.c_void_p(word.ctypes.data + 223), 0)
    ours = sent.copy()
    for word in ours:
        word[rng.choice(255, errors, replace=False)] ^= rng.integers(1, 256, errors, np.uint8)
    theirs, decoder = ours.copy(), AlgebraicDecoder.of(ReedSolomonCode(Field(0x187), 255, 223, 112, 11))
    addresses = [ctypes.c_void_p(word.ctypes.data) for word in theirs]
    # The calls themselves are timed on a function that does nothing with them, and taken off.
    calls, empty = (
        _timed(lambda function: [function(address, None, 0, 0) for address in addresses], each)[0]
        for each in (library.decode_rs_8, ctypes.CDLL(None).labs)
    )
    seconds = _timed(decoder.correct, ours)[0]
    return 8 * 223 * len(sent), seconds, calls - empty, np.array_equal(ours, sent) and np.array_equal(theirs, sent)


def min_sum_run(seed: int) -> tuple[int, float, float, bool]:
    rng, checks = np.random.default_rng(seed), standard_code("wifi_648_r12")
    sent = codewords(checks, 648, LDPC_WORDS, rng).reshape(-1, 648)
    symbols, decoder = softened(sent, 0.06, rng), MinSumDecoder(*matrix_of(checks, 648))
    ours, words = _timed(lambda: decoder.decode(soft_levels(symbols, 1))[0])
    few = symbols[: LDPC_WORDS // 100]
    theirs = _gnu_radio(few, shared("matrices/wifi_648_r12.alist"))[0] * len(symbols) / len(few)
    return 324 * len(sent), ours, theirs, np.array_equal(words, sent)


def decoders(seeds: range) -> None:
    """Message bits a second on one core, as medians of up to five runs. Ours include the rounding of soft symbols.

    GNU Radio's time is that within its decoder block. Right means that the words came out, and for LDPC only ours.
    """
    header("decoder", "peer", "Mbit/s", "the peer's", "ratio", "right", "target")
    rows: list[tuple[str, str, Callable[[int], tuple[int, float, float, bool]]]] = [
        ("Viterbi, K=7", "`cc_decoder`", viterbi_run),
        *((f"RS(255,223), {n} errors", "libfec", lambda seed, n=n: reed_solomon_run(seed, n)) for n in (0, 8, 16)),
        ("min-sum, 802.11n (648,324) at ε = 0.06", "`ldpc_decoder`", min_sum_run),
    ]
    for name, peer, run in rows:
        run(seeds[0])
        bits, ours, theirs, are_right = zip(*map(run, seeds[:MOST_REPEATS]), strict=True)
        rates = [bits[0] / median(seconds) / 1e6 for seconds in (ours, theirs)]
        target = "" if "ldpc" in peer else f"1: {verdict(rates[0] >= rates[1] and all(are_right))}"
        cells = (f"{each:.3g}" if each < 100 else f"{each:.0f}" for each in (*rates, rates[0] / rates[1]))
        row(name, peer, *cells, "yes" if all(are_right) else "**no**", target)


def viterbi_errors(seeds: range) -> None:
    """Bit error rates of K=7 on the same soft symbols, 100,000 bits a seed. The last column has 0.1 dB more noise."""
    header("Eb/N0 dB", "ours", "GNU Radio", "floating point", "and 0.1 dB worse", "target")
    curves = []
    for decibels in DECIBELS:
        rates = []
        for seed in seeds:
            message = random_bits(100_000, np.random.default_rng([seed, 1]))
            sent = K7.encode(message[:, None]).ravel()
            symbols, worse = (
                softened(sent, NormalDist().cdf(-math.sqrt(10 ** (each / 10))), np.random.default_rng(seed))
                for each in (decibels, decibels - 0.1)
            )
            plain = (plain_viterbi(K7, each) for each in (symbols, worse))
            rates.append(
                [_error_rate(bits, message) for bits in (_our_viterbi(symbols), _their_viterbi(symbols)[1], *plain)]
            )
        curves.append(means := np.mean(rates, axis=0))
        row(decibels, *(f"{each:.2e}" for each in means), verdict(means[0] <= means[3]))
    _draw(*np.transpose(curves)[:3])


def _draw(ours: NDArray[np.floating], theirs: NDArray[np.floating], plain: NDArray[np.floating]) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.semilogy(DECIBELS, plain, color="#999999", label="floating point")
    axes.semilogy(DECIBELS, theirs, "s--", color="#e8806c", label="GNU Radio's cc_decoder")
    axes.semilogy(DECIBELS, ours, "o", color="#1f6fa8", label="blindfec")
    axes.set(xlabel="Eb/N0 in dB", ylabel="message bit error rate", title="Viterbi decoding of K=7, rate 1/2")
    axes.grid(which="both", alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(PICTURE, dpi=100)
