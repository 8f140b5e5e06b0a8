"""Successive survivable routing (Liu, Tipper and Siripongwutikorn): choose backups by the spare capacity they need.

The room under each BC is kept for every link and SRLG failure, so backups that are never needed together share it.
A pass tries the backups that cross an overload, the highest class and the largest first. Where the LSPs are many, and
so small, they are dealt into batches that run on threads, each with an equal part of the room.
"""

from dataclasses import dataclass

import numpy as np

from larda.kernels.kernel import on_kept_threads
from larda.network.bandwidth_model import BandwidthModel
from larda.network.model import Network
from larda.network.paths import DirectedPaths, distinct, hop_counts
from larda.resilience.astar import new_search, tree_towards
from larda.resilience.disjointness import Topology
from larda.resilience.failure_loads import room_in_failures
from larda.resilience.lsps import Lsps, with_backups
from larda.resilience.path_groups import group_lsps
from larda.resilience.reroute import Moves, Routes, Scratch, Turns, reroute
from larda.resilience.scenarios import NO_ROUTER, FailureSet, Ragged, transposed
from larda.resilience.shortage import Room
from larda.units import Flags, Floats, Indices, Ints, Singles


@dataclass(frozen=True)
class ReroutingParams:
    class_ratio: float = 8.0  # By this factor, a shortage under each further BC counts more.
    passes: int = 5
    pass_share: float = 0.8  # Of the searches that are left.
    searches_per_lsp: float = 0.1  # Which keeps a large run's time in proportion,
    searched_arcs: float = 1.5e7  # but at least this many searches times arcs.
    batches: int = 2  # Where there are fewer searches than LSPs.
    # A deployed backup moves only to save this share of all the shortage, or else this many times an LSP's mean share.
    kept_saving_share: float = 0.02
    kept_saving_lsps: float = 20.0


DEFAULT_PARAMS = ReroutingParams()


