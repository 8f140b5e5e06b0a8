"""The failures that a plan survives, and how the deployed LSPs fare in them on today's network, under today's classes.

Arrays by arc or by router end in a spare row, which stands for those that are gone.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from scipy import sparse

from larda.config.classes import MAX_CLASSES
from larda.network.bandwidth_model import BandwidthModel
from larda.network.name_columns import numbers_of
from larda.network.paths import DirectedPaths, hop_counts
from larda.network.renames import arcs_today
from larda.resilience.scenarios import single_failures
from larda.routers.state import RouterView, State
from larda.solver.survival.problem import scenarios_of
from larda.units import Flags, Indices, Ints


@dataclass(frozen=True)
class GuardedFailures:
    names: list[str]
    """Such as "link AB"."""
    lowest_ct: Ints
    is_down: Flags
    """[arc, failure]. An arc that is gone, or has no capacity, is down in all."""
    island: Indices
    """[router, failure]: routers that differ in this have no path, so nothing is owed to them."""

    def only(self, is_kept: Flags) -> "GuardedFailures":
        names = [name for name, kept in zip(self.names, is_kept, strict=True) if kept]
        return GuardedFailures(names, self.lowest_ct[is_kept], self.is_down[:, is_kept], self.island[:, is_kept])

    def applies(self, counts: Flags) -> Flags:
        """Return [bc, 1, failure]: whether the BC counts only classes that are guarded."""
        return counts.argmax(axis=1)[:, None, None] >= self.lowest_ct


def survived_by(state: State) -> GuardedFailures:
    network = state.network
    scenarios = scenarios_of(network, state.classes)
    kinds, names, _ = single_failures(network)
    rows = state.plan.tables["failures"].filter(pc.field("is_survived")).select(["kind", "name"]).to_pylist()
    survived = {(row["kind"], row["name"]) for row in rows}
    failure_of = {
        scenario: failure
        for scenario, failure in enumerate(scenarios.failure.tolist())
        if failure >= 0 and (kinds[failure], names[failure]) in survived
    }
    kept = list(failure_of)
    start, arcs = scenarios.down
    is_down = np.zeros((len(network.arc_link) + 1, len(scenarios.failure)), np.bool_)
    is_down[arcs, np.repeat(np.arange(len(scenarios.failure)), np.diff(start))] = True
    is_down[np.append(network.arc_capacity_kbps, 0) == 0] = True
    return GuardedFailures(
        [f"{kinds[failure]} {names[failure]}" for failure in failure_of.values()],
        np.array([c.ct for c in state.classes])[scenarios.is_guarded[kept].argmax(axis=1)],
        is_down[:, kept],
        np.pad(scenarios.island[kept].T, ((0, 1), (0, 0)), constant_values=-1),
    )


class DeployedInFailures:
    def __init__(self, old: RouterView, new: State, failures: GuardedFailures, model: BandwidthModel) -> None:
        """The model is by class type."""
        self._model = model
        self._old = old
        self._new = new
        self._failures = failures
        self._cts = old.deployed.lsps["ct"].to_numpy()
        self._arc_today = arcs_today(old.network, new.network) % len(failures.is_down)
        self._primary = self._incidence(old.primary)
        self._backup = self._incidence(old.backup)
        is_down = sparse.csr_array(failures.is_down, dtype=np.int64)
        self._is_hit = (self._primary @ is_down).sign()
        has_backup = hop_counts(old.backup) > 0
        backup_is_hit = (self._backup @ is_down).sign()
        self._switches = sparse.csr_array((self._is_hit - self._is_hit * backup_is_hit) * has_backup[:, None])

    def bc_loads_kbps(self, lsp_kbps: Ints) -> Ints:
        """Return [bc, arc, failure] for LSPs of these sizes."""
        load_kbps = np.zeros((self._model.counts.shape[1], *self._failures.is_down.shape), np.int64)
        standby_kbps = lsp_kbps * self._old.standby_reserves
        for ct in np.unique(self._cts[self._cts >= self._failures.lowest_ct.min(initial=MAX_CLASSES)]):
            rows = np.flatnonzero(self._cts == ct)
            on_primary = (self._primary[rows] * lsp_kbps[rows, None]).T
            on_backup = (self._backup[rows] * (lsp_kbps - standby_kbps)[rows, None]).T
            shifted_kbps = on_backup @ self._switches[rows] - on_primary @ self._is_hit[rows]
            intact_kbps = on_primary.sum(axis=1) + standby_kbps[rows] @ self._backup[rows]
            load_kbps[ct] = intact_kbps[:, None] + shifted_kbps.toarray()
        return self._model.bc_loads(load_kbps[:, :-1])

    def is_survived(self) -> Flags:
        """Tell per failure whether nothing is stranded, and all fits both the deployed BCs and today's ceilings."""
        load_kbps = self.bc_loads_kbps(self._old.deployed.lsps["bandwidth_kbps"].to_numpy())
        capacity_kbps = self._new.network.arc_capacity_kbps
        under_bcs_kbps = self._model.room_kbps(capacity_kbps, self._deployed_bcs_kbps())
        limit_kbps = np.minimum(under_bcs_kbps, self._model.room_kbps(capacity_kbps))[:, :, None]
        is_over = (load_kbps > limit_kbps) & self._failures.applies(self._model.counts)
        return ~is_over.any(axis=(0, 1)) & ~self._strands()

    def _strands(self) -> Flags:
        lsp, failure = (self._is_hit - self._switches).nonzero()
        routers = self._new.network.router_names
        heads, tails = (numbers_of(self._old.deployed.lsps[end], routers)[lsp] for end in ("src", "dst"))
        island = self._failures.island
        is_owed = (island[heads, failure] == island[tails, failure]) & (heads >= 0)
        is_owed &= self._cts[lsp] >= self._failures.lowest_ct[failure]
        return np.bincount(failure[is_owed], minlength=len(self._failures.names)) > 0

    def _deployed_bcs_kbps(self) -> Ints:
        """Return [ct, today's arc]."""
        held_kbps = self._old.bcs_by_ct_kbps
        bcs_kbps = np.zeros((self._model.counts.shape[1], len(self._failures.is_down)), np.int64)
        bcs_kbps[: len(held_kbps), self._arc_today] = held_kbps[:, self._old.network.direction_arc]
        return bcs_kbps[:, :-1]

    def _incidence(self, paths: DirectedPaths) -> sparse.csr_array:
        """Return [LSP, today's arc]."""
        entries = np.ones(len(paths.directions), np.int64), self._arc_today[paths.directions], paths.start
        return sparse.csr_array(entries, (len(paths.src), len(self._failures.is_down)))
