"""Bring an earlier plan into the terms of today's network, for the stages that start from it."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pyarrow as pa
from scipy import sparse

from larda.config.classes import ClassType
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.deployed import Deployed
from larda.network.model import Network
from larda.network.paths import Paths, Routing, hop_counts, take_routing
from larda.network.renames import with_inherited_labels
from larda.plan.arrays import arcs_today, directed_paths, network_of, numbers_of
from larda.plan.build.previous import Previous
from larda.plan.model import Plan, classes_of
from larda.plan.renames import in_names_of_heir
from larda.solver.routing.feasibility import WarmStart
from larda.traffic.demands import Demands, demand_keys, demands_with_keys, positions_of
from larda.traffic.replay import ReplayModel
from larda.units import Floats, Ints

_CLASS_TERMS = {"ct", "bc_percent", "max_paths", "max_hops", "max_delay_ms"}


def retired_routers(deployed: Plan | None, network: Network) -> frozenset[str]:
    """Routers that earlier plans had. Their samples stay in the window for weeks."""
    earlier = [*deployed.summary.retired_routers, *deployed.tables["routers"]["name"].to_pylist()] if deployed else []
    return frozenset(earlier) - set(network.router_names)


def labelled(network: Network, deployed: Plan | None) -> Network:
    """Give the links the labels that they have in the deployed plan, if there is one."""
    return with_inherited_labels(network, network_of(deployed, with_routes=True)) if deployed else network


class Baseline:
    """Its `plan` has today's link names. The network must be `labelled` from the same plan."""

    def __init__(self, plan: Plan, network: Network, settings: Settings) -> None:
        self.plan = plan = in_names_of_heir(plan, network)
        self._network = network
        self._classes = settings.classes
        self._thresholds = settings.stability
        self._then = network_of(plan)
        _refuse_renamed_routers(self._then, network, settings)
        self._arc_today = arcs_today(self._then, network)
        directions = directed_paths(plan.lsps, "path", self._then)
        self._paths = directions._replace(arcs=self._arc_today[directions.arcs])
        self._lsp_keys = self._keys(plan.lsps)
        self._demand_keys = self._keys(plan.demands)
        self._kbps = plan.lsps["bandwidth_kbps"].to_numpy().astype(np.float64)

    def with_silent_pairs(self, demands: Demands) -> Demands:
        """Give a demand of zero to each class and pair that has an LSP and no longer any row."""
        keys = demand_keys(demands.class_index, demands.src, demands.dst)
        silent = self._lsp_keys[(self._lsp_keys >= 0) & (positions_of(self._lsp_keys, keys) < 0)]
        widened = np.sort(np.append(keys, np.unique(silent)))
        kbps = np.append(demands.kbps, 0)[positions_of(widened, keys)]
        wider = demands_with_keys(widened, kbps)
        return replace(demands, class_index=wider.class_index, src=wider.src, dst=wider.dst, kbps=wider.kbps)

    def deployed(self, demands: Demands, gamma: Floats) -> Deployed:
        paths = self._paths_for(demands)
        known = paths.demand >= 0
        short_keys = self._demand_keys[self.plan.demands["unserved_kbps"].to_numpy() > 0]
        return Deployed(
            self._intact(paths),
            np.bincount(paths.demand[known], self._kbps[known], len(demands.kbps)).astype(np.float64),
            np.isin(demand_keys(demands.class_index, demands.src, demands.dst), short_keys),
            self._has_same_terms(gamma),
        )

    def _intact(self, paths: Paths) -> Routing:
        """Return the LSPs whose demand and links all still exist."""
        lost_hops = np.add.reduceat(np.append(paths.arcs < 0, False), paths.start[:-1], dtype=np.int64)
        return take_routing(Routing(paths, self._kbps), (paths.demand >= 0) & (lost_hops == 0))

    def _has_same_terms(self, gamma: Floats) -> bool:
        """Compare all that makes one path better than another, or allowed. Unbuilt links have no part in that.

        Computed weights depend on which pairs have demand and not on how much, so they do not drift by themselves.
        """
        then = network_of(self.plan, with_routes=True)
        then_gamma = np.array([link.gamma for link in then.links])
        saving_percent = self.plan.summary.settings["stability"]["move_saving_percent"]
        return (
            _terms(then, then_gamma, classes_of(self.plan)) == _terms(self._network, gamma, self._classes)
            and saving_percent == self._thresholds.move_saving_percent
        )

    def previous(self, demands: Demands) -> Previous:
        links = self.plan.links
        routers = self.plan.tables["routers"]
        network = self._network
        arc = self._arc_today[:: 2 if self._then.shared else 1]
        is_same = (arc >= 0) & (links["capacity_kbps"].to_numpy() == network.arc_capacity_kbps[arc])
        bcs_kbps = np.full((len(self._classes), len(network.arc_link)), -1, np.int64)
        for class_index, class_type in enumerate(self._classes):
            if (column := f"bc{class_type.ct}_kbps") in links.column_names:
                bcs_kbps[class_index, arc[is_same]] = links[column].to_numpy()[is_same]
        labels = dict(zip(routers["name"].to_pylist(), routers["label"].to_pylist(), strict=True))
        return Previous(self.plan.lsps, self._paths_for(demands), labels, bcs_kbps)

    def warm_start(self, demands: Demands) -> WarmStart | None:
        if (table := self.plan.tables.get("multipliers")) is None or len(table) != len(self.plan.links):
            return None
        arc = self._arc_today[:: 2 if self._then.shared else 1]
        multipliers = np.zeros((len(self._classes), len(self._network.arc_link) + len(self._classes)))
        for class_index, class_type in enumerate(self._classes):
            if (column := f"bc{class_type.ct}") in table.column_names:
                multipliers[class_index, arc[arc >= 0]] = np.nan_to_num(
                    table[column].to_numpy()[arc >= 0], posinf=0
                ).clip(0)
        return WarmStart(self._intact(self._paths_for(demands)), multipliers)

    def replay_model(self) -> ReplayModel:
        rows = np.flatnonzero(self._demand_keys >= 0)
        rows = rows[np.argsort(self._demand_keys[rows])]
        demands = demands_with_keys(self._demand_keys[rows], self.plan.demands["demand_kbps"].to_numpy()[rows])
        paths = self._paths_for(demands)
        reserved_kbps = self.plan.demands["reserved_kbps"].to_numpy()[rows].astype(np.float64)
        demand, kbps = (np.repeat(values, hop_counts(paths)) for values in (paths.demand, self._kbps))
        known = (demand >= 0) & (paths.arcs >= 0)
        entries = kbps[known] / reserved_kbps[demand[known]], (paths.arcs[known], demand[known])
        shares = sparse.csr_array(entries, shape=(len(self._network.arc_link), len(rows)))
        promised = {c.ct: _promised(c) for c in classes_of(self.plan)}
        return ReplayModel(
            demands,
            reserved_kbps,
            shares,
            self._network.arc_capacity_kbps,
            tuple(promised.get(c.ct) for c in self._classes),
        )

    def _keys(self, table: pa.Table) -> Ints:
        """-1 where the class or a router is gone."""
        class_index = numbers_of(table["ct"], [c.ct for c in self._classes])
        src, dst = (numbers_of(table[end], self._network.router_names) for end in ("src", "dst"))
        return np.where((class_index >= 0) & (src >= 0) & (dst >= 0), demand_keys(class_index, src, dst), -1)

    def _paths_for(self, demands: Demands) -> Paths:
        demand = positions_of(self._lsp_keys, demand_keys(demands.class_index, demands.src, demands.dst))
        return self._paths._replace(demand=demand.astype(np.int32))


