"""numba decorators, with a disk cache that is never stale and never fatal."""

import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import IndexDataCacheFile
from numba.core.registry import cpu_target

from evo_core.engines.shared.cache import digest_of, folder_for, read_intact, with_checksum
from evo_core.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so reference counting is off. Without fastmath, results are the same on every CPU.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

TARGET = cpu_target.target_context.codegen().magic_tuple()
"""The platform, the CPU and its features."""


def require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, so only the reference engine can run; unset it, or choose that"
        )


def inlined(function: F) -> F:
    """A piece of a kernel, compiled into its callers. It cannot be called from Python."""
    return cast(F, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def routine(function: F) -> F:
    """Like `inlined`, for a piece that is large, seldom run, or needs the registers to itself."""
    return cast(F, numba.njit(function, forceinline=False, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: F, variant: str = "") -> F:
    """A compiled function that Python calls. It releases the GIL, and is cached where that is possible.

    Each is for one set of types: two processes that add different ones to an index can swap their code.
    For another set, make a `variant`.
    """
    if numba.config.DISABLE_JIT:
        return function
    own = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    own.__qualname__ = f"{function.__qualname__}_{variant}" if variant else function.__qualname__
    compiled = numba.njit(own, **_OPTIONS)
    with suppress(RuntimeError, OSError):
        _enable_cache(compiled)
    return cast(F, compiled)


def without_waiting(compiled: F) -> F:
    """A small kernel if it is compiled already, and else the same in Python. Saving must never wait."""
    return compiled if getattr(compiled, "signatures", True) else cast(F, cast(Any, compiled).py_func)


def is_cached(compiled: Any) -> bool:
    """False if compiling a kernel in another process would spare this one the wait."""
    with suppress(Exception):
        return bool(compiled._cache._cache_file.has_intact_code())
    return not hasattr(getattr(compiled, "_cache", None), "_cache_file")


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index and machine code, as numba stores them, but with a checksum at the end of each file.

    A damaged file counts as missing, so numba compiles the kernel again and writes over the file.
    """

    def has_intact_code(self) -> bool:
        return any(read_intact(self._data_path(name)) for name in self._load_index().values())

    def _load_index(self) -> Any:
        # numba reads the index with pickle, which stops before the checksum.
        return super()._load_index() if read_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        content = read_intact(self._data_path(name))
        return pickle.loads(content) if content else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(filepath) as file:
            file.write(with_checksum(content.getvalue()))


def _enable_cache(compiled: Any) -> None:
    # numba writes an index and its data separately, so two kinds of CPU that shared one could swap entries.
    digest = digest_of(Path(compiled.py_func.__code__.co_filename), (TARGET, numba.__version__))
    chosen = numba.config.CACHE_DIR
    if not (folder := folder_for(digest, chosen)):
        return
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = chosen
    cache = compiled._cache
    source_stamp = cache._cache_file._source_stamp
    cache._cache_file = _CheckedFiles(cache.cache_path, cache._impl.filename_base, source_stamp)
    cache.load_overload = _forgiving(cache.load_overload, cache.flush)
    cache.save_overload = _forgiving(cache.save_overload, cache.flush)


def _forgiving(access: Callable[..., Any], reset: Callable[[], None]) -> Callable[..., Any]:
    """A full disk, or a cache file that numba cannot use, costs a compilation, not the run."""

    def attempt(*arguments: Any) -> Any:
        try:
            return access(*arguments)
        except Exception:
            with suppress(OSError):
                reset()
            return None

    return attempt
