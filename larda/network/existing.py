"""Read the LSPs that the routers already have, and check that a plan can be made around them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from larda.concerns import Concern
from larda.config.classes import ClassType, class_names
from larda.config.settings import Settings
from larda.errors import InputError, listed, some
from larda.network.bandwidth_model import bandwidth_model
from larda.network.csv_table import Table, read_table
from larda.network.inventory import Inventory
from larda.network.link_lists import check_paths, link_lists
from larda.network.links_table import links_table
from larda.network.model import ExistingLsp, Network
from larda.network.router_names import router_positions
from larda.units import MAX_MBPS, kbps_rounded_up, mbps_text

_REQUIRED = ("name", "src", "dst", "bandwidth_mbps")
_OPTIONS = ("ct", "links", "setup_priority", "hold_priority", "action", "tunnel")
# The name of an LSP that is replaced goes into a command, between quotes.
_QUOTABLE = re.compile(r"[ !#-&(->@-\[\]-~]+")
_TUNNEL_INTERFACE = re.compile(r"tunnel(?:-te)? ?(\d{1,9})", re.IGNORECASE)
# What `larda import` says of a row in its column `remark`. Each is a concern until the operator has cleared it.
_REMARKS = {
    "see import notes": ("doubtful_capacity", "The config says more than was counted: read import-notes.txt"),
    "other DS-TE set-up": (
        "te_class_map",
        "The router lacks the DS-TE set-up that the steps need. First give every router its one-time file, which "
        "drops tunnels",
    ),
    "capacity assumed": ("doubtful_capacity", "The capacity is a guess. Put in the real one"),
    "port rate guessed": ("doubtful_capacity", "The port's rate is a guess. Check the capacity"),
    "ends paired by name": ("doubtful_capacity", "The link is a guess. Check it against the cabling"),
    "subscription": (
        "manual_step",
        "Junos would multiply the plan's bandwidth by it a second time. Delete it with the first step",
    ),
    "settings of interface all": (
        "manual_step",
        "The first step names the interface, which on Junos then loses those, such as its key. Copy them to it first",
    ),
    "path guessed": ("guessed_path", "Put in the links that the routers show"),
    "auto-bandwidth": ("doubtful_capacity", "Its size may be stale. Put in what it reserves today"),
    "standby not counted": ("doubtful_capacity", "Add a kept row for what the standby reserves"),
    "affinity not adopted": ("manual_step", "The plan's LSPs may use links that it may not. Give its class the rule"),
    "fast reroute not adopted": ("manual_step", "The plan's LSPs have none. Set routers.fast_reroute, or do without"),
    "others depend on it": (
        "steering",
        "A route, a policy, a service or LDP loses it in the rollout. Mark it keep, or point those at the plan's LSP",
    ),
}
_ONLY_IF_REPLACED = ("affinity not adopted", "fast reroute not adopted", "others depend on it")


def with_existing_lsps(network: Network, settings: Settings, inventory: Inventory) -> Network:
    if settings.network.lsps is None:
        return network
    table = read_table(settings.network.lsps, settings.encoding, "lsps", _REQUIRED, _OPTIONS)
    src, dst = (end.tolist() for end in router_positions(table, ("src", "dst"), network.routers, settings))
    table.complain([a == b >= 0 for a, b in zip(src, dst, strict=True)], "dst", "That is also the src. Correct one.")
    is_kept = _actions(table)
    paths = link_lists(table, network.links, inventory)
    lsps = map(
        ExistingLsp,
        _names(table, src, is_kept),
        _cts(table, settings.classes),
        src,
        dst,
        kbps_rounded_up(table.numbers("bandwidth_mbps", 0, MAX_MBPS)).tolist(),
        paths,
        [not path for path in paths],
        *_priorities(table),
        is_kept,
        _tunnels(table),
    )
    table.raise_faults()
    check_paths(table, network.links, src, dst, paths, may_be_empty=True)
    routed = list(with_guessed_paths(network, list(lsps)))
    is_unbuilt = [not network.is_built[list(lsp.links)].all() for lsp in routed]
    table.complain(is_unbuilt, "links", "One of them has no capacity, so it does not exist. Correct either file.")
    table.complain([bool(lsp.kbps and not lsp.links) for lsp in routed], "dst", "No links lead there. Add them.")
    table.raise_faults()
    inventory.concerns += _open_remarks(table, routed, network, settings)
    return replace(network, existing=tuple(sorted(routed, key=lambda lsp: (lsp.src, lsp.name))))


def _open_remarks(table: Table, lsps: Sequence[ExistingLsp], network: Network, settings: Settings) -> Iterator[Concern]:
    """An import's guesses would otherwise be in its notes alone, and a plan that rests on them be called safe."""

    def is_settled(row: int, remark: str) -> bool:
        if remark in _ONLY_IF_REPLACED:
            return lsps[row].is_kept or (remark == "fast reroute not adopted" and bool(settings.routers.fast_reroute))
        # A row without links has a concern of its own.
        return remark == "path guessed" and lsps[row].is_guess

    nodes = read_table(settings.network.nodes, settings.encoding, "nodes", ["name"], [])
    for own in (nodes, links_table(settings, network.routers), table):
        named = defaultdict(list)
        for _, cells in own.other_columns("remark"):
            for row, (name, cell) in enumerate(zip(own.texts("name"), cells, strict=True)):
                for remark in _REMARKS.keys() & cell.split("; "):
                    if not (own is table and is_settled(row, remark)):
                        named[remark].append(name)
        for remark, (code, advice) in _REMARKS.items():
            if names := named.get(remark):
                yield Concern(
                    code, f"{own.path.name} has the remark {remark!r} for {some(names, 3)}. {advice}. Then clear it."
                )


