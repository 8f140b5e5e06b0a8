"""Admission control with preemption (RFC 4124): what each failure loses once routers admit the backups under the BCs.

An LSP may preempt those whose hold priority is weaker than its setup priority, so bandwidth goes in order of priority.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from larda.config.classes import ClassType, priorities
from larda.kernels.kernel import in_slices, inlined, inner_kernel, kernel
from larda.network.bandwidth_model import bandwidth_model
from larda.network.model import Network
from larda.resilience import failure_loads
from larda.resilience.failure_loads import FailureState, apply_failure, new_failure_state
from larda.resilience.path_groups import PathGroups
from larda.resilience.protection import Protection
from larda.resilience.scenarios import NO_ROUTER, FailureSet, islands
from larda.units import Flags, Floats, Indices, Ints

_OUTCOMES = ("hit", "stranded", "refused", "preempted", "ends_there")
_HIT, _STRANDED, _REFUSED, _PREEMPTED, _ENDS_THERE = range(len(_OUTCOMES))


class AdmissionStep(NamedTuple):
    priority: int
    is_backup: bool
    class_index: int


def admission_order(classes: Sequence[ClassType]) -> list[AdmissionStep]:
    """Return the order in which LSPs get bandwidth after a failure, strongest priority first.

    Established LSPs compete at their hold priority, and backups at their setup priority.
    Ties go to established LSPs, then to the higher class.
    """
    steps = []
    for class_index, (setup, hold) in enumerate(priorities(classes)):
        steps.append(AdmissionStep(hold, False, class_index))
        steps.append(AdmissionStep(setup, True, class_index))
    return sorted(steps, key=lambda step: (step.priority, step.is_backup, -step.class_index))


def failure_table(network: Network, classes: Sequence[ClassType], protection: Protection, bcs_kbps: Ints) -> pa.Table:
    """Return a row per failure. Traffic that starts or ends at a failed router does not count as lost."""
    kinds, names, down = protection.failures
    model = bandwidth_model(network, classes)
    room_kbps = model.room_kbps(network.arc_capacity_kbps, bcs_kbps).astype(np.float64)
    steps = np.array(admission_order(classes), np.int64)
    sweep = partial(_outcomes, protection.groups, down, model.counts, room_kbps, steps)
    outcomes_kbps = np.concatenate(in_slices(len(names), sweep)).astype(np.int64)
    kbps = dict(zip(_OUTCOMES, outcomes_kbps.transpose(1, 0, 2), strict=True))
    lost_kbps = kbps["stranded"] + kbps["refused"] + kbps["preempted"]
    return pa.table(
        {"kind": kinds, "name": names, "lost_kbps": lost_kbps.sum(axis=1)}
        | {f"lost_ct{c.ct}_kbps": lost_kbps[:, class_index].copy() for class_index, c in enumerate(classes)}
        | {f"{outcome}_kbps": values.sum(axis=1) for outcome, values in kbps.items()}
        | {"is_single_point": _disconnects(network, protection, kbps["stranded"].sum(axis=1) > 0)}
    )


def _disconnects(network: Network, protection: Protection, strands: Sequence[bool]) -> list[bool]:
    """Return, per failure, whether it leaves two working routers that have an LSP with no path at all."""
    (start, links), router = protection.failures.down
    nodes = len(network.routers)
    has_lsp = np.zeros((nodes, nodes), np.bool_)
    has_lsp[protection.groups.src, protection.groups.dst] = True
    found = [False] * len(strands)
    for failure in np.flatnonzero(strands):
        is_up = network.is_built.copy()
        is_up[links[start[failure] : start[failure + 1]]] = False
        island = islands(network, is_up)
        others = np.arange(nodes) != router[failure]
        if len(np.unique(island)) > 1 + (router[failure] != NO_ROUTER):
            found[failure] = bool((has_lsp & (island[:, None] != island))[others][:, others].any())
    return found


@kernel
def _outcomes(
    groups: PathGroups, failures: FailureSet, counts: Flags, bcs_kbps: Floats, steps: Ints, first: int, stop: int
) -> Floats:
    """Return kbps[failure, outcome, class] for a range of failures. Each row of `steps` is an `AdmissionStep`."""
    state = new_failure_state(groups)
    kbps = np.zeros((stop - first, len(_OUTCOMES), counts.shape[1]))
    left_kbps = np.empty(bcs_kbps.shape[1])
    preempted_by = np.full(groups.kbps.shape, -1, np.int32)
    for failure in range(first, stop):
        outcome = kbps[failure - first]
        residual_kbps = bcs_kbps.copy()
        hits = apply_failure(groups, failures, failure, state)
        _tally(groups, state, hits, outcome)
        for _, is_backup, class_index in steps:
            # A class draws on all its BCs alike, so within a step only the tightest on each arc need be followed.
            _class_residual(residual_kbps, counts, class_index, left_kbps)
            before_kbps = left_kbps.copy()
            if is_backup:
                outcome[_REFUSED, class_index] = _admit_backups(groups, state, hits, class_index, left_kbps)
            else:
                left_kbps -= state.load_kbps[:, class_index]
                outcome[_PREEMPTED, class_index] = _preempt(
                    groups, state, failure, class_index, left_kbps, preempted_by
                )
            for bc in range(len(counts)):
                if counts[bc, class_index]:
                    for arc in range(len(left_kbps)):
                        residual_kbps[bc, arc] -= before_kbps[arc] - left_kbps[arc]
    return kbps


@inner_kernel
def _class_residual(residual_kbps: Floats, counts: Flags, class_index: int, least_kbps: Floats) -> None:
    """Set `least_kbps` to each arc's least residual among the BCs that count the class."""
    least_kbps[:] = np.inf
    for bc in range(len(counts)):
        if counts[bc, class_index]:
            for arc in range(len(least_kbps)):
                least_kbps[arc] = min(least_kbps[arc], residual_kbps[bc, arc])


