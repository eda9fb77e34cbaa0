"""The kernels: elimination against M4RI's, and the search's machine code."""

import ctypes
import ctypes.util
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from statistics import median

import click
import numba
import numpy as np

from benchmarks.tables import header, row, verdict
from benchmarks.transmitter import random_bits
from benchmarks.truth import Bits
from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.elimination import eliminate
from blindfec.coding.search.windows import search_columns

SIZES = (256, 1024)
REPEATS = 30
# The arguments after the matrix ask for the fully reduced form, with M4RI's own choice of table size.
ROUTINES = {"mzd_echelonize_m4ri": (1, 0), "mzd_echelonize_pluq": (1,), "mzd_echelonize": (1,)}
# XORs and bit counts on x86 or ARM vector registers. A register XORed with itself is only being cleared.
VECTOR_INSTRUCTION = re.compile(
    r"^\s*(v?pxor\w*|v?xorp[sd]|vpternlog\w|vpopcnt\w|vpshufb|eor|cnt)"
    r"\s+(?!(%\w+), \2\b).*?(%[xyz]mm|\bv(?=\d))",
    re.MULTILINE,
)


def elimination(seeds: range) -> None:
    """Reduced row echelon form of a random square matrix, against the fastest of M4RI's three routines.

    Times are medians. Each side works in place on a copy, made before the clock starts.
    """
    library = _m4ri()
    header("n", "ours µs", *(f"`{name}` µs" for name in ROUTINES), "ours / fastest", "same rank", "target")
    for size in SIZES:
        seconds, is_same = defaultdict(list), True
        for seed in seeds:
            bits = random_bits((size, size), np.random.default_rng(seed))
            for _ in range(REPEATS):
                runs = {"ours": _ours(bits)} | {name: _theirs(library, name, bits) for name in ROUTINES}
                is_same &= len({rank for _, rank in runs.values()}) == 1
                for name, (took, _) in runs.items():
                    seconds[name].append(took)
        ours, *theirs = (1e6 * median(times) for times in seconds.values())
        ratio, times = ours / min(theirs), (f"{took:.0f}" for took in (ours, *theirs))
        row(size, *times, f"{ratio:.2f}", "yes" if is_same else "no", f"1: {verdict(ratio <= 1 and is_same)}")

    header("kernel", "vector instructions in its machine code", "target")
    for kernel in (eliminate, search_columns):
        # Numba cannot show code that it loaded from its cache.
        fresh, (signature,) = numba.jit(**kernel.targetoptions)(kernel.py_func), kernel.signatures
        fresh.compile(signature)
        found = Counter(VECTOR_INSTRUCTION.findall(fresh.inspect_asm(signature)))
        listing = ", ".join(f"{count} `{name} {kind}`" for (name, _, kind), count in found.most_common())
        row(f"`{kernel.__name__}`", listing or "none", verdict(bool(found)))


def _m4ri() -> ctypes.CDLL:
    if not (path := ctypes.util.find_library("m4ri")):
        raise click.ClickException("this suite needs M4RI. On Debian, install libm4ri-dev.")
    library = ctypes.CDLL(path)
    library.mzd_from_str.restype = ctypes.c_void_p
    return library


def _timed(function: Callable[..., int], *arguments: object) -> tuple[float, int]:
    started = time.perf_counter()
    rank = function(*arguments)
    return time.perf_counter() - started, rank


def _ours(bits: Bits) -> tuple[float, int]:
    return _timed(eliminate, gf2.padded(gf2.pack(bits)), 0, len(bits), np.empty(len(bits), np.int64))


def _theirs(library: ctypes.CDLL, name: str, bits: Bits) -> tuple[float, int]:
    matrix = ctypes.c_void_p(library.mzd_from_str(*bits.shape, (bits + ord("0")).tobytes()))
    try:
        return _timed(getattr(library, name), matrix, *ROUTINES[name])
    finally:
        library.mzd_free(matrix)
