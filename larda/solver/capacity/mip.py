"""Cutting planes and branch and bound (Land and Doig, 1960) in HiGHS, with an integer variable per link and module.

Cuts are strengthened by mixed-integer rounding (Nemhauser and Wolsey, 1990). With a routing, the model is Fig. 3 of
the paper. Without, it is a relaxation that is small enough to branch on.
"""

import numpy as np
from scipy import sparse

from larda.solver.capacity.cuts import Cuts, concat_cuts, cut_sets, metric_cut
from larda.solver.capacity.decomposition import multipliers_under_cuts
from larda.solver.capacity.params import CapacityParams, MipParams
from larda.solver.capacity.problem import CapacityProblem
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lp.arc_flow import FlowModel
from larda.solver.lp.exact import MIN_COARSE_STEP_KBPS, break_path_limits, breaks_steps
from larda.solver.lp.highs import LinearProgram, matrix
from larda.solver.progress import Clock
from larda.units import KBPS_PER_MBPS, Flags, Floats, Ints

# HiGHS would take a smaller coefficient for zero, which is not on the safe side.
_MIN_COEFFICIENT = 1e-6


class PurchaseModel:
    def __init__(self, problem: CapacityProblem, clock: Clock) -> None:
        self._problem = problem
        self._clock = clock
        self._program = LinearProgram(mip_rel_gap=1e-7, dual_feasibility_tolerance=1e-10)
        self._link, self._module = np.nonzero(problem.modules.size_kbps)
        self._size_kbps = problem.modules.size_kbps[self._link, self._module]
        price = problem.modules.price[self._link, self._module]
        self._price_scale = float(np.median(price))
        self._columns = self._program.add_columns(price / self._price_scale)
        self._capacity_rows: list[Ints] = []

    def add_routing(self, by_path: Flags | None = None) -> FlowModel:
        """Add flows, `by_path` as in `FlowModel`, with bc_load - share * (modules added) <= the room today."""
        problem = self._problem
        if by_path is None:
            by_path = np.zeros(problem.uncapacitated.demand_count, np.bool_)
        flows = FlowModel(problem.uncapacitated, by_path, self._program, self._clock)
        shape = (len(problem.installed_kbps), self._program.column_count)
        added = matrix(self._size_kbps, self._link, self._columns, shape)[problem.arc_link]
        for bc, share in enumerate(problem.share / KBPS_PER_MBPS):
            entries = flows.bc_load_mbps(bc)[: len(share)] - sparse.diags_array(share) @ added
            room_mbps = share * problem.installed_kbps[problem.arc_link] - problem.kept_kbps[bc] / KBPS_PER_MBPS
            rows = self._program.add_rows(-np.inf, room_mbps, entries)
            self._capacity_rows.append(rows.astype(np.int64))
        return flows

    def add_cuts(self, cuts: Cuts, params: MipParams) -> float:
        """Add the rounded cuts that the linear optimum violates, until it violates none. Return its cost."""
        program = self._program
        rows, needs = _with_roundings(cuts.take(cuts.is_proven), self._link, self._size_kbps)
        norms = np.sqrt((rows**2).sum(axis=1))
        is_added = np.zeros(len(needs), np.bool_)
        bound = 0.0
        for _ in range(params.max_rounds):
            if not (program.solve(self._clock) and program.is_optimal):
                break
            bound = program.objective * self._price_scale
            slack = np.where(is_added, np.inf, (rows @ program.values()[self._columns] - needs) / norms)
            worst = np.argsort(slack, kind="stable")[: 3 * params.cuts_per_round]
            is_done = not (slack < -1e-6).any()
            # Those that are nearly violated are added last, for the branching.
            worst = worst[slack[worst] < 0.5] if is_done else worst[slack[worst] < 0][: params.cuts_per_round]
            program.add_rows(needs[worst], np.inf, rows[worst])
            is_added[worst] = True
            if is_done:
                break
        return bound

    def multipliers(self) -> Floats | None:
        """Return the duals of the capacity rows at the linear optimum, if there are such rows and it is reached."""
        if not (self._capacity_rows and self._program.solve(self._clock) and self._program.is_optimal):
            return None
        return self._problem.with_slack_arcs(np.maximum(-self._program.duals()[np.array(self._capacity_rows)], 0))

    def branch(self, progress: CapacityProgress, max_nodes: int = 2**31 - 1) -> Floats | None:
        """Branch from the incumbent and raise the bound. Return the best purchase in whole modules, if there is one."""
        program = self._program
        modules = self._problem.modules
        program.make_integer(self._columns)
        program.set_options(mip_max_nodes=max_nodes)
        start = modules.counts(progress.best.added_kbps)
        program.suggest(self._columns, start[self._link, self._module].astype(np.float64))
        if not program.solve(self._clock):
            return None
        progress.raise_bound(program.branching_bound * self._price_scale)
        counts = np.round(program.values()[self._columns])
        return modules.cover(np.bincount(self._link, counts * self._size_kbps, len(start)).astype(np.float64))


