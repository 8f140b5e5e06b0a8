"""Follow every LSP link by link, and add up what it puts on each arc."""

import contextlib
import pickle
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numba
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.units import Flags, Floats, Indices, Ints
from larda.validation.rules import Rules, arc_name, demand_rows, faults_where, positions

_DELAY_SLACK_MS = 1e-6
# Python walks fewer hops than these before numba has started.
_MIN_HOPS_COMPILED = 20_000


class Walk(NamedTuple):
    load: Ints
    """[ct, arc], in the unit of the bandwidths that were walked."""
    is_path: Flags
    """Per LSP: whether its links lead from its source to its destination and visit no router twice."""
    delay_ms: Floats
    hop_arc: Indices
    """The arcs of all paths, one path after another; -1 from a wrong hop on."""


def walk(lsps: pa.Table, column: str, rules: Rules, bandwidth: Ints | None = None) -> Walk:
    """Follow the paths in a column. Each carries its `bandwidth`, by default the LSP's kbit/s."""
    arcs = rules.arcs
    routers = pc.unique(pa.chunked_array([*arcs["src"].chunks, *arcs["dst"].chunks], pa.string()))
    links = pc.unique(arcs["link"])
    names = pc.list_flatten(lsps[column].combine_chunks()).dictionary_encode()
    link_of_code = np.append(positions(names.dictionary, links), -1).astype(np.int32)
    hop_link = link_of_code[names.indices.fill_null(-1).to_numpy()]
    hops = pc.list_value_length(lsps[column]).to_numpy().astype(np.int64)
    src, dst = (positions(lsps[end], routers) for end in ("src", "dst"))
    sizes = lsps["bandwidth_kbps"].to_numpy() if bandwidth is None else bandwidth
    own = tuple(np.array(values) for values in (src, dst, hops, lsps["ct"].to_numpy(), sizes))
    directions = _directions(arcs, routers, links, rules.shared)
    load = np.zeros((8, len(arcs)), np.int64)
    walked = Walk(load, np.zeros(len(lsps), np.bool_), np.zeros(len(lsps)), np.full_like(hop_link, -1))
    follow = _follow if len(hop_link) < _MIN_HOPS_COMPILED else _follow_compiled
    with np.errstate(over="ignore"):
        follow(own, hop_link, directions, np.array(arcs["delay_ms"].to_numpy()), len(routers), (*walked,))
    return walked


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    """Compile a kernel that checks every index, since a stored plan may hold anything. Its cache is optional."""
    uncached: Callable[..., None] = numba.njit(nogil=True, boundscheck=True)(function)
    try:
        cached = numba.njit(cache=True, nogil=True, boundscheck=True)(function)
    except RuntimeError:  # no folder is writable
        return uncached

    def run(*arguments: object) -> None:
        try:
            cached(*arguments)
        except (EOFError, OSError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                cached.recompile()  # empties the damaged cache
            uncached(*arguments)

    return run


def _follow(
    lsps: tuple[Ints, ...],
    hop_link: Indices,
    directions: tuple[Ints, Ints, Ints],
    arc_delay_ms: Floats,
    router_count: int,
    walked: tuple[Ints, Flags, Floats, Indices],
) -> None:
    """Fill in `walked`. An LSP loads the arcs up to its first wrong hop."""
    src, dst, hops, ct, bandwidth = lsps
    near, far, arc_of = directions
    load, is_path, delay_ms, hop_arc = walked
    last_visitor = np.full(router_count, -1)
    stop = 0
    for lsp in range(len(hops)):
        here = src[lsp]
        first = stop
        stop += hops[lsp]
        if here < 0 or first == stop:
            continue
        for hop in range(first, stop):
            last_visitor[here] = lsp
            direction = 2 * hop_link[hop] + (near[2 * hop_link[hop]] != here)
            if direction < 0 or near[direction] != here or arc_of[direction] < 0 or last_visitor[far[direction]] == lsp:
                break
            here = far[direction]
            hop_arc[hop] = arc_of[direction]
            load[ct[lsp], arc_of[direction]] += bandwidth[lsp]
            delay_ms[lsp] += arc_delay_ms[arc_of[direction]]
        else:
            is_path[lsp] = here == dst[lsp]


_follow_compiled = _compiled(_follow)


def _directions(arcs: pa.Table, routers: pa.Array, links: pa.Array, shared: bool) -> tuple[Ints, Ints, Ints]:
    """Return the router left, the router reached and the arc's row, for the directions 2l and 2l + 1 of link l."""
    link = positions(arcs["link"], links)
    src = positions(arcs["src"], routers)
    dst = positions(arcs["dst"], routers)
    near, far, arc_of = np.full((3, 2 * len(links)), -1, np.int64)
    direction = 2 * link + (src > dst)
    for directions in (direction, direction ^ 1) if shared else (direction,):
        arc_of[directions] = np.arange(len(arcs))
    near[direction] = src
    far[direction] = dst
    near[direction ^ 1] = dst
    far[direction ^ 1] = src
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
    ct = lsps["ct"].to_numpy()
    hops = pc.list_value_length(lsps["path"]).to_numpy()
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
    yield from _admin_group_faults(lsps, "path", walked, rules)
    if rules.routes is not None and len(rules.routes):
        is_listed = demand_rows(lsps, rules.routes) >= 0
        is_on_route = positions(_route_keys(lsps), _route_keys(rules.routes)) >= 0
        yield from faults_where(is_listed & ~is_on_route, lambda row: f"{lsp(row)} is not on a listed route")


def backup_faults(lsps: pa.Table, rules: Rules) -> Iterator[str]:
    has_backup = pc.list_value_length(lsps["backup_path"]).to_numpy() > 0
    walked = walk(lsps, "backup_path", rules)
    yield from _admin_group_faults(lsps, "backup_path", walked, rules)
    yield from faults_where(
        has_backup & ~walked.is_path,
        lambda row: f"the backup of LSP {lsps['name'][row]} is not a loop-free path over existing links",
    )


def _admin_group_faults(lsps: pa.Table, column: str, walked: Walk, rules: Rules) -> Iterator[str]:
    if not any(c.exclude_admin_groups or c.include_admin_groups for c in rules.classes):
        return
    groups = [set((cell or "").split()) for cell in rules.arcs["admin_groups"].to_pylist()]
    is_barred = np.zeros((8, len(groups) + 1), np.bool_)
    for c in rules.classes:
        is_excluded = np.array([not own.isdisjoint(c.exclude_admin_groups) for own in groups])
        is_not_included = np.array([own.isdisjoint(c.include_admin_groups) for own in groups])
        is_barred[c.ct, :-1] = is_excluded | (is_not_included & bool(c.include_admin_groups))
    lsp = np.repeat(np.arange(len(lsps)), pc.list_value_length(lsps[column]).to_numpy())
    yield from faults_where(
        is_barred[lsps["ct"].to_numpy()[lsp], walked.hop_arc],
        lambda hop: (
            f"the {column.replace('_', ' ')} of LSP {lsps['name'][lsp[hop]]} crosses "
            f"{arc_name(rules.arcs, walked.hop_arc[hop])}, which its class's admin groups bar"
        ),
    )


def _route_keys(table: pa.Table) -> pa.Array:
    """Join ct, src, dst and the links with line breaks, which no name can hold."""
    paths = pc.binary_join(table["path"].cast(pa.list_(pa.string())), "\n")
    parts = table["ct"].cast(pa.string()), table["src"], table["dst"], paths
    return pc.binary_join_element_wise(*parts, "\n").combine_chunks()
