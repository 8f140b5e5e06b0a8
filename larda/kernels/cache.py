"""Keep compiled kernels on disk where that can be done. No fault of the cache may end a run."""

import contextlib
import logging
from collections.abc import Callable
from functools import cache

from numba.core.caching import FunctionCache, NullCache

logger = logging.getLogger(__name__)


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


def cache_for(function: Callable[..., object]) -> object:
    """Return the function's cache on disk, or one that keeps nothing if no folder is writable."""
    try:
        return TolerantCache(function)
    except RuntimeError:
        _warn_once()
        return NullCache()


@cache
def _warn_once() -> None:
    logger.warning(
        "Compiled code cannot be saved, so every run compiles it again, which takes a minute or so. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )
