"""The routing problem, with a constraint for each BC of a guarded class on each arc in each guarded failure:

    bc_load[scenario, bc, arc] <= limit[scenario, bc, arc]

Scenario 0 is the intact network, whose limits include the cushion. In the others, the limits are the BCs' ceilings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from larda.config.classes import ClassType, lowest_guarded
from larda.network.model import Network
from larda.network.paths import NO_PATHS
from larda.resilience.scenarios import Ragged, islands, single_failures
from larda.solver.problem import UNLIMITED, PathSpace, Problem
from larda.units import Flags, Floats, Indices, Ints

INTACT = 0


class Scenarios(NamedTuple):
    """The intact network, then the guarded failures, and last those that no class is guarded against."""

    down: Ragged  # Per scenario: the arcs that are down.
    of_arc: Ragged  # Per arc: the scenarios in which it is down.
    is_guarded: Flags  # [scenario, class]. All classes count in the intact network.
    island: Indices  # [scenario, router]: two routers that differ in this have no path, so nothing is owed to them.
    failure: Ints  # Per scenario: its place among the single failures; -1 for the intact network.
    is_router_failure: Flags


@dataclass(frozen=True)
class SurvivalProblem:
    intact: Problem
    scenarios: Scenarios
    ceilings_kbps: Floats
    """[bc, arc], less what the kept LSPs hold."""
    traffic_kbps: Floats | None = None
    """Per demand, where that differs from what it reserves. Spread over its LSPs, it too must keep to the ceilings."""

    @cached_property
    def applies(self) -> Flags:
        """[scenario, bc], up to the last guarded failure: whether the BC counts only guarded classes, so holds."""
        return bcs_that_apply(self.scenarios, self.intact.model.counts)

    @cached_property
    def limit_kbps(self) -> Floats:
        """[scenario, bc, arc]; infinite where a BC does not apply."""
        limit_kbps = np.where(self.applies[:, :, None], self.ceilings_kbps, np.inf)
        limit_kbps[INTACT] = self.intact.limit_kbps[:, : self.intact.real_arcs]
        return limit_kbps

    @cached_property
    def is_guarded_class(self) -> Flags:
        return self.scenarios.is_guarded[1:].sum(axis=0) > 0

    @cached_property
    def primary_cost(self) -> Floats:
        """[class, arc]; infinite where the class may not go."""
        return np.where(self.intact.is_open[:, : self.intact.real_arcs], self.intact.real_cost, np.inf)

    @cached_property
    def is_open_to_backups(self) -> Flags:
        """[class, arc]"""
        return self.intact.allowed & (self.intact.model.class_residuals(self.ceilings_kbps) > 0)

    @cached_property
    def backup_space(self) -> PathSpace:
        """Where backups are sought. Only the platforms limit them, since a slow path is better than none."""
        limits = self.intact.path_limits
        unlimited = limits._replace(
            max_hops=np.full_like(limits.max_hops, UNLIMITED), max_delay_ms=np.full_like(limits.max_delay_ms, np.inf)
        )
        return self.intact.path_space._replace(limits=unlimited, listed=NO_PATHS)


def survival_problem(intact: Problem, network: Network, classes: Sequence[ClassType]) -> SurvivalProblem:
    ceilings_kbps = intact.model.room_kbps(network.arc_capacity_kbps).astype(np.float64)
    return SurvivalProblem(intact, scenarios_of(network, classes), ceilings_kbps)


def scenarios_of(network: Network, classes: Sequence[ClassType]) -> Scenarios:
    """Return the scenarios of a network's built links."""
    kinds, _, ((start, links), _) = single_failures(network)
    lowest: dict[str, int] = dict(lowest_guarded(classes).items())
    lowest_class = np.array([0, *(lowest.get(kind, len(classes)) for kind in kinds)])
    order = np.argsort(lowest_class == len(classes), kind="stable")
    shape = (len(order), len(network.links))
    is_link_down = sparse.csr_array((np.ones(len(links), np.bool_), links, np.append(0, start)), shape)[order]
    is_arc_down = sparse.csr_array(is_link_down[:, network.arc_link])
    return Scenarios(
        _ragged(is_arc_down),
        _ragged(is_arc_down.tocsc()),
        lowest_class[order, None] <= np.arange(len(classes)),
        np.array([islands(network, network.is_built & ~is_down) for is_down in is_link_down.toarray()], np.int32),
        order - 1,
        np.array([False, *(kind == "node" for kind in kinds)])[order],
    )


def bcs_that_apply(scenarios: Scenarios, counts: Flags) -> Flags:
    is_guarded = scenarios.is_guarded[scenarios.is_guarded.any(axis=1)]
    return ~(~is_guarded @ counts.T)


def _ragged(compressed: sparse.sparray) -> Ragged:
    compressed.sort_indices()
    return Ragged(compressed.indptr.astype(np.int64), compressed.indices.astype(np.int32))
