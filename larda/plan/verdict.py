"""Gather a plan's concerns. Its verdict is `safe` if there are none, and otherwise `review`."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from larda.concerns import Concern
from larda.errors import some
from larda.plan.model import FORMAT_VERSION, NO_BASELINE, Plan, RolloutStep, Summary, WhatIf
from larda.units import mbps_text

MAX_RESERVATION_CHANGE = 1 / 3
# A run by hand ends at the newest sample, which may lie a little before the last scheduled run's time.
_MAX_STEP_BACK = timedelta(hours=48)


def with_verdict(plan: Plan, baseline: Plan | None, what_if: WhatIf, deployed_id: str | None) -> Plan:
    """Return the plan with all concerns but its rollout's, and with its final id.

    The plan holds the concerns that the stages found.
    """
    summary = _also_as_warnings(plan.summary, plan.summary.concerns)
    concerns = [*_shortfall(summary), *_exposed(plan), *summary.concerns]
    if baseline:
        concerns += [*_reservation_jump(summary, baseline.summary), *_older_traffic(summary, baseline.summary)]
    final = _with_concerns(summary, concerns, what_if)
    # To make the deployed plan again, as after damage to its folder, is no what-if.
    if deployed_id not in (None, summary.baseline, final.id):
        final = _with_concerns(
            summary, concerns, what_if.model_copy(update={"baseline": summary.baseline or NO_BASELINE})
        )
    return replace(plan, summary=final)


def with_rollout(plan: Plan, steps: list[RolloutStep], of_routers: Sequence[Concern]) -> Plan:
    """Return the plan with its rollout, and with the concerns about that and about the routers' files."""
    found = [*_interruptions(steps), *_lapses(steps), *of_routers]
    summary = plan.summary.model_copy(update={"rollout": steps, "concerns": [*plan.summary.concerns, *found]})
    return replace(plan, summary=_also_as_warnings(summary, found))


def stale_baseline(summary: Summary, deployed_id: str | None) -> list[Concern]:
    """Return a concern if a stored plan does not start from what is deployed now."""
    if summary.kind != "redimension" or deployed_id in (None, summary.baseline, summary.id):
        return []
    start = f"Its baseline is {summary.baseline}" if summary.baseline else "It has no baseline"
    text = (
        f"{start}, not the deployed plan {deployed_id}, so its files do not lead from what the routers hold. "
        "Plan again from the deployed plan."
    )
    return [Concern("stale_baseline", text)]


def changed_files(faults: list[str]) -> list[Concern]:
    """Return a concern if a stored plan's files are not as they were written."""
    text = f"Its files are not as they were written: {some(faults, 3)}. Restore them from its bundle, or plan again."
    return [Concern("changed_files", text)] if faults else []


def guarded_counts(summary: Summary) -> tuple[int, int]:
    """Return how many failures are guarded, and how many of those are not survived."""
    guards = summary.survival.guards if summary.survival else []
    return sum(guard.failures for guard in guards), sum(guard.failures - guard.survived for guard in guards)


def _also_as_warnings(summary: Summary, concerns: list[Concern]) -> Summary:
    """Return the summary with these among its warnings, where programs that know no verdict look for them."""
    return summary.model_copy(update={"warnings": [*(concern.text for concern in concerns), *summary.warnings]})


def _with_concerns(summary: Summary, concerns: list[Concern], what_if: WhatIf) -> Summary:
    """Return the summary with these concerns. They go into the id, so that one folder never has two verdicts."""
    concerns = [*_what_if(what_if), *concerns]
    codes = [concern.code for concern in concerns]
    # Stray rows leave a plan as it was, but its warnings must name them.
    content = f"{FORMAT_VERSION} {summary.id} {what_if.label} {codes} {summary.stray_rows}"
    plan_id = f"{summary.id.rpartition('-')[0]}-{hashlib.sha256(content.encode()).hexdigest()[:8]}"
    assumed = what_if if what_if.label else None
    return summary.model_copy(update={"id": plan_id, "concerns": concerns, "what_if": assumed})


def _what_if(what_if: WhatIf) -> Iterator[Concern]:
    if what_if.growth is not None:
        yield Concern(
            "what_if",
            f"This is a what-if at growth {what_if.growth:g}, and not the config's demand. For a plan to apply, run "
            "without a growth, or set traffic.growth.",
        )
    if what_if.without:
        yield Concern(
            "what_if",
            f"This is a what-if without {some(what_if.without)}, which the config's files still have. To drain that, "
            "apply this plan and accept it by name; the next plan that has it again will use it again.",
        )
    if what_if.baseline:
        start = "was planned afresh" if what_if.baseline == NO_BASELINE else f"has the baseline {what_if.baseline}"
        yield Concern(
            "what_if",
            f"This what-if {start}, so its files do not lead from the deployed plan. For a plan to apply, run "
            "without naming a baseline.",
        )


