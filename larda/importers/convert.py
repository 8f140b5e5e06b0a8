"""The whole import: read, normalise, write, and say what to run next."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import networkx as nx
import numpy as np

from larda.errors import InputError
from larda.importers.formats import ROUTERS, format_named, format_of
from larda.importers.gather import gather
from larda.importers.model import End, Link, Topology
from larda.importers.normalise import normalised
from larda.importers.notes import Notes
from larda.importers.parsing.fields import printable
from larda.importers.routers.project import project_of
from larda.importers.traffic import Traffic, traffic_of
from larda.importers.write import CONFIG_FILE, check_free, config_text, counted, data_files, write_files
from larda.routers.saved.folder import files_in, is_config


@dataclass(frozen=True)
class Imported:
    config: Path
    format_name: str
    summary: str
    assumptions: tuple[str, ...]
    next_command: str
    """A command line; or, if the folder lacks links or traffic, a sentence that starts with "First add"."""


def import_files(
    sources: Sequence[Path], folder: Path, format_name: str | None = None, *, adopt: bool = False
) -> Imported:
    """Write a config folder from a network file, its traffic files, or folders of them; or from router configs.

    Bad input raises `InputError` before anything is written, and no existing file is ever replaced.
    """
    is_routers = (format_name or "").casefold() == ROUTERS
    stated = format_named(format_name) if format_name and not is_routers else None
    notes = Notes()
    try:
        check_free(folder)
        if sources and (is_routers or (not stated and (adopt or _are_router_configs(sources)))):
            return _import_routers(sources, folder, adopt)
        if adopt:
            raise InputError(f"--adopt takes over the LSPs of the format {ROUTERS}, not {format_name}. Leave it out.")
        file_format, topology, matrices = gather(sources, stated, notes)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check the path.") from None
    topology = normalised(topology, notes)
    traffic = traffic_of(matrices, topology, notes)
    if len(topology.classes) == 1:
        notes.add("All traffic is in one class, CT0.")
    config = folder / CONFIG_FILE
    stand_ins = _stand_in_links(topology, traffic, notes)
    command = _next_command(config, topology, traffic, is_in_parts=bool(stand_ins))
    summary = _summary(topology, traffic)
    topology = replace(topology, links=(*topology.links, *stand_ins))
    origin = printable(f"Imported from {topology.path.name} ({file_format.name}): {summary}.")
    text = config_text(topology, traffic, origin, notes.sentences())
    # The config comes last, so a folder that has one is whole.
    write_files(folder, data_files(topology, traffic) | {CONFIG_FILE: text.encode()})
    return Imported(config, file_format.name, summary, notes.sentences(), command)


def _are_router_configs(sources: Sequence[Path]) -> bool:
    paths = [path for source in sources for path in files_in(source)]
    return not any(map(format_of, paths)) and any(map(is_config, paths))


def _import_routers(sources: Sequence[Path], folder: Path, adopt: bool) -> Imported:
    project = project_of(sources, adopt=adopt)
    write_files(folder, project.files)
    config = folder / CONFIG_FILE
    lacking = [] if project.has_links else [f"links to {folder / 'links.csv'}"]
    if not project.has_demands:
        lacking.append(f"traffic to {folder / 'demands.csv'}")
    command = _after_adding(lacking, f"larda redimension {shlex.quote(str(config))}")
    return Imported(config, ROUTERS, project.summary, project.assumptions, command)


def _after_adding(lacking: Sequence[str], command: str) -> str:
    return f"First add {' and '.join(lacking)}. Then run: {command}" if lacking else command


def _summary(topology: Topology, traffic: Traffic) -> str:
    amount = counted(len(traffic.mbps), "sample" if traffic.times else "demand")
    if traffic.times:
        amount += f" from {traffic.times[0]:%Y-%m-%d %H:%M} to {traffic.times[-1]:%Y-%m-%d %H:%M} UTC"
    return f"{counted(len(topology.nodes), 'node')}, {counted(len(topology.links), 'link')}, {amount}"


def _next_command(config: Path, topology: Topology, traffic: Traffic, *, is_in_parts: bool) -> str:
    has_modules = bool(topology.modules) or any(link.modules for link in topology.links)
    job = "dimension" if has_modules and not _fits_on_fewest_hops(topology, traffic) else "redimension"
    command = f"larda {job} {shlex.quote(str(config))}"
    lacking = []
    if not topology.links:
        lacking.append(f"links to {config.with_name('links.csv')}")
    elif is_in_parts:
        links_file = config.with_name("links.csv")
        lacking.append(f"links that join the network's parts to {links_file}, or the traffic between them is unserved")
    if not traffic.mbps.any():
        lacking.append(f"traffic to {config.with_name('traffic' if traffic.times else 'demands.csv')}")
    return _after_adding(lacking, command)


def _capacity_graph(topology: Topology) -> "nx.Graph[int]":
    """Return the graph of node positions, in which parallel links are one edge with their total `mbps`."""
    position = {node.key: index for index, node in enumerate(topology.nodes)}
    graph: nx.Graph[int] = nx.empty_graph(len(position))
    for link in topology.links:
        a = position[link.a.node]
        b = position[link.b.node]
        graph.add_edge(a, b, mbps=graph.get_edge_data(a, b, {"mbps": 0})["mbps"] + link.capacity_mbps)
    return graph


def _stand_in_links(topology: Topology, traffic: Traffic, notes: Notes) -> list[Link]:
    """Join parts that exchange traffic by links of no capacity. A plan then shows it as unserved, and goes on."""
    if not topology.links:
        return []
    parts = sorted(nx.connected_components(_capacity_graph(topology)), key=len, reverse=True)
    notes.about_each(
        (topology.nodes[node].name for part in parts[1:] for node in sorted(part)),
        "Nodes with no path to the main part of the network are kept, but no traffic between the parts can be served.",
    )
    part_of = np.empty(len(topology.nodes), np.int32)
    for index, part in enumerate(parts):
        part_of[list(part)] = index
    is_stranded = (part_of[traffic.src] != part_of[traffic.dst]) & (traffic.mbps > 0)
    joined_parts: nx.utils.UnionFind[int] = nx.utils.UnionFind()
    taken = {link.name.casefold() for link in topology.links}
    names = (name for number in count(1) if (name := f"missing-{number}") not in taken)
    links = []
    for src, dst in np.unique([traffic.src[is_stranded], traffic.dst[is_stranded]], axis=1).T.tolist():
        if joined_parts[part_of[src]] != joined_parts[part_of[dst]]:
            joined_parts.union(part_of[src], part_of[dst])
            a, b = topology.nodes[src], topology.nodes[dst]
            links.append(Link(a.place, next(names), End(a.key), End(b.key), 0, remark="no such link"))
    notes.about_each(
        (link.name for link in links),
        "Where traffic has no path, a link of capacity 0 stands for the missing one, so that a plan shows that "
        "traffic as unserved. It is marked in links.csv. Replace it with the real link.",
    )
    return links


def _fits_on_fewest_hops(topology: Topology, traffic: Traffic) -> bool:
    """Test if the mean traffic fits on paths of fewest hops. A wrong no is cheap: dimensioning then buys nothing."""
    graph = _capacity_graph(topology)
    graph.remove_edges_from([edge for edge in graph.edges if not graph.edges[edge]["mbps"]])
    if not graph.number_of_edges():
        return False
    load_mbps: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for root in np.unique(traffic.src).tolist():
        rows = traffic.src == root
        beyond_mbps = np.bincount(traffic.dst[rows], traffic.mbps[rows], len(graph)) / max(len(traffic.times), 1)
        for parent, child in reversed(list(nx.bfs_edges(graph, root))):
            arc = tuple(sorted((parent, child))) if topology.capacity == "shared" else (parent, child)
            load_mbps[arc] += beyond_mbps[child]
            if load_mbps[arc] > graph[parent][child]["mbps"]:
                return False
            beyond_mbps[parent] += beyond_mbps[child]
            beyond_mbps[child] = 0
        if np.delete(beyond_mbps, root).any():
            return False
    return True
