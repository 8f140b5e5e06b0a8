"""What the report answers on a click, for any link, failure or pair of a stored plan."""

from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.errors import InputError
from larda.network.deployed import standby_flags
from larda.network.model import Network
from larda.network.name_columns import directed_paths, numbers_of
from larda.network.paths import hop_counts
from larda.network.platforms import platform_of
from larda.network.without import Part, links_of, part_named
from larda.plan.baseline import network_of
from larda.plan.model import Plan
from larda.report.answers import Arcs, Row, bought, failure_text, kept_lsps, kept_text
from larda.report.detours import Detours
from larda.report.grid import Digest, Grid
from larda.report.tables import class_load_kbps, ends_text, exposure_grid, first_of
from larda.units import Flags, mbps_text


def explanation(plan: Plan, name: str, destination: str | None, max_rows: int) -> Digest:
    network = network_of(plan)
    if destination is not None:
        src, dst = (_router(network, text) for text in (name, destination))
        if src == dst:
            raise InputError(f"A pair is two routers, and {src!r} is named twice. Name it alone, or name another.")
        return _of_pair(plan, src, dst)
    if len(own := plan.lsps.filter(pc.field("name") == name)):
        return _of_pair(plan, own["src"][0].as_py(), own["dst"][0].as_py())
    try:
        part = part_named(network, name)
    except InputError as error:
        # An operator's LSP may share its name with a link or a router, and then that comes first.
        if kept := next((lsp for lsp in kept_lsps(plan) if lsp["name"] == name), None):
            return _of_pair(plan, kept["src"], kept["dst"])
        raise InputError(f"{error} For an LSP, give its exact name, or its two routers.") from None
    return _of_part(plan, network, part, max_rows)


def _router(network: Network, text: str) -> str:
    try:
        return part_named(network, f"node:{text}")[1]
    except InputError:
        kind, name = part_named(network, text)
        raise InputError(f"{name!r} is a {kind}, and a pair is two routers. Name it alone.") from None


def _of_pair(plan: Plan, src: str, dst: str) -> Digest:
    of_pair = (pc.field("src") == src) & (pc.field("dst") == dst)
    kept = [lsp for lsp in kept_lsps(plan) if (lsp["src"], lsp["dst"]) == (src, dst)]
    lsps = [*plan.lsps.filter(of_pair).to_pylist(), *kept]
    detours = Detours(plan)
    facts = []
    for lsp in lsps:
        facts.append(
            f"{lsp['name']}: CT{lsp['ct']}, {mbps_text(lsp['bandwidth_kbps'])} Mbit/s over {' '.join(lsp['path'])}"
        )
        if "action" in lsp:
            facts.append(f"  {kept_text(lsp)}")
        else:
            facts += [f"  Backup: {' '.join(lsp['backup_path']) or 'none'}", f"  {detours.reason(lsp)[1]}"]
    columns = {"Mean Mbit/s": "mean", "Demand": "demand", "Reserved": "reserved", "Unserved": "unserved"}
    columns = {title: f"{own}_kbps" for title, own in columns.items() if f"{own}_kbps" in plan.demands.column_names}
    demands = plan.demands.filter(of_pair).to_pylist()
    rows = [[f"CT{row['ct']}", *(mbps_text(row[column]) for column in columns.values())] for row in demands]
    headline = f"From {src} to {dst}: {len(lsps):,} LSP{'s' * (len(lsps) != 1)}."
    return Digest(True, headline, facts, [Grid(["Traffic", *columns], rows)] if rows else [], [])


