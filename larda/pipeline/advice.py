"""Advice that goes with a plan: what would clear its shortfall or exposure, and how the last week went."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from scipy import sparse

from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.network.paths import hop_counts
from larda.pipeline.purchase import sufficient_purchase
from larda.plan.assembly.purchase import purchase_table
from larda.plan.assembly.results import Purchase, RemedyResult, WeekReview
from larda.plan.model import Inputs
from larda.solver.progress import Clock
from larda.solver.reoptimisation.numbered import NumberedState
from larda.solver.result import Solution
from larda.solver.routing.solve import checked_bound
from larda.solver.survival.purchase.top_up import top_up
from larda.solver.survival.solve import guarantee_of
from larda.traffic.archive.scan import Mapper, lenient_archive
from larda.traffic.demands import Demands
from larda.traffic.replay import ReplayModel, replay
from larda.traffic.samples import profile_table
from larda.traffic.window import Window, window_ending
from larda.units import Floats

# The weekly plan should not wait as long as the monthly run may search.
_REMEDY_EFFORT = 0.2


def find_remedy(inputs: Inputs, demands: Demands, gamma: Floats, flawed: Solution, clock: Clock) -> RemedyResult:
    """Find the cheapest additions that clear a shortfall or an exposure, in what is left of the run's time."""
    classes = inputs.settings.classes
    none_found = f"No additions were found that clear the {'shortfall' if flawed.shortfall else 'exposure'}."
    try:
        purchase = sufficient_purchase(
            inputs.network, classes, demands, gamma, SolverSettings(), effort=_REMEDY_EFFORT, clock=clock.shortened()
        )
        if not flawed.shortfall:
            purchase = _or_top_up(purchase, inputs, demands, gamma, flawed, clock)
    except (InputError, SolverGaveUpError) as error:
        return RemedyResult(None, (f"{none_found} {error}",))
    if (guarantee := purchase.solution.guarantee) and not guarantee.is_met:
        if not flawed.shortfall:
            if guarantee.is_proved_impossible:
                return RemedyResult(None, (f"{none_found} It needs a link or a module that is not on offer.",))
            return RemedyResult(None, (f"{none_found} Some may exist: try larda dimension, with more time.",))
        return RemedyResult(purchase, ("The additions clear the shortfall, but the plan would still be exposed.",))
    warnings = ("The time limit cut the search for additions short; cheaper ones may exist.",)
    return RemedyResult(purchase, warnings if purchase.solution.timed_out else ())


def _or_top_up(
    searched: Purchase, inputs: Inputs, demands: Demands, gamma: Floats, exposed: Solution, clock: Clock
) -> Purchase:
    """Return what the plan's own LSPs lack, if a search that was brief or cut short found only something dearer."""
    given = inputs.network, inputs.settings.classes, demands, gamma
    found = searched.solution
    is_met = guarantee_of(found).is_met
    # Where the weekly run was not seen to succeed on the dearer one either, the same concern goes with both.
    trial = None if is_met and searched.concerns else clock.shortened()
    own = top_up(*given, exposed, found.objective if is_met else math.inf, trial)
    if own is None:
        return searched
    # The search's bound is for a network in which the links for sale exist, and the top-up builds none.
    is_all_built = (inputs.network.can_exist == inputs.network.is_built).all()
    bound = checked_bound(found.lower_bound, own.objective) if is_met and is_all_built else 0.0
    own = replace(own, lower_bound=bound, timed_out=found.timed_out)
    return Purchase(own, purchase_table(*given, own), () if trial else searched.concerns)


def review(inputs: Inputs, demands: Demands, window: Window, state: NumberedState | None, mapper: Mapper) -> WeekReview:
    """Look at the window's last week: the largest demands' traffic, and how the deployed LSPs fared."""
    archive = lenient_archive(inputs.settings, inputs.network, mapper, demands.catalog)
    week = window_ending(window.end, 7)
    profiles = profile_table(archive, inputs.network, demands, week)
    return WeekReview(profiles, replay(archive, week, replay_model(state)) if state else None)


def replay_model(state: NumberedState) -> ReplayModel:
    """Return how the deployed LSPs carry traffic."""
    demands = state.demands()
    reserved_kbps = state.reserved_kbps(demands)
    paths, lsp_kbps = state.lsps(demands)
    demand = np.repeat(paths.demand, hop_counts(paths))
    known = (demand >= 0) & (paths.arcs >= 0)
    share = np.repeat(lsp_kbps, hop_counts(paths))[known] / reserved_kbps[demand[known]]
    capacity_kbps = state.network.arc_capacity_kbps
    shares = sparse.csr_array((share, (paths.arcs[known], demand[known])), (len(capacity_kbps), len(demands.kbps)))
    promised = {c.ct: _promised(c) for c in state.named.classes}
    return ReplayModel(demands, reserved_kbps, shares, capacity_kbps, tuple(promised.get(c.ct) for c in state.classes))


def _promised(class_type: ClassType) -> float | None:
    """Return the share above the percentile, the stated exceedance, or the paper's 1 - G(alpha)."""
    if class_type.percentile:
        return (100 - class_type.percentile) / 100
    return class_type.exceedance or (None if class_type.alpha is None else NormalDist().cdf(-class_type.alpha))
