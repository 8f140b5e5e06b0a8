"""The verdict in words: the first line wherever a plan is shown."""

from larda.plan.model import Summary
from larda.plan.verdict import guarded_counts
from larda.report.survival import survived_text
from larda.units import mbps_text


def headline(summary: Summary, purchase: str = "") -> str:
    """Return the network's name, the verdict, and its gravest causes. `purchase` is what a monthly plan advises."""
    name = f"{summary.name} ({summary.what_if.label})" if summary.what_if else summary.name
    if summary.kind == "dimension":
        verdict = "safe to act on" if summary.verdict == "safe" else "review before buying"
        advice = f"{name}: {verdict}: {purchase}." if purchase else f"{name}: {verdict}."
        return " ".join([advice, *_exposure(summary), *_survival(summary)])
    if summary.verdict == "safe":
        reasons = ", ".join(filter(None, ["all demand fits", survived_text(summary)]))
        return f"{name}: safe to apply: {reasons}, and the plan passed validation."
    count = len(summary.concerns)
    gravest = [*_shortfall(summary), *_exposure(summary), *_disruption(summary), *_lapse(summary)]
    causes = gravest or [f"{count} concern{'s' * (count > 1)}."]
    return " ".join([f"{name}: review before applying:", *causes, *_survival(summary)])


def _shortfall(summary: Summary) -> list[str]:
    if summary.status != "shortfall":
        return []
    unserved = mbps_text(sum(totals.unserved_kbps for totals in summary.classes))
    if not summary.may_serve_more:
        return [f"SHORTFALL. {unserved} Mbit/s of demand does not fit."]
    proven = mbps_text(sum(totals.least_unserved_kbps for totals in summary.classes))
    return [f"SHORTFALL. {unserved} Mbit/s is unserved, and only {proven} is proven not to fit, so more may be served."]


def _exposure(summary: Summary) -> list[str]:
    _, unsurvived = guarded_counts(summary)
    return [f"EXPOSED. {survived_text(summary)}."] if unsurvived else []


def _survival(summary: Summary) -> list[str]:
    """Say that all is survived; but not beside a shortfall, where that is true only of what fits."""
    text = survived_text(summary) if summary.status == "ok" else ""
    return [f"With the plan in place, {text}."] if text else []


def _lapse(summary: Summary) -> list[str]:
    count = sum(bool(step.lapses) for step in summary.rollout)
    return [f"The guarantee LAPSES in {count} rollout step{'s' * (count > 1)}."] if count else []


def _disruption(summary: Summary) -> list[str]:
    disrupted = {name for step in summary.rollout for name in step.disrupted_lsps}
    return [f"DISRUPTIVE for {len(disrupted):,} of the LSPs."] if disrupted else []
