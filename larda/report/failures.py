"""What single failures would cost, for people."""

import pyarrow.compute as pc

from larda.errors import some
from larda.plan.model import Plan, classes_of
from larda.report.grid import Grid, first_of
from larda.units import mbps_text


def failure_line(plan: Plan) -> str:
    """Say how many single failures would lose traffic, and of which class."""
    failures = plan.tables["failures"]
    lossy = failures.filter(pc.field("lost_kbps") > 0).sort_by([("lost_kbps", "descending")])
    if not len(lossy):
        return f"None of {len(failures):,} single failures would lose traffic."
    counts = {c: int((failures[f"lost_ct{c.ct}_kbps"].to_numpy() > 0).sum()) for c in plan.summary.classes}
    by_class = ", ".join(f"CT{c.ct} {c.name} in {count:,}" for c, count in counts.items() if count)
    worst = lossy.slice(0, 1).to_pylist()[0]
    return (
        f"{len(lossy):,} of {len(failures):,} single failures would lose traffic: {by_class}. The worst is "
        f"{worst['kind']} {worst['name']}, with {mbps_text(worst['lost_kbps'])} Mbit/s."
    )


def single_point_facts(plan: Plan) -> list[str]:
    rows = plan.tables["failures"].filter(pc.field("is_single_point")).to_pylist()
    points = [f"{row['kind']} {row['name']}" for row in rows]
    return [f"Single points of failure: {some(points)}"] if points else []


def class_loss_grid(plan: Plan) -> Grid:
    failures = plan.tables["failures"]
    rows = []
    for totals in plan.summary.classes:
        lost_kbps = failures[f"lost_ct{totals.ct}_kbps"].to_numpy()
        worst = int(lost_kbps.argmax())
        name = f"{failures['kind'][worst]} {failures['name'][worst]}" if lost_kbps[worst] else "none"
        share = f"{lost_kbps[worst] / max(totals.reserved_kbps, 1):.1%}"
        rows.append(
            [f"CT{totals.ct} {totals.name}", name, mbps_text(lost_kbps[worst]), share, f"{(lost_kbps > 0).sum():,}"]
        )
    return Grid(["Class", "Worst failure", "Lost Mbit/s", "Of the class", "Failures with a loss"], rows, 2)


def failure_grid(plan: Plan, count: int) -> Grid:
    failures = plan.tables["failures"]
    cts = [c.ct for c in classes_of(plan)]
    columns = ["hit", "lost", *(f"lost_ct{ct}" for ct in cts), "stranded", "refused", "preempted"]
    worst = failures.sort_by([("lost_kbps", "descending"), ("hit_kbps", "descending")]).slice(0, count).to_pylist()
    rows = [
        [
            row["name"],
            row["kind"],
            "yes" if row["is_single_point"] else "",
            *(mbps_text(row[f"{c}_kbps"]) for c in columns),
        ]
        for row in worst
    ]
    numbers = ["Hit Mbit/s", "Lost", *(f"Lost CT{ct}" for ct in cts), "Backup hit too", "Backup refused", "Preempted"]
    return Grid([first_of("Failure", count, len(failures)), "Kind", "Single point", *numbers], rows, 3)
