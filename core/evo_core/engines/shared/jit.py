"""Compiling with numba: three decorators, and a disk cache that is never stale and never fatal.

A `kernel` is a compiled function that Python calls. Its pieces are marked `inlined` or `routine`. This is
the one module that reaches into the private parts of numba's cache.

Two habits run through the compiled code. An index is often written `np.uint64(slot)`, because numba tests a
signed index for being negative. And `ZERO` is passed in place of a literal 0, for which numba would compile
the called function a second time.
"""

import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile
from numba.core.registry import cpu_target

from evo_core.engines.shared.cache import digest_of, folder_for, read_intact, with_checksum
from evo_core.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

TARGET = cpu_target.target_context.codegen().magic_tuple()
"""What the code is compiled for: the platform, the CPU and the CPU's features."""
CPU_FEATURES = TARGET[2]

ZERO = cast(int, np.int64(0))
"""An argument in place of a literal 0, for which numba would compile the callee a second time."""
INT32_MAX = 0x7FFFFFFF
"""As a mask on an index, this changes nothing, but shows the compiler that the index is not negative."""

# fastmath is left off, so that results are the same on every CPU.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",  # Division by zero gives infinity or NaN, and raises nothing.
    "_nrt": False,  # No kernel allocates, so reference counting is off.
    "no_cfunc_wrapper": True,
}


def require_compiler() -> None:
    """Raise InputError if the user has switched numba off. The kernels cannot run as plain Python."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, so only the reference engine can run; unset it, or choose that"
        )


def inlined(function: F) -> F:
    """Mark a piece of a kernel, which is compiled into its callers. Python cannot call it."""
    return cast(F, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def routine(function: F) -> F:
    """Mark a piece of a kernel that is large, is seldom run, or needs the registers to itself.

    Unlike an `inlined` piece, a routine is not forced into its callers. Python cannot call it.
    """
    return cast(F, numba.njit(function, forceinline=False, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: F, variant: str = "") -> F:
    """Mark a compiled function that Python calls. It releases the GIL, and is cached where that is possible.

    Call each kernel with only one set of argument types: two processes that add different sets to one cache
    index can swap their code. For another set, make a second kernel of the function, named by a `variant`.
    """
    if numba.config.DISABLE_JIT:
        return function
    # numba names the cache files after the function, so each variant is a copy with a name of its own.
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{variant}" if variant else function.__qualname__
    compiled = numba.njit(copy, **_OPTIONS)
    with suppress(RuntimeError, OSError):
        _enable_cache(compiled)
    return cast(F, compiled)


def compiled_if_ready(compiled: F) -> F:
    """A small kernel if it is compiled already, and otherwise the same function in plain Python.

    This is for saving a run, which must never wait for the compiler.
    """
    is_ready = getattr(compiled, "signatures", True)  # With numba off, a kernel is a plain function.
    return compiled if is_ready else cast(F, cast(Any, compiled).py_func)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel's code is on disk, or can never be put there.

    If this is false, compiling the kernel in another process would spare this process the wait.
    """
    with suppress(Exception):
        return bool(compiled._cache._cache_file.has_intact_code())
    has_disk_cache = hasattr(getattr(compiled, "_cache", None), "_cache_file")
    return not has_disk_cache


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
    """Have numba cache a kernel in the folder that `cache.py` chooses, in files that have checksums."""
    module = Path(compiled.py_func.__code__.co_filename)
    # numba writes an index and its data separately, so two kinds of CPU in one folder could swap entries.
    digest = digest_of(module, compiler=(TARGET, numba.__version__))
    users_folder = numba.config.CACHE_DIR
    folder = folder_for(digest, preferred_root=users_folder)
    if not folder:
        return
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_folder
    cache = compiled._cache
    source_stamp = cache._cache_file._source_stamp
    cache._cache_file = _CheckedFiles(cache.cache_path, cache._impl.filename_base, source_stamp)
    cache.load_overload = _never_failing(cache.load_overload, reset=cache.flush)
    cache.save_overload = _never_failing(cache.save_overload, reset=cache.flush)


def _never_failing(access: Callable[..., Any], reset: Callable[[], None]) -> Callable[..., Any]:
    """Wrap a read or a write of the cache, so that any failure resets the cache and returns None.

    A full disk, or a cache file that numba cannot use, then costs a compilation and not the run.
    """

    def attempt(*arguments: Any) -> Any:
        try:
            return access(*arguments)
        except Exception:
            with suppress(OSError):
                reset()
            return None

    return attempt
