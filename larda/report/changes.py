"""What changes, for people."""

import pyarrow as pa
import pyarrow.compute as pc

from larda.errors import some
from larda.plan.changes import BC, RESIZED
from larda.plan.model import Churn, RolloutStep
from larda.report.grid import Grid, first_of
from larda.units import mbps_text


def churn_text(churn: Churn) -> str:
    if not any(churn.model_dump(exclude={"lsps_before"}).values()):
        return "No changes."
    before = max(churn.lsps_before, 1)
    backups = f", {churn.new_backups:,} with a new backup" if churn.new_backups else ""
    return (
        f"LSPs: {churn.moved:,} moved ({churn.moved / before:.1%}), {churn.resized:,} resized "
        f"({churn.resized / before:.1%}), "
        f"{churn.added:,} added, {churn.removed:,} removed{backups}. BCs: {churn.bcs_changed:,} changed."
    )


def change_grid(changes: pa.Table, count: int) -> Grid:
    """Changes of path come first, then those of size, then the BCs; each by size."""
    ranked = changes.append_column("rank", pc.index_in(changes["change"], pa.array([RESIZED, BC])).fill_null(-1))
    ranked = ranked.append_column("size", pc.max_element_wise(changes["old_kbps"], changes["new_kbps"]))
    rows = []
    for row in ranked.take(
        pc.sort_indices(ranked, [("rank", "ascending"), ("size", "descending")])[:count]
    ).to_pylist():
        is_bc = row["change"] == BC
        paths = [row["old_path"], row["new_path"]]
        name = f"{row['name']} at {row['src']}" if is_bc else row["name"]
        path = "" if paths[0] == paths[1] else " -> ".join(filter(None, paths))
        sizes = ["" if kbps is None else mbps_text(kbps) for kbps in (row["old_kbps"], row["new_kbps"])]
        rows.append([name, f"BC{row['ct']}" if is_bc else row["change"], path, *sizes])
    return Grid([first_of("Changes", count, len(changes)), "What", "Path", "Old Mbit/s", "New Mbit/s"], rows, 3)


def rollout_grid(steps: list[RolloutStep]) -> Grid:
    rows = [[f"{s.number}. {s.title}", some(s.disrupted_lsps) or "none", f"{len(s.routers):,}"] for s in steps]
    return Grid(["Rollout step", "LSPs taken down", "Routers"], rows, 2)
