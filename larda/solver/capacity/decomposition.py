"""Dantzig-Wolfe decomposition (1960) of the relaxation with rounded cuts, for networks too large to hold their flows.

    minimise    the price of the modules, in any fractions
    subject to  the rounded cuts, and on each link: capacity added >= what a convex combination of routings needs

The duals of the second family are prices of capacity, under which shortest paths give the next routing. They are
smoothed as by Wentges (1997). Nothing here is trusted: the result is multipliers, whose metric inequality is the proof.
"""

import numpy as np
from scipy import sparse

from larda.network.paths import Routing
from larda.solver.capacity.params import DecompositionParams
from larda.solver.capacity.problem import CapacityProblem
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.highs import LinearProgram, Matrix, matrix
from larda.solver.progress import Clock
from larda.units import Floats


def multipliers_under_cuts(
    problem: CapacityProblem,
    multipliers: Floats,
    rows: Matrix,
    needs: Floats,
    clock: Clock,
    params: DecompositionParams,
) -> Floats:
    """Rescale each link's multipliers, so that they prove more together with rows @ modules >= needs."""
    link, module = np.nonzero(problem.modules.size_kbps)
    size_kbps = problem.modules.size_kbps[link, module]
    price = problem.modules.price[link, module]
    first_prices = problem.link_prices(multipliers)
    is_scaled = problem.modules.is_for_sale & (first_prices > 1e-6 * problem.modules.unit_price)
    if not is_scaled.any():
        return multipliers

    # Capacity is counted by its worth at the first prices, so that a link's dual is the factor on its multipliers.
    price_scale = float(np.median(price))
    worth = matrix(
        size_kbps * first_prices[link] / price_scale, link, np.arange(len(link)), (len(is_scaled), len(link))
    )
    master = LinearProgram()
    master.add_columns(price / price_scale)
    link_rows = master.add_rows(0.0, np.inf, worth[np.flatnonzero(is_scaled)])
    convexity_row = master.add_rows(1.0, 1.0, sparse.csr_array((1, len(link))))
    cut_rows = master.add_rows(needs, np.inf, rows)

    factors = best_factors = np.ones(len(is_scaled))
    of_cuts = best_of_cuts = 0.0
    best_bound = -np.inf
    for _ in range(params.max_rounds):
        lacking = _worth_lacking(problem, multipliers, factors) / price_scale
        bound = float(factors @ lacking) + of_cuts
        if bound > best_bound:
            best_bound, best_factors, best_of_cuts = bound, factors, of_cuts
        column = np.zeros((master.row_count, 1))
        column[link_rows, 0] = -lacking[is_scaled]
        column[convexity_row] = 1
        master.add_columns(lacking[~is_scaled].sum(keepdims=True), entries=column)
        if not (master.solve(clock) and master.is_optimal) or best_bound >= master.objective * (1 - params.gap):
            break
        duals = np.maximum(master.duals(), 0)
        factors = best_factors.copy()
        factors[is_scaled] += (1 - params.smoothing) * (duals[link_rows] - best_factors[is_scaled])
        of_cuts = best_of_cuts + (1 - params.smoothing) * (float(duals[cut_rows] @ needs) - best_of_cuts)
    return _scaled(problem, multipliers, best_factors)


def _scaled(problem: CapacityProblem, multipliers: Floats, factors: Floats) -> Floats:
    return problem.with_slack_arcs(multipliers[:, : len(problem.arc_link)] * factors[problem.arc_link])


def _worth_lacking(problem: CapacityProblem, multipliers: Floats, factors: Floats) -> Floats:
    """Route under the scaled multipliers. Return each link's load beyond what is installed, valued at the unscaled."""
    uncapacitated = problem.uncapacitated
    paths = relax(uncapacitated, _scaled(problem, multipliers, factors)).paths
    bc_load_kbps = uncapacitated.bc_load_kbps(Routing(paths, uncapacitated.demands.kbps[paths.demand]))
    paid = (multipliers * (bc_load_kbps + problem.with_slack_arcs(problem.kept_kbps))).sum(axis=0)
    link_paid = np.bincount(problem.arc_link, paid[: len(problem.arc_link)])
    return link_paid - problem.link_prices(multipliers) * problem.installed_kbps
