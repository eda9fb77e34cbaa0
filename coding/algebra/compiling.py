"""Having machine code for every kernel before a search starts: from the disk if it is sound, or else compiled."""

import hashlib
import importlib
import inspect
import pickle
import pkgutil
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, event, serialize, sigutils

import blindfec.coding

KERNELS: list[tuple[Any, str]] = []
"""Every kernel that a search calls, with the types of its arguments."""

# The compiler's options and the vector types shape every kernel, without a kernel naming them.
_MACHINE_FILES = "kernels.py", "octets.py", "shorts.py", "vectors.py"
_MACHINERY = b"".join((files("blindfec.coding.algebra") / name).read_bytes() for name in _MACHINE_FILES)
_COMPILER = numba.__version__, hashlib.sha256(_MACHINERY).digest()
_SEAL_BYTES = hashlib.sha256().digest_size


def register(compiled: Any, signature: str, *, is_lazy: bool = False) -> None:
    if not is_lazy:
        KERNELS.append((compiled, signature))
    with suppress(RuntimeError):  # No folder is writable, so each run compiles.
        cache = caching.FunctionCache(compiled.py_func)
        cache._cache_file = _SealedFiles(Path(cache.cache_path), compiled.py_func)
        compiled._cache = cache


class _SealedFiles:
    """Stands in for Numba's cache files, which run damaged code and see a change only in the kernel's own file.

    Each begins with a hash of its content and of all that went into the kernel. Any mismatch is a miss.
    """

    def __init__(self, folder: Path, function: FunctionType) -> None:
        self._folder, self._function = folder, function

    def load(self, key: object) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return pickle.loads(code) if seal == self._seal(code) else None

    def save(self, key: object, data: object) -> None:
        code, scratch = serialize.dumps(data), self._folder / f"{uuid.uuid4().hex}.part"
        with suppress(OSError):  # A full disk only costs the next run its compiling.
            try:
                scratch.write_bytes(self._seal(code) + code)
                scratch.replace(self._path(key))
            finally:
                scratch.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        """The key tells apart argument types and processors."""
        variant = hashlib.sha256(repr((key, sys.implementation.cache_tag)).encode()).hexdigest()[:16]
        return self._folder / f"{self._function.__module__}.{self._function.__name__}.{variant}.nbc"

    def _seal(self, code: bytes) -> bytes:
        package = self._function.__module__.partition(".")[0]
        recipe = repr([_COMPILER, *_ingredients(self._function, package, set())])
        return hashlib.sha256(recipe.encode() + code).digest()


def _ingredients(value: Any, package: str, seen: set[object], names: tuple[str, ...] = ()) -> Iterator[object]:
    """What Numba builds in: the code of each function within `package` that is reached, and each constant.

    `names` are those that the user of `value` mentions, which may be attributes of it.
    """
    value = inspect.unwrap(value) if callable(value) else value
    parts: list[Any] = []
    match value:
        case FunctionType() if value not in seen and value.__module__.partition(".")[0] == package:
            seen.add(value)
            names = tuple(_names(value.__code__))
            parts = [value.__code__, value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())]
            parts += [value.__globals__[name] for name in names if name in value.__globals__]
        case ModuleType() if (value, names) not in seen and value.__name__.partition(".")[0] == package:
            seen.add((value, names))
            parts = [vars(value)[name] for name in names if name in vars(value)]
        case type() if value not in seen and value.__module__.partition(".")[0] == package:
            seen.add(value)
            parts = [getattr(value, "_fields", None), *(v for name, v in vars(value).items() if name[0] != "_")]
        case frozenset():
            yield sorted(map(repr, value))
        case CodeType():
            yield value.co_code, value.co_names, value.co_varnames
            parts = [*value.co_consts]
        case tuple():
            yield len(value), getattr(value, "_fields", None)
            parts = [*value]
        case np.ndarray() | np.generic():
            yield value.dtype, value.shape, value.tobytes()
        case int() | float() | complex() | str() | bytes() | np.dtype():
            yield value
        case _:
            yield getattr(value, "__name__", None)
    for part in parts:
        yield from _ingredients(part, package, seen, names)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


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
            # As types and not as text, which is how a first call looks for it in the cache, as on a Dask worker.
            compiled.compile(sigutils.normalize_signature(signature)[0])


def is_compiled() -> bool:
    """Load the kernels from the cache, and say whether all were there."""
    try:
        with event.install_listener("numba:compile", _Refusal()):
            compile_kernels()
    except _NotCached:
        return False
    return True
