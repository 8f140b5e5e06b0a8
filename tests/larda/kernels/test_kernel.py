"""A cache of compiled code that is missing or damaged costs time, and nothing else."""

import importlib.util
import sys
from types import FunctionType

import numba
import numpy as np
import pytest
from numba.core import caching

from larda.kernels.kernel import _warn_once, inner_allocating_kernel, inner_kernel, kernel, lean_kernel
from larda.validation.walk import _compiled

every_decorator = pytest.mark.parametrize("decorator", [lean_kernel, _compiled])


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that loads one small function afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "small.py"
    source.write_text("def add_one(values):\n    values[0] += 1\n")

    def loaded():
        spec = importlib.util.spec_from_file_location("small", source)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        monkeypatch.setitem(sys.modules, "small", module)
        return module.add_one

    _warn_once.cache_clear()
    return loaded


def assert_adds_one(compiled):
    values = np.zeros(1)
    compiled(values)
    assert values[0] == 1


@every_decorator
@pytest.mark.parametrize(("suffix", "kept_bytes"), [("nbi", 0), ("nbc", 100)])
def test_a_damaged_file_is_a_miss_and_is_replaced(load, tmp_path, decorator, suffix, kept_bytes):
    assert_adds_one(decorator(load()))
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept_bytes])
    for _ in range(2):
        assert_adds_one(decorator(load()))
    assert file.stat().st_size > kept_bytes


def test_a_sound_cache_is_used(load):
    assert_adds_one(lean_kernel(load()))
    again = lean_kernel(load())
    assert_adds_one(again)
    assert again.stats.cache_hits


def refuse(*_):
    raise OSError


@pytest.mark.parametrize(
    ("owner", "method"),
    [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "save")],
    ids=["no writable folder", "full disk"],
)
def test_kernels_run_without_a_cache_and_warn_once(load, monkeypatch, caplog, owner, method):
    monkeypatch.setattr(owner, method, refuse)
    for decorator in (lean_kernel, lean_kernel, _compiled):
        assert_adds_one(decorator(load()))
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


@inner_kernel
def _halved(value):
    return value / 2


@inner_allocating_kernel
def _halves(values):
    return np.array([_halved(value) for value in values])


def _sum_of_halves(values):
    return _halves(values).sum() + _halved(values[0])


def test_inner_kernels_run_in_each_caller_and_come_back_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for hits in (0, 1):
        compiled = kernel(FunctionType(_sum_of_halves.__code__, globals()))
        assert compiled(np.array([2.0, 6.0])) == 5
        assert len(compiled.stats.cache_hits) == hits
