"""A plan's tables, cut short and worded for people."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.errors import some
from larda.network.bandwidth_model import bandwidth_model
from larda.plan.baseline import network_of
from larda.plan.changes import BC, RESIZED
from larda.plan.model import Plan, RolloutStep, bc_model_of, classes_of, is_shared
from larda.report.grid import Grid
from larda.traffic.demands import LEFT_OUT_BECAUSE
from larda.traffic.replay import ClassOutcome
from larda.units import Floats, Ints, mbps_text

_SURVIVED = {True: "yes", False: "NO", None: "not guarded"}


def class_load_kbps(plan: Plan) -> Ints:
    """Return [class, arc]: what the plan's LSPs, their standbys and the kept LSPs reserve."""
    links = plan.links
    kinds = [kind for kind in ("", "standby_", "kept_") if f"{kind}ct0_kbps" in links.column_names]
    return np.array([sum(links[f"{kind}ct{c.ct}_kbps"].to_numpy() for kind in kinds) for c in classes_of(plan)])


def bc_load_kbps(plan: Plan) -> Ints:
    """Return [class, arc]: the reserved bandwidth that counts against each class's BC."""
    model = bandwidth_model(network_of(plan), classes_of(plan))
    return model.bc_loads(class_load_kbps(plan))[model.class_bcs]


def utilisation(plan: Plan) -> Floats:
    """Return the reserved share of each arc's capacity."""
    return class_load_kbps(plan).sum(axis=0) / np.maximum(plan.links["capacity_kbps"].to_numpy(), 1)


def busiest_arcs(plan: Plan, count: int) -> Ints:
    return np.argsort(-utilisation(plan), kind="stable")[:count]


def ends_text(plan: Plan, src: str, dst: str) -> str:
    return f"{src} {'<>' if is_shared(plan) else '>'} {dst}"


def counted_classes(plan: Plan) -> dict[str, str]:
    """Return the classes that count against each BC in words, by the BC's name."""
    above = " and up" if bc_model_of(plan) == "rdm" else ""
    return {f"BC{c.ct}": f"CT{c.ct}{above}" for c in classes_of(plan)}


def busy_link_grid(plan: Plan, count: int) -> Grid:
    busiest = busiest_arcs(plan, count)
    bc_columns = [f"{name.lower()}_kbps" for name in counted_classes(plan)]
    rows = []
    for arc, share in zip(plan.links.take(busiest).to_pylist(), utilisation(plan)[busiest], strict=True):
        bcs = " / ".join(f"{100 * arc[column] / max(arc['capacity_kbps'], 1):.0f}" for column in bc_columns)
        rows.append([arc["link"], ends_text(plan, arc["src"], arc["dst"]), f"{share:.0%}", bcs])
    return Grid(["Busiest links", "Direction", "Reserved", "BCs in %"], rows, 2)


def link_grid(plan: Plan, count: int) -> Grid:
    """Return the busiest arcs in full: with their worst failure, and with the load beside each BC."""
    busiest = busiest_arcs(plan, count)
    counted = counted_classes(plan)
    has_weeks = plan.summary.trend is not None
    rows = []
    arcs = plan.links.take(busiest).to_pylist()
    for arc, share, loads_kbps in zip(arcs, utilisation(plan)[busiest], bc_load_kbps(plan).T[busiest], strict=True):
        row = [arc["link"], ends_text(plan, arc["src"], arc["dst"]), arc["worst_failure"] or ""]
        row += [f"{share:.0%}", f"{arc['worst_load_kbps'] / max(arc['capacity_kbps'], 1):.0%}"]
        row += [mbps_text(arc["capacity_kbps"]), f"{arc['gamma']:.3f}"]
        row += [
            f"{mbps_text(kbps)} of {mbps_text(arc[f'{name.lower()}_kbps'])}"
            for name, kbps in zip(counted, loads_kbps, strict=True)
        ]
        rows.append(row + ["" if arc.get("weeks_left") is None else f"{arc['weeks_left']:,.0f}"] * has_weeks)
    labels = [first_of("Link", count, len(plan.links)), "Direction", "Worst failure"]
    per_bc = [f"{name}: {classes}" for name, classes in counted.items()]
    return Grid([*labels, "Reserved", "Worst load", "Mbit/s", "Gamma", *per_bc, *["Weeks left"] * has_weeks], rows, 3)


