"""The kernel cache, on a small package that is imported afresh for each run."""

import importlib
import sys

import pytest

import blindfec.coding.algebra.compiling

PARTS = """
import numpy as np
from blindfec.coding.algebra.kernels import kernel

SCALE = 3
TABLE = np.array([10, 20])

@kernel()
def inner(x):
    return x + 1

@kernel()
def outer(x):
    return inner(x) + TABLE[1]
"""
WHOLE = """
from blindfec.coding.algebra.kernels import kernel
from sample import parts
from sample.parts import outer

@kernel("(i8,)")
def whole(x):
    return parts.SCALE * outer(x)
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "sample").mkdir()
    (tmp_path / "sample/parts.py").write_text(PARTS)
    (tmp_path / "sample/whole.py").write_text(WHOLE)
    kernels = blindfec.coding.algebra.compiling.KERNELS
    count = len(kernels)
    yield tmp_path
    del kernels[count:]


def run():
    """The kernel's answer, and whether it came from the disk."""
    importlib.invalidate_caches()
    try:
        whole = importlib.import_module("sample.whole").whole
        return whole(1), bool(whole.stats.cache_hits)
    finally:
        for name in "sample", "sample.parts", "sample.whole":
            sys.modules.pop(name, None)


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-99], flip_a_bit])
def test_a_damaged_cache_is_compiled_again_and_mended(package, damage):
    assert run() == (66, False)
    for path in (package / "cache").rglob("*.nb?"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(66, False), (66, True)]


@pytest.mark.parametrize(("old", "new", "answer"), [("x + 1", "x + 2", 69), ("= 3", "= 4", 88), ("20]", "30]", 96)])
def test_a_change_to_what_a_kernel_inlines_is_seen(package, old, new, answer):
    assert run() == (66, False)
    (package / "sample/parts.py").write_text(PARTS.replace(old, new))
    assert [run(), run()] == [(answer, False), (answer, True)]


def test_a_change_that_no_kernel_reaches_costs_no_compiling(package):
    run()
    (package / "sample/parts.py").write_text(PARTS + "UNUSED = 1")
    assert run() == (66, True)


def test_a_change_to_the_compiler_invalidates_every_kernel(package, monkeypatch):
    run()
    monkeypatch.setattr(blindfec.coding.algebra.compiling, "_COMPILER", "another")
    assert run() == (66, False)


def test_a_cache_that_cannot_be_written_fails_no_run(package):
    run()
    [path] = (package / "cache").rglob("*.nbc")
    path.unlink()
    path.mkdir()
    assert run() == (66, False)
    assert not [*(package / "cache").rglob("*.part")]
