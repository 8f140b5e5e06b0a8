"""The deployed state in the numbers of today's arcs, classes and demands. What is gone has the number -1."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from larda.config.classes import ClassType
from larda.network.bandwidth_model import BandwidthModel, bandwidth_model
from larda.network.deployed import DeployedState
from larda.network.model import Network
from larda.network.name_columns import directed_paths, numbers_of
from larda.network.paths import Paths, Routing, take_routing
from larda.network.renames import arcs_today
from larda.solver.routing.feasibility import WarmStart
from larda.traffic.demands import Demands, demand_keys, demands_with_keys, positions_of
from larda.units import Flags, Floats, Ints


class NumberedState:
    def __init__(self, deployed: DeployedState, network: Network, classes: tuple[ClassType, ...]) -> None:
        """Number a state for a network that has inherited its labels."""
        self.named = deployed = deployed.in_names_of(network)
        self.network = network
        self.classes = classes
        self.lsp_keys = self.demand_keys(deployed.lsps)
        arc_of_direction = arcs_today(deployed.network, network)
        self._arc_today = arc_of_direction[:: 2 if deployed.network.shared else 1]
        _, self._start, directions = directed_paths(deployed.lsps, "path", deployed.network)
        self._arcs = arc_of_direction[directions]

    def demand_keys(self, table: pa.Table) -> Ints:
        """Return the key of each row's class and ends."""
        class_index = numbers_of(table["ct"], [c.ct for c in self.classes])
        src, dst = (numbers_of(table[end], self.network.router_names) for end in ("src", "dst"))
        return np.where((class_index >= 0) & (src >= 0) & (dst >= 0), demand_keys(class_index, src, dst), -1)

    def demands(self) -> Demands:
        """Return the demands that the state was made for. Without a plan, a demand is what it reserves."""
        plan = self.named.plan
        keys = self.demand_keys(plan.demands) if plan else self.lsp_keys
        kbps = (plan.demands["demand_kbps"] if plan else self.named.lsps["bandwidth_kbps"]).to_numpy()
        known_keys, position = np.unique(keys[keys >= 0], return_inverse=True)
        return demands_with_keys(known_keys, np.bincount(position, kbps[keys >= 0]).astype(np.int64))

    def with_silent_pairs(self, demands: Demands) -> Demands:
        """Give a demand of zero to each class and pair that has an LSP and no longer any traffic."""
        keys = demand_keys(demands.class_index, demands.src, demands.dst)
        silent = self.lsp_keys[(self.lsp_keys >= 0) & (positions_of(self.lsp_keys, keys) < 0)]
        widened = np.sort(np.append(keys, np.unique(silent)))
        ends = demands_with_keys(widened, widened)
        wider = demands.take(positions_of(widened, keys))
        return replace(wider, class_index=ends.class_index, src=ends.src, dst=ends.dst)

    def lsps(self, demands: Demands) -> Routing:
        """Return all LSPs, in the order of their table."""
        demand = positions_of(self.lsp_keys, demand_keys(demands.class_index, demands.src, demands.dst))
        kbps = self.named.lsps["bandwidth_kbps"].to_numpy().astype(np.float64)
        return Routing(Paths(demand.astype(np.int32), self._start, self._arcs), kbps)

    def backups(self, demands: Demands) -> Paths:
        """Return the LSPs' backups, in the same order."""
        then = self.named.network
        _, start, directions = directed_paths(self.named.lsps, "backup_path", then)
        return Paths(self.lsps(demands).paths.demand, start, arcs_today(then, self.network)[directions])

    def intact_lsps(self, demands: Demands) -> Routing:
        """Return the LSPs whose demand and links all still exist."""
        lsps = self.lsps(demands)
        lost_hops = np.add.reduceat(np.append(self._arcs < 0, False), self._start[:-1], dtype=np.int64)
        return take_routing(lsps, (lsps.paths.demand >= 0) & (lost_hops == 0))

    def reserved_kbps(self, demands: Demands) -> Floats:
        """Return what each demand has on all its LSPs, intact or not."""
        (demand, _, _), kbps = self.lsps(demands)
        return np.bincount(demand[demand >= 0], kbps[demand >= 0], len(demands.kbps)).astype(np.float64)

    def bcs_kbps(self) -> Ints:
        """Return [class, arc]; -1 where the arc or the class is new, or the capacity has changed."""
        is_same = self.named.network.arc_capacity_kbps == self.network.arc_capacity_kbps[self._arc_today]
        columns = [f"bc{c.ct}_kbps" for c in self.classes]
        return self._per_bc(self.named.bcs, columns, is_same & (self._arc_today >= 0), -1).astype(np.int64)

    def warm_start(self, demands: Demands) -> WarmStart | None:
        """Return where the solver ended, if a plan has recorded that."""
        table = self.named.plan.multipliers if self.named.plan else None
        if table is None or len(table) != len(self._arc_today):
            return None
        columns = multiplier_columns(bandwidth_model(self.network, self.classes))
        multipliers = np.nan_to_num(self._per_bc(table, columns, self._arc_today >= 0, 0), posinf=0).clip(0)
        with_slack_arcs = np.pad(multipliers, ((0, 0), (0, len(self.classes))))
        return WarmStart(self.intact_lsps(demands), with_slack_arcs)

    def _per_bc(self, table: pa.Table, columns: list[str], is_kept: Flags, missing: float) -> Floats:
        """Return [bc, today's arc] from a table with a row per earlier arc and a column per BC."""
        values = np.full((len(columns), len(self.network.arc_link)), missing, np.float64)
        for bc, column in enumerate(columns):
            if column in table.column_names:
                values[bc, self._arc_today[is_kept]] = table[column].to_numpy()[is_kept]
        return values


def multiplier_columns(model: BandwidthModel) -> list[str]:
    """Return the column that stores each BC's multipliers, such as bc1."""
    names = [name.lower() for name in model.names]
    return [name if names.index(name) == bc else f"{name}_{bc}" for bc, name in enumerate(names)]
