"""How plans fared against the traffic that followed, for people."""

from datetime import datetime

from larda.errors import some
from larda.plan.backtest import Backtest
from larda.report.grid import Digest, Grid
from larda.traffic.replay import ClassOutcome


def outcome_grid(title: str, classes: list[ClassOutcome]) -> Grid:
    rows = [
        [
            f"CT{own.ct}",
            "" if own.promised is None else f"{own.promised:.2%}",
            f"{own.exceeded:.2%}",
            f"{own.volume_over_gb:,.1f}",
            f"{own.reserved_mbps:,.1f}",
            f"{own.carried_mbps:,.1f}",
        ]
        for own in classes
    ]
    return Grid([title, "Promised", "Exceeded", "GB over", "Reserved Mbit/s", "Carried"], rows)


def backtest_digest(result: Backtest) -> Digest:
    start, end = (f"{datetime.fromisoformat(when):%Y-%m-%d}" for when in (result.start, result.end))
    facts = [
        f"Some link overflowed in {result.overflowed:.2%} of the intervals",
        f"In a week, {result.moved:.1%} of the LSPs moved and {result.resized:.1%} were resized",
    ]
    warnings = (
        [f"Weeks without samples in or before them were skipped: {some(result.skipped_weeks)}."]
        if result.skipped_weeks
        else []
    )
    if result.growth != 1:
        warnings.append(
            f"The plans are for {result.growth:g} times the demand, but the traffic replayed is as measured."
        )
    if short := [week.outcome.start[:10] for week in result.weeks if week.status != "ok"]:
        warnings.append(f"The demand did not fit in the weeks of {some(short)}.")
    if broken := [f"CT{own.ct}" for own in result.classes if own.promised and own.exceeded > 1.5 * own.promised]:
        warnings.append(
            f"Exceeded well above the promise: {some(broken, 8)}. A class that states 'exceedance' is calibrated."
        )
    headline = f"{result.name}: backtest of {len(result.weeks)} weeks, from {start} to {end}."
    return Digest(True, headline, facts, [outcome_grid("Class", result.classes)], warnings)
