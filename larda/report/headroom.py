"""How long the network will last, in words."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta

from larda.errors import some
from larda.plan.headroom import Headroom
from larda.report.grid import Digest, Grid
from larda.traffic.trend import CONFIDENCE

_MAX_ROWS = 10


def headroom_digest(result: Headroom) -> Digest:
    name = f"{result.name} (without {', '.join(result.without)})" if result.without else result.name
    factor = result.growth / result.growth_today
    if factor >= 1:
        until = f", which lasts until about {result.full_on}" if result.full_on else ""
        headline = f"{name}: the traffic can grow by {factor - 1:,.1%}{until}."
    elif factor:
        headline = f"{name}: NO HEADROOM. A plan with the status ok was found only for {factor:.1%} of today's traffic."
    else:
        headline = f"{name}: NO HEADROOM. No plan with the status ok was found for any traffic."
    rows = [[own.link, f"{own.src} > {own.dst}", own.constraint] for own in result.binding_constraints[:_MAX_ROWS]]
    grids = [Grid(["Links that set the limit", "Direction", "Limit"], rows, 3)] if rows else []
    warnings = ["The search stopped at its time limit."] if result.timed_out else []
    concerns = [concern.text for concern in result.concerns]
    return Digest(factor >= 1 and not concerns, headline, list(_facts(result)), grids, warnings, concerns)


def _facts(result: Headroom) -> Iterator[str]:
    bound = math.ceil(1e4 * result.growth_bound) / 1e4
    if result.growth:
        yield f"A plan was found at a growth of {result.growth:g}, and it is proved that none exists above {bound:g}"
    else:
        yield f"It is proved that none exists above a growth of {bound:g}"
    if pair := result.pair_without_backup:
        lack = f"{' > '.join(pair)} has no backup when {result.binding_failure} fails"
        cure = "add a link, loosen the limits on its paths, or guard fewer failures"
        yield f"With more traffic, {lack}" if result.growth else f"However little the traffic, {lack}: {cure}"
    if result.binding_links:
        failure = f", when {result.binding_failure} fails" if result.binding_failure else ""
        yield f"The limit is set by {some(result.binding_links)}{failure}"
    if result.weeks_left_range is None or result.as_of is None:
        yield "There is no date, since a trend needs four weeks of measurements"
        return
    trend = f"Over {result.weeks_measured} weeks the traffic grew at {result.yearly_growth_percent:+g}% a year"
    if result.weeks_left is None:
        yield f"{trend}, which does not reach the limit"
    else:
        yield f"{trend}, which leaves {result.weeks_left:,.0f} weeks"
    end = datetime.fromisoformat(result.as_of)
    first, last = (None if own is None else (end + timedelta(weeks=own)).date() for own in result.weeks_left_range)
    if first and result.weeks_left != 0:
        yield f"Its {CONFIDENCE:.0%} range gets there between {first} and {last or 'never'}"
