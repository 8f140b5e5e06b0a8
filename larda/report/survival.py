"""What a plan with guarded classes survives, and what that costs, in words."""

from collections.abc import Iterator

from larda.plan.model import Guard, Plan, Summary
from larda.plan.verdict import guarded_counts

ASSUMPTIONS = (
    "The guarantee assumes one failure at a time and traffic within its reservations, and holds only once the backups "
    "are signalled."
)
_NOUNS = {"link": "link", "srlg": "SRLG", "node": "router"}


def survived_text(summary: Summary) -> str:
    """Say in a clause how many guarded failures are survived; nothing if there are none."""
    failures, unsurvived = guarded_counts(summary)
    if unsurvived:
        return f"{unsurvived:,} of {failures:,} guarded failures {'is' if unsurvived == 1 else 'are'} not survived"
    if failures == 1:
        return "the one guarded failure is survived"
    return f"all {failures:,} guarded failures are survived" if failures else ""


def survival_line(summary: Summary) -> str:
    """Say which classes survive which failures; nothing if no class is guarded."""
    guards = summary.survival.guards if summary.survival else []
    return " ".join(_guard_text(summary, guard) for guard in guards)


def _guard_text(summary: Summary, guard: Guard) -> str:
    noun = _NOUNS[guard.kind]
    if not guard.failures:
        return f"There is no {noun} to fail."
    lowest, *higher = (f"CT{c.ct} {c.name}" for c in summary.classes if c.ct >= guard.lowest_ct)
    subject = f"{lowest} and up survive" if higher else f"{lowest} survives"
    return f"{subject} {guard.survived:,} of {guard.failures:,} {noun} failures."


def onset_facts(summary: Summary) -> Iterator[str]:
    """Say from when the guarantee holds, if the baseline does not give it already."""
    if count := sum(step.newly_survived for step in summary.rollout):
        failures = f"{count:,} failure{'s' * (count > 1)} that the baseline does not survive"
        yield f"For {failures}, the guarantee holds once the rollout's last step is done"


def bill_facts(plan: Plan) -> Iterator[str]:
    """Say what survival adds to a monthly plan's price."""
    survival = plan.summary.survival
    if survival is None or survival.price_without is None:
        return
    added = float(plan.tables["additions"]["price"].to_numpy().sum()) - survival.price_without
    cost = f"price times gamma {survival.cost_without:,.1f}, lower bound {survival.lower_bound_without:,.1f}"
    if added >= 0.005:
        yield f"Survival adds {added:,.2f} to the bill, on top of {survival.price_without:,.2f} without it ({cost})"
    else:
        yield f"Survival adds nothing to the bill, since no cheaper purchase was found without it ({cost})"
