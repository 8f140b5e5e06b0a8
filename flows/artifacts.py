"""Publish a plan as Prefect artifacts. Their keys stay the same, so that each has a history week by week."""

import re
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from larda.plan.backtest import Backtest
from larda.plan.model import Plan, classes_of
from larda.report.backtest import backtest_digest
from larda.report.digest import digest_of
from larda.report.links import utilisation
from larda.report.markdown import digest_markdown, escaped
from larda.units import KBPS_PER_MBPS

# The UI needs seconds to open a table much longer than this.
MOST_ROWS = 2000
_SUMMARY_ROWS = 10


def publish_artifacts(plan: Plan) -> None:
    digest = digest_of(plan, _SUMMARY_ROWS)
    markdown = f"{digest_markdown(digest)}\n\nThe files are in {escaped(str(plan.folder))}."
    create_markdown_artifact(markdown, artifact_key(plan, "summary"), escaped(digest.verdict))
    for name in {"additions", "remedy"} & set(plan.tables):
        _publish_table(
            plan, "additions", "What to add where, at what price, and which limit forces it", plan.tables[name]
        )
    if "changes" in plan.tables:
        _publish_table(plan, "changes", f"What changes from {plan.summary.baseline}", plan.tables["changes"])
    _publish_table(plan, "lsp-bandwidths", "LSP bandwidths and paths, largest first", _lsp_rows(plan))
    _publish_table(plan, "bandwidth-constraints", "Bandwidth constraints, busiest link first", _bc_rows(plan))


def publish_backtest(result: Backtest, folder: Path) -> None:
    digest = backtest_digest(result)
    markdown = f"{digest_markdown(digest)}\n\nThe files are in {escaped(str(folder))}."
    create_markdown_artifact(markdown, f"{slug(result.name)}-backtest-summary", escaped(digest.verdict))


def slug(name: str) -> str:
    return re.sub("[^a-z0-9]+", "-", name.casefold()).strip("-") or "network"


def artifact_key(plan: Plan, topic: str) -> str:
    return f"{slug(plan.summary.name)}-{plan.summary.kind}-{topic}"


def _publish_table(plan: Plan, topic: str, description: str, table: pa.Table) -> None:
    if len(table) > MOST_ROWS:
        description += f". These are {MOST_ROWS:,} of {len(table):,} rows; the plan's CSV files have all"
    create_table_artifact(_in_mbps(table.slice(0, MOST_ROWS)), artifact_key(plan, topic), f"{description}.")


def _lsp_rows(plan: Plan) -> pa.Table:
    return plan.lsps.select(["name", "ct", "src", "dst", "bandwidth_kbps", "path"]).sort_by(
        [("bandwidth_kbps", "descending")]
    )


def _bc_rows(plan: Plan) -> pa.Table:
    per_class = [f"{kind}{c.ct}_kbps" for kind in ("bc", "ct") for c in classes_of(plan)]
    table = plan.links.select(["link", "src", "dst", "capacity_kbps", *per_class])
    table = table.add_column(3, "reserved_percent", pa.array((100 * utilisation(plan)).round(1)))
    return table.sort_by([("reserved_percent", "descending")])


def _in_mbps(table: pa.Table) -> list[dict[str, Any]]:
    """The UI shows only a list of flat dicts as a table."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.endswith("_kbps"):
            columns[name.replace("_kbps", "_mbps")] = pc.divide(column.cast(pa.float64()), KBPS_PER_MBPS)
        elif pa.types.is_date(column.type):
            columns[name] = column.cast(pa.string())
        else:
            columns[name] = pc.binary_join(column, " ") if pa.types.is_list(column.type) else column
    return pa.table(columns).to_pylist()
