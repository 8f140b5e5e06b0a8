"""What a reader needs to know of a plan, as plain text and small tables. The terminal and Prefect both show it."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.plan.model import Plan, classes_of, is_shared
from larda.traffic.window import Window
from larda.units import Floats, Ints, mbps_text


@dataclass(frozen=True)
class Grid:
    """A small table, titled by its first heading. The first `label_columns` hold names, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    label_columns: int = 1


@dataclass(frozen=True)
class Digest:
    is_good: bool
    verdict: str
    facts: list[str]
    grids: list[Grid]
    warnings: list[str]


def digest_of(plan: Plan, most_rows: int) -> Digest:
    summary = plan.summary
    if summary.kind == "dimension":
        modules = pc.sum(plan.tables["additions"]["count"]).as_py()
        links = len(pc.unique(plan.tables["additions"]["link"]))
        outcome = f"add {modules:,} modules on {links:,} links" if modules else "the installed capacity is enough"
        verdict = f"{summary.name}: {outcome}. A routing on that capacity passed validation."
        details = [purchase_grid(plan, "additions", most_rows)] if modules else [_busiest_links(plan, most_rows)]
    elif plan.status == "ok":
        verdict = f"{summary.name}: all demand fits, and the plan passed validation."
        details = [_busiest_links(plan, most_rows)]
    else:
        unserved = mbps_text(sum(total.unserved_kbps for total in summary.classes))
        verdict = (
            f"{summary.name}: SHORTFALL. {unserved} Mbit/s of demand does not fit; the plan for the rest is valid."
        )
        details = [_unserved_demands(plan, most_rows), _binding_links(plan, most_rows)]
        details += [purchase_grid(plan, "remedy", most_rows)] if summary.remedy else []
    return Digest(plan.status == "ok", verdict, _facts(plan), [_classes(plan), *details], summary.warnings)


def reserved_kbps(plan: Plan) -> Ints:
    """Per arc."""
    return np.sum([plan.links[f"ct{c.ct}_kbps"].to_numpy() for c in classes_of(plan)], axis=0)


def utilisation(plan: Plan) -> Floats:
    """Per arc: the reserved share of its capacity."""
    return reserved_kbps(plan) / np.maximum(plan.links["capacity_kbps"].to_numpy(), 1)


def ends_text(plan: Plan, src: str, dst: str) -> str:
    return f"{src} {'<>' if is_shared(plan) else '>'} {dst}"


def _facts(plan: Plan) -> list[str]:
    summary = plan.summary
    measure = "Price times gamma" if summary.kind == "dimension" else "Cost"
    facts = [
        f"{measure} {summary.objective:,.1f}, lower bound {summary.lower_bound:,.1f}, gap {summary.gap:.3%} "
        f"({summary.method}, {summary.iterations} iterations)"
    ]
    if summary.traffic and summary.as_of and summary.window_start:
        traffic, window = summary.traffic, Window(*map(datetime.fromisoformat, (summary.window_start, summary.as_of)))
        facts += [
            f"Traffic from {window}, in intervals of {traffic.interval_s} s",
            f"{traffic.rows_read:,} rows read, {sum(traffic.left_out.values()):,} left out, "
            f"{traffic.samples_missing:,} samples missing",
        ]
    if remedy := summary.remedy:
        facts.append(
            f"Additions for {remedy.cost:,.1f} clear the shortfall; none for less than {remedy.lower_bound:,.1f} can"
        )
    if summary.growth:
        quarters = summary.settings["forecast"]["horizon_quarters"]
        assumed = ", ".join(f"CT{g.ct} {g.assumed_percent:+g}%" for g in summary.growth)
        measured = [f"CT{g.ct} {g.measured_percent:+.0f}%" for g in summary.growth if g.measured_percent is not None]
        facts += [
            f"Yearly growth assumed for {quarters} quarters: {assumed}",
            f"Yearly growth measured in {summary.growth[0].weeks_measured} weeks: {', '.join(measured) or 'unknown'}",
        ]
    return facts


def purchase_grid(plan: Plan, table: str, count: int) -> Grid:
    additions = plan.tables[table].sort_by([("first_quarter", "ascending"), ("price", "descending")])
    title = _first_of("To add" if table == "additions" else "To clear it, add", count, len(additions))
    rows = [
        [
            row["link"],
            f"{row['count']} x {row['module_mbps']:,.10g} Mbit/s",
            row["forced_by"],
            f"quarter {row['first_quarter']}" if row["first_quarter"] else "now",
            f"{row['price']:,.2f}",
        ]
        for row in additions.slice(0, count).to_pylist()
    ]
    return Grid([title, "Modules", "Forced by", "Needed", "Price"], rows, 4)


def _classes(plan: Plan) -> Grid:
    rows = [
        [f"CT{c.ct} {c.name}", mbps_text(c.demand_kbps), mbps_text(c.unserved_kbps), f"{c.lsps:,}", f"{percent:g}%"]
        for c, percent in zip(plan.summary.classes, plan.summary.bc_percent, strict=True)
    ]
    return Grid(["Class", "Demand Mbit/s", "Unserved", "LSPs", "Network-wide BC"], rows)


def _busiest_links(plan: Plan, count: int) -> Grid:
    used, cts = utilisation(plan), [c.ct for c in classes_of(plan)]
    busiest = np.argsort(-used, kind="stable")[:count]
    rows = [
        [
            arc["link"],
            ends_text(plan, arc["src"], arc["dst"]),
            f"{share:.0%}",
            " / ".join(f"{100 * arc[f'bc{ct}_kbps'] / max(arc['capacity_kbps'], 1):.0f}" for ct in cts),
        ]
        for arc, share in zip(plan.links.take(busiest).to_pylist(), used[busiest], strict=True)
    ]
    return Grid(["Busiest links", "Direction", "Reserved", "BCs in %"], rows, 2)


def _first_of(title: str, shown: int, total: int) -> str:
    return title if shown >= total else f"{title} ({shown} of {total:,})"


def _unserved_demands(plan: Plan, count: int) -> Grid:
    short: pa.Table = plan.demands.filter(pc.field("unserved_kbps") > 0)
    worst = short.sort_by([("ct", "descending"), ("unserved_kbps", "descending")]).slice(0, count).to_pylist()
    rows = [
        [f"CT{d['ct']} {d['src']} > {d['dst']}", mbps_text(d["demand_kbps"]), mbps_text(d["unserved_kbps"])]
        for d in worst
    ]
    title = _first_of("Unserved demands", count, len(short))
    return Grid([title, "Demand Mbit/s", "Unserved"], rows)


def _binding_links(plan: Plan, count: int) -> Grid:
    binding = plan.summary.binding_links
    title = _first_of("Binding links", count, len(binding))
    rows = [[b.link, ends_text(plan, b.src, b.dst), b.constraint] for b in binding[:count]]
    return Grid([title, "Direction", "Limit"], rows, 3)
