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


class CapacityOptions(NamedTuple):
    """[link, rung]: the purchases open to a link, cheapest first. Rung 0 buys nothing."""

    kbps: Floats
    cost: Floats


class Walker(NamedTuple):
    option: Ints
    """Per link."""
    changed_at: Ints
    """Per link: the step at which it last moved, or FROZEN if it may not."""
    slack_kbps: Floats
    """Per inequality."""
    importance: Floats
    """Per inequality."""


@lean_kernel
def walk(
    options: CapacityOptions,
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
    for link, option in enumerate(walker.option):
        cost += options.cost[link, option]
    for taken, die in enumerate(dice):
        step = first_step + taken
        while cost > target:
            link, option = _best_removal(options, weight, walker, breach_kbps, step - int(die * 997) % 3)
            if link == NO_MOVE:
                link, option = _best_removal(options, weight, walker, breach_kbps, step + 1)
            if link == NO_MOVE:
                return -1
            cost += _move(options, weight, walker, link, option, step)
        count = 0
        for cut, slack_kbps in enumerate(walker.slack_kbps):
            if slack_kbps < 0:
                broken[count] = cut
                count += 1
        if count == 0:
            return taken
        for cut in broken[:count]:
            walker.importance[cut] += 1
        link, option = _best_addition(
            options, weight, walker, breach_kbps, broken[:count], broken[int(die * count)], step
        )
        if link != NO_MOVE:
            cost += _move(options, weight, walker, link, option, step + 1)
    return -1


@lean_kernel
def _move(options: CapacityOptions, weight: Floats, walker: Walker, link: int, option: int, step: int) -> float:
    """Return the change in cost."""
    before = walker.option[link]
    slack_kbps = walker.slack_kbps
    own = weight[link]
    change_kbps = options.kbps[link, option] - options.kbps[link, before]
    for cut in range(len(slack_kbps)):
        slack_kbps[cut] += own[cut] * change_kbps
    walker.option[link] = option
    walker.changed_at[link] = step
    return options.cost[link, option] - options.cost[link, before]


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
    options: CapacityOptions, weight: Floats, walker: Walker, breach_kbps: float, unchanged_since: int
) -> tuple[int, int]:
    """The step down with the least harm per unit of price saved. Of equals, the link that has rested longest."""
    best_link = NO_MOVE
    best_rung = 0
    least = np.inf
    for link, now in enumerate(walker.option):
        if now == 0 or walker.changed_at[link] >= unchanged_since:
            continue
        for down in range(1, min(now, 2) + 1):
            option = now - 1 if down == 1 else 0 if now <= _RUNGS_PER_MOVE + 1 else now - 2
            saved = options.cost[link, now] - options.cost[link, option]
            if saved <= 0:
                continue
            removed_kbps = options.kbps[link, now] - options.kbps[link, option]
            harm = _harm(weight[link], walker.slack_kbps, walker.importance, removed_kbps, breach_kbps) / saved
            if harm < least or (harm == least and walker.changed_at[link] < walker.changed_at[best_link]):
                best_link = link
                best_rung = option
                least = harm
    return best_link, best_rung


@lean_kernel
def _best_addition(
    options: CapacityOptions, weight: Floats, walker: Walker, breach_kbps: float, broken: Ints, chosen: int, step: int
) -> tuple[int, int]:
    """Among the links that help the `chosen` inequality, the step up that mends most per unit of price."""
    best_link = NO_MOVE
    best_rung = 0
    most = 0.0
    for link, now in enumerate(walker.option):
        if weight[link, chosen] < 0.01 or walker.changed_at[link] >= step:
            continue
        for option in range(now + 1, min(now + _RUNGS_PER_MOVE + 1, options.kbps.shape[1])):
            price = options.cost[link, option] - options.cost[link, now]
            added_kbps = options.kbps[link, option] - options.kbps[link, now]
            mended = 0.0
            for cut in broken:
                missing_kbps = -walker.slack_kbps[cut]
                given_kbps = weight[link, cut] * added_kbps
                mended += walker.importance[cut] * (
                    given_kbps if given_kbps < missing_kbps else missing_kbps + breach_kbps
                )
            if price > 0 and mended / price > most:
                best_link = link
                best_rung = option
                most = mended / price
    return best_link, best_rung
