"""The jobs as plain functions. They run in this process, without Prefect."""

from datetime import date, datetime
from pathlib import Path

from larda.pipeline import checking, planning
from larda.pipeline.request import Request
from larda.pipeline.runner import Runner
from larda.plan.folder import read_plan
from larda.plan.model import Plan

__all__ = ["Plan", "check", "dimension", "load_plan", "redimension"]


def redimension(
    config: str | Path,
    *,
    as_of: date | datetime | str | None = None,
    growth: float | None = None,
    method: str | None = None,
    time_limit_s: float | None = None,
    out: str | Path | None = None,
) -> Plan:
    """Re-plan every LSP on the installed capacity, and write the plan to the store, or to `out`.

    Demand that does not fit gives a plan with the status "shortfall". Bad input raises `InputError`.
    """
    return planning.redimension(Request(Path(config), as_of, growth, method, time_limit_s, _path(out)), Runner())


def dimension(
    config: str | Path,
    *,
    as_of: date | datetime | str | None = None,
    growth: float | None = None,
    method: str | None = None,
    time_limit_s: float | None = None,
    out: str | Path | None = None,
) -> Plan:
    """Find the cheapest modules to add, and write the plan to the store, or to `out`.

    The modules are in the plan's table "additions". Bad input raises `InputError`.
    """
    return planning.dimension(Request(Path(config), as_of, growth, method, time_limit_s, _path(out)), Runner())


def load_plan(plan: str | Path) -> Plan:
    """Read a plan from its folder or its bundle.zip."""
    return read_plan(Path(plan))


def check(plan: str | Path, config: str | Path | None = None) -> list[str]:
    """Return a stored plan's faults; with `config`, also those it has on today's links. No fault means it holds."""
    return checking.check_plan(Path(plan), _path(config))


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
