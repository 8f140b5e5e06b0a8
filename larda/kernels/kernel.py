"""Compile kernels, keep them on disk, and run them on threads. No fault of the cache may end a run."""

import contextlib
import fcntl
import hashlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from larda.kernels.compiler import KernelCompiler

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., object])
Item = TypeVar("Item")
Result = TypeVar("Result")

_KERNEL_OR_ITS_TYPE = (b"kernel\ndef ", b"@inlined", b"@intrinsic", b"NamedTuple")
_SLICES_PER_THREAD = 2
_MAX_LONG_THREADS = 4
_CACHE_FOLDERS: set[Path] = set()

# numba compiles a kernel again for each width of integer, and for each constant, that it is called with.
plain_int = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return _cached(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that creates no arrays, without the reference counting that can be most of a hot loop."""
    return _cached(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Compile a lean kernel that only kernels call. Its wrapper for Python would take longer to compile than itself."""
    return _without_wrappers(function, _nrt=False)


def inner_allocating_kernel(function: Function) -> Function:
    """The same, for one that creates arrays."""
    return _without_wrappers(function, _nrt=True)


def _without_wrappers(function: Function, **options: Any) -> Function:
    return cast(Function, _compiled(function, no_cpython_wrapper=True, **options))


def _compiled(function: Function, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
    return numba.njit(**options)(function)


def inlined(function: Function) -> Function:
    """Compile into its callers a helper that is too small to be worth a call."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _cached(function: Function, **options: Any) -> Function:
    """Compile with a cache on disk, under a name that has a digest of every file with kernels or their types.

    numba watches only a kernel's own file, and would run stale code after an update of one that it calls.
    """
    function.__qualname__ += f"_{_digest_of_kernels()}"
    compiled = _compiled(function, **options)
    try:
        compiled._cache = TolerantCache(function)  # what cache=True does, which offers no choice of class
    except RuntimeError:  # no folder is writable
        _warn_once()
    else:
        _CACHE_FOLDERS.add(folder := Path(compiled._cache.cache_path))
        compiled.compile = partial(_compile_alone, compiled.compile, folder / f"{function.__name__}.lock")
    return cast(Function, compiled)


def _compile_alone(compile_: Callable[[object], object], lock: Path, signature: object) -> object:
    """Wait for any other process that is compiling this kernel, and then find it in the cache."""
    with global_compiler_lock, contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            fcntl.flock(held.enter_context(lock.open("a")), fcntl.LOCK_EX)
        return compile_(signature)


def is_cache_empty() -> bool:
    """Tell whether the kernels can be saved, and none of this version has been."""
    saved = (file for folder in _CACHE_FOLDERS for file in folder.glob(f"*_{_digest_of_kernels()}-*.nbi"))
    return bool(_CACHE_FOLDERS) and next(saved, None) is None


def cache_folder() -> Path | None:
    """Return a folder in which the kernels that are imported so far are saved, if any is writable."""
    return min(_CACHE_FOLDERS, default=None)


@cache
def _sources() -> list[bytes]:
    return [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]


@cache
def digest_of_sources() -> str:
    return hashlib.sha256(b"".join(_sources())).hexdigest()


@cache
def _digest_of_kernels() -> str:
    with_kernels = (source for source in _sources() if any(mark in source for mark in _KERNEL_OR_ITS_TYPE))
    return hashlib.sha256(b"".join(with_kernels)).hexdigest()[:8]


class TolerantCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, except that a damaged file is a miss, and that what cannot be saved is not."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # numba's own method would first import all that its compiler needs, which takes longer than a small run.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            logger.debug("Compiling again, since a file in %s is damaged.", self.cache_path, exc_info=True)
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # saving reads the index first, which may still be damaged
            _warn_once()


@cache
def _warn_once() -> None:
    logger.warning(
        "Compiled code cannot be saved, so every run compiles it again, which takes a minute or so. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )


def in_slices(count: int, work: Callable[[int, int], Result], min_shared: int = 128) -> list[Result]:
    """Return work(first, stop) for consecutive slices of range(count), run on NUMBA_NUM_THREADS threads.

    Items must not affect each other, so that the joined results are the same for any number of threads.
    Below `min_shared` items, waking the threads would take longer than the work.
    """
    threads = numba.config.NUMBA_NUM_THREADS
    if threads == 1 or count < min_shared:
        return [work(0, count)]
    slices = threads * _SLICES_PER_THREAD
    edges = [count * part // slices for part in range(slices + 1)]
    return on_kept_threads(lambda span: work(*span), list(pairwise(edges)))


def on_kept_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Map short work over the items. It must not itself start more on these threads."""
    if len(items) == 1:
        return [work(items[0])]
    return list(_pool(numba.config.NUMBA_NUM_THREADS, os.getpid()).map(work, items))


@cache
def _pool(threads: int, _process_id: int) -> ThreadPoolExecutor:
    """Keep a pool, since starting threads takes as long as a small round. A forked process needs its own."""
    return ThreadPoolExecutor(threads)


def on_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Map long work over the items. Each may hold much memory, so only a few run at once."""
    with ThreadPoolExecutor(min(numba.config.NUMBA_NUM_THREADS, _MAX_LONG_THREADS)) as pool:
        yield from pool.map(work, items)
