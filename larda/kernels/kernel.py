"""Compile kernels, and spread their work over threads."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from larda.kernels.cache import cache_for

Function = TypeVar("Function", bound=Callable[..., object])
Item = TypeVar("Item")
Result = TypeVar("Result")

_KERNEL_OR_ITS_TYPE = re.compile(rb"kernel\ndef |@inlined|NamedTuple")
_SLICES_PER_THREAD = 2
_MAX_LONG_THREADS = 4


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return _cached(function, error_model="numpy")


def lean_kernel(function: Function) -> Function:
    """A kernel that creates no arrays. It is spared numba's reference counting, which can be most of a hot loop."""
    return _cached(function, error_model="numpy", _nrt=False)


def inlined(function: Function) -> Function:
    """A kernel's helper that is too small to be worth a call."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _cached(function: Function, **options: Any) -> Function:
    """numba watches only a kernel's own file, and would run stale code after an update of one that it calls.

    It names the stored code after the function, so the name gets a digest of every file with kernels or their types.
    """
    function.__qualname__ += f"_{_digest_of_kernels()}"
    compiled = numba.njit(nogil=True, **options)(function)
    compiled._cache = cache_for(function)  # what cache=True does, which offers no choice of class
    return cast(Function, compiled)


@cache
def _digest_of_kernels() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(b"".join(filter(_KERNEL_OR_ITS_TYPE.search, sources))).hexdigest()[:8]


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
    """For short work, which must not itself start more on these threads."""
    return list(_pool(numba.config.NUMBA_NUM_THREADS, os.getpid()).map(work, items))


@cache
def _pool(threads: int, _process_id: int) -> ThreadPoolExecutor:
    """Kept, because starting threads takes as long as a small round. A forked process needs its own."""
    return ThreadPoolExecutor(threads)


def on_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Like `map`, for long work. Each item may hold much memory, so only a few run at once."""
    with ThreadPoolExecutor(min(numba.config.NUMBA_NUM_THREADS, _MAX_LONG_THREADS)) as pool:
        yield from pool.map(work, items)
