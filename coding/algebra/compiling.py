"""Compiling all kernels before a search starts, so that the user can be told about the wait."""

import importlib
import pkgutil
import threading
from typing import Any

from numba.core import event

import blindfec.coding
from blindfec.coding.algebra.kernels import KERNELS


class _NotCached(Exception):
    pass


class _Refusal(event.Listener):  # type: ignore[misc]
    """Stops this thread when Numba begins to compile, which it does only if its cache has nothing."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: Any) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCached

    def on_end(self, _: Any) -> None:
        pass


def compile_kernels() -> None:
    for module in pkgutil.walk_packages(blindfec.coding.__path__, "blindfec.coding."):
        importlib.import_module(module.name)
    for compiled, signature in KERNELS:
        if not compiled.signatures:
            compiled.compile(signature)


def is_compiled() -> bool:
    """Load the kernels from the cache, and say whether all were there."""
    try:
        with event.install_listener("numba:compile", _Refusal()):
            compile_kernels()
    except _NotCached:
        return False
    return True
