"""The alternating direction method of multipliers, as a heuristic for a nonconvex problem (Diamond, Takapoui and Boyd,
2018). Purchase and routing take turns to minimise the augmented Lagrangian

    sum over links of price(added) + sum over constraints of max(0, shifted_multiplier)^2 / (2 * penalty),
    shifted_multiplier = w + penalty * (bc_load + kept - share * (installed + added)).

For a given load, each link picks its whole modules exactly, and on its own. Under a low penalty the links keep changing
their minds, and the traffic follows the mean prices. As the penalty rises, they settle one by one, filled to the brim.
"""

import math
from collections.abc import Iterator

import numpy as np

from larda.network.paths import take_routing
from larda.solver.capacity.params import AdmmParams
from larda.solver.capacity.problem import CapacityProblem, CapacitySolution
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lagrangian.path_flows import PathFlows
from larda.units import Floats


class AlternatingDirections:
    def __init__(self, problem: CapacityProblem, progress: CapacityProgress, params: AdmmParams) -> None:
        self._problem = problem
        self._progress = progress
        self._params = params
        self._flow = PathFlows(problem.uncapacitated, progress.best.routing, params.seed)
        self._multipliers = np.zeros_like(problem.share)
        self._usable_share = problem.share * (1 - params.margin)
        modules = problem.modules
        hop_cost = params.hop_cost * float(modules.unit_price.min())
        self._priced = problem.uncapacitated.with_costs(np.full(len(problem.uncapacitated.cost), hop_cost))
        # At a penalty of one unit, to lack a bulk module raises a link's price by that of its capacity.
        unit_penalty = modules.unit_price / modules.bulk_kbps
        unit_penalty[~modules.is_for_sale] = unit_penalty[modules.is_for_sale].max()
        self._unit_penalty = unit_penalty[problem.arc_link] / problem.share**2

    def run(self, rounds: int) -> CapacitySolution:
        """Raise the penalty over so many rounds, and on until the load fits. Return the cheapest purchase met."""
        problem = self._problem
        best = None
        for penalty in self._penalties(rounds):
            added_kbps = self._round(penalty * self._unit_penalty)
            need_kbps = problem.need_kbps(self._flow.bc_load_kbps)
            fits = not need_kbps[~problem.modules.is_for_sale].any()
            if fits and (best is None or problem.cost(need_kbps) < best.cost):
                routing = take_routing(self._flow.routing, self._flow.routing.kbps > 0)
                best = problem.solution(problem.modules.cover(need_kbps), routing)
            has_settled = penalty >= self._params.last_penalty and (need_kbps <= added_kbps).all()
            if has_settled or self._progress.is_done:
                break
        self._progress.consider("admm", best)
        return best or self._progress.best

    def _penalties(self, rounds: int) -> Iterator[float]:
        """Yield a geometric sequence, which hurries if its share of the time would not last; then a steeper one."""
        params = self._params
        clock = self._progress.clock.shortened(params.time_share)
        whole_s = clock.seconds_left
        done = 0.0
        while done < 1:
            yield params.first_penalty * (params.last_penalty / params.first_penalty) ** done
            done += 1 / rounds
            if 0 < whole_s < math.inf and (time_used := 1 - clock.seconds_left / whole_s) > done:
                clock.record_cut()
                done = time_used
        yield from np.geomspace(params.last_penalty, params.settling_penalty, params.settling_rounds).tolist()

    def _round(self, penalty: Floats) -> Floats:
        """Pick the purchase, then price and shift every demand once. Return the purchase."""
        problem = self._problem
        self._progress.work += problem.round_work
        arcs = len(problem.arc_link)
        slope = penalty * self._usable_share
        at_zero = self._multipliers + penalty * (self._flow.bc_load_kbps[:, :arcs] + problem.kept_kbps)
        at_installed = at_zero - slope * problem.installed_kbps[problem.arc_link]
        added_kbps = self._best_purchase(at_installed, slope, penalty)
        shifted_multiplier = problem.with_slack_arcs(at_installed - slope * added_kbps[problem.arc_link])
        self._flow.find_paths(self._priced, np.maximum(shifted_multiplier, 0))
        for _ in range(self._params.sweeps_per_round):
            self._flow.sweep(self._priced, shifted_multiplier, problem.with_slack_arcs(penalty), 0.0)
        self._multipliers = np.maximum(shifted_multiplier[:, :arcs], 0)
        return added_kbps

    def _best_purchase(self, at_installed: Floats, slope: Floats, penalty: Floats) -> Floats:
        """Return what minimises the augmented Lagrangian on each link, of the purchases near its load."""
        problem = self._problem
        modules = problem.modules
        enough_kbps = modules.cover(problem.need_kbps(self._flow.bc_load_kbps))
        options = [enough_kbps, modules.cover(enough_kbps + 1)]
        for _ in range(self._params.cheaper_options):
            options.insert(0, modules.cheaper(options[0]))

        def lagrangian(added_kbps: Floats) -> Floats:
            multipliers = np.maximum(at_installed - slope * added_kbps[problem.arc_link], 0)
            arc_terms = (multipliers**2 / (2 * penalty)).sum(axis=0)
            return modules.cost(added_kbps) + np.bincount(problem.arc_link, arc_terms)

        return np.choose(np.argmin([lagrangian(added_kbps) for added_kbps in options], axis=0), options)