def _of_part(plan: Plan, network: Network, part: Part, max_rows: int) -> Digest:
    kind, name = part
    is_down = np.array(links_of(network, [part]))
    arcs = Arcs(plan)
    facts = [f"To buy: {', '.join(lines)}" for lines in bought(plan).get(name, []) if kind == "link"]
    grids = []
    for index in np.flatnonzero(is_down[network.arc_link] & (kind == "link")).tolist():
        ends = ends_text(plan, arcs.rows[index]["src"], arcs.rows[index]["dst"])
        facts += [f"{ends}: {fact}" for fact in arcs.facts(index)]
        dolls = [[doll, *map(mbps_text, kbps)] for doll, *kbps in arcs.dolls(index)]
        grids.append(Grid([ends, "Reserved Mbit/s", "BC"], dolls))
    is_hit = _crosses(plan.lsps, "path", network, is_down)
    crossing = plan.lsps.filter(is_hit)
    grids.append(_crossing_grid(plan, crossing, set(compress(network.link_names, is_down)), max_rows))
    of_failure = (pc.field("kind") == kind) & (pc.field("name") == name)
    for failure in plan.tables["failures"].filter(of_failure).to_pylist():
        facts.append(f"If it fails: {failure_text(plan, failure)}")
        grids += filter(None, [exposure_grid(plan, max_rows, of_failure)])
        grids.append(_loads_after(plan, network, crossing, is_down, max_rows))
    return Digest(True, f"{kind} {name}: {len(crossing):,} of the plan's LSPs cross it.", facts, grids, [])


def _crosses(lsps: pa.Table, column: str, network: Network, is_down: Flags) -> Flags:
    _, start, directions = directed_paths(lsps, column, network)
    return np.diff(np.append(0, np.cumsum(is_down[directions // 2]))[start]) > 0


def _standby_reserves(network: Network, lsps: pa.Table) -> Flags:
    by_router = np.array([platform_of(router).standby_reserves for router in network.routers])
    return standby_flags(lsps) & by_router[numbers_of(lsps["src"], network.router_names)]


def _crossing_grid(plan: Plan, crossing: pa.Table, links: set[str], count: int) -> Grid:
    """Return the plan's LSPs that cross, and the kept ones on these links, the largest first."""
    lsps = crossing.select(["name", "ct", "src", "dst", "bandwidth_kbps"]).sort_by([("bandwidth_kbps", "descending")])
    kept: list[Row] = [
        lsp | {"name": f"{lsp['name']} (kept)"} for lsp in kept_lsps(plan) if not links.isdisjoint(lsp["path"])
    ]
    largest = sorted([*lsps.slice(0, count).to_pylist(), *kept], key=lambda lsp: -lsp["bandwidth_kbps"])[:count]
    rows = [[k["name"], f"{k['src']} > {k['dst']}", f"CT{k['ct']}", mbps_text(k["bandwidth_kbps"])] for k in largest]
    return Grid([first_of("LSPs that cross it", count, len(lsps) + len(kept)), "Pair", "Class", "Mbit/s"], rows, 3)


def _loads_after(plan: Plan, network: Network, hit: pa.Table, is_down: Flags, count: int) -> Grid:
    """Return the fullest of the arcs that gain load, if every backup that is whole is admitted."""
    before_kbps = class_load_kbps(plan).sum(axis=0)
    after_kbps = before_kbps.astype(np.float64)
    kbps = hit["bandwidth_kbps"].to_numpy()
    switches = ~_crosses(hit, "backup_path", network, is_down) & ~_standby_reserves(network, hit)
    for column, change_kbps in (("path", -kbps), ("backup_path", kbps * switches)):
        paths = directed_paths(hit, column, network)
        np.add.at(after_kbps, network.direction_arc[paths.directions], np.repeat(change_kbps, hop_counts(paths)))
    capacity_kbps = np.maximum(network.arc_capacity_kbps, 1)
    rising = np.flatnonzero((after_kbps > before_kbps) & ~is_down[network.arc_link])
    fullest = rising[np.argsort(-(after_kbps / capacity_kbps)[rising], kind="stable")[:count]]
    rows = [
        [arc["link"], ends_text(plan, arc["src"], arc["dst"])]
        + [f"{kbps[index] / capacity_kbps[index]:.0%}" for kbps in (before_kbps, after_kbps)]
        for index, arc in zip(fullest, plan.links.take(fullest).to_pylist(), strict=True)
    ]
    return Grid([first_of("Links that take its load", count, len(rising)), "Direction", "Before", "Asked for"], rows, 2)
