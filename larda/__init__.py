"""larda plans DiffServ-aware MPLS-TE networks from measured traffic.

The names below are the public interface (docs/python.md). The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from larda.errors import InputError, LardaError

if TYPE_CHECKING:
    from larda.api import (
        Backtest,
        Headroom,
        Plan,
        accept,
        backtest,
        check,
        diff,
        dimension,
        headroom,
        load_plan,
        redimension,
    )

__all__ = [
    "Backtest",
    "Headroom",
    "InputError",
    "LardaError",
    "Plan",
    "accept",
    "backtest",
    "check",
    "diff",
    "dimension",
    "headroom",
    "load_plan",
    "redimension",
]


def __getattr__(name: str) -> Any:
    """Load the numerical libraries on first use, so that `larda --help` need not wait for them."""
    if name in __all__:
        return getattr(import_module("larda.api"), name)
    raise AttributeError(f"module 'larda' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
