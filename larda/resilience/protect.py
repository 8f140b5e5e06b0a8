"""Backups and worst loads, before the BCs are chosen; and each failure's losses, after."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse
from scipy.sparse import csgraph

from larda.config.classes import ClassType, priorities
from larda.kernels.kernel import in_slices, on_threads
from larda.network.bandwidth_model import (
    BandwidthModel,
)
from larda.network.model import Network
from larda.network.paths import Paths, Routing, hop_counts, take_paths
from larda.resilience.admission import OUTCOMES, losses, turns_by_priority
from larda.resilience.failure_loads import offered_loads
from larda.resilience.path_groups import PathGroups, path_groups_of
from larda.resilience.scenarios import NO_ROUTER, Failures, single_failures
from larda.traffic.demands import Demands
from larda.units import Floats, Ints

_FAILURES_AT_ONCE = 32


@dataclass(frozen=True)
class Protection:
    backups: Paths
    """Over arcs, in the routing's order."""
    groups: PathGroups
    failures: Failures
    worst_bc_load_kbps: Ints
    """[level, arc]: the most that a level and those above would carry, intact or in any link or SRLG failure."""
    worst_kbps: Ints
    """Per arc: the most that all classes would carry, also counting router failures."""
    worst_failure: list[str | None]
    warnings: tuple[str, ...]


def protect(network: Network, model: BandwidthModel, demands: Demands, routing: Routing) -> Protection:
    groups, backups, group = path_groups_of(network, model.counts.shape[1], demands, routing)
    failures = single_failures(network)
    worst_bc_load_kbps, worst_kbps, culprit = worst_loads(model, groups, failures)
    names = [None if index < 0 else f"{failures.kinds[index]} {failures.names[index]}" for index in culprit]
    without = int((hop_counts(backups.directions)[group] == 0).sum())
    exposed = int(backups.shares_a_risk[group].sum())
    warning = (
        f"{exposed:,} of {len(group):,} LSPs have no backup that avoids all their links and SRLGs; "
        f"{without:,} of them have no backup at all."
    )
    backup = take_paths(groups.backup, group)._replace(demand=routing.paths.demand)
    return Protection(backup, groups, failures, worst_bc_load_kbps, worst_kbps, names, (warning,) if exposed else ())


def worst_loads(model: BandwidthModel, groups: PathGroups, failures: Failures) -> tuple[Ints, Ints, Ints]:
    worst_bc_load_kbps = model.bc_loads(groups.load_kbps)
    worst_kbps = worst_bc_load_kbps[0].copy()
    culprit = np.full(groups.load_kbps.shape[1], -1)
    count = len(failures.names)

    def worst_of_batch(first: int) -> tuple[Floats, Floats, Ints]:
        stop = min(first + _FAILURES_AT_ONCE, count)
        bc_load_kbps = offered_loads(groups, failures.damage, first, stop)
        of_links = bc_load_kbps[failures.damage.router[first:stop] == NO_ROUTER]
        return (
            of_links.max(axis=0, initial=0),
            bc_load_kbps[:, 0].max(axis=0),
            first + bc_load_kbps[:, 0].argmax(axis=0),
        )

    for bc_load_kbps, total_kbps, own_culprit in on_threads(worst_of_batch, range(0, count, _FAILURES_AT_ONCE)):
        worst_bc_load_kbps = np.maximum(worst_bc_load_kbps, bc_load_kbps)
        culprit = np.where(total_kbps > worst_kbps, own_culprit, culprit)
        worst_kbps = np.maximum(worst_kbps, total_kbps)
    return worst_bc_load_kbps.astype(np.int64), worst_kbps.astype(np.int64), culprit


def failure_table(network: Network, classes: Sequence[ClassType], protection: Protection, bcs_kbps: Ints) -> pa.Table:
    """A row per failure. Traffic that starts or ends at a failed router does not count as lost."""
    groups = protection.groups
    failures = protection.failures
    turns = turns_by_priority(priorities(classes))
    limits = bcs_kbps.astype(np.float64)
    parts = in_slices(
        len(failures.names), lambda first, stop: losses(groups, failures.damage, first, stop, limits, turns)
    )
    kbps = dict(zip(OUTCOMES, np.concatenate(parts).astype(np.int64).transpose(1, 0, 2), strict=True))
    lost_kbps = kbps["stranded"] + kbps["refused"] + kbps["preempted"]
    return pa.table(
        {"kind": failures.kinds, "name": failures.names, "lost_kbps": lost_kbps.sum(axis=1)}
        | {f"lost_ct{c.ct}_kbps": lost_kbps[:, class_index].copy() for class_index, c in enumerate(classes)}
        | {f"{outcome}_kbps": values.sum(axis=1) for outcome, values in kbps.items()}
        | {"is_single_point": _disconnects(network, protection, kbps["stranded"].sum(axis=1) > 0)}
    )


def _disconnects(network: Network, protection: Protection, strands: Sequence[bool]) -> list[bool]:
    """Per failure: whether it leaves two routers that have an LSP, other than a failed one, with no path at all."""
    groups = protection.groups
    ((start, links), router) = protection.failures.damage
    nodes = len(network.routers)
    has_lsp = np.zeros((nodes, nodes), np.bool_)
    has_lsp[groups.src, groups.dst] = True
    found = [False] * len(strands)
    for failure in np.flatnonzero(strands):
        is_up = network.is_built.copy()
        is_up[links[start[failure] : start[failure + 1]]] = False
        remaining = sparse.coo_array((np.ones(is_up.sum()), tuple(network.link_ends[is_up].T)), shape=(nodes, nodes))
        parts, part = csgraph.connected_components(remaining, directed=False)
        others = np.arange(nodes) != router[failure]
        if parts > 1 + (router[failure] != NO_ROUTER):
            found[failure] = bool((has_lsp & (part[:, None] != part))[others][:, others].any())
    return found
