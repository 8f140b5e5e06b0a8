"""Measure time without what numba spends on compiling, or on loading compiled code."""

import threading
import time

from numba.core import event


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """A clock that stands still while any thread holds numba's compiler lock, or waits for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._stopped_at_s = 0.0
        self._stood_s = 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            if self._holders == 0:
                self._stopped_at_s = time.monotonic()
            self._holders += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self._holders == 1:
                self._stood_s += time.monotonic() - self._stopped_at_s
            # A thread may have held the lock since before this module was imported.
            self._holders = max(self._holders - 1, 0)

    def read_s(self) -> float:
        with self._lock:
            return (self._stopped_at_s if self._holders else time.monotonic()) - self._stood_s


_STOPWATCH = _Stopwatch()
event.register("numba:compiler_lock", _STOPWATCH)


def running_time_s() -> float:
    """Return a monotonic time that does not advance during compilation."""
    return _STOPWATCH.read_s()
