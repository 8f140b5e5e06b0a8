"""Backups against networkx, and the BCs that must cover them."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import larda
from benchmarks.instances import random_instance, write_project


def with_srlgs(seed):
    instance = random_instance(400 + seed)
    random = np.random.default_rng(seed)
    links = [
        replace(k, srlgs=tuple(f"duct{n}" for n in range(3) if random.random() < 0.2)) for k in instance.network.links
    ]
    return replace(instance, network=replace(instance.network, links=tuple(links)))


@pytest.mark.parametrize("seed", range(8))
def test_backups_share_as_few_risks_as_can_be_and_the_bcs_cover_them(tmp_path, seed):
    instance = with_srlgs(seed)
    plan = larda.redimension(write_project(instance, tmp_path))
    network = instance.network
    links = {link.name: link for link in network.links}
    names = network.router_names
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
        bc_load = Counter()
        for lsp in lsps:
            here = lsp["src"]
            for name in next((path for path in (lsp["path"], lsp["backup_path"]) if not down & set(path)), []):
                bc_load.update(
                    {(name, network.shared or here, ct): lsp["bandwidth_kbps"] for ct in range(lsp["ct"] + 1)}
                )
                here = names[links[name].a + links[name].b - names.index(here)]
        for arc in plan.links.to_pylist():
            assert arc["worst_load_kbps"] >= bc_load[arc["link"], network.shared or arc["src"], 0]
            for c in instance.classes:
                need = bc_load[arc["link"], network.shared or arc["src"], c.ct]
                assert arc[f"bc{c.ct}_kbps"] >= min(need, arc["capacity_kbps"] * c.bc_percent // 100)
