"""Planning problems on topohub's topologies. The tests use them too."""

from dataclasses import dataclass, replace
from ipaddress import IPv4Address

import numpy as np
import pandas as pd
import topohub
import yaml
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from larda.config.classes import ClassType
from larda.config.read import read_settings
from larda.config.settings import Module, Settings
from larda.network.bandwidth_model import bandwidth_model
from larda.network.model import ExistingLsp, Link, Network, Router
from larda.network.read import read_network
from larda.resilience.cushion import cushion_weights
from larda.traffic.demands import Demands
from larda.traffic.estimate import estimate_demands

THREE_CLASSES = (
    ClassType(ct=0, name="best-effort", bc_percent=100, share=0.6),
    ClassType(ct=1, name="assured", bc_percent=60, share=0.25),
    ClassType(ct=2, name="real-time", bc_percent=40, share=0.15),
)


@dataclass(frozen=True)
class Instance:
    network: Network
    classes: tuple[ClassType, ...]
    demands: Demands
    gamma: np.ndarray

    @property
    def arc_cost(self):
        return self.network.per_arc(g * link.cost for g, link in zip(self.gamma, self.network.links, strict=True))

    def grown(self, factor):
        return replace(self, demands=replace(self.demands, kbps=np.ceil(self.demands.kbps * factor).astype(np.int64)))

    def unguarded(self):
        return replace(self, classes=tuple(c.model_copy(update={"survives": ()}) for c in self.classes))

    def with_capacities(self, link_kbps):
        links = tuple(replace(k, capacity_kbps=int(c)) for k, c in zip(self.network.links, link_kbps, strict=True))
        return replace(self, network=replace(self.network, links=links))


def even_classes(count):
    return tuple(ClassType(ct=ct, name=f"class{ct}", bc_percent=100 - 10 * ct, share=1 / count) for ct in range(count))


def _gabriel(nodes):
    """Return a Gabriel graph, for sizes beyond topohub's 500 nodes: no point lies in the circle on a link."""
    points = np.random.default_rng(0).uniform(0, 100 * nodes**0.5, (nodes, 2))
    ends = np.unique(np.sort(Delaunay(points).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)), axis=0)
    km = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    is_clear = KDTree(points).query(points[ends].mean(axis=1))[0] > km / 2 - 1e-6
    edges = [
        {"source": a, "target": b, "dist": d}
        for (a, b), d in zip(ends[is_clear].tolist(), km[is_clear].tolist(), strict=True)
    ]
    return {"nodes": [{"id": index, "pos": point} for index, point in enumerate(points.tolist())], "edges": edges}


def topology(name, by_distance=True):
    """Return a topohub network with nothing installed. Costs follow distance, or are all 1."""
    nodes = int(name.split("/")[1]) if name.startswith("gabriel/") else 0
    graph = _gabriel(nodes) if nodes > 500 else topohub.get(name)
    position = {node["id"]: index for index, node in enumerate(graph["nodes"])}
    routers = tuple(Router(f"R{index:04}", *node["pos"]) for index, node in enumerate(graph["nodes"]))
    mean_km = np.mean([edge["dist"] for edge in graph["edges"]])
    links = tuple(
        Link(
            f"L{index:04}",
            position[edge["source"]],
            position[edge["target"]],
            0,
            igp_metric=edge["dist"] + 1,
            cost=round(0.1 + edge["dist"] / mean_km, 4) if by_distance else 1.0,
            delay_ms=edge["dist"] / 200,
        )
        for index, edge in enumerate(graph["edges"])
    )
    return Network(routers, links)


def gravity_demands(node_count, classes, random):
    """Return a full mesh: log-normal router weights, log-normal noise per demand, and about 20 Mbit/s a pair."""
    class_index, src, dst = (
        axis.ravel().astype(np.int32) for axis in np.indices((len(classes), node_count, node_count))
    )
    class_index, src, dst = (column[src != dst] for column in (class_index, src, dst))
    weight = random.lognormal(0, 0.6, node_count)
    share = np.array([c.share for c in classes])
    kbps = 16_000 * weight[src] * weight[dst] * share[class_index] * random.lognormal(0, 0.4, len(src))
    return Demands(class_index, src, dst, np.ceil(kbps).astype(np.int64))


def unbuilt(network, seed=0, classes=THREE_CLASSES):
    demands = gravity_demands(len(network.routers), classes, np.random.default_rng(seed))
    return Instance(network, classes, demands, cushion_weights(network, demands).gamma)