def _shortfall(summary: Summary) -> Iterator[Concern]:
    if summary.status != "shortfall":
        return
    short = ", ".join(f"{mbps_text(c.unserved_kbps)} Mbit/s of CT{c.ct}" for c in summary.classes if c.unserved_kbps)
    links = list(dict.fromkeys(binding.link for binding in summary.binding_links))
    remedy = f"Add capacity on {some(links, 3)}" if links else "Add capacity"
    yield Concern("shortfall", f"No LSP carries {short}. {remedy}, or accept the loss.")


def _exposed(plan: Plan) -> Iterator[Concern]:
    """Yield a concern if a guarded failure is not survived, be the plan's status `exposed` or `shortfall`."""
    survival = plan.summary.survival
    if not (survival and len(plan.tables["exposures"])):
        return
    exposures = plan.tables["exposures"].sort_by([("ct", "descending"), ("excess_kbps", "descending")])
    failures = pc.unique(pc.binary_join_element_wise(exposures["kind"], exposures["name"], " ")).to_pylist()
    cts = pc.unique(exposures["ct"]).to_pylist()
    losers = ", ".join(f"CT{c.ct} {c.name}" for c in plan.summary.classes if c.ct in cts)
    if survival.is_proved_impossible:
        proof = "It is proved that no plan survives all guarded failures."
    else:
        proof = "No plan that survives was found, but one may exist."
        if plan.summary.timed_out:
            proof += " The time limit cut the search short, so first allow more time."
    loss = f"Guarded traffic of {losers} is lost on a failure of {some(failures, 3)}."
    yield Concern("exposed", " ".join([loss, *_causes(exposures), proof, f"{_cure(plan)}, or accept the risk."]))


def _causes(exposures: pa.Table) -> Iterator[str]:
    if len(overloads := exposures.filter(pc.field("cause") == "overload")):
        links = some(pc.unique(overloads["link"]).to_pylist(), 3)
        yield f"Backups overload {links}, by up to {mbps_text(pc.max(overloads['excess_kbps']).as_py())} Mbit/s."
    if stranded := exposures.filter(pc.field("cause") == "stranded").to_pylist():
        pairs = dict.fromkeys(f"{row['src']} > {row['dst']}" for row in stranded)
        yield f"LSPs are left without a backup, such as {', '.join(list(pairs)[:3])}."


def _cure(plan: Plan) -> str:
    if len(remedy := plan.tables.get("remedy", ())):
        return f"Buy the modules listed for {some(pc.unique(remedy['link']).to_pylist(), 3)}"
    if plan.tables["exposures"]["link"].null_count:
        return "Add links, allow longer paths, guard fewer classes"
    return "Add capacity there, guard fewer classes"


def _reservation_jump(summary: Summary, baseline: Summary) -> Iterator[Concern]:
    before_kbps = sum(totals.reserved_kbps for totals in baseline.classes)
    after_kbps = sum(totals.reserved_kbps for totals in summary.classes)
    if abs(after_kbps - before_kbps) > MAX_RESERVATION_CHANGE * before_kbps:
        yield Concern(
            "reservation_jump",
            f"The total reservation goes from {mbps_text(before_kbps)} to {mbps_text(after_kbps)} Mbit/s, a change "
            "of over a third. Check that the traffic has really changed so much.",
        )


def _older_traffic(summary: Summary, baseline: Summary) -> Iterator[Concern]:
    if not (summary.as_of and baseline.as_of):
        return
    end = datetime.fromisoformat(summary.as_of)
    baseline_end = datetime.fromisoformat(baseline.as_of)
    if baseline_end - end > _MAX_STEP_BACK:
        yield Concern(
            "older_traffic",
            f"The window ends on {end:%Y-%m-%d}, and the baseline's on {baseline_end:%Y-%m-%d}, so this plan goes "
            "back to older traffic. Check the date of the run, and the collector.",
        )


def _interruptions(steps: list[RolloutStep]) -> Iterator[Concern]:
    disruptive = [step for step in steps if step.disrupted_lsps]
    if not disruptive:
        return
    names = sorted({name for step in disruptive for name in step.disrupted_lsps})
    titles = some([f"step {step.number} ({step.title})" for step in disruptive], 3)
    yield Concern(
        "disruptive",
        f"The rollout is disruptive: it takes down {some(names, 3)} in {titles}. Apply it in a maintenance window.",
    )


def _lapses(steps: list[RolloutStep]) -> Iterator[Concern]:
    lapsing = [step for step in steps if step.lapses]
    if not lapsing:
        return
    failures = list(dict.fromkeys(failure for step in lapsing for failure in step.lapses))
    numbers = some([f"step {step.number}" for step in lapsing], 3)
    yield Concern(
        "guarantee_lapses",
        f"No order of the rollout was found that keeps the guarantee: a failure of {some(failures, 3)} would not be "
        f"survived during {numbers}. Do not pause there, and choose a quiet hour.",
    )
