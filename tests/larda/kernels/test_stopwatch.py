"""Compiling does not count as running time."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
from numba.core import event

from larda.kernels import stopwatch


def test_time_stands_still_while_another_thread_compiles(monkeypatch):
    now = SimpleNamespace(s=0.0)
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(monotonic=lambda: now.s))
    monkeypatch.setattr(stopwatch._STOPWATCH, "_stood_s", 0.0)

    class SlowCompiler(event.Listener):
        def on_start(self, _):
            now.s += 60

        def on_end(self, _):
            assert stopwatch.running_time_s() == 0

    with event.install_listener("numba:compile", SlowCompiler()), ThreadPoolExecutor(1) as other_thread:
        assert other_thread.submit(numba.njit(lambda: 1)).result() == 1
    assert now.s >= 60
    now.s += 2
    assert stopwatch.running_time_s() == 2