class SurvivableRouting:
    """The room that the link and SRLG failures leave, as `lsps` change their backups."""

    def __init__(
        self,
        network: Network,
        model: BandwidthModel,
        topology: Topology,
        metric: Floats,
        failures: FailureSet,
        lsps: Lsps,
        intact_kbps: Floats,
        params: ReroutingParams = DEFAULT_PARAMS,
    ) -> None:
        count = int((failures.router == NO_ROUTER).sum())
        ceilings_kbps = model.room_kbps(network.arc_capacity_kbps).astype(np.float64)
        groups, _ = group_lsps(network, topology, lsps, intact_kbps)
        self.lsps = lsps
        self._counts = model.counts
        self._params = params
        self._room = Room(
            room_in_failures(groups, failures, model.counts, ceilings_kbps, count),
            ceilings_kbps,
            params.class_ratio ** model.counts.argmax(axis=1),
            _mean_sizes_kbps(lsps, model.counts),
            network.direction_arc,
        )
        start, links = failures.links
        self._routes = Routes(
            topology,
            lsps.primaries,
            lsps.backups,
            np.ascontiguousarray(metric),
            _distances(topology, metric.min(axis=0)),
            metric[np.isfinite(metric)].sum() + 1,
            transposed(Ragged(start[: count + 1], links[: start[count]]), len(network.links)),
        )
        per_size = params.searched_arcs / max(2 * network.is_built.sum(), 1)
        self._searches = int(max(params.searches_per_lsp * len(lsps.kbps), per_size))
        batches = params.batches if len(lsps.kbps) > self._searches else 1
        self._scratches = [_new_scratch(network, count) for _ in range(batches)]

    def improve(self, is_free: Flags, is_deployed: Flags) -> None:
        """Move the free backups to where there is room. Those that are deployed move only for a large saving."""
        free = np.flatnonzero(is_free & (hop_counts(self.lsps.backups)[self.lsps.backup] > 0))
        turns, turn_of_free = self._turns(free, is_deployed)
        for _ in range(self._params.passes):
            moved, moves = self._pass(turns)
            if not len(moved):
                return
            start = np.append(0, np.cumsum(moves.hops))
            paths = DirectedPaths(self.lsps.primaries.src[turns.primary[moved]], start, moves.directions)
            number = np.full(len(turns.primary) + 1, -1)
            number[moved] = np.arange(len(moved))
            turns.backup[moved] = len(self.lsps.backups.src) + number[moved]
            has_moved = number[turn_of_free] >= 0
            self.lsps = with_backups(self.lsps, free[has_moved], paths, number[turn_of_free[has_moved]])

    def _turns(self, free: Ints, is_deployed: Flags) -> tuple[Turns, Ints]:
        """Return the turns in order, and each free LSP's turn, or -1 if it has too little to gain."""
        lsps = self.lsps
        metric = self._routes.metric
        member = np.arange(len(free))
        same = member.astype(np.int32)
        rank = lsps.class_index[free]
        # Where there are too few searches to go round, the classes of a pair share theirs.
        if len(free) > self._searches and (metric == metric[0]).all():
            member, same = distinct(
                (lsps.primary[free] * len(lsps.backups.src) + lsps.backup[free]) * 2 + is_deployed[free]
            )
            rank = np.zeros(len(member), np.int32)
        classes = self._counts.shape[1]
        class_kbps = np.bincount(same * classes + lsps.class_index[free], lsps.kbps[free], len(member) * classes)
        size_kbps = (class_kbps.reshape(-1, classes) @ self._counts.T).astype(np.float32)
        worth = size_kbps @ self._room.weight
        lsp = free[member]
        least_saving = is_deployed[lsp] * self._least_saving()
        at_stake = worth * hop_counts(lsps.primaries)[lsps.primary[lsp]]
        order = np.lexsort((-at_stake, -rank))
        order = order[(at_stake * np.diff(self._routes.link_failures.start).max() > least_saving)[order]]
        turn = np.full(len(member), -1)
        turn[order] = np.arange(len(order))
        columns = lsps.primary[lsp], lsps.backup[lsp], lsps.class_index[lsp], size_kbps, worth, least_saving
        return Turns(*(column[order] for column in columns)), turn[same]

    def _least_saving(self) -> float:
        overload_kbps = -np.minimum(self._room.kbps, 0).sum(axis=(1, 2), dtype=np.float64)
        share = min(self._params.kept_saving_share, self._params.kept_saving_lsps / len(self.lsps.kbps))
        return share * float(self._room.weight @ overload_kbps)

    def _pass(self, turns: Turns) -> tuple[Ints, Moves]:
        """Return the turns whose backups moved, and their moves."""
        batches = len(self._scratches)
        allowed = int(self._params.pass_share * self._searches) // batches
        routes = self._routes._replace(backups=self.lsps.backups)
        is_overloaded = self._room.kbps.min(axis=(0, 1)) < 0
        rooms = [self._room._replace(kbps=self._room.kbps / np.float32(batches)) for _ in range(batches)]

        def try_batch(batch: int) -> tuple[int, Ints, Ints, Indices]:
            own = Turns._make(np.ascontiguousarray(column[batch::batches]) for column in turns)
            scratch = self._scratches[batch]
            room_for_hops = min(allowed, len(own.primary)) * len(scratch.path)
            moves = Moves(np.zeros(len(own.primary), np.int64), np.empty(room_for_hops, np.int32))
            searches = reroute(routes, rooms[batch], is_overloaded, own, allowed, moves, scratch)
            moved = np.flatnonzero(moves.hops)
            return searches, batch + batches * moved, moves.hops[moved], moves.directions[: moves.hops.sum()]

        searches, moved, hops, directions = zip(*on_kept_threads(try_batch, range(batches)), strict=True)
        self._searches -= sum(searches)
        self._room.kbps[:] = sum(room.kbps for room in rooms)
        return np.concatenate(moved), Moves(np.concatenate(hops), np.concatenate(directions))


def _mean_sizes_kbps(lsps: Lsps, counts: Flags) -> Singles:
    """Return, per BC, the mean size of the LSPs that it counts."""
    total_kbps, number = (counts @ np.bincount(lsps.class_index, w, counts.shape[1]) for w in (lsps.kbps, None))
    return (total_kbps / np.maximum(number, 1)).astype(np.float32)


def _distances(topology: Topology, metric: Floats) -> Floats:
    """Return distance[dst, node]."""
    tree = new_search(topology.graph)
    distance = np.empty((len(tree.distance),) * 2)
    for dst in range(len(distance)):
        tree_towards(topology.graph, metric, dst, tree)
        distance[dst] = tree.distance
    return distance


def _new_scratch(network: Network, failure_count: int) -> Scratch:
    return Scratch(
        new_search(network.graph),
        np.empty(len(network.routers), np.int32),
        np.empty(failure_count + 1, np.int32),
        np.zeros(failure_count, np.bool_),
        np.empty(len(network.arc_link), np.float32),
        *np.zeros((4, 2 * len(network.links))),
    )
