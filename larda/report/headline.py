"""The verdict in words: the first line wherever a plan is shown."""

from larda.plan.model import Summary
from larda.units import mbps_text


def headline(summary: Summary, purchase: str = "") -> str:
    """Return the network's name, the verdict, and its gravest causes. `purchase` is what a monthly plan advises."""
    name = f"{summary.name} ({summary.what_if.label})" if summary.what_if else summary.name
    if summary.kind == "dimension":
        verdict = "safe to act on" if summary.verdict == "safe" else "review before buying"
        return f"{name}: {verdict}: {purchase}." if purchase else f"{name}: {verdict}."
    if summary.verdict == "safe":
        return f"{name}: safe to apply: all demand fits, and the plan passed validation."
    count = len(summary.concerns)
    causes = [*_shortfall(summary), *_disruption(summary)] or [f"{count} concern{'s' * (count > 1)}."]
    return f"{name}: review before applying: {' '.join(causes)}"


def _shortfall(summary: Summary) -> list[str]:
    if summary.status != "shortfall":
        return []
    unserved = mbps_text(sum(totals.unserved_kbps for totals in summary.classes))
    if not summary.may_serve_more:
        return [f"SHORTFALL. {unserved} Mbit/s of demand does not fit."]
    proven = mbps_text(sum(totals.least_unserved_kbps for totals in summary.classes))
    return [f"SHORTFALL. {unserved} Mbit/s is unserved, and only {proven} is proven not to fit, so more may be served."]


def _disruption(summary: Summary) -> list[str]:
    disrupted = {name for step in summary.rollout for name in step.disrupted_lsps}
    return [f"DISRUPTIVE for {len(disrupted):,} of the LSPs."] if disrupted else []
