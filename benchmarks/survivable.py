"""Planning problems that are known to have a surviving plan. The tests use them too.

Each is built around a witness: primaries and backups that were chosen to need little capacity. Every link then gets
what the witness needs and a stated share more, so a plan that ignores load does not fit.
"""

from dataclasses import dataclass, replace
from functools import partial

import networkx as nx
import numpy as np

from benchmarks.instances import Instance, capacity_needed_kbps, topology, unbuilt, with_modules
from benchmarks.protection import END, Lsps, guarded_failures, link_need_kbps, replay, unrouted_lsps
from benchmarks.successive_routing import empty_ledger, graph_of, move_lsps, route_lsps
from larda.config.classes import ClassType
from larda.config.settings import Module
from larda.network.model import Link, Router
from larda.resilience.cushion import cushion_weights

# The ceilings are near the classes' shares of the traffic, so each BC binds somewhere.
CLASSES = (
    ClassType(ct=0, name="best-effort", bc_percent=100, share=0.6),
    ClassType(ct=1, name="assured", bc_percent=50, share=0.25),
    ClassType(ct=2, name="real-time", bc_percent=20, share=0.15),
)
# What each class survives, from the lowest up.
GUARDS = {
    "link": ("link", "", ""),
    "node": ("link node", "", ""),
    "srlg": ("link srlg", "", ""),
    "all": ("link srlg node", "", ""),
    "tiered": ("", "link", "link srlg node"),
    "stepped": ("link", "srlg", "node"),
    "top": ("", "", "link node"),
}
MAX_SWEEPS = 12
# The sweeps times LSPs times links that a witness may take. The largest networks get one greedy pass and no more.
SWEEP_BUDGET = 8_000_000


@dataclass(frozen=True)
class Witnessed:
    instance: Instance
    witness: Lsps
    cost: float
    """The witness's objective, which the optimum cannot exceed."""


def survivable(name, seed=0, **variant):
    """Return an instance with a surviving plan. The arguments are those of `witnessed`."""
    return witnessed(name, seed, **variant).instance


def survivable_for_sale(name, seed=0, **variant):
    """Return a network to build from nothing. The arguments are those of `witnessed_for_sale`."""
    return witnessed_for_sale(name, seed, **variant).instance


def witnessed(name, seed=0, spare=0.04, **variant):
    """Size each link to a witness's need, plus the share `spare`. See `_designed` for the variants."""
    instance, witness, need_kbps = _designed(name, seed, **variant)
    # A link of capacity 0 would not exist, and that would change the failures and the cushion.
    need_kbps = np.maximum(need_kbps, 0.02 * need_kbps.mean())
    direction_cost = np.append(instance.arc_cost[instance.network.direction_arc], 0)
    cost = sum(witness.kbps @ direction_cost[hop] for hop in witness.primary.T) / 1000
    return Witnessed(instance.with_capacities(np.ceil(need_kbps * (1 + spare))), witness, float(cost))


def witnessed_for_sale(name, seed=0, modules_per_link=4, has_large_module=True, **variant):
    """Install nothing. Unprotected, the mean link needs `modules_per_link` small modules; a large one is worth four."""
    instance, witness, need_kbps = _designed(name, seed, **variant)
    duplex = replace(instance, network=replace(instance.network, shared=False))
    small_mbps = max(1, round(capacity_needed_kbps(duplex, duplex.arc_cost).mean() / 1000 / modules_per_link))
    modules = (Module(capacity_mbps=small_mbps, cost=1), Module(capacity_mbps=4 * small_mbps, cost=2.5))
    instance = with_modules(instance, modules if has_large_module else modules[:1])
    return Witnessed(instance, witness, purchase_cost(instance, need_kbps))


def purchase_cost(instance, need_kbps):
    """Return the cost of the cheapest modules that bring each link to its need."""
    return sum(
        gamma * link.cost * _least_price(link.modules, kbps - link.capacity_kbps)
        for link, gamma, kbps in zip(instance.network.links, instance.gamma.tolist(), need_kbps.tolist(), strict=True)
    )


