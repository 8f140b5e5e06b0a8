"""The jobs as plain functions. They run in this process, without Prefect."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import pyarrow as pa

from larda.errors import InputError
from larda.pipeline import monthly, stored, weekly
from larda.pipeline.backtest import backtest as run_backtest
from larda.pipeline.headroom import headroom as find_headroom
from larda.pipeline.request import Request
from larda.pipeline.runner import Runner
from larda.plan.backtest import Backtest
from larda.plan.changes import changes_between
from larda.plan.headroom import Headroom
from larda.plan.model import Plan
from larda.plan.path_columns import with_plain_paths
from larda.plan.store.folder import read_plan, read_summary

__all__ = [
    "Backtest",
    "Headroom",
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

logger = logging.getLogger(__name__)


def redimension(
    config: str | Path,
    *,
    as_of: date | datetime | str | None = None,
    growth: float | None = None,
    method: str | None = None,
    time_limit_s: float | None = None,
    baseline: Plan | str | Path | None = None,
    out: str | Path | None = None,
    without: str | Sequence[str] = (),
) -> Plan:
    """Re-plan every LSP on the installed capacity, and write the plan to the store, or to `out`.

    It starts from the deployed plan, or from `baseline`; "none" plans afresh. `without` names links, SRLGs or routers
    to take out.
    Demand that does not fit gives a plan with the status "shortfall". If all fits, but a failure that a class
    `survives` is not survived, the status is "exposed". Bad input raises `InputError`.
    """
    request = Request(
        Path(config), as_of, growth, method, time_limit_s, _path(out), _name(baseline), without=_names(without)
    )
    return _public(weekly.redimension(request, Runner()))


def dimension(
    config: str | Path,
    *,
    as_of: date | datetime | str | None = None,
    growth: float | None = None,
    method: str | None = None,
    time_limit_s: float | None = None,
    baseline: Plan | str | Path | None = None,
    out: str | Path | None = None,
    without: str | Sequence[str] = (),
) -> Plan:
    """Find the cheapest modules to add, and write the plan to the store, or to `out`.

    The modules are in the plan's table "additions". The deployed plan, or `baseline`, only says which routers have
    been retired. Bad input raises `InputError`.
    """
    request = Request(
        Path(config), as_of, growth, method, time_limit_s, _path(out), _name(baseline), without=_names(without)
    )
    return _public(monthly.dimension(request, Runner()))


def headroom(
    config: str | Path,
    *,
    as_of: date | datetime | str | None = None,
    without: str | Sequence[str] = (),
    out: str | Path | None = None,
) -> Headroom:
    """Find how far the traffic can grow on the installed capacity, and when the measured trend gets there."""
    return find_headroom(Request(Path(config), as_of, out=_path(out), without=_names(without)), Runner())


def backtest(
    config: str | Path, start: date | datetime | str, end: date | datetime | str, *, out: str | Path | None = None
) -> Backtest:
    """Plan each week from `start` up to `end` with only the data before it, and replay the week that followed."""
    return run_backtest(Request(Path(config), out=_path(out)), start, end, Runner())


def load_plan(plan: str | Path) -> Plan:
    """Read a plan from its folder or its bundle.zip. One that does not hold raises `InputError`."""
    return _public(_valid(plan))


def check(plan: Plan | str | Path, config: str | Path | None = None) -> list[str]:
    """Return a stored plan's faults; with `config`, also those it has on today's links. No fault means it holds."""
    faults, standing = stored.check_plan(_place(plan), _path(config))
    for concern in standing.later_concerns if standing and not faults else ():
        logger.warning("%s: %s", _place(plan), concern.text)
    return faults


def accept(plan: Plan | str | Path, config: str | Path | None = None) -> Path:
    """Record a weekly plan as the deployed one, and return its folder in the store. Its concerns are logged."""
    standing = stored.accept_plan(_place(plan), _path(config))
    for concern in standing.summary_today.concerns:
        logger.warning("%s: %s", standing.summary.id, concern.text)
    return standing.folder


def diff(old: Plan | str | Path, new: Plan | str | Path) -> pa.Table:
    """Return a row for each LSP and each bandwidth constraint that differs between two plans."""
    return changes_between(_valid(old), _valid(new))


def _public(plan: Plan) -> Plan:
    return replace(plan, tables={**plan.tables, "lsps": with_plain_paths(plan.lsps)})


def _valid(plan: Plan | str | Path) -> Plan:
    return stored.valid(plan if isinstance(plan, Plan) else read_plan(Path(plan)))


def _place(plan: Plan | str | Path) -> Path:
    """Return where a plan lies. A later run with the same `out` may have put another plan in its folder."""
    if not isinstance(plan, Plan):
        return Path(plan)
    if plan.folder is None or (plan.folder.is_dir() and read_summary(plan.folder).id != plan.summary.id):
        raise InputError(f"{plan.folder}: no longer holds the plan {plan.summary.id}. Plan again.")
    return plan.folder


def _name(baseline: Plan | str | Path | None) -> str | None:
    return str(_place(baseline) if isinstance(baseline, Plan) else baseline) if baseline else None


def _names(names: str | Sequence[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
