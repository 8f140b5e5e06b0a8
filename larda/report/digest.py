"""What a reader needs to know first: whether a plan is safe to apply, what changes, and what needs a look."""

from collections.abc import Iterator
from datetime import datetime

import pyarrow.compute as pc

from larda.errors import some
from larda.plan.backtest import Backtest
from larda.plan.model import Churn, Plan, Summary
from larda.report.grid import Digest, Grid
from larda.report.headline import headline
from larda.report.survival import bill_facts, onset_facts, survival_line
from larda.report.tables import (
    binding_grid,
    busy_link_grid,
    class_grid,
    exposure_grid,
    outcome_grid,
    purchase_grid,
    unserved_grid,
)
from larda.traffic.window import Window
from larda.units import mbps_text


def digest_of(plan: Plan, max_rows: int) -> Digest:
    summary = plan.summary
    facts = [
        *_change_facts(summary),
        *_existing_facts(plan),
        *_lag_facts(plan),
        *_cost_facts(plan),
        *_traffic_facts(summary),
    ]
    concerns = [concern.text for concern in summary.concerns]
    return Digest(
        is_good=summary.verdict == "safe",
        headline=headline(summary, _purchase_text(plan)),
        facts=[*onset_facts(summary), *facts, *single_point_facts(plan)],
        grids=list(_grids(plan, max_rows)),
        warnings=[warning for warning in summary.warnings if warning not in concerns],
        concerns=concerns,
        failures=failure_line(plan),
        survival=survival_line(summary),
    )


def _grids(plan: Plan, max_rows: int) -> Iterator[Grid]:
    yield class_grid(plan)
    if len(plan.tables.get("additions", ())):
        yield purchase_grid(plan, "additions", max_rows)
    elif plan.status == "ok":
        yield busy_link_grid(plan, max_rows)
    elif plan.status == "shortfall":
        yield unserved_grid(plan, max_rows)
        yield binding_grid(plan, max_rows)
    if exposures := exposure_grid(plan, max_rows):
        yield exposures
    if plan.summary.remedy:
        yield purchase_grid(plan, "remedy", max_rows)


def backtest_digest(result: Backtest) -> Digest:
    facts = [
        f"Some link overflowed in {result.overflowed:.2%} of the intervals",
        f"In a week, {result.moved:.1%} of the LSPs moved and {result.resized:.1%} were resized",
    ]
    headline = f"{result.name}: backtest of {len(result.weeks)} weeks, from {result.start[:10]} to {result.end[:10]}."
    return Digest(True, headline, facts, [outcome_grid("Class", result.classes)], list(_backtest_warnings(result)))


def _backtest_warnings(result: Backtest) -> Iterator[str]:
    if result.skipped_weeks:
        yield f"Weeks without samples in or before them were skipped: {some(result.skipped_weeks)}."
    if result.growth != 1:
        yield f"The plans are for {result.growth:g} times the demand, but the traffic replayed is as measured."
    if short := [week.outcome.start[:10] for week in result.weeks if week.status == "shortfall"]:
        yield f"The demand did not fit in the weeks of {some(short)}."
    if exposed := [week.outcome.start[:10] for week in result.weeks if week.status == "exposed"]:
        yield f"The demand fitted, but some guarded failure was not survived, in the weeks of {some(exposed)}."
    if broken := [f"CT{own.ct}" for own in result.classes if own.promised and own.exceeded > 1.5 * own.promised]:
        yield f"Exceeded well above the promise: {some(broken, 8)}. A class that states 'exceedance' is calibrated."


def churn_text(churn: Churn) -> str:
    if not any(churn.model_dump(exclude={"lsps_before"}).values()):
        return "No changes."
    before = max(churn.lsps_before, 1)
    moved = f"{churn.moved:,} moved ({churn.moved / before:.1%})"
    resized = f"{churn.resized:,} resized ({churn.resized / before:.1%})"
    backups = f", {churn.new_backups:,} with a new backup" if churn.new_backups else ""
    lsps = f"{moved}, {resized}, {churn.added:,} added, {churn.removed:,} removed{backups}"
    return f"LSPs: {lsps}. BCs: {churn.bcs_changed:,} changed."


def failure_line(plan: Plan) -> str:
    """Say how many single failures would lose traffic, and of which class."""
    failures = plan.tables["failures"]
    lossy = failures.filter(pc.field("lost_kbps") > 0).sort_by([("lost_kbps", "descending")])
    if not len(lossy):
        return f"None of {len(failures):,} single failures would lose traffic."
    counts = {c: int((failures[f"lost_ct{c.ct}_kbps"].to_numpy() > 0).sum()) for c in plan.summary.classes}
    by_class = ", ".join(f"CT{c.ct} {c.name} in {count:,}" for c, count in counts.items() if count)
    worst = lossy.slice(0, 1).to_pylist()[0]
    traffic = "traffic that is not guarded against them" if plan.summary.survival and plan.status == "ok" else "traffic"
    return (
        f"{len(lossy):,} of {len(failures):,} single failures would lose {traffic}: {by_class}. The worst is "
        f"{worst['kind']} {worst['name']}, with {mbps_text(worst['lost_kbps'])} Mbit/s."
    )


