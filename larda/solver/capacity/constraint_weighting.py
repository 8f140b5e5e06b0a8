"""Constraint-weighting local search (as NuMVC: Cai et al., 2013), for a purchase within the cuts and a cost target.

Each step takes capacity away where that hurts least, until the cost is below the target, then adds capacity where it
mends most per unit of price. Violated cuts gain weight in every step, which drives the search out of local minima.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, inner_kernel, lean_kernel
from larda.units import Floats, Ints

FROZEN = 2**62
_NO_LINK = -1
_FIRST_STEP = 10  # Late enough that no link starts out tabu.


class WeightingState(NamedTuple):
    option_kbps: Floats  # [link, option]: the purchases open to a link, cheapest first. Option 0 buys nothing.
    option_cost: Floats  # [link, option]
    coefficient: Floats  # [link, cut]
    violation_kbps: float  # Violating a cut at all counts as much as missing it by this.
    max_jump: int
    option: Ints  # Per link: the current one.
    changed_at: Ints  # Per link: the step at which it last moved, or FROZEN if it may not.
    slack_kbps: Floats  # Per cut.
    weight: Floats  # Per cut.


@lean_kernel
def weighting_search(state: WeightingState, target: float, draws: Floats, violated: Ints) -> int:
    """Take a step per random draw. Return the steps taken to meet the cuts and target, or -1. `violated` is scratch."""
    cost = 0.0
    for link, option in enumerate(state.option):
        cost += state.option_cost[link, option]
    for taken, draw in enumerate(draws):
        step = _FIRST_STEP + taken
        tabu_tenure = int(draw * 997) % 3
        while cost > target:
            link, option = _best_removal(state, step - tabu_tenure)
            if link == _NO_LINK:
                link, option = _best_removal(state, step + 1)
            if link == _NO_LINK:
                return -1
            cost += _move(state, link, option, step)
        count = 0
        for cut, slack_kbps in enumerate(state.slack_kbps):
            if slack_kbps < 0:
                violated[count] = cut
                state.weight[cut] += 1
                count += 1
        if count == 0:
            return taken
        link, option = _best_addition(state, violated[:count], violated[int(draw * count)], step)
        if link != _NO_LINK:
            cost += _move(state, link, option, step + 1)
    return -1


@inner_kernel
def _move(state: WeightingState, link: int, option: int, step: int) -> float:
    """Give a link another option, and return the change in cost."""
    before = state.option[link]
    coefficient = state.coefficient[link]
    change_kbps = state.option_kbps[link, option] - state.option_kbps[link, before]
    for cut in range(len(coefficient)):
        state.slack_kbps[cut] += coefficient[cut] * change_kbps
    state.option[link] = option
    state.changed_at[link] = step
    return state.option_cost[link, option] - state.option_cost[link, before]


@inner_kernel
def _harm(coefficient: Floats, slack_kbps: Floats, weight: Floats, removed_kbps: float, violation_kbps: float) -> float:
    """Sum the weighted violation that a removal adds to each cut.

    Four partial sums keep the processor busy. `fastmath` would too, but in an order that depends on the processor.
    """
    terms = (coefficient, slack_kbps, weight, removed_kbps, violation_kbps)
    first = second = third = fourth = 0.0
    for block in range(len(weight) // 4):
        first += _harm_to(4 * block, terms)
        second += _harm_to(4 * block + 1, terms)
        third += _harm_to(4 * block + 2, terms)
        fourth += _harm_to(4 * block + 3, terms)
    for cut in range(len(weight) // 4 * 4, len(weight)):
        first += _harm_to(cut, terms)
    return (first + second) + (third + fourth)


@inlined
def _harm_to(cut: int, terms: tuple[Floats, Floats, Floats, float, float]) -> float:
    coefficient, slack_kbps, weight, removed_kbps, violation_kbps = terms
    before = slack_kbps[np.uint64(cut)]
    after = before - coefficient[np.uint64(cut)] * removed_kbps
    deeper = min(before, 0.0) - min(after, 0.0)
    return weight[np.uint64(cut)] * (deeper + (violation_kbps if (after < 0) & (before >= 0) else 0.0))


@inner_kernel
def _best_removal(state: WeightingState, unchanged_since: int) -> tuple[int, int]:
    """Return the link and lower option with least harm per unit of price saved; of equals, the longest unchanged."""
    best = (_NO_LINK, 0)
    least = np.inf
    for link, now in enumerate(state.option):
        if now == 0 or state.changed_at[link] >= unchanged_since:
            continue
        further_down = 0 if now <= state.max_jump + 1 else now - 2
        for attempt in range(min(now, 2)):
            option = further_down if attempt else now - 1
            saved = state.option_cost[link, now] - state.option_cost[link, option]
            if saved <= 0:
                continue
            kbps = state.option_kbps[link, now] - state.option_kbps[link, option]
            harm = _harm(state.coefficient[link], state.slack_kbps, state.weight, kbps, state.violation_kbps) / saved
            if harm < least or (harm == least and state.changed_at[link] < state.changed_at[best[0]]):
                best = (link, option)
                least = harm
    return best


@inner_kernel
def _best_addition(state: WeightingState, violated: Ints, chosen: int, step: int) -> tuple[int, int]:
    """Return the link and higher option that mends most per unit of price, among links that help the `chosen` cut."""
    best = (_NO_LINK, 0)
    most = 0.0
    for link, now in enumerate(state.option):
        if state.coefficient[link, chosen] < 0.01 or state.changed_at[link] >= step:
            continue
        for option in range(now + 1, min(now + state.max_jump + 1, state.option_kbps.shape[1])):
            price = state.option_cost[link, option] - state.option_cost[link, now]
            added_kbps = state.option_kbps[link, option] - state.option_kbps[link, now]
            mended = 0.0
            for cut in violated:
                missing_kbps = -state.slack_kbps[cut]
                given_kbps = state.coefficient[link, cut] * added_kbps
                gain_kbps = given_kbps if given_kbps < missing_kbps else missing_kbps + state.violation_kbps
                mended += state.weight[cut] * gain_kbps
            if price > 0 and mended / price > most:
                best = (link, option)
                most = mended / price
    return best
