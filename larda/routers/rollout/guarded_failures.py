"""The failures that a plan survives, and how the deployed LSPs fare in them on today's network, under today's classes.

Arrays by arc or by router end in a spare row, which stands for those that are gone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from larda.config.classes import MAX_CLASSES, lowest_guarded
from larda.network.bandwidth_model import BandwidthModel
from larda.network.model import Network
from larda.network.name_columns import numbers_of
from larda.network.paths import DirectedPaths, hop_counts
from larda.network.renames import arcs_today
from larda.resilience.scenarios import islands, single_failures
from larda.routers.state import RouterView, State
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


def survived_by(state: State, network: Network) -> GuardedFailures:
    """`network` has the drained links too. The plan survives a failure of those alone, since it does not use them."""
    lowest: dict[str, int] = dict(lowest_guarded(state.classes).items())
    rows = state.plan.tables["failures"].select(["kind", "name", "is_survived"]).to_pylist()
    lost = {(row["kind"], row["name"]) for row in rows if not row["is_survived"]}
    kinds, names, ((start, links), _) = single_failures(network)
    failures = list(zip(kinds, names, strict=True))
    kept = [index for index, failure in enumerate(failures) if failure[0] in lowest and failure not in lost]

    is_link_down = np.zeros((len(network.links), len(failures)), np.bool_)
    is_link_down[links, np.repeat(np.arange(len(failures)), np.diff(start))] = True
    is_link_down[~network.is_built] = True
    is_link_down = is_link_down[:, kept]
    # What the plan does not owe a pair, the rollout does not either: so the drained links join no islands.
    today = state.network
    island = [islands(today, ~is_down[: len(today.links)]) for is_down in is_link_down.T]
    return GuardedFailures(
        [" ".join(failures[index]) for index in kept],
        np.array([state.classes[lowest[kinds[index]]].ct for index in kept], np.int64),
        np.pad(is_link_down[network.arc_link], ((0, 1), (0, 0)), constant_values=True),
        np.pad(np.array(island, np.int32).reshape(-1, len(today.routers)).T, ((0, 1), (0, 0)), constant_values=-1),
    )


class DeployedInFailures:
    def __init__(
        self, old: RouterView, new: State, network: Network, failures: GuardedFailures, model: BandwidthModel
    ) -> None:
        """`network` has the drained links too, and the model is by class type."""
        self._network = network
        self._model = model
        self._old = old
        self._new = new
        self._failures = failures
        self._cts = old.deployed.lsps["ct"].to_numpy()
        self._arc_today = arcs_today(old.network, network) % len(failures.is_down)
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
        is_over = (load_kbps > self._deployed_room_kbps()[:, :, None]) & self._failures.applies(self._model.counts)
        return ~is_over.any(axis=(0, 1)) & ~self._strands()

    def room_kbps(self) -> Ints:
        """Return [bc, arc]: what the rollout may use. It raises BCs to their ceilings, but none on a drained link."""
        is_drained = self._network.arc_link >= len(self._new.network.links)
        return np.where(is_drained, self._deployed_room_kbps(), self._model.room_kbps(self._network.arc_capacity_kbps))

    def _deployed_room_kbps(self) -> Ints:
        capacity_kbps = self._network.arc_capacity_kbps
        under_bcs_kbps = self._model.room_kbps(capacity_kbps, self._deployed_bcs_kbps())
        return np.minimum(under_bcs_kbps, self._model.room_kbps(capacity_kbps))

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