def cutting_planes(
    problem: CapacityProblem, progress: CapacityProgress, multipliers: Floats, params: CapacityParams
) -> Cuts:
    """Raise the bound with rounded cut-set inequalities and the multipliers' metric inequality. Return all cuts."""
    clock = progress.clock.shortened(params.mip.time_share)
    of_sets = cut_sets(problem, progress.best.added_kbps, params.cuts)
    cuts = concat_cuts(of_sets, metric_cut(problem, multipliers))
    model = PurchaseModel(problem, clock)
    if problem.flow_variables <= params.mip.max_flows_in_bound:
        model.add_routing()
    else:
        link, module = np.nonzero(problem.modules.size_kbps)
        rows, needs = _with_roundings(of_sets, link, problem.modules.size_kbps[link, module])
        rescaled = multipliers_under_cuts(problem, multipliers, rows, needs, clock.shortened(0.6), params.decomposition)
        cuts = concat_cuts(cuts, metric_cut(problem, rescaled))
    progress.raise_bound(model.add_cuts(cuts, params.mip))
    progress.record("cut-sets")
    # These multipliers carry what the routing adds to the bound over into models that have none.
    stronger = model.multipliers()
    return cuts if stronger is None else concat_cuts(cuts, metric_cut(problem, stronger))


def branch_and_bound(problem: CapacityProblem, progress: CapacityProgress) -> None:
    """Solve Fig. 3 exactly. As in the weekly run, path limits and steps are imposed once they are seen to be broken."""
    by_path = np.zeros(problem.uncapacitated.demand_count, np.bool_)
    in_steps = False
    while not progress.is_done:
        model = PurchaseModel(problem, progress.clock)
        flows = model.add_routing(by_path)
        if in_steps:
            flows.keep_to_steps(MIN_COARSE_STEP_KBPS)
        added_kbps = model.branch(progress)
        if added_kbps is None:
            return
        routing = flows.routing()
        offenders = break_path_limits(problem.uncapacitated, routing)
        lacks_steps = not in_steps and breaks_steps(problem.uncapacitated, routing, MIN_COARSE_STEP_KBPS)
        if not (lacks_steps or (offenders & ~by_path).any()):
            if not progress.consider("exact", problem.solution(added_kbps, routing)):
                progress.record("exact")
            return
        by_path |= offenders
        in_steps |= lacks_steps


def _with_roundings(cuts: Cuts, link: Ints, size_kbps: Floats) -> tuple[sparse.csr_array, Floats]:
    """Return each cut in modules, and its mixed-integer roundings by the commonest sizes.

    For a @ n >= b, with f = b - floor(b): sum of (floor(a) + min(a - floor(a), f) / f) * n >= ceil(b).
    With one size and equal coefficients, that is the rounded cut-set inequality: modules >= ceil(demand / size).
    """
    coefficient = np.where(cuts.coefficient > 0, np.maximum(cuts.coefficient, _MIN_COEFFICIENT), 0)
    in_kbps = sparse.csr_array(sparse.csr_array(coefficient)[:, link] * size_kbps)
    sizes, uses = np.unique(size_kbps, return_counts=True)
    blocks = [in_kbps / sizes[0]]
    needs = [cuts.need_kbps / sizes[0]]
    cut_of_entry = np.repeat(np.arange(len(cuts.need_kbps)), np.diff(in_kbps.indptr))
    for divisor in sizes[np.argsort(-uses, kind="stable")[:6]]:
        need = cuts.need_kbps / divisor
        rounded = in_kbps / divisor
        fraction = np.maximum(need - np.ceil(need) + 1, 1e-12)[cut_of_entry]
        whole = np.floor(rounded.data)
        rounded.data = np.minimum(whole + np.minimum((rounded.data - whole) / fraction, 1), np.ceil(need)[cut_of_entry])
        blocks.append(rounded)
        needs.append(np.ceil(need))
    return sparse.vstack(blocks, format="csr"), np.concatenate(needs)
