"""The words in which the report and `larda explain` both answer."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from larda.plan.model import Plan
from larda.report.grid import Grid
from larda.report.tables import bc_load_kbps, counted_classes, ends_text, first_of, needed_text, utilisation
from larda.units import mbps_text

Row = dict[str, Any]
# A reservation dwarfs its traffic if it is this many times the mean,
_DWARFING_FACTOR = 10
# and this much more than it.
_DWARFING_KBPS = 10_000
_FULL = 1.002


def fills_text(plan: Plan, arc: Row) -> str:
    """Say when an arc fills on today's paths; nothing if the plan does not know."""
    if (growth := arc.get("growth_left")) is None:
        return ""
    if growth <= _FULL:
        return "full now"
    at = f"at +{growth - 1:,.{int(growth < 1.1)}%}"
    if arc["weeks_left"] is None or plan.summary.as_of is None:
        return at
    day = datetime.fromisoformat(plan.summary.as_of) + timedelta(weeks=arc["weeks_left"])
    return f"{at}, about {day:%Y-%m-%d}"


def filling_grid(plan: Plan, next_count: int, max_rows: int) -> Grid | None:
    """Return the links that are full and the next few to fill, each in its fuller direction."""
    if "growth_left" not in plan.links.column_names:
        return None
    fullest: dict[str, Row] = {}
    for arc in plan.links.sort_by("growth_left").to_pylist():
        if arc["growth_left"] is not None:
            fullest.setdefault(arc["link"], arc)
    arcs = list(fullest.values())
    # The planner fills cheap links to the brim, and on a large network those would be the whole table.
    count = min(sum(arc["growth_left"] <= _FULL for arc in arcs) + next_count, max_rows)
    has_weeks = plan.summary.trend is not None
    rows = [
        [arc["link"], ends_text(plan, arc["src"], arc["dst"]), fills_text(plan, arc), *[weeks_text(arc)] * has_weeks]
        for arc in arcs[:count]
    ]
    header = [first_of("Link", count, len(arcs)), "Direction", "Fills", *["Weeks left"] * has_weeks]
    return Grid(header, rows, 3) if rows else None


def weeks_text(arc: Row) -> str:
    return "" if arc.get("weeks_left") is None else f"{arc['weeks_left']:,.0f}"


def trend_text(plan: Plan) -> str:
    if not (trend := plan.summary.trend):
        return "There are no dates, since a trend needs four weeks of measurements."
    grew = f"Over the last {trend.weeks_measured} weeks the traffic grew at {trend.yearly_percent:+.0f}% a year"
    return f"{grew}, and the dates follow that." if trend.drift_per_week > 0 else f"{grew}, so there are no dates."


class Arcs:
    """What there is to say of each arc."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.rows: list[Row] = plan.links.to_pylist()
        self.utilisation = utilisation(plan)
        self._bc_load_kbps = bc_load_kbps(plan).T.tolist()
        self._counted = counted_classes(plan)

    def facts(self, index: int) -> list[str]:
        arc = self.rows[index]
        capacity = f"{mbps_text(arc['capacity_kbps'])} Mbit/s"
        facts = [f"{self.utilisation[index]:.0%} of {capacity} is reserved; gamma is {arc['gamma']:.3f}"]
        if fills := fills_text(self._plan, arc):
            facts.append("It is full now" if arc["growth_left"] <= _FULL else f"It fills {fills}")
        if arc["worst_failure"]:
            share = arc["worst_load_kbps"] / max(arc["capacity_kbps"], 1)
            facts.append(f"Its worst failure is {arc['worst_failure']}, which asks for {share:.0%}")
        return facts

    def dolls(self, index: int) -> list[tuple[str, int, int]]:
        """Return each BC's name, what counts against it, and its size, in kbit/s."""
        return [
            (f"{name}: {classes}", load_kbps, self.rows[index][f"{name.lower()}_kbps"])
            for (name, classes), load_kbps in zip(self._counted.items(), self._bc_load_kbps[index], strict=True)
        ]


def failure_text(plan: Plan, failure: Row) -> str:
    """Say what a row of the table `failures` does to the traffic."""
    hit = f"It hits {mbps_text(failure['hit_kbps'])} Mbit/s"
    lost = [(c, failure[f"lost_ct{c.ct}_kbps"]) for c in plan.summary.classes]
    losses = ", ".join(f"{mbps_text(kbps)} Mbit/s of CT{c.ct} {c.name}" for c, kbps in lost if kbps)
    survived = {True: " The guarded classes survive it.", False: " The guarded classes DO NOT survive it.", None: ""}
    cuts = " It cuts some routers apart." if failure["is_single_point"] else ""
    return f"{hit}, and loses {losses or 'nothing'}.{survived[failure.get('is_survived')]}{cuts}"


def kept_text(lsp: Row) -> str:
    """Say why a row of the table `existing_lsps` has its path."""
    return "It is an existing LSP, and is kept." + " Its path is a guess." * lsp["is_guess"]


def kept_lsps(plan: Plan) -> list[Row]:
    existing = plan.tables["existing_lsps"].to_pylist() if "existing_lsps" in plan.tables else []
    return [lsp for lsp in existing if lsp["action"] == "keep"]


def bought(plan: Plan) -> dict[str, list[tuple[str, str]]]:
    """Return each link's additions in two lines: what, at what price; and when."""
    additions = plan.tables.get("additions", plan.tables.get("remedy"))
    lines: dict[str, list[tuple[str, str]]] = {}
    for row in [] if additions is None else additions.to_pylist():
        what = f"{row['count']} x {row['module_mbps'] / 1000:,.10g}G for {row['price']:,.2f}"
        lines.setdefault(row["link"], []).append((what, needed_text(row)))
    return lines


def dwarfing_grid(plan: Plan, count: int) -> Grid | None:
    """Return the demands that reserve far more than their mean traffic, as after one burst or a bad sample."""
    demands = plan.demands
    if "mean_kbps" not in demands.column_names or plan.summary.kind != "redimension":
        return None
    mean_kbps = demands["mean_kbps"].to_numpy() * plan.summary.settings["traffic"]["growth"]
    reserved_kbps = demands["reserved_kbps"].to_numpy()
    flagged = np.flatnonzero(reserved_kbps > np.maximum(_DWARFING_FACTOR * mean_kbps, mean_kbps + _DWARFING_KBPS))
    worst = flagged[np.argsort(-reserved_kbps[flagged], kind="stable")[:count]]
    rows = [
        [f"{row['src']} > {row['dst']}", f"CT{row['ct']}", mbps_text(row["reserved_kbps"]), mbps_text(row["mean_kbps"])]
        for row in demands.take(worst).to_pylist()
    ]
    return (
        Grid([first_of("Pair", count, len(flagged)), "Class", "Reserved Mbit/s", "Mean traffic"], rows, 2)
        if rows
        else None
    )
