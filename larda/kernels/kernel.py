"""Compile kernels, keep them on disk, and run them on threads. No fault of the cache may end a run."""

import contextlib
import hashlib
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., object])
Item = TypeVar("Item")
Result = TypeVar("Result")

_KERNEL_OR_ITS_TYPE = re.compile(rb"kernel\ndef |@inlined|NamedTuple")
_SLICES_PER_THREAD = 2
_MAX_LONG_THREADS = 4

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
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """Compile into its callers a helper that is too small to be worth a call."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _cached(function: Function, **options: Any) -> Function:
    """Compile with a cache on disk, under a name that has a digest of every file with kernels or their types.

    numba watches only a kernel's own file, and would run stale code after an update of one that it calls.
    """
    function.__qualname__ += f"_{_digest_of_kernels()}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    try:
        compiled._cache = TolerantCache(function)  # what cache=True does, which offers no choice of class
    except RuntimeError:  # no folder is writable
        _warn_once()
    return cast(Function, compiled)


@cache
def _digest_of_kernels() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(b"".join(filter(_KERNEL_OR_ITS_TYPE.search, sources))).hexdigest()[:8]


class TolerantCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, except that a damaged file is a miss, and that what cannot be saved is not."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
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
    return list(_pool(numba.config.NUMBA_NUM_THREADS, os.getpid()).map(work, items))


@cache
def _pool(threads: int, _process_id: int) -> ThreadPoolExecutor:
    """Keep a pool, since starting threads takes as long as a small round. A forked process needs its own."""
    return ThreadPoolExecutor(threads)


def on_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Map long work over the items. Each may hold much memory, so only a few run at once."""
    with ThreadPoolExecutor(min(numba.config.NUMBA_NUM_THREADS, _MAX_LONG_THREADS)) as pool:
        yield from pool.map(work, items)