@inlined
def _reserve(start: Ints, arcs: Indices, group: int, kbps: float, residual_kbps: Floats) -> None:
    for hop in range(np.uint64(start[group]), np.uint64(start[group + 1])):
        residual_kbps[np.uint32(arcs[hop])] -= kbps


@inner_kernel
def _admit_backups(groups: PathGroups, state: FailureState, hits: int, class_index: int, left_kbps: Floats) -> float:
    """Admit each of a class's backups whole or not at all. Return the bandwidth refused."""
    start, arcs = groups.backup
    refused_kbps = 0.0
    for entry, group in enumerate(state.hit[:hits]):
        kbps = groups.kbps[group, class_index]
        if kbps == 0 or state.fate[entry] != failure_loads.SWITCHES or groups.is_reserved[group]:
            continue
        for hop in range(np.uint64(start[group]), np.uint64(start[group + 1])):
            if left_kbps[np.uint32(arcs[hop])] < kbps:
                refused_kbps += kbps
                break
        else:
            _reserve(start, arcs, group, kbps, left_kbps)
    return refused_kbps


@inner_kernel
def _preempt(
    groups: PathGroups, state: FailureState, failure: int, class_index: int, left_kbps: Floats, preempted_by: Indices
) -> float:
    """Take down established LSPs of a class wherever stronger ones took their bandwidth. Return how much they had."""
    start, arcs = groups.primary
    preempted_kbps = 0.0
    for arc in range(len(left_kbps)):
        for group in groups.on_arc.members[groups.on_arc.start[arc] : groups.on_arc.start[arc + 1]]:
            if left_kbps[arc] >= 0:
                break
            kbps = groups.kbps[group, class_index]
            if kbps > 0 and state.hit_by[group] != failure and preempted_by[group, class_index] != failure:
                _reserve(start, arcs, group, -kbps, left_kbps)
                preempted_by[group, class_index] = failure
                preempted_kbps += kbps
    return preempted_kbps


@inner_kernel
def _tally(groups: PathGroups, state: FailureState, hits: int, outcome: Floats) -> None:
    """Add up the outcomes that do not depend on admission."""
    for entry, group in enumerate(state.hit[:hits]):
        kind = _ENDS_THERE if state.fate[entry] == failure_loads.ENDS_THERE else _HIT
        for class_index in range(outcome.shape[1]):
            outcome[kind, class_index] += groups.kbps[group, class_index]
            if state.fate[entry] == failure_loads.STRANDED:
                outcome[_STRANDED, class_index] += groups.kbps[group, class_index]