def _actions(table: Table) -> list[bool]:
    actions = [text.casefold() or "keep" for text in table.texts("action")]
    table.complain([action not in ("keep", "replace") for action in actions], "action", "Write keep or replace.")
    return [action == "keep" for action in actions]


def _names(table: Table, src: list[int], is_kept: list[bool]) -> list[str]:
    names = table.names("name")
    is_repeat = pd.DataFrame({"src": src, "name": names}).duplicated().to_numpy()
    table.complain(is_repeat, "name", "An earlier row has the same at this src. Keep one.")
    is_unsafe = [not (kept or not name or _QUOTABLE.fullmatch(name)) for name, kept in zip(names, is_kept, strict=True)]
    table.complain(is_unsafe, "name", "No command can safely name it. Mark it keep, and remove it by hand.")
    return names


def _cts(table: Table, classes: Sequence[ClassType]) -> list[int]:
    cts = [c.ct for c in classes]
    class_index = table.positions(
        "ct", list(map(str, cts)), "the ct or name of a class", class_names(classes) | {"": 0}
    )
    return [cts[own] for own in class_index]


def _priorities(table: Table) -> list[list[int | None]]:
    """Return the setup and the hold priorities. Where only one is given, it stands for both."""
    setup, hold = (_whole_numbers(table, column, 7) for column in ("setup_priority", "hold_priority"))
    pairs = ((setup, hold), (hold, setup))
    return [[other if own is None else own for own, other in zip(*pair, strict=True)] for pair in pairs]


def _tunnels(table: Table) -> list[int | None]:
    """Return each tunnel's number: as stated, or else from a name such as tunnel-te12."""
    matches = map(_TUNNEL_INTERFACE.fullmatch, table.texts("name"))
    stated = _whole_numbers(table, "tunnel", 2**31 - 1)
    return [int(match[1]) if own is None and match else own for own, match in zip(stated, matches, strict=True)]


def _whole_numbers(table: Table, column: str, maximum: int) -> list[int | None]:
    values = table.numbers(column, 0, maximum, default=math.nan)
    table.complain(np.nan_to_num(values) % 1 > 0, column, "Write a whole number.")
    return [None if np.isnan(value) else int(value) for value in values]


def with_guessed_paths(network: Network, lsps: Sequence[ExistingLsp]) -> Iterator[ExistingLsp]:
    """Give the shortest path by IGP metric to each LSP that has none."""
    import networkx as nx  # slow to import, and seldom needed

    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(network.routers)))
    # Of parallel links, the one added last stays.
    for direction in np.argsort(network.direction_metric, kind="stable")[::-1].tolist():
        if network.is_built[direction // 2]:
            ends = int(network.direction_tail[direction]), int(network.direction_head[direction])
            graph.add_edge(*ends, link=direction // 2, weight=network.direction_metric[direction])
    trees = {src: nx.single_source_dijkstra_path(graph, src) for src in {lsp.src for lsp in lsps if lsp.is_guess}}
    for lsp in lsps:
        hops = pairwise(trees[lsp.src].get(lsp.dst, [])) if lsp.is_guess else ()
        yield replace(lsp, links=lsp.links or tuple(graph.edges[hop]["link"] for hop in hops))


def existing_concerns(network: Network, settings: Settings) -> Iterator[Concern]:
    """Leave the LSPs to replace to the rollout, which knows whether they are still there."""
    if settings.network.lsps:
        yield from guessed_paths([lsp for lsp in network.existing if lsp.is_kept], settings.network.lsps.name)


def guessed_paths(lsps: Sequence[ExistingLsp], table_name: str) -> Iterator[Concern]:
    if guessed := [lsp for lsp in lsps if lsp.is_guess and lsp.kbps]:
        names = some([lsp.name for lsp in guessed], 3)
        yield Concern(
            "guessed_path",
            f"{table_name} gives no path on this network for {names}, with "
            f"{mbps_text(sum(lsp.kbps for lsp in guessed))} Mbit/s in all. Each path is a guess: the shortest by IGP "
            "metric. Fill in the links that the routers show.",
        )


def check_kept_lsps_fit(network: Network, settings: Settings) -> None:
    """Raise if a BC under its ceiling would drop kept LSPs."""
    model = bandwidth_model(network, settings.classes)
    ceilings_kbps = model.ceilings_kbps(network.arc_capacity_kbps)
    faults = []
    for bc, arc in np.argwhere(model.kept_kbps > ceilings_kbps).tolist():
        crossing = (lsp for lsp in network.existing if lsp.is_kept and arc in network.arcs_along(lsp.src, lsp.links))
        names = [lsp.name for lsp in sorted(crossing, key=lambda lsp: -lsp.kbps)]
        faults.append(
            f"{settings.network.lsps}: kept LSPs, such as {some(names, 3)}, reserve "
            f"{mbps_text(model.kept_kbps[bc, arc])} Mbit/s on link {network.link_names[network.arc_link[arc]]} from "
            f"{network.router_names[network.arc_src[arc]]}, where {model.names[bc]} allows "
            f"{mbps_text(ceilings_kbps[bc, arc])}. Correct their links or the capacity, raise bc_percent, or mark some "
            "replace."
        )
    if faults:
        raise InputError(listed(list(dict.fromkeys(faults))))
