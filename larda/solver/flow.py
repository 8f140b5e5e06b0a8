"""A routing under repair: it gains the cheapest paths, and shifts its bandwidth towards them."""

import numpy as np

from larda.compiled.kernel import on_kept_threads
from larda.network.paths import Routing, least_per_demand, path_prices, renewed
from larda.solver.balance import Rows, balance
from larda.solver.problem import Problem
from larda.solver.relaxation import Relaxed, relax
from larda.units import Floats, Ints

# An unused path is forgotten once it costs this share more than the demand's cheapest.
FORGOTTEN_ABOVE = 0.003
# Demands are shuffled in runs, which keeps a sweep's reads close together in memory.
SHUFFLED_RUN = 32
# A long sweep is divided into shares for the threads. Their number is fixed, so that any machine gives the same plan.
FEWEST_SHARED = 20_000
SHARES = 2


class Flow:
    """`routing` is sorted by demand, and `nested_kbps` is kept up to date in place."""

    def __init__(self, problem: Problem, routing: Routing) -> None:
        self.routing = Routing(routing.paths, routing.kbps.copy())
        self.nested_kbps = problem.nested_kbps(routing)
        self._random = np.random.default_rng(0)
        self._index(problem)

    def find_paths(self, problem: Problem, multipliers: Floats) -> Relaxed:
        """Give each demand its cheapest path, if it lacks it, and forget unused paths that have become dear."""
        paths = self.routing.paths
        prices = path_prices(paths, problem.demands.level, problem.prices(multipliers))
        relaxed = relax(problem, multipliers, to_beat=least_per_demand(paths, prices, problem.demand_count))
        kept = (self.routing.kbps > 0) | (prices <= relaxed.price[paths.demand] * (1 + FORGOTTEN_ABOVE))
        self.routing = renewed(self.routing, kept, relaxed.paths)
        self._index(problem)
        return relaxed

    def sweep(self, problem: Problem, pressure: Floats, stiffness: Floats, price_grain: float) -> None:
        """Visit once each demand that has a choice of paths. `pressure` follows the load, in place."""
        rows = Rows(self.nested_kbps, pressure, stiffness, problem.prices(np.maximum(pressure, 0)))
        order, levels = self._shuffled(), problem.demands.level
        if len(order) < FEWEST_SHARED:
            balance(self.routing, self._first_path, order, levels, price_grain, rows)
            return

        # Random shares of many demands behave alike, so each acts as if the others moved as much as it does.
        def shift(share: Ints) -> Floats:
            own = Rows(np.zeros_like(pressure), pressure.copy(), SHARES * stiffness, rows.price.copy())
            balance(self.routing, self._first_path, share, levels, SHARES * price_grain, own)
            return own.nested_kbps

        shifted_kbps = sum(on_kept_threads(shift, np.array_split(order, SHARES)))
        self.nested_kbps += shifted_kbps
        pressure += stiffness * shifted_kbps

    def _index(self, problem: Problem) -> None:
        path_counts = np.bincount(self.routing.paths.demand, minlength=problem.demand_count)
        self._first_path, self._with_choice = np.append(0, np.cumsum(path_counts)), np.flatnonzero(path_counts > 1)

    def _shuffled(self) -> Ints:
        count = len(self._with_choice)
        if count <= 50 * SHUFFLED_RUN:
            return self._random.permutation(self._with_choice)
        runs = self._random.permutation(-(-count // SHUFFLED_RUN))
        positions: Ints = (runs[:, None] * SHUFFLED_RUN + np.arange(SHUFFLED_RUN)).ravel()
        return self._with_choice[positions[positions < count]]