def capacity_needed_kbps(instance, arc_length):
    """Return what each arc of a simple duplex network needs, with routing on the shortest paths by `arc_length`."""
    network = instance.network
    demands = instance.demands
    ends = (network.arc_src, network.arc_dst)
    size = (len(network.routers),) * 2
    _, previous = dijkstra(sparse.csr_array((arc_length, ends), shape=size), return_predecessors=True)
    arc_between = sparse.coo_array((np.arange(len(arc_length)), ends), shape=size).toarray()
    load = np.zeros((len(instance.classes), len(arc_length)))
    class_index = demands.class_index
    src = demands.src
    here = demands.dst
    kbps = demands.kbps
    while len(here):
        before = previous[src, here]
        np.add.at(load, (class_index, arc_between[before, here]), kbps)
        class_index, src, here, kbps = (column[before != src] for column in (class_index, src, before, kbps))
    model = bandwidth_model(instance.network, instance.classes)
    bc_load = model.bc_loads(load)
    needed = bc_load * 100 / np.array(model.ceiling_percent)[:, None]
    return np.maximum(needed.max(axis=0), bc_load[0] * instance.gamma[network.arc_link])


def overflowing_share(instance):
    return float(np.mean(capacity_needed_kbps(instance, instance.arc_cost) > instance.network.arc_capacity_kbps))


def congested(name, seed=0, classes=THREE_CLASSES, by_distance=True):
    """Return an instance that fits, although about a third of its arcs overflow on the cheapest paths.

    Capacities are those that a blend of routings on distorted costs needs, which proves that the demand fits, plus
    as much headroom as leaves a third of the arcs overflowing.
    """
    instance = unbuilt(topology(name, by_distance), seed, classes)
    random = np.random.default_rng(seed)
    cheapest = capacity_needed_kbps(instance, instance.arc_cost).reshape(-1, 2)
    for distortion in np.arange(0.6, 3, 0.2):
        lengths = [instance.arc_cost * np.repeat(random.lognormal(0, distortion, len(cheapest)), 2) for _ in range(3)]
        blend = np.mean([capacity_needed_kbps(instance, length) for length in lengths], axis=0)
        needed = np.maximum(blend.reshape(-1, 2).max(axis=1), 0.05 * blend.mean())
        headroom = np.quantile(cheapest / needed[:, None], 2 / 3)
        if headroom > 1.02:
            break
    return instance.with_capacities(np.ceil(needed * max(headroom, 1.02)))


def random_instance(seed, max_nodes=9, shared=None):
    """Return a small, awkward network: parallel links, idle pairs, uneven costs, and one to three classes."""
    random = np.random.default_rng(seed)
    count = int(random.integers(4, max_nodes + 1))
    ends = [(int(random.integers(node)), node) for node in range(1, count)]
    ends += [tuple(random.choice(count, 2, replace=False).tolist()) for _ in range(random.integers(2, count + 2))]
    links = tuple(
        Link(
            f"L{index:02}",
            a,
            b,
            int(random.choice([155, 622, 1000, 2480]) * 1000),
            igp_metric=random.uniform(1, 10),
            cost=float(random.choice([1, 1, 2, 7.5])),
            delay_ms=float(random.integers(1, 10)),
        )
        for index, (a, b) in enumerate(ends)
    )
    shared = bool(random.integers(2)) if shared is None else shared
    network = Network(tuple(Router(f"R{node:02}") for node in range(count)), links, shared)
    classes = THREE_CLASSES[: random.integers(1, 4)]
    demands = gravity_demands(count, classes, random)
    demands = replace(demands, kbps=demands.kbps * (random.random(len(demands.kbps)) < 0.8) * random.integers(1, 5))
    return Instance(network, classes, demands, cushion_weights(network, demands).gamma)


def with_operators_rules(instance, seed):
    """Add, each by chance: Maximum Allocation, admin groups, and kept LSPs that take up to a fifth of a link."""
    random = np.random.default_rng(seed)
    network = instance.network
    is_mam, has_groups, has_kept = (seed >> bit & 1 for bit in range(3))
    classes = list(instance.classes)
    links = list(network.links)
    if is_mam:
        classes = [c.model_copy(update={"bc_percent": float(random.integers(35, 90))}) for c in classes]
    if has_groups:
        # The first links form a spanning tree, so no pair is cut off.
        tree = len(network.routers) - 1
        colours = ["blue"] * tree + ["red", *random.choice(["red", "blue"], len(links) - tree - 1).tolist()]
        links = [replace(link, admin_groups=(colour,)) for link, colour in zip(links, colours, strict=True)]
        rule = {"exclude_admin_groups": ("red",)} if seed & 8 else {"include_admin_groups": ("blue",)}
        classes[0] = classes[0].model_copy(update=rule)
    existing = [
        ExistingLsp(f"old{index}", int(random.integers(len(classes))), link.a, link.b, kbps, (index,))
        for index, link in enumerate(links)
        if has_kept and (kbps := int(link.capacity_kbps * random.uniform(-0.1, 0.2))) > 0
    ]
    network = replace(network, links=tuple(links), existing=tuple(existing), bc_model="mam" if is_mam else "rdm")
    return replace(instance, network=network, classes=tuple(classes))