def _least_price(modules, kbps):
    if kbps <= 0 or not modules:
        return 0.0 if kbps <= 0 else np.inf
    *others, module = modules
    size_kbps = round(module.capacity_mbps * 1000)
    enough = -(-kbps // size_kbps)
    counts = range(enough + 1) if others else [enough]
    return min(count * module.cost + _least_price(others, kbps - count * size_kbps) for count in counts)


def _designed(
    name,
    seed,
    guards="link",
    srlgs="ducts distant",
    demand_count=None,
    lsps_per_demand=1,
    max_paths=None,
    hop_slack=None,
    delay_slack=None,
    shared=False,
    bridges=0,
):
    """Return an instance with nothing installed, its witness, and the kbit/s that this needs on each link.

    guards: a key of GUARDS, or the like of its values.
    srlgs: `ducts`, `distant` or both. There are none unless a class is guarded against them.
    demand_count: keep so many demands, and make them large and uneven. By default there is a full mesh.
    lsps_per_demand: into how many LSPs the witness splits each demand.
    hop_slack, delay_slack: limit the two upper classes to so many hops, or such a share, above the network's diameter.
    bridges: how many routers to add that hang on a single link.

    A demand for which no protected path is found is left out. SRLGs and limits can make one impossible.
    """
    if max_paths and lsps_per_demand > max_paths:
        raise ValueError(f"a witness with {lsps_per_demand} LSPs per demand breaks max_paths {max_paths}")
    random = np.random.default_rng(seed)
    survives = GUARDS[guards] if isinstance(guards, str) else guards
    network = _with_bridges(replace(topology(name), shared=shared), bridges, random)
    if any("srlg" in kinds for kinds in survives):
        network = _with_srlgs(network, srlgs.split(), random)
    limits = _path_limits(network, hop_slack, delay_slack)
    classes = tuple(
        ClassType(**c.model_dump() | {"survives": kinds, "max_paths": max_paths} | (limits if c.ct else {}))
        for c, kinds in zip(CLASSES, survives, strict=True)
    )
    instance = unbuilt(network, seed, classes)
    if demand_count:
        instance = _with_few_demands(instance, demand_count, random)
    failures = guarded_failures(instance, np.ones(len(network.links), bool))
    witness = _witness(instance, failures, lsps_per_demand, random)
    instance = _with_demands_of(instance, witness)
    replayed = replay(instance, failures, witness)
    assert not replayed.is_stranding.any()
    return instance, witness, link_need_kbps(instance, replayed)


def _witness(instance, failures, lsps_per_demand, random):
    network = instance.network
    lsps = unrouted_lsps(instance, lsps_per_demand)
    sweeps = min(MAX_SWEEPS, SWEEP_BUDGET // (len(lsps.kbps) * len(network.links)))
    graph = graph_of(instance, np.ones(len(network.links), bool))
    ledger = empty_ledger(instance, failures, np.zeros(len(network.arc_link)), every_bc=sweeps > 1)
    max_hops = np.array([c.max_hops or np.inf for c in instance.classes], float)
    max_delay_ms = np.array([c.max_delay_ms or np.inf for c in instance.classes], float)
    route_lsps(graph, ledger, lsps, np.argsort(-lsps.kbps, kind="stable"), max_hops, max_delay_ms, random)
    is_routed = lsps.primary[:, 0] != END
    for _ in range(sweeps):
        move_lsps(graph, ledger, lsps, random.permutation(np.flatnonzero(is_routed)), max_hops, max_delay_ms, random)
    return Lsps(*(column[is_routed] for column in lsps))


def _with_demands_of(instance, witness):
    demands = instance.demands
    nodes = len(instance.network.routers)
    kbps = np.zeros((len(instance.classes), nodes, nodes), np.int64)
    np.add.at(kbps, (witness.class_index, witness.src, witness.dst), witness.kbps)
    return _with_kbps(instance, kbps[demands.class_index, demands.src, demands.dst])


def _with_few_demands(instance, count, random):
    share = np.array([c.share for c in instance.classes])[instance.demands.class_index]
    is_kept = random.permutation(len(share)) < count
    kbps = np.ceil(500_000 * share * random.lognormal(0, 1, len(share))).astype(np.int64)
    return _with_kbps(instance, kbps * is_kept)


def _with_kbps(instance, kbps):
    demands = replace(instance.demands, kbps=kbps)
    return replace(instance, demands=demands, gamma=cushion_weights(instance.network, demands).gamma)


def _path_limits(network, hop_slack, delay_slack):
    graph = nx.Graph([(link.a, link.b, {"ms": link.delay_ms}) for link in network.links])
    limits = {}
    if hop_slack is not None:
        limits["max_hops"] = nx.diameter(graph) + hop_slack
    if delay_slack is not None:
        limits["max_delay_ms"] = round(nx.diameter(graph, weight="ms") * (1 + delay_slack) + 0.001, 3)
    return limits


def _with_bridges(network, count, random):
    routers = list(network.routers)
    links = list(network.links)
    for _ in range(count):
        hub = int(random.integers(len(routers)))
        links.append(Link(f"L{len(links):04}", hub, len(routers), 0, igp_metric=101, cost=0.5, delay_ms=0.5))
        routers.append(Router(f"R{len(routers):04}", routers[hub].lon + 0.5, routers[hub].lat + 0.5))
    return replace(network, routers=tuple(routers), links=tuple(links))


def _with_srlgs(network, styles, random):
    """Add ducts, which two links of one router share, and pairs of links that have no router in common."""
    ends = network.link_ends
    groups = {}
    if "ducts" in styles:
        hubs = np.flatnonzero(np.bincount(ends.ravel()) >= 3)
        for hub in random.permutation(hubs)[: max(1, len(network.routers) // 4)]:
            groups[f"duct{hub}"] = random.choice(np.flatnonzero((ends == hub).any(axis=1)), 2, replace=False)
    if "distant" in styles:
        for link in random.permutation(len(ends))[: max(1, len(ends) // 12)]:
            groups[f"distant{link}"] = [link, random.choice(np.flatnonzero(~np.isin(ends, ends[link]).any(axis=1)))]
    links = tuple(
        replace(link, srlgs=tuple(sorted(name for name, members in groups.items() if index in members)))
        for index, link in enumerate(network.links)
    )
    return replace(network, links=links)


def suite(max_routers=200):
    """Return the weekly cases by name, the smallest first. Each is a function that returns a `Witnessed`."""
    cases = [(name, guards, "", {}) for name in _MESHES for guards in ("link", "all", "tiered")]
    variants = {
        "few": {"demand_count": 40},
        "few-split": {"demand_count": 25, "lsps_per_demand": 3},
        "few-one-path": {"demand_count": 60, "max_paths": 1},
        "few-two-paths": {"demand_count": 40, "max_paths": 2, "lsps_per_demand": 2},
        "one-path": {"max_paths": 1},
        "hops": {"hop_slack": 1},
        "delay": {"delay_slack": 0.1},
        "shared": {"shared": True},
        "bridges": {"bridges": 3},
        "ducts": {"srlgs": "ducts"},
        "distant": {"srlgs": "distant"},
    }
    for turn, (label, variant) in enumerate(variants.items()):
        for offset, guards in enumerate(("srlg", "all") if "srlgs" in variant else ("link", "node", "stepped")):
            cases.append((_SMALL[(3 * turn + offset) % len(_SMALL)], guards, label, variant))
    cases += [(name, guards, "", {}) for name in _LARGE for guards in ("link", "tiered")]
    cases += [("sndlib/germany50", "top", "", {}), ("gabriel/100/0", "all", "", {})]
    return _named(witnessed, cases, max_routers)


def suite_for_sale(max_routers=50):
    """Return the monthly cases, like `suite`."""
    cases = [(name, guards, "", {}) for name in _MESHES for guards in ("link", "tiered")]
    cases += [
        ("sndlib/polska", "all", "few", {"demand_count": 40}),
        ("sndlib/nobel-us", "link", "shared", {"shared": True}),
        ("sndlib/janos-us", "node", "one-size", {"has_large_module": False}),
    ]
    return _named(witnessed_for_sale, cases, max_routers)


def _named(generator, cases, max_routers):
    routers = {name: len(topology(name).routers) for name in {case[0] for case in cases}}
    return {
        "-".join(filter(None, (_short_name(name), guards, label))): partial(
            generator, name, seed, guards=guards, **variant
        )
        for seed, (name, guards, label, variant) in sorted(enumerate(cases), key=lambda case: routers[case[1][0]])
        if routers[name] <= max_routers
    }


def _short_name(name):
    family, graph, *_ = name.split("/")
    return graph if family == "sndlib" else family + graph


_SMALL = (
    "gabriel/10/0",
    "sndlib/polska",
    "sndlib/nobel-us",
    "sndlib/atlanta",
    "sndlib/nobel-germany",
    "gabriel/20/0",
    "sndlib/geant",
    "sndlib/france",
)
_MESHES = (
    "sndlib/abilene",
    "sndlib/geant",
    "sndlib/janos-us",
    "sndlib/nobel-eu",
    "sndlib/india35",
    "sndlib/cost266",
    "sndlib/germany50",
)
_LARGE = ("gabriel/75/0", "gabriel/100/0", "gabriel/200/0")
