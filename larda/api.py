"""The jobs as plain functions. They run in this process, without Prefect."""

from datetime import date, datetime
from pathlib import Path

import pyarrow as pa

from larda.pipeline import monthly, stored, weekly
from larda.pipeline.backtest import backtest as run_backtest
from larda.pipeline.request import Request
from larda.pipeline.runner import Runner
from larda.plan.backtest import Backtest
from larda.plan.changes import change_table
from larda.plan.folder import read_plan
from larda.plan.model import Plan

__all__ = ["Plan", "accept", "backtest", "check", "diff", "dimension", "load_plan", "redimension"]


def redimension(
    config: str | Path,
    *,
    as_of: date | datetime | str | None = None,
    growth: float | None = None,
    method: str | None = None,
    time_limit_s: float | None = None,
    baseline: str | Path | None = None,
    out: str | Path | None = None,
) -> Plan:
    """Re-plan every LSP on the installed capacity, and write the plan to the store, or to `out`.

    It starts from the deployed plan, or from `baseline`; "none" plans afresh.
    Demand that does not fit gives a plan with the status "shortfall". Bad input raises `InputError`.
    """
    return weekly.redimension(
        Request(Path(config), as_of, growth, method, time_limit_s, _path(out), (baseline and str(baseline)) or None),
        Runner(),
    )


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
    return monthly.dimension(Request(Path(config), as_of, growth, method, time_limit_s, _path(out)), Runner())


def load_plan(plan: str | Path) -> Plan:
    """Read a plan from its folder or its bundle.zip."""
    return read_plan(Path(plan))


def check(plan: str | Path, config: str | Path | None = None) -> list[str]:
    """Return a stored plan's faults; with `config`, also those it has on today's links. No fault means it holds."""
    return stored.check_plan(Path(plan), _path(config))


def accept(plan: str | Path, config: str | Path | None = None) -> Path:
    """Record a weekly plan as the deployed one, and return its folder in the store."""
    return stored.accept_plan(Path(plan), _path(config))


def diff(old: str | Path, new: str | Path) -> pa.Table:
    """Return a row for each LSP and each bandwidth constraint that differs between two plans."""
    return change_table(stored.valid(load_plan(old)).tables, stored.valid(load_plan(new)).tables)


def backtest(
    config: str | Path, start: date | datetime | str, end: date | datetime | str, *, out: str | Path | None = None
) -> Backtest:
    """Plan each week from `start` up to `end` with only the data before it, and replay the week that followed."""
    return run_backtest(Request(Path(config), out=_path(out)), start, end, Runner())[0]


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
