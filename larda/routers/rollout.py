"""The steps from the deployed plan to a new one.

First BCs are raised and new paths defined; then LSPs change, in waves; last, BCs are lowered and old paths deleted.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.classes import priorities
from larda.network.platforms import platform_of
from larda.plan.arrays import arcs_today
from larda.plan.changes import BC
from larda.routers.edit import Edit
from larda.routers.state import Interface, Lsp, State
from larda.routers.waves import Move, Scheduler, Wave
from larda.solver.paths import Paths, hop_counts, take
from larda.solver.problem import percent_of
from larda.units import Flags, Indices, Ints


@dataclass(frozen=True)
class Step:
    title: str
    edits: dict[str, Edit]
    """By router."""
    disrupted: list[str]


def plan_rollout(old: State, new: State) -> list[Step]:
    arc_today = arcs_today(old.network, new.network)
    scheduler = Scheduler(_nested_load_kbps(old, arc_today, len(new.network.arc_link)), _ceilings_kbps(new))
    waves = list(scheduler.waves(_moves(old, new, arc_today), partial(_detour, new)))
    first: defaultdict[str, Edit] = defaultdict(Edit)
    last: defaultdict[str, Edit] = defaultdict(Edit)
    _change_interfaces(old, new, scheduler.peak_kbps, first, last)
    _change_paths(waves, first, last)
    for router in first.keys() - old.routers.keys():
        first[router].is_first = True
    steps = [
        Step("raise BCs and define paths", first, []),
        *map(_step_of, waves),
        Step("lower BCs and delete paths", last, []),
    ]
    return [step for step in steps if step.edits]


def _step_of(wave: Wave) -> Step:
    edits: defaultdict[str, Edit] = defaultdict(Edit)
    for before, after in wave.changes:
        for head in {lsp.head for lsp in (before, after) if lsp}:
            edits[head].lsps.append((before, after))
    return Step(wave.title, edits, sorted(wave.disrupted))


def _nested_load_kbps(state: State, arc_today: Indices, arc_count: int) -> Ints:
    """[ct, today's arc]"""
    arcs, hops = arc_today[state.primary.arcs], hop_counts(state.primary)
    ct, kbps = (np.repeat(state.plan.lsps[column].to_numpy(), hops)[arcs >= 0] for column in ("ct", "bandwidth_kbps"))
    load_kbps = np.bincount(ct * arc_count + arcs[arcs >= 0], kbps, 8 * arc_count).astype(np.int64).reshape(8, -1)
    return np.cumsum(load_kbps[::-1], axis=0)[::-1]


def _ceilings_kbps(state: State) -> Ints:
    """[ct, arc]. A class that the plan lacks is bounded by the next above it, or not at all."""
    percents = [next((c.bc_percent for c in state.classes if c.ct >= ct), 100) for ct in range(8)]
    return np.array([percent_of(state.network.arc_capacity_kbps, percent) for percent in percents])


def _moves(old: State, new: State, arc_today: Indices) -> list[Move]:
    """One for each LSP that differs in anything that a router is told."""
    changes = new.plan.tables["changes"]
    names = changes.filter(pc.field("change") != BC)["name"].combine_chunks()
    sides = []
    for state, arc_of_way in ((old, arc_today), (new, new.network.way_arc)):
        may_differ = pc.is_in(state.plan.lsps["name"], names).to_numpy() | (_addressing(old) != _addressing(new))
        rows = np.flatnonzero(may_differ)
        sides.append(
            {
                (lsp.head, lsp.name): (lsp, arcs)
                for lsp, arcs in zip(state.lsps(rows), _arc_lists(take(state.primary, rows), arc_of_way), strict=True)
            }
        )
    absent: tuple[None, list[int]] = (None, [])
    moves = []
    for key, (lsp, _) in sorted((sides[0] | sides[1]).items()):
        (now, now_arcs), (goal, goal_arcs) = (side.get(key, absent) for side in sides)
        moves.append(Move(now, now_arcs, goal, goal_arcs, lsp.ct))
    return moves


def _addressing(state: State) -> tuple[object, ...]:
    """If this differs, even an LSP that keeps its links and bandwidth may need other lines."""
    links: pa.Table = state.plan.links.select(["link", "src", "src_address", "dst_address"])
    return links, [(r.name, r.router_id) for r in state.network.routers], priorities(state.classes)


def _arc_lists(ways: Paths, arc_of_way: Indices) -> list[list[int]]:
    arcs = arc_of_way[ways.arcs].tolist()
    return [[arc for arc in arcs[first:stop] if arc >= 0] for first, stop in pairwise(ways.start.tolist())]


def _detour(state: State, lsp: Lsp, has_room: Flags) -> tuple[Lsp, list[int]] | None:
    """The cheapest path with room, if it keeps to the LSP's limits and can be written down."""
    network, routes = state.network, state.plan.tables.get("routes")
    class_type = next(c for c in state.classes if c.ct == lsp.ct)
    is_own = (pc.field("ct") == lsp.ct) & (pc.field("src") == lsp.head) & (pc.field("dst") == lsp.tail)
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(network.router_names)
    for way in np.flatnonzero(has_room[network.way_arc]).tolist():
        link = network.links[way // 2]
        if (link.a_address if way % 2 else link.b_address) or not all(lsp.primary.hops):
            ends = network.router_names[network.way_tail[way]], network.router_names[network.way_head[way]]
            graph.add_edge(*ends, way=way, weight=link.delay_ms if class_type.max_delay_ms else link.cost)
    try:
        ways = [graph.edges[edge]["way"] for edge in pairwise(nx.dijkstra_path(graph, lsp.head, lsp.tail))]
    except nx.NetworkXNoPath:
        return None
    path, delay_ms = state.path(lsp.tunnel, ways), sum(network.links[way // 2].delay_ms or 0 for way in ways)
    max_hops = min(class_type.max_hops or len(ways), platform_of(state.routers[lsp.head]).max_hops or len(ways))
    listed = [] if routes is None else routes.filter(is_own)["path"].to_pylist()
    if (
        len(ways) > max_hops
        or delay_ms > (class_type.max_delay_ms or delay_ms)
        or (listed and list(path.links) not in listed)
    ):
        return None
    return lsp._replace(primary=path), network.way_arc[ways].tolist()


def _change_interfaces(old: State, new: State, peak_kbps: Ints, first: dict[str, Edit], last: dict[str, Edit]) -> None:
    """In between, a BC is the largest of its old value, its new one, and the most that is ever reserved."""
    before, after = (
        {(i.router, i.name or i.link): i for own in state.interfaces.values() for i in own} for state in (old, new)
    )
    for key in sorted(before.keys() | after.keys()):
        was, wanted = before.get(key), after.get(key)
        between = _raised(was, wanted, peak_kbps, new) if wanted else was
        for edits, pair in ((first, (was, between)), (last, (between, wanted))):
            if pair[0] != pair[1]:
                edits[key[0]].interfaces.append(pair)


def _raised(was: Interface | None, wanted: Interface, peak_kbps: Ints, state: State) -> Interface:
    bcs_kbps = peak_kbps[:, wanted.arc].copy()
    for own in (was, wanted):
        if own:
            bcs_kbps[: len(own.bcs_kbps)] = np.maximum(bcs_kbps[: len(own.bcs_kbps)], own.bcs_kbps)
    if platform_of(state.routers[wanted.router]).has_percent_bcs:
        bcs_kbps = np.minimum(-(-100 * bcs_kbps // wanted.capacity_kbps), 100) * wanted.capacity_kbps // 100
    count = max(len(own.bcs_kbps) for own in (was, wanted) if own)
    return replace(wanted, bcs_kbps=tuple(bcs_kbps[:count].tolist()))


def _change_paths(waves: list[Wave], first: dict[str, Edit], last: dict[str, Edit]) -> None:
    """Every path exists from the first step to the last, so that none is deleted under an LSP that still uses it."""
    versions: dict[tuple[str, str], list[Lsp | None]] = {}
    for before, after in (change for wave in waves for change in wave.changes):
        for lsp in filter(None, [before or after]):
            versions.setdefault((lsp.head, lsp.name), [before]).append(after)
    for (head, _), own in versions.items():
        at_first, at_last = (lsp.paths if lsp else () for lsp in (own[0], own[-1]))
        for path in dict.fromkeys(path for lsp in own if lsp for path in lsp.paths):
            if path not in at_first:
                first[head].new_paths.append(path)
            if path not in at_last:
                last[head].old_paths.append(path)
