"""A backtest's result, and its files."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa
from pydantic import Field

from larda.config.settings import Settings
from larda.plan.model import Churn, Record
from larda.plan.store.folder import csv_bytes
from larda.traffic.replay import ClassOutcome, Outcome
from larda.traffic.window import Window

BACKTEST_FILE = "backtest.json"


class Week(Record):
    status: str
    alphas: list[float | None]
    churn: Churn | None
    outcome: Outcome


class Backtest(Record):
    """Shares are fractions of all samples, intervals or LSPs of all weeks."""

    format_version: int = 1
    name: str
    start: str
    end: str
    growth: float
    classes: list[ClassOutcome]
    overflowed: float
    moved: float
    resized: float
    weeks: list[Week]
    skipped_weeks: list[str]
    folder: Path | None = Field(None, exclude=True)


def pooled(settings: Settings, span: Window, weeks: list[Week], skipped: list[str]) -> Backtest:
    """Return the result of all weeks together."""
    intervals = [week.outcome.intervals for week in weeks]
    churns = [week.churn for week in weeks if week.churn]
    lsps = max(sum(churn.lsps_before for churn in churns), 1)
    return Backtest(
        name=settings.name,
        growth=settings.traffic.growth,
        start=span.start.isoformat(),
        end=span.end.isoformat(),
        classes=[_pooled_class(own, intervals) for own in zip(*(week.outcome.classes for week in weeks), strict=True)],
        overflowed=float(np.average([week.outcome.overflowed for week in weeks], weights=intervals)),
        moved=sum(churn.moved for churn in churns) / lsps,
        resized=sum(churn.resized for churn in churns) / lsps,
        weeks=weeks,
        skipped_weeks=skipped,
    )


def _pooled_class(weeks: tuple[ClassOutcome, ...], intervals: list[int]) -> ClassOutcome:
    samples = sum(week.samples for week in weeks)
    return ClassOutcome(
        weeks[0].ct,
        samples,
        weeks[0].promised,
        sum(week.exceeded * week.samples for week in weeks) / max(samples, 1),
        sum(week.volume_over_gb for week in weeks),
        sum(week.volume_gb for week in weeks),
        float(np.average([week.reserved_mbps for week in weeks], weights=intervals)),
        float(np.average([week.carried_mbps for week in weeks], weights=intervals)),
    )


def write_backtest(result: Backtest, folder: Path) -> None:
    (folder / BACKTEST_FILE).write_text(result.model_dump_json(indent=2) + "\n", encoding="utf-8")
    rows = []
    for week in result.weeks:
        labels = {"week": week.outcome.start, "status": week.status}
        for own, alpha in zip(week.outcome.classes, week.alphas, strict=True):
            rows.append({**labels, "alpha": alpha, **asdict(own), "overflowed": week.outcome.overflowed})
    (folder / "weeks.csv").write_bytes(csv_bytes(pa.Table.from_pylist(rows)))


def read_backtest(folder: Path) -> Backtest:
    return Backtest.model_validate_json((folder / BACKTEST_FILE).read_bytes()).model_copy(update={"folder": folder})