def change_grid(changes: pa.Table, count: int) -> Grid:
    """Return the changes of path, then those of size, then those of BCs; each with the largest first."""
    ranked = changes.append_column("rank", pc.index_in(changes["change"], pa.array([RESIZED, BC])).fill_null(-1))
    ranked = ranked.append_column("size", pc.max_element_wise(changes["old_kbps"], changes["new_kbps"]))
    order = pc.sort_indices(ranked, [("rank", "ascending"), ("size", "descending")])
    rows = []
    for row in changes.take(order[:count]).to_pylist():
        is_bc = row["change"] == BC
        paths = [row["old_path"], row["new_path"]]
        name = f"{row['name']} at {row['src']}" if is_bc else row["name"]
        path = "" if paths[0] == paths[1] else " -> ".join(filter(None, paths))
        sizes = ["" if kbps is None else mbps_text(kbps) for kbps in (row["old_kbps"], row["new_kbps"])]
        rows.append([name, f"BC{row['ct']}" if is_bc else row["change"], path, *sizes])
    return Grid([first_of("Changes", count, len(changes)), "What", "Path", "Old Mbit/s", "New Mbit/s"], rows, 3)


def rollout_grid(steps: list[RolloutStep]) -> Grid:
    labels = {
        "Rollout step": [f"{step.number}. {step.title}" for step in steps],
        "LSPs taken down": [some(step.disrupted_lsps) or "none" for step in steps],
    }
    if any(step.lapses for step in steps):
        labels["Failures not survived"] = [some(step.lapses) or "none" for step in steps]
    routers = [f"{len(step.routers):,}" for step in steps]
    return Grid([*labels, "Routers"], [list(row) for row in zip(*labels.values(), routers, strict=True)], len(labels))


def exposure_grid(plan: Plan, count: int, where: pc.Expression | None = None) -> Grid | None:
    """Return the ways in which guarded failures are not survived, the highest class and the largest first."""
    exposures = plan.tables.get("exposures")
    if exposures is not None and where is not None:
        exposures = exposures.filter(where)
    if exposures is None or not len(exposures):
        return None
    rows = []
    for row in exposures.sort_by([("ct", "descending"), ("excess_kbps", "descending")]).slice(0, count).to_pylist():
        if row["cause"] == "overload":
            cause = [f"BC{row['ct']} overloaded", row["link"], ends_text(plan, row["src"], row["dst"])]
        else:
            cause = [f"CT{row['ct']} without a backup", "", f"such as {row['src']} > {row['dst']}"]
        rows.append([f"{row['kind']} {row['name']}", *cause, mbps_text(row["excess_kbps"])])
    return Grid([first_of("Not survived", count, len(exposures)), "Why", "Link", "Direction", "By Mbit/s"], rows, 4)


def class_loss_grid(plan: Plan) -> Grid:
    failures = plan.tables["failures"]
    rows = []
    for totals in plan.summary.classes:
        lost_kbps = failures[f"lost_ct{totals.ct}_kbps"].to_numpy()
        worst = int(lost_kbps.argmax())
        name = f"{failures['kind'][worst]} {failures['name'][worst]}" if lost_kbps[worst] else "none"
        share = f"{lost_kbps[worst] / max(totals.reserved_kbps, 1):.1%}"
        lossy = f"{(lost_kbps > 0).sum():,}"
        rows.append([f"CT{totals.ct} {totals.name}", name, mbps_text(lost_kbps[worst]), share, lossy])
    return Grid(["Class", "Worst failure", "Lost Mbit/s", "Of the class", "Failures with a loss"], rows, 2)


def failure_grid(plan: Plan, count: int) -> Grid:
    failures = plan.tables["failures"]
    cts = [c.ct for c in classes_of(plan)]
    columns = ["hit", "lost", *(f"lost_ct{ct}" for ct in cts), "stranded", "refused", "preempted"]
    worst = failures.sort_by([("lost_kbps", "descending"), ("hit_kbps", "descending")]).to_pylist()
    is_guarded = "is_survived" in failures.column_names
    rows = []
    for row in sorted(worst, key=lambda row: row.get("is_survived") is not False)[:count]:
        survived = [_SURVIVED[row["is_survived"]]] if is_guarded else []
        bandwidths = [mbps_text(row[f"{column}_kbps"]) for column in columns]
        rows.append([row["name"], row["kind"], *survived, "yes" if row["is_single_point"] else "", *bandwidths])
    labels = [first_of("Failure", count, len(failures)), "Kind", *["Survived"] * is_guarded, "Single point"]
    numbers = ["Hit Mbit/s", "Lost", *(f"Lost CT{ct}" for ct in cts), "Backup hit too", "Backup refused", "Preempted"]
    return Grid([*labels, *numbers], rows, len(labels))