def for_sale(name, seed=0):
    """Return a network to build from nothing. The mean link needs three small modules; a large one is worth four."""
    instance = unbuilt(topology(name), seed)
    small_mbps = round(capacity_needed_kbps(instance, instance.arc_cost).mean() / 3000)
    return with_modules(
        instance, (Module(capacity_mbps=small_mbps, cost=1), Module(capacity_mbps=4 * small_mbps, cost=2.5))
    )


def with_modules(instance, modules):
    links = tuple(replace(link, modules=modules) for link in instance.network.links)
    return replace(instance, network=replace(instance.network, links=links))


def from_config(config):
    settings = read_settings(config)
    network = read_network(settings)
    demands = estimate_demands(settings, network, None)
    return Instance(network, settings.classes, demands, cushion_weights(network, demands).gamma)


def settings_of(instance, **sections):
    network = {
        "nodes": "nodes.csv",
        "links": "links.csv",
        "capacity": "shared" if instance.network.shared else "duplex",
        "bc_model": instance.network.bc_model,
        "lsps": "lsps.csv" if instance.network.existing else None,
        "modules": instance.network.links[0].modules,
    }
    classes = [c.model_dump(exclude_defaults=True) for c in instance.classes]
    return Settings.model_validate(
        {"network": network, "traffic": {"demands": "demands.csv"}, "classes": classes, **sections}
    )


def write_project(instance, folder, platforms=(), **sections):
    """Write an instance as a user's files, with the platforms dealt out in turn. Return the config's path."""
    network = instance.network
    demands = instance.demands
    names = np.array(instance.network.router_names)
    nodes = [
        {"name": r.name, "lon": r.lon, "lat": r.lat, "router_id": IPv4Address("10.0.0.1") + int(r.name[1:])}
        | {"platform": platforms[int(r.name[1:]) % len(platforms)] if platforms else None}
        for r in network.routers
    ]
    links = [
        {"name": k.name, "a": names[k.a], "b": names[k.b], "capacity_mbps": k.capacity_kbps / 1000}
        | {"igp_metric": k.igp_metric, "cost": k.cost, "delay_ms": k.delay_ms, "srlg": " ".join(k.srlgs)}
        | {"admin_groups": " ".join(k.admin_groups)}
        | {f"{end}_interface": f"xe-0/{side}/{int(k.name[1:])}.0" for side, end in enumerate("ab")}
        | {f"{end}_address": IPv4Address("10.1.0.0") + 2 * int(k.name[1:]) + side for side, end in enumerate("ab")}
        for k in network.links
    ]
    cts = np.array([c.ct for c in instance.classes])
    rows = {
        "ct": cts[demands.class_index],
        "src": names[demands.src],
        "dst": names[demands.dst],
        "demand_mbps": demands.kbps / 1000,
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in (("nodes", nodes), ("links", links), ("demands", rows)):
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    if network.existing:
        existing = [
            {"name": k.name, "ct": k.ct, "src": names[k.src], "dst": names[k.dst], "bandwidth_mbps": k.kbps / 1000}
            | {"links": " ".join(network.link_names[link] for link in k.links)}
            | {"action": "keep" if k.is_kept else "replace", "tunnel": k.tunnel}
            for k in network.existing
        ]
        pd.DataFrame(existing).to_csv(folder / "lsps.csv", index=False)
    config = settings_of(instance, **sections).model_dump(mode="json", exclude_defaults=True)
    (folder / "larda.yaml").write_text(yaml.safe_dump(config))
    return folder / "larda.yaml"


def drifted(instance, seed, spread=0.12):
    """Multiply each demand by its own log-normal factor."""
    return instance.grown(np.random.default_rng(seed).lognormal(-(spread**2) / 2, spread, len(instance.demands.kbps)))
