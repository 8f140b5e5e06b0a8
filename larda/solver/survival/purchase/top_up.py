"""The modules with which an exposed plan's own LSPs survive. It takes no search, and so no time limit spoils it."""

from dataclasses import replace

import numpy as np

from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.network.model import Network
from larda.network.paths import numbers_among
from larda.solver.capacity.solve import capacity_problem
from larda.solver.progress import Clock
from larda.solver.result import Guarantee, Solution
from larda.solver.survival.lsps import take_lsps
from larda.solver.survival.purchase.descent import candidate_for
from larda.solver.survival.purchase.params import DEFAULT_PARAMS, PurchaseParams
from larda.solver.survival.purchase.problem import PurchaseProblem
from larda.solver.survival.purchase.schedule import scaled, schedule
from larda.solver.survival.purchase.weekly_run import WeeklyRun
from larda.solver.survival.search import replay
from larda.solver.survival.solve import guarantee_of, lsps_of, solution_with
from larda.traffic.demands import Demands
from larda.units import Floats


def top_up(
    network: Network,
    classes: tuple[ClassType, ...],
    demands: Demands,
    gamma: Floats,
    exposed: Solution,
    cost_to_beat: float,
    trial: Clock | None,
    params: PurchaseParams = DEFAULT_PARAMS,
) -> Solution | None:
    """Return None unless that is cheaper, survives, and with a `trial` clock suits the weekly run. Its bound is 0."""
    # A new link would change the weights, and which pairs are owed a backup.
    links = tuple(link if link.capacity_kbps else replace(link, modules=()) for link in network.links)
    if not any(link.modules for link in links):
        return None
    built = replace(network, links=links)
    problem = PurchaseProblem(
        built, classes, capacity_problem(built, classes, demands, gamma), params.relaxation.hop_cost
    )
    is_wanted = demands.kbps > 0
    lsps = lsps_of(exposed, numbers_among(is_wanted))
    lsps = take_lsps(lsps, is_wanted[exposed.routing.paths.demand])
    lsps = scaled(problem, lsps, demands.kbps[is_wanted].astype(np.float64))
    found = candidate_for(problem, replay(problem.uncapacitated, lsps), 0.0, np.zeros(len(links)))
    if not (found and found.survives and 0 < found.cost < cost_to_beat * (1 - 1e-9)):
        return None
    if trial and not WeeklyRun(problem, demands, SolverSettings(), trial, params.weekly).succeeds(found):
        return None
    solution = solution_with(exposed, problem.uncapacitated, lsps, is_wanted)
    return replace(
        solution,
        objective=found.cost,
        lower_bound=0.0,
        additions=schedule(problem, found, [], 0, Clock(None), params),
        guarantee=Guarantee(guarantee_of(solution).backups, is_met=True),
    )
