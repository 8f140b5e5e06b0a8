"""Follow every LSP link by link, and add up what it puts on each arc."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.units import Flags, Floats, Ints
from larda.validation.rules import Rules, faults_where

_DELAY_SLACK_MS = 1e-6


@dataclass(frozen=True)
class Walk:
    load_kbps: Ints
    """[ct, arc]"""
    is_path: Flags
    """Per LSP: whether its links lead from its source to its destination and visit no router twice."""
    delay_ms: Floats


def positions(values: pa.Array | pa.ChunkedArray, among: pa.Array) -> Ints:
    """-1 where a value is not among the others."""
    return pc.index_in(values, among).fill_null(-1).to_numpy().astype(np.int64)


def walk(lsps: pa.Table, arcs: pa.Table, shared: bool) -> Walk:
    """All LSPs take their first hop together, then their second, and so on."""
    routers = pc.unique(pa.chunked_array([*arcs["src"].chunks, *arcs["dst"].chunks], pa.string()))
    links = pc.unique(arcs["link"])
    near, far, arc_of = _directions(arcs, routers, links, shared)
    hop_link = positions(pc.list_flatten(lsps["path"]), links)
    hops = pc.list_value_length(lsps["path"]).to_numpy()
    first_hop = np.cumsum(hops) - hops
    ct, kbps = lsps["ct"].to_numpy(), lsps["bandwidth_kbps"].to_numpy()
    arc_delay_ms = arcs["delay_ms"].to_numpy()

    here, delay_ms = positions(lsps["src"], routers), np.zeros(len(lsps))
    is_path = (here >= 0) & (hops > 0)
    visited = np.zeros((len(lsps), len(routers) // 8 + 1), np.uint8)
    visited[np.arange(len(lsps)), here >> 3] = 1 << (here & 7)
    load_kbps, moving = np.zeros(8 * len(arcs)), np.flatnonzero(is_path)
    for hop in range(hops.max(initial=0)):
        moving = moving[is_path[moving] & (hops[moving] > hop)]
        link = hop_link[first_hop[moving] + hop]
        way = 2 * link + (near[2 * link] != here[moving])
        reached, arc = far[way], arc_of[way]
        bit = (1 << (reached & 7)).astype(np.uint8)
        steps = (link >= 0) & (near[way] == here[moving]) & (arc >= 0) & (visited[moving, reached >> 3] & bit == 0)
        visited[moving, reached >> 3] |= bit
        here[moving], is_path[moving] = reached, steps
        delay_ms[moving] += arc_delay_ms[arc]
        load_kbps += np.bincount(ct[moving] * len(arcs) + np.maximum(arc, 0), kbps[moving] * steps, len(load_kbps))
    is_path &= here == positions(lsps["dst"], routers)
    return Walk(load_kbps.astype(np.int64).reshape(8, len(arcs)), is_path, delay_ms)


def _directions(arcs: pa.Table, routers: pa.Array, links: pa.Array, shared: bool) -> tuple[Ints, Ints, Ints]:
    """For the two directions 2l and 2l + 1 of each link: the router left, the router reached, and the arc's row."""
    link, src, dst = positions(arcs["link"], links), positions(arcs["src"], routers), positions(arcs["dst"], routers)
    near, far, arc_of = np.full((3, 2 * len(links)), -1, np.int64)
    way = 2 * link + (src > dst)
    for ways in (way, way ^ 1) if shared else (way,):
        arc_of[ways] = np.arange(len(arcs))
    near[way], far[way], near[way ^ 1], far[way ^ 1] = src, dst, dst, src
    return near, far, arc_of


def path_faults(lsps: pa.Table, walked: Walk, rules: Rules) -> Iterator[str]:
    def lsp(row: int) -> str:
        return f"LSP {lsps['name'][row]}"

    def broken(row: int) -> str:
        known = set(rules.arcs["link"].to_pylist())
        if gone := [link for link in lsps["path"][row].as_py() if link not in known]:
            return f"{lsp(row)} uses the link {gone[0]}, which does not exist"
        return f"{lsp(row)} is not a loop-free path from {lsps['src'][row]} to {lsps['dst'][row]}"

    yield from faults_where(~walked.is_path, broken)
    ct, hops = lsps["ct"].to_numpy(), pc.list_value_length(lsps["path"]).to_numpy()
    max_hops, max_delay_ms = np.full((2, 8), np.inf)
    for class_type in rules.classes:
        max_hops[class_type.ct] = class_type.max_hops or np.inf
        max_delay_ms[class_type.ct] = class_type.max_delay_ms or np.inf
    yield from faults_where(
        hops > max_hops[ct], lambda row: f"{lsp(row)} has {hops[row]} links, but max_hops is {max_hops[ct[row]]:g}"
    )
    yield from faults_where(
        np.isfinite(max_delay_ms[ct]) & ~(walked.delay_ms <= max_delay_ms[ct] + _DELAY_SLACK_MS),
        lambda row: f"{lsp(row)} takes {walked.delay_ms[row]:g} ms, but max_delay_ms is {max_delay_ms[ct[row]]:g}",
    )
    if rules.routes is not None and len(rules.routes):
        is_listed = positions(demand_keys(lsps), demand_keys(rules.routes)) >= 0
        is_on_route = positions(_route_keys(lsps), _route_keys(rules.routes)) >= 0
        yield from faults_where(is_listed & ~is_on_route, lambda row: f"{lsp(row)} is not on a listed route")


def backup_faults(lsps: pa.Table, arcs: pa.Table, shared: bool) -> Iterator[str]:
    backups = lsps.drop_columns("path").rename_columns({"backup_path": "path"})
    is_wrong = ~walk(backups, arcs, shared).is_path & (pc.list_value_length(backups["path"]).to_numpy() > 0)
    yield from faults_where(
        is_wrong, lambda row: f"the backup of LSP {lsps['name'][row]} is not a loop-free path over existing links"
    )


def demand_keys(table: pa.Table) -> pa.Array:
    """No name can hold a line break, so it is a safe separator."""
    return pc.binary_join_element_wise(table["ct"].cast(pa.string()), table["src"], table["dst"], "\n").combine_chunks()


def _route_keys(table: pa.Table) -> pa.Array:
    return pc.binary_join_element_wise(demand_keys(table), pc.binary_join(table["path"], "\n"), "\n").combine_chunks()
