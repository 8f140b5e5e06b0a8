"""A weighted local search for a purchase that meets a set of inequalities and costs less than a target.

Each step adds capacity where it mends most per unit of price, then takes capacity away where that hurts least, until
the cost is below the target again. Inequalities that stay broken gain weight, which drives the walk on.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, lean_kernel
from larda.units import Floats, Ints

NO_MOVE = -1
FROZEN = 2**62
_RUNGS_PER_MOVE = 3


class Ladder(NamedTuple):
    """[link, rung]: the purchases open to a link, cheapest first. Rung 0 buys nothing."""

    kbps: Floats
    cost: Floats


class Walker(NamedTuple):
    rung: Ints
    """Per link."""
    changed_at: Ints
    """Per link: the step at which it last moved, or FROZEN if it may not."""
    slack_kbps: Floats
    """Per inequality."""
    importance: Floats
    """Per inequality."""


@lean_kernel
def walk(
    ladder: Ladder,
    weight: Floats,
    walker: Walker,
    target: float,
    breach_kbps: float,
    first_step: int,
    dice: Floats,
    broken: Ints,
) -> int:
    """`weight` is [link, inequality]. Take a step per die, and return the steps taken if the goal was met, else -1.

    Breaking an inequality at all counts as much as missing it by `breach_kbps`.
    """
    cost = 0.0
    for link, rung in enumerate(walker.rung):
        cost += ladder.cost[link, rung]
    for taken, die in enumerate(dice):
        step = first_step + taken
        while cost > target:
            link, rung = _best_removal(ladder, weight, walker, breach_kbps, step - int(die * 997) % 3)
            if link == NO_MOVE:
                link, rung = _best_removal(ladder, weight, walker, breach_kbps, step + 1)
            if link == NO_MOVE:
                return -1
            cost += _move(ladder, weight, walker, link, rung, step)
        count = 0
        for cut, slack_kbps in enumerate(walker.slack_kbps):
            if slack_kbps < 0:
                broken[count] = cut
                count += 1
        if count == 0:
            return taken
        for cut in broken[:count]:
            walker.importance[cut] += 1
        link, rung = _best_addition(ladder, weight, walker, breach_kbps, broken[:count], broken[int(die * count)], step)
        if link != NO_MOVE:
            cost += _move(ladder, weight, walker, link, rung, step + 1)
    return -1


@lean_kernel
def _move(ladder: Ladder, weight: Floats, walker: Walker, link: int, rung: int, step: int) -> float:
    """Return the change in cost."""
    before, slack_kbps, own = walker.rung[link], walker.slack_kbps, weight[link]
    change_kbps = ladder.kbps[link, rung] - ladder.kbps[link, before]
    for cut in range(len(slack_kbps)):
        slack_kbps[cut] += own[cut] * change_kbps
    walker.rung[link], walker.changed_at[link] = rung, step
    return ladder.cost[link, rung] - ladder.cost[link, before]


@lean_kernel
def _harm(own: Floats, slack_kbps: Floats, importance: Floats, removed_kbps: float, breach_kbps: float) -> float:
    """Sum what a removal does to each inequality.

    Four partial sums keep the processor busy. `fastmath` would too, but in an order that depends on the processor.
    """
    terms = own, slack_kbps, importance, removed_kbps, breach_kbps
    first = second = third = fourth = 0.0
    for block in range(len(own) // 4):
        first += _harm_to(4 * block, terms)
        second += _harm_to(4 * block + 1, terms)
        third += _harm_to(4 * block + 2, terms)
        fourth += _harm_to(4 * block + 3, terms)
    for cut in range(len(own) // 4 * 4, len(own)):
        first += _harm_to(cut, terms)
    return (first + second) + (third + fourth)


@inlined
def _harm_to(cut: int, terms: tuple[Floats, Floats, Floats, float, float]) -> float:
    own, slack_kbps, importance, removed_kbps, breach_kbps = terms
    before = slack_kbps[np.uint64(cut)]
    after = before - own[np.uint64(cut)] * removed_kbps
    deeper = min(before, 0.0) - min(after, 0.0)
    harm: float = importance[np.uint64(cut)] * (deeper + (breach_kbps if (after < 0) & (before >= 0) else 0.0))
    return harm


@lean_kernel
def _best_removal(
    ladder: Ladder, weight: Floats, walker: Walker, breach_kbps: float, unchanged_since: int
) -> tuple[int, int]:
    """The step down with the least harm per unit of price saved. Of equals, the link that has rested longest."""
    best_link, best_rung, least = NO_MOVE, 0, np.inf
    for link, now in enumerate(walker.rung):
        if now == 0 or walker.changed_at[link] >= unchanged_since:
            continue
        for down in range(1, min(now, 2) + 1):
            rung = now - 1 if down == 1 else 0 if now <= _RUNGS_PER_MOVE + 1 else now - 2
            saved = ladder.cost[link, now] - ladder.cost[link, rung]
            if saved <= 0:
                continue
            removed_kbps = ladder.kbps[link, now] - ladder.kbps[link, rung]
            harm = _harm(weight[link], walker.slack_kbps, walker.importance, removed_kbps, breach_kbps) / saved
            if harm < least or (harm == least and walker.changed_at[link] < walker.changed_at[best_link]):
                best_link, best_rung, least = link, rung, harm
    return best_link, best_rung


@lean_kernel
def _best_addition(
    ladder: Ladder, weight: Floats, walker: Walker, breach_kbps: float, broken: Ints, chosen: int, step: int
) -> tuple[int, int]:
    """Among the links that help the `chosen` inequality, the step up that mends most per unit of price."""
    best_link, best_rung, most = NO_MOVE, 0, 0.0
    for link, now in enumerate(walker.rung):
        if weight[link, chosen] < 0.01 or walker.changed_at[link] >= step:
            continue
        for rung in range(now + 1, min(now + _RUNGS_PER_MOVE + 1, ladder.kbps.shape[1])):
            price, added_kbps = (
                ladder.cost[link, rung] - ladder.cost[link, now],
                ladder.kbps[link, rung] - ladder.kbps[link, now],
            )
            mended = 0.0
            for cut in broken:
                missing_kbps, given_kbps = -walker.slack_kbps[cut], weight[link, cut] * added_kbps
                mended += walker.importance[cut] * (
                    given_kbps if given_kbps < missing_kbps else missing_kbps + breach_kbps
                )
            if price > 0 and mended / price > most:
                best_link, best_rung, most = link, rung, mended / price
    return best_link, best_rung