def _terms(network: Network, gamma: Floats, classes: tuple[ClassType, ...]) -> tuple[object, ...]:
    built = network.with_links(np.flatnonzero(network.is_built).tolist())
    return (
        network.shared,
        [(router.name, router.platform) for router in network.routers],
        [(link.name, link.a, link.b, link.cost, link.delay_ms, link.capacity_kbps) for link in built.links],
        gamma[network.is_built].tolist(),
        built.routes,
        [class_type.model_dump(include=_CLASS_TERMS) for class_type in classes],
    )


def _refuse_renamed_routers(then: Network, today: Network, settings: Settings) -> None:
    """A rollout would set up the new name's part, and then delete the old name's from the same box."""
    gone = {r.router_id: r.name for r in then.routers if r.router_id and r.name not in today.router_names}
    for router in today.routers:
        if router.router_id in gone and router.name not in then.router_names:
            raise InputError(
                f"{settings.network.nodes}: {router.name} has the router_id {router.router_id}, which "
                f"{gone[router.router_id]} has in the deployed plan. No rollout can rename a router. Keep the old name "
                "and add the new one to its aliases, or plan afresh with --baseline none."
            )


def _promised(class_type: ClassType) -> float | None:
    """The stated exceedance, or the paper's 1 - G(alpha)."""
    return class_type.exceedance or (None if class_type.alpha is None else NormalDist().cdf(-class_type.alpha))