def outcome_grid(title: str, classes: list[ClassOutcome]) -> Grid:
    """Return how each class's reservations fared against the traffic that followed."""
    rows = []
    for own in classes:
        shares = ["" if share is None else f"{share:.2%}" for share in (own.promised, own.exceeded)]
        amounts = [f"{amount:,.1f}" for amount in (own.volume_over_gb, own.reserved_mbps, own.carried_mbps)]
        rows.append([f"CT{own.ct}", *shares, *amounts])
    return Grid([title, "Promised", "Exceeded", "GB over", "Reserved Mbit/s", "Carried"], rows)


def class_grid(plan: Plan) -> Grid:
    rows = []
    for totals, percent in zip(plan.summary.classes, plan.summary.bc_percent, strict=True):
        alpha = "" if totals.alpha is None else f"{totals.alpha:.2f}"
        bandwidths = map(mbps_text, (totals.demand_kbps, totals.reserved_kbps, totals.unserved_kbps))
        rows.append([f"CT{totals.ct} {totals.name}", alpha, *bandwidths, f"{totals.lsps:,}", f"{percent:g}%"])
    return Grid(["Class", "Alpha", "Demand Mbit/s", "Reserved", "Unserved", "LSPs", "Network BC"], rows)


def purchase_grid(plan: Plan, table: str, count: int) -> Grid:
    """Return the modules of the table "additions" or "remedy", the most urgent first."""
    additions = plan.tables[table].sort_by([("first_quarter", "ascending"), ("price", "descending")])
    title = first_of("To add" if table == "additions" else "To clear it, add", count, len(additions))
    rows = []
    for row in additions.slice(0, count).to_pylist():
        modules = f"{row['count']} x {row['module_mbps']:,.10g} Mbit/s"
        forced_by = " without ".join(filter(None, [row["forced_by"], row.get("forced_in")]))
        rows.append([row["link"], modules, needed_text(row), forced_by, f"{row['price']:,.2f}"])
    return Grid([title, "Modules", "Needed by", "Forced by", "Price"], rows, 4)


def needed_text(addition: dict[str, Any]) -> str:
    """Say when the quarter begins in which a module is first needed. A table of demands has no date to count from."""
    months = 3 * (addition["first_quarter"] - 1)
    return "now" if months <= 0 else str(addition["needed_by"] or f"in {months} months")


def unserved_grid(plan: Plan, count: int) -> Grid:
    short: pa.Table = plan.demands.filter(pc.field("unserved_kbps") > 0)
    worst = short.sort_by([("ct", "descending"), ("unserved_kbps", "descending")]).slice(0, count).to_pylist()
    rows = [
        [f"CT{d['ct']} {d['src']} > {d['dst']}", mbps_text(d["demand_kbps"]), mbps_text(d["unserved_kbps"])]
        for d in worst
    ]
    return Grid([first_of("Unserved demands", count, len(short)), "Demand Mbit/s", "Unserved"], rows)


def binding_grid(plan: Plan, count: int) -> Grid:
    binding = plan.summary.binding_links
    rows = [[b.link, ends_text(plan, b.src, b.dst), b.constraint] for b in binding[:count]]
    return Grid([first_of("Binding links", count, len(binding)), "Direction", "Limit"], rows, 3)


def quality_grid(plan: Plan) -> Grid | None:
    if (quality := plan.summary.traffic) is None:
        return None
    counts = {
        "Files read": quality.files,
        "Files that could not be read": quality.unreadable_files,
        "Rows read": quality.rows_read,
        **{f"Rows left out: {LEFT_OUT_BECAUSE[reason]}": count for reason, count in quality.left_out.items()},
        f"Intervals of {quality.interval_s} s in the window": quality.intervals_expected,
        "Intervals delivered": quality.intervals,
        "Samples used": quality.samples_used,
        "Samples missing": quality.samples_missing,
    }
    return Grid(["Measurements", "Count"], [[what, f"{count:,}"] for what, count in counts.items()])


def first_of(title: str, shown: int, total: int) -> str:
    return title if shown >= total else f"{title} ({shown:,} of {total:,})"
