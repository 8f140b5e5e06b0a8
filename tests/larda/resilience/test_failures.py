"""Backups and failures, against networkx, NetGraph and cases worked by hand."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import larda
from benchmarks.failure_peer import netgraph_loads
from benchmarks.instances import congested, random_instance, write_project
from larda.config.settings import SolverSettings
from larda.network.bandwidth_model import bandwidth_model
from larda.resilience.failure_loads import offered_loads
from larda.resilience.protect import protect
from larda.solver.routing.solve import solve_routing
from tests.support import ONE_CLASS, project

TWO_CLASSES = [*ONE_CLASS, {"ct": 1, "name": "voice", "bc_percent": 80}]
SQUARE = "name,a,b,capacity_mbps,gamma,srlg\nAB,A,B,100,1,\nBD,B,D,100,1,\nAC,A,C,100,1,\nCD,C,D,100,1,\n"


def failure(plan, name):
    return next(row for row in plan.tables["failures"].to_pylist() if row["name"] == name)


def with_srlgs(seed):
    instance, random = random_instance(400 + seed), np.random.default_rng(seed)
    links = [
        replace(k, srlgs=tuple(f"duct{n}" for n in range(3) if random.random() < 0.2)) for k in instance.network.links
    ]
    return replace(instance, network=replace(instance.network, links=tuple(links)))


def test_loads_in_every_link_failure_equal_those_of_netgraph():
    instance = congested("gabriel/15/0")
    solution = solve_routing(instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings())
    protection = protect(instance.network, bandwidth_model(instance.classes), instance.demands, solution.routing)
    ours = offered_loads(protection.groups, protection.failures.damage, 0, len(instance.network.links))[:, 0]
    assert ours == pytest.approx(netgraph_loads(instance.network, protection.groups)[0], abs=0.5)
    assert (protection.worst_bc_load_kbps[0] >= ours.max(axis=0)).all()


@pytest.mark.parametrize("seed", range(8))
def test_backups_share_as_few_risks_as_can_be_and_the_bcs_cover_them(tmp_path, seed):
    instance = with_srlgs(seed)
    plan, network = larda.redimension(write_project(instance, tmp_path)), instance.network
    links, names = {link.name: link for link in network.links}, network.router_names
    lsps = plan.lsps.to_pylist()
    for lsp in lsps:
        srlgs = {srlg for name in lsp["path"] for srlg in links[name].srlgs}
        risky = {name for name, link in links.items() if name in lsp["path"] or srlgs & set(link.srlgs)}
        graph = nx.MultiGraph([(names[k.a], names[k.b], {"weight": k.name in risky}) for k in network.links])
        assert len(risky & set(lsp["backup_path"] or lsp["path"])) == nx.dijkstra_path_length(
            graph, lsp["src"], lsp["dst"]
        )
        assert lsp["backup_path"] != lsp["path"]

    ducts = [{name for name, link in links.items() if f"duct{n}" in link.srlgs} for n in range(3)]
    for down in [{name} for name in links] + ducts:
        nested = Counter()
        for lsp in lsps:
            here = lsp["src"]
            for name in next((path for path in (lsp["path"], lsp["backup_path"]) if not down & set(path)), []):
                nested.update(
                    {(name, network.shared or here, ct): lsp["bandwidth_kbps"] for ct in range(lsp["ct"] + 1)}
                )
                here = names[links[name].a + links[name].b - names.index(here)]
        for arc in plan.links.to_pylist():
            assert arc["worst_load_kbps"] >= nested[arc["link"], network.shared or arc["src"], 0]
            for c in instance.classes:
                need = nested[arc["link"], network.shared or arc["src"], c.ct]
                assert arc[f"bc{c.ct}_kbps"] >= min(need, arc["capacity_kbps"] * c.bc_percent // 100)


def test_voice_preempts_data_and_data_finds_no_room(tmp_path):
    demands = [(1, "A", "B", 60), (0, "C", "D", 70)]
    plan = larda.redimension(project(tmp_path, SQUARE, demands, classes=TWO_CLASSES))
    voice_moves, data_moves = failure(plan, "AB"), failure(plan, "CD")
    assert (voice_moves["lost_ct1_kbps"], voice_moves["lost_ct0_kbps"], voice_moves["preempted_kbps"]) == (
        0,
        70_000,
        70_000,
    )
    assert (data_moves["lost_ct1_kbps"], data_moves["lost_ct0_kbps"], data_moves["refused_kbps"]) == (0, 70_000, 70_000)
    arc = next(arc for arc in plan.links.to_pylist() if (arc["src"], arc["dst"]) == ("C", "D"))
    assert (arc["worst_load_kbps"], arc["worst_failure"], arc["bc1_kbps"]) == (130_000, "link AB", 60_000)


def test_without_a_stronger_priority_nothing_is_preempted(tmp_path):
    classes = [c | {"setup_priority": 7} for c in TWO_CLASSES]
    plan = larda.redimension(project(tmp_path, SQUARE, [(1, "A", "B", 60), (0, "C", "D", 70)], classes=classes))
    assert (failure(plan, "AB")["lost_ct1_kbps"], failure(plan, "AB")["lost_ct0_kbps"]) == (60_000, 0)


def test_single_points_of_failure_are_named(tmp_path):
    links = SQUARE.replace("A,B,100,1,", "A,B,100,1,duct").replace("A,C,100,1,", "A,C,100,1,duct") + "DE,D,E,100,1,\n"
    plan = larda.redimension(project(tmp_path, links, [(0, "A", "E", 10)]))
    points = [(row["kind"], row["name"]) for row in plan.tables["failures"].to_pylist() if row["is_single_point"]]
    assert points == [("link", "DE"), ("srlg", "duct"), ("node", "D")]
    assert (failure(plan, "A")["lost_kbps"], failure(plan, "A")["ends_there_kbps"]) == (0, 10_000)
    assert failure(plan, "B")["lost_kbps"] == failure(plan, "C")["lost_kbps"] == 0
    assert any("no backup that avoids" in warning for warning in plan.summary.warnings)