def single_point_facts(plan: Plan) -> list[str]:
    rows = plan.tables["failures"].filter(pc.field("is_single_point")).to_pylist()
    points = [f"{row['kind']} {row['name']}" for row in rows]
    no_fault = ". No plan can protect the pairs that these cut apart, so the guarantee leaves them out"
    return [f"Single points of failure: {some(points)}{no_fault if plan.summary.survival else ''}"] if points else []


def _purchase_text(plan: Plan) -> str:
    if (additions := plan.tables.get("additions")) is None:
        return ""
    modules = pc.sum(additions["count"]).as_py()
    links = len(pc.unique(additions["link"]))
    if not modules:
        return "the installed capacity is enough"
    return f"add {modules:,} module{'s' * (modules > 1)} on {links:,} link{'s' * (links > 1)}"


def _existing_facts(plan: Plan) -> Iterator[str]:
    if (existing := plan.tables.get("existing_lsps")) is None:
        return
    for action, fate in (("keep", "kept, and count in every limit"), ("replace", "marked to be replaced")):
        if len(own := existing.filter(pc.field("action") == action)):
            mbps = mbps_text(pc.sum(own["bandwidth_kbps"]).as_py())
            yield f"{len(own):,} existing LSPs with {mbps} Mbit/s are {fate}"


def _lag_facts(plan: Plan) -> Iterator[str]:
    demands = plan.demands
    lag_kbps = demands["demand_kbps"].to_numpy() - demands["reserved_kbps"].to_numpy()
    lag_kbps = lag_kbps[(lag_kbps > 0) & (demands["unserved_kbps"].to_numpy() == 0)]
    if len(lag_kbps):
        lagging = f"{len(lag_kbps):,} of {len(demands):,} reservations"
        yield f"{lagging} lag their demand within the thresholds, by {mbps_text(lag_kbps.sum())} Mbit/s in all"


def _change_facts(summary: Summary) -> Iterator[str]:
    if summary.churn and summary.stability:
        yield churn_text(summary.churn)
        steps = f"{len(summary.rollout)} rollout step{'s' * (len(summary.rollout) != 1)} from {summary.baseline}"
        lags = ", as reservations lag demand" if summary.stability.extra < -5e-5 else ""
        yield f"{steps}; cost {summary.stability.extra:+.2%} against the free optimum{lags}"
        if week := summary.last_week:
            exceeded = ", ".join(f"CT{own.ct} {own.exceeded:.1%}" for own in week.classes)
            overflowed = f"a link overflowed in {week.overflowed:.1%}"
            yield f"Last week the deployed plan was exceeded in {exceeded} of samples; {overflowed}"
    elif summary.rollout:
        yield f"{len(summary.rollout)} rollout step{'s' * (len(summary.rollout) != 1)} from the routers as they are"
    elif summary.kind == "redimension":
        yield "Planned afresh, without a deployed plan to start from"


def _cost_facts(plan: Plan) -> Iterator[str]:
    summary = plan.summary
    if len(plan.tables.get("additions", ())):
        yield f"The modules cost {total_price(plan, 'additions'):,.2f}"
    yield from bill_facts(plan)
    measure = "Price times gamma" if summary.kind == "dimension" else "Cost"
    bound = f"lower bound {summary.lower_bound:,.1f}, gap {summary.gap:.3%}"
    yield f"{measure} {summary.objective:,.1f}, {bound} ({summary.method}, {summary.iterations} iterations)"
    if remedy := summary.remedy:
        cost = f"price times gamma {remedy.cost:,.1f}, lower bound {remedy.lower_bound:,.1f}"
        cleared = "shortfall" if plan.status == "shortfall" else "exposure"
        yield f"Modules for {total_price(plan, 'remedy'):,.2f} clear the {cleared} ({cost})"
    if summary.growth:
        assumed = ", ".join(f"CT{g.ct} {g.assumed_percent:+g}%" for g in summary.growth)
        measured = [f"CT{g.ct} {g.measured_percent:+.0f}%" for g in summary.growth if g.measured_percent is not None]
        yield f"Yearly growth assumed for {summary.settings['forecast']['horizon_quarters']} quarters: {assumed}"
        yield f"Yearly growth measured in {summary.growth[0].weeks_measured} weeks: {', '.join(measured) or 'unknown'}"


def total_price(plan: Plan, table: str) -> float:
    return float(plan.tables[table]["price"].to_numpy().sum())


def _traffic_facts(summary: Summary) -> Iterator[str]:
    traffic = summary.traffic
    if traffic and summary.as_of and summary.window_start:
        window = Window(datetime.fromisoformat(summary.window_start), datetime.fromisoformat(summary.as_of))
        rows = f"{traffic.rows_read:,} rows, {sum(traffic.left_out.values()):,} left out"
        yield f"Traffic from {window}, every {traffic.interval_s} s: {rows}, {traffic.samples_missing:,} missing"
