"""The purchase as a model for HiGHS: a variable per link and module, with inequalities, a routing, or both."""

import numpy as np
from scipy import sparse

from larda.solver.capacity.cuts import Cuts
from larda.solver.capacity.problem import Expansion
from larda.solver.lp.arc_flow import FlowModel
from larda.solver.lp.highs import LinearProgram, matrix
from larda.solver.progress import Clock
from larda.units import KBPS_PER_MBPS, Flags, Floats, Ints

_ADDED_AT_ONCE = 100
_MAX_ROUNDS = 30
_TINY_WEIGHT = 1e-6


class PurchaseModel:
    """With a routing this is Fig. 3 of the paper. Without, it is a relaxation that is small enough to branch on."""

    def __init__(self, expansion: Expansion, by_path: Flags | None, clock: Clock) -> None:
        """`by_path` is as for `FlowModel`; None leaves the routing out."""
        self._expansion = expansion
        self._program = LinearProgram(mip_rel_gap=1e-7, dual_feasibility_tolerance=1e-10)
        self._link, self._module = np.nonzero(expansion.offer.size_kbps)
        self._size_kbps = expansion.offer.size_kbps[self._link, self._module]
        price = expansion.offer.price[self._link, self._module]
        self._unit_price = float(np.median(price))
        self._columns = self._program.add_columns(price / self._unit_price)
        self.flows = None if by_path is None else FlowModel(expansion.free, by_path, self._program, clock)
        if self.flows:
            self._capacity_rows = np.array([self._limit(self.flows, y) for y in range(len(expansion.share))])

    def _limit(self, flows: FlowModel, class_index: int) -> Ints:
        """nested - share * (modules added) <= share * installed"""
        expansion = self._expansion
        shape = (len(self._expansion.installed_kbps), self._program.column_count)
        share = expansion.share[class_index] / KBPS_PER_MBPS
        added = (
            sparse.diags_array(share) @ matrix(self._size_kbps, self._link, self._columns, shape)[expansion.arc_link]
        )
        entries = flows.bc_load_mbps(class_index)[: len(share)] - added
        return self._program.add_rows(-np.inf, share * expansion.installed_kbps[expansion.arc_link], entries).astype(
            np.int64
        )

    def tighten(self, cuts: Cuts, clock: Clock) -> float:
        """Add the rounded inequalities that the linear optimum breaks, until it breaks none. Return its cost."""
        program = self._program
        rows, needs = with_rounding(cuts.take(cuts.is_proven), self._link, self._size_kbps)
        norms = np.sqrt((rows**2).sum(axis=1))
        is_in = np.zeros(len(needs), np.bool_)
        bound = 0.0
        for _ in range(_MAX_ROUNDS):
            if not (program.solve(clock) and program.is_optimal):
                return bound
            bound = program.objective * self._unit_price
            slack = np.where(is_in, np.inf, (rows @ program.values()[self._columns] - needs) / norms)
            worst = np.argsort(slack, kind="stable")[: 3 * _ADDED_AT_ONCE]
            is_done = not (slack < -1e-6).any()
            # Those that are nearly broken are added last, for the branching.
            worst = worst[slack[worst] < 0.5] if is_done else worst[slack[worst] < 0][:_ADDED_AT_ONCE]
            program.add_rows(needs[worst], np.inf, rows[worst])
            is_in[worst] = True
            if is_done:
                break
        return bound

    def multipliers(self, clock: Clock) -> Floats | None:
        """Those of the capacity rows at the linear optimum."""
        if not (self._program.solve(clock) and self._program.is_optimal):
            return None
        return self._expansion.with_slack_arcs(np.maximum(-self._program.duals()[self._capacity_rows], 0))

    def branch(self, start_kbps: Floats, clock: Clock, max_branches: int = 2**31 - 1) -> tuple[float, Floats | None]:
        """Return the bound that is proven, and the best purchase in whole modules if there is one."""
        program = self._program
        program.make_integer(self._columns)
        program.set_options(mip_max_nodes=max_branches)
        program.suggest(
            self._columns, self._expansion.offer.counts(start_kbps)[self._link, self._module].astype(np.float64)
        )
        if not program.solve(clock):
            return 0.0, None
        counts = np.round(program.values()[self._columns])
        added_kbps = np.bincount(self._link, counts * self._size_kbps, len(start_kbps)).astype(np.float64)
        return max(program.branching_bound, 0) * self._unit_price, self._expansion.offer.cover(added_kbps)


def with_rounding(cuts: Cuts, link: Ints, size_kbps: Floats) -> tuple[sparse.csr_array, Floats]:
    """Each inequality in modules, and its mixed-integer roundings by the sizes on offer.

    For a @ n >= b, with f = b - floor(b): sum of (floor(a) + min(a - floor(a), f) / f) * n >= ceil(b).
    With one size and equal weights, that is the rounded cut-set inequality: modules across >= ceil(demand / size).
    """
    # HiGHS would take a tiny weight for zero, which is not on the safe side.
    weight = np.where(cuts.weight > 0, np.maximum(cuts.weight, _TINY_WEIGHT), 0)
    in_kbps = sparse.csr_array(sparse.csr_array(weight)[:, link] * size_kbps)
    sizes, uses = np.unique(size_kbps, return_counts=True)
    blocks = [in_kbps / sizes[0]]
    needs = [cuts.need_kbps / sizes[0]]
    row_of_entry = np.repeat(np.arange(len(cuts.need_kbps)), np.diff(in_kbps.indptr))
    for divisor in sizes[np.argsort(-uses, kind="stable")[:6]]:
        need = cuts.need_kbps / divisor
        rounded = in_kbps / divisor
        fraction = np.maximum(need - np.ceil(need) + 1, 1e-12)[row_of_entry]
        whole = np.floor(rounded.data)
        rounded.data = np.minimum(whole + np.minimum((rounded.data - whole) / fraction, 1), np.ceil(need)[row_of_entry])
        blocks.append(rounded)
        needs.append(np.ceil(need))
    return sparse.vstack(blocks, format="csr"), np.concatenate(needs)
