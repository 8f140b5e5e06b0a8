"""Try a purchase as the weekly run will meet it: on the links that are built, under weights that count only those."""

from dataclasses import dataclass

import numpy as np

from larda.config.settings import SolverSettings
from larda.errors import SolverGaveUpError
from larda.network.paths import numbers_among
from larda.resilience.cushion import cushion_weights
from larda.solver.progress import Clock
from larda.solver.result import Solution
from larda.solver.routing.solve import solve_routing
from larda.solver.survival.params import STARTING_PARAMS, SurvivalParams
from larda.solver.survival.purchase.descent import Candidate, candidate_for
from larda.solver.survival.purchase.problem import PurchaseProblem
from larda.solver.survival.search import replay
from larda.solver.survival.solve import guarantee_of, lsps_of, solve_survival
from larda.solver.unbuilt import without_unbuilt_links
from larda.traffic.demands import Demands
from larda.units import Floats


@dataclass(frozen=True)
class WeeklyRun:
    problem: PurchaseProblem
    demands: Demands
    solver: SolverSettings
    clock: Clock
    params: SurvivalParams

    def gamma(self, added_kbps: Floats) -> Floats:
        bought = self.problem.network_with(added_kbps)
        return cushion_weights(bought, self.demands, bought.is_built).gamma

    def succeeds(self, purchase: Candidate) -> bool:
        """Tell whether it serves all demand on a purchase, and survives where the purchase does."""
        gamma = self.gamma(purchase.added_kbps)
        return self._solution(purchase.added_kbps, gamma, must_survive=purchase.survives) is not None

    def on_proposal(self, added_kbps: Floats, monthly_gamma: Floats) -> Candidate | None:
        """Find LSPs for a purchase that has none yet. They must keep to the monthly weights too."""
        gamma = self.gamma(added_kbps)
        solution = self._solution(added_kbps, np.maximum(gamma, monthly_gamma), must_survive=True)
        if solution is None:
            return None
        lsps = lsps_of(solution, numbers_among(self.demands.kbps > 0))
        purchase = candidate_for(self.problem, replay(self.problem.uncapacitated, lsps), 0.0, added_kbps)
        is_tried = (monthly_gamma <= gamma)[self.problem.network_with(added_kbps).is_built].all()
        return purchase if purchase and purchase.survives and (is_tried or self.succeeds(purchase)) else None

    def _solution(self, added_kbps: Floats, whole_gamma: Floats, *, must_survive: bool) -> Solution | None:
        classes = self.problem.classes
        built = without_unbuilt_links(self.problem.network_with(added_kbps), classes, self.demands)
        inputs = built.network, classes, self.demands, built.gamma(whole_gamma)
        try:
            routed = solve_routing(*inputs, self.solver, clock=self.clock.shortened(), params=STARTING_PARAMS)
        except SolverGaveUpError:
            return None
        if routed.shortfall or not must_survive:
            return None if routed.shortfall else routed
        solution = solve_survival(*inputs, routed, self.clock.shortened(), self.params).solution
        return built.on_whole(solution) if guarantee_of(solution).is_met else None
