"""What a reader needs to know of a plan first: whether it is safe to apply, what changes, and what needs a look."""

from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from larda.plan.model import Plan, Summary
from larda.report.changes import churn_text
from larda.report.failures import failure_line, single_point_facts
from larda.report.grid import Digest, Grid, first_of
from larda.report.headline import headline
from larda.report.links import ends_text, link_grid
from larda.traffic.window import Window
from larda.units import mbps_text


def digest_of(plan: Plan, max_rows: int) -> Digest:
    summary = plan.summary
    grids = [class_grid(plan)]
    if summary.kind == "dimension" and len(plan.tables["additions"]):
        grids.append(purchase_grid(plan, "additions", max_rows))
    elif plan.status == "ok":
        grids.append(link_grid(plan, max_rows))
    else:
        grids += [unserved_grid(plan, max_rows), binding_grid(plan, max_rows)]
        grids += [purchase_grid(plan, "remedy", max_rows)] if summary.remedy else []
    facts = [*_change_facts(summary), *_lag_facts(plan), *_cost_facts(plan), *_traffic_facts(summary)]
    concerns = [concern.text for concern in summary.concerns]
    return Digest(
        is_good=summary.verdict == "safe",
        headline=headline(summary, _purchase_text(plan)),
        facts=[*facts, *single_point_facts(plan)],
        grids=grids,
        warnings=[warning for warning in summary.warnings if warning not in concerns],
        concerns=concerns,
        failures=failure_line(plan),
    )


def _purchase_text(plan: Plan) -> str:
    if (additions := plan.tables.get("additions")) is None:
        return ""
    modules = pc.sum(additions["count"]).as_py()
    links = len(pc.unique(additions["link"]))
    if not modules:
        return "the installed capacity is enough"
    return f"add {modules:,} module{'s' * (modules > 1)} on {links:,} link{'s' * (links > 1)}"


def _lag_facts(plan: Plan) -> list[str]:
    demands = plan.demands
    lag_kbps = demands["demand_kbps"].to_numpy() - demands["reserved_kbps"].to_numpy()
    lag_kbps = lag_kbps[(lag_kbps > 0) & (demands["unserved_kbps"].to_numpy() == 0)]
    if not len(lag_kbps):
        return []
    return [
        f"{len(lag_kbps):,} of {len(demands):,} reservations lag their demand within the thresholds, by "
        f"{mbps_text(lag_kbps.sum())} Mbit/s in all"
    ]


def _change_facts(summary: Summary) -> list[str]:
    if summary.churn is None or summary.stability is None:
        return ["Planned afresh, without a deployed plan to start from"] if summary.kind == "redimension" else []
    facts = [churn_text(summary.churn)]
    steps = f"{len(summary.rollout)} rollout step{'s' * (len(summary.rollout) != 1)} from {summary.baseline}"
    lags = ", as reservations lag demand" if summary.stability.extra < -5e-5 else ""
    facts.append(f"{steps}; cost {summary.stability.extra:+.2%} against the free optimum{lags}")
    if week := summary.last_week:
        exceeded = ", ".join(f"CT{own.ct} {own.exceeded:.1%}" for own in week.classes)
        facts.append(
            f"Last week the deployed plan was exceeded in {exceeded} of samples; a link overflowed in "
            f"{week.overflowed:.1%}"
        )
    return facts


def _cost_facts(plan: Plan) -> list[str]:
    summary = plan.summary
    measure = "Price times gamma" if summary.kind == "dimension" else "Cost"
    facts = [
        f"{measure} {summary.objective:,.1f}, lower bound {summary.lower_bound:,.1f}, gap {summary.gap:.3%} "
        f"({summary.method}, {summary.iterations} iterations)"
    ]
    if len(plan.tables.get("additions", ())):
        facts.insert(0, f"The modules cost {_total_price(plan, 'additions'):,.2f}")
    if remedy := summary.remedy:
        facts.append(
            f"Modules for {_total_price(plan, 'remedy'):,.2f} clear the shortfall (price times gamma "
            f"{remedy.cost:,.1f}, lower bound {remedy.lower_bound:,.1f})"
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


def _total_price(plan: Plan, table: str) -> float:
    return float(plan.tables[table]["price"].to_numpy().sum())


def _traffic_facts(summary: Summary) -> list[str]:
    if not (summary.traffic and summary.as_of and summary.window_start):
        return []
    traffic = summary.traffic
    window = Window(*map(datetime.fromisoformat, (summary.window_start, summary.as_of)))
    return [
        f"Traffic from {window}, every {traffic.interval_s} s: {traffic.rows_read:,} rows, "
        f"{sum(traffic.left_out.values()):,} left out, {traffic.samples_missing:,} missing"
    ]


def class_grid(plan: Plan) -> Grid:
    rows = [
        [
            f"CT{c.ct} {c.name}",
            "" if c.alpha is None else f"{c.alpha:.2f}",
            *map(mbps_text, (c.demand_kbps, c.reserved_kbps, c.unserved_kbps)),
            f"{c.lsps:,}",
            f"{percent:g}%",
        ]
        for c, percent in zip(plan.summary.classes, plan.summary.bc_percent, strict=True)
    ]
    return Grid(["Class", "Alpha", "Demand Mbit/s", "Reserved", "Unserved", "LSPs", "Network BC"], rows)


def purchase_grid(plan: Plan, table: str, count: int) -> Grid:
    additions = plan.tables[table].sort_by([("first_quarter", "ascending"), ("price", "descending")])
    title = first_of("To add" if table == "additions" else "To clear it, add", count, len(additions))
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
