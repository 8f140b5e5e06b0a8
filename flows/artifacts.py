"""Publish a plan as Prefect artifacts. Their keys stay the same, so that each has a history week by week."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterKey
from prefect.exceptions import ObjectNotFound

from larda.config.settings import Settings
from larda.plan.assembly import names
from larda.plan.model import Plan, classes_of, largest_lsps
from larda.plan.path_columns import path_texts
from larda.report.grid import Digest, escaped
from larda.report.tables import utilisation
from larda.units import KBPS_PER_MBPS

from .pages import downloads_page, links_to, routers_page, summary_page

# The UI needs seconds to open a table much longer than this.
MAX_ROWS = 2000


def publish_artifacts(plan: Plan, digest: Digest, folder: Path, settings: Settings) -> str | None:
    """Publish a plan's tables and pages. If an earlier run has done so, return that run's name instead."""
    links = links_to(folder, settings)
    downloads = downloads_page(folder, links, plan)
    if earlier := _publisher_of(downloads, _key(plan, "downloads")):
        return earlier
    for name in {"additions", "remedy"} & set(plan.tables):
        description = "What to add where, at what price, and which limit forces it"
        _publish_table(plan, "additions", description, plan.tables[name])
    if "changes" in plan.tables:
        _publish_table(plan, "changes", f"What changes from {plan.summary.baseline}", plan.tables["changes"])
    lsps = largest_lsps(plan, MAX_ROWS).select(["name", "ct", "src", "dst", "bandwidth_kbps", "path"])
    _publish_table(plan, "lsp-bandwidths", "LSP bandwidths and paths, largest first", lsps, len(plan.lsps))
    _publish_table(plan, "bandwidth-constraints", "Bandwidth constraints, busiest link first", _bc_rows(plan))
    if links:
        create_markdown_artifact(routers_page(plan, links), _key(plan, "router-configs"), "Each router's files.")
    create_markdown_artifact(
        summary_page(digest, folder, links, plan.summary.id), _key(plan, "summary"), escaped(digest.headline)
    )
    # This one goes last, since it is the mark that all the others are there.
    create_markdown_artifact(downloads, _key(plan, "downloads"), f"The files of {plan.summary.title}.")
    return None


def publish_summary(kind: str, digest: Digest, folder: Path, settings: Settings) -> str:
    """Publish a result that is no plan. If an earlier run has done so, return a sentence that names it instead."""
    key = f"{slug(settings.name)}-{kind}-summary"
    page = summary_page(digest, folder, links_to(folder, settings))
    if earlier := _publisher_of(page, key):
        return f" The run {earlier} had the same result, and has its artifact."
    create_markdown_artifact(page, key, escaped(digest.headline))
    return ""


def slug(name: str) -> str:
    """Return a name in the ASCII of Prefect's keys. Where that drops letters, a digest keeps names apart."""
    plain = re.sub("[^a-z0-9]+", "-", name.casefold()).strip("-")
    return plain if plain and name.isascii() else f"{plain or 'network'}-{names.digest(name)}"


def _key(plan: Plan, topic: str) -> str:
    return f"{slug(plan.summary.name)}-{plan.summary.kind}-{topic}"


def _publisher_of(page: str, key: str) -> str | None:
    """Return the name of the run that has published this very page, if any."""
    with get_client(sync_client=True) as client:
        with_key = ArtifactFilter(key=ArtifactFilterKey(any_=[key]))
        offset = 0
        while artifacts := client.read_artifacts(artifact_filter=with_key, offset=offset):
            for artifact in artifacts:
                if artifact.data == page and artifact.flow_run_id:
                    with suppress(ObjectNotFound):  # nobody can open the artifacts of a deleted run
                        return client.read_flow_run(artifact.flow_run_id).name
            offset += len(artifacts)
    return None


def _publish_table(plan: Plan, topic: str, description: str, table: pa.Table, total_rows: int = 0) -> None:
    if (count := total_rows or len(table)) > MAX_ROWS:
        description += f". These are {MAX_ROWS:,} of {count:,} rows; the downloads have all"
    if what_if := plan.summary.what_if:
        description += f". This is a {what_if.label}"
    create_table_artifact(_in_mbps(table.slice(0, MAX_ROWS)), _key(plan, topic), f"{description}.")


def _bc_rows(plan: Plan) -> pa.Table:
    per_class = [f"{kind}{c.ct}_kbps" for kind in ("bc", "ct") for c in classes_of(plan)]
    per_class += [name for name in plan.links.column_names if name.startswith(("kept_", "standby_"))]
    table = plan.links.select(["link", "src", "dst", "capacity_kbps", *per_class])
    table = table.add_column(3, "reserved_percent", pa.array((100 * utilisation(plan)).round(1)))
    return table.sort_by([("reserved_percent", "descending")])


def _in_mbps(table: pa.Table) -> list[dict[str, Any]]:
    """Return the rows in Mbit/s as flat dicts, which alone the UI shows as a table."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.endswith("_kbps"):
            columns[name.replace("_kbps", "_mbps")] = pc.divide(column.cast(pa.float64()), KBPS_PER_MBPS)
        elif pa.types.is_date(column.type):
            columns[name] = column.cast(pa.string())
        else:
            columns[name] = path_texts(column) if pa.types.is_list(column.type) else column
    return pa.table(columns).to_pylist()
