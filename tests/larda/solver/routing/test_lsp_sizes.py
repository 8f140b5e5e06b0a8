"""A demand may be larger than one LSP of its platform: 2^32 - 1 kbit/s on Cisco IOS XR."""

import pytest

import larda
from larda.errors import InputError, SolverGaveUpError
from tests.larda.solver.routing.test_solve import every_method
from tests.support import ONE_CLASS, project

NODES = "name,platform\nA,iosxr\nB,\n"


def big_project(folder, capacities, demand, max_paths=None, **sections):
    links = "".join(f"L{n},A,B,{capacity},{n + 1},1\n" for n, capacity in enumerate(capacities))
    classes = [ONE_CLASS[0] | {"max_paths": max_paths}]
    header = "name,a,b,capacity_mbps,cost,gamma\n"
    return project(folder, header + links, [(0, "A", "B", demand)], classes=classes, nodes=NODES, **sections)


def sizes_gbps(plan):
    return sorted((lsp["path"][0], lsp["bandwidth_kbps"] / 1e6) for lsp in plan.lsps.to_pylist())


@every_method
@pytest.mark.parametrize(
    ("capacities", "max_paths", "expected"),
    [
        (["3.2T", "3.2T"], None, [("L0", 3200), ("L1", 1800)]),
        (["6T"], 2, [("L0", 2500), ("L0", 2500)]),
        (["4.5T", "6T"], None, [("L0", 2250), ("L0", 2250), ("L1", 500)]),
        (["4.5T", "6T"], 2, [("L0", 4294.967295), ("L1", 705.032705)]),
    ],
)
def test_a_large_demand_gets_several_lsps(tmp_path, method, capacities, max_paths, expected):
    plan = larda.redimension(big_project(tmp_path, capacities, "5T", max_paths), method=method)
    assert sizes_gbps(plan) == expected
    assert larda.check(plan.folder) == []


def test_lsps_that_share_a_path_keep_their_names_from_week_to_week(tmp_path):
    config = big_project(tmp_path, ["6T"], "5T")
    first = larda.redimension(config)
    same = larda.redimension(config, baseline=first.folder)
    assert same.lsps == first.lsps
    grown = larda.redimension(config, baseline=first.folder, growth=1.19)
    assert sizes_gbps(grown) == [("L0", 2975)] * 2
    assert grown.lsps["name"] == first.lsps["name"]
    shrunk = larda.redimension(config, baseline=first.folder, growth=0.5)
    assert sizes_gbps(shrunk) == [("L0", 2500)]


def test_the_monthly_run_splits_too(tmp_path):
    config = big_project(tmp_path, ["4T"], "5T", network={"modules": [{"capacity_mbps": 400_000, "cost": 1}]})
    assert sizes_gbps(larda.dimension(config)) == [("L0", 2500), ("L0", 2500)]


def test_max_paths_counts_every_lsp(tmp_path):
    with pytest.raises(InputError, match=r"an LSP on Cisco IOS XR can have .* raise max_paths"):
        larda.redimension(big_project(tmp_path, ["6T"], "4.4T", max_paths=1))
    with pytest.raises(SolverGaveUpError, match="Raise max_paths"):
        larda.redimension(big_project(tmp_path, ["4.5T", "0.5T"], "5T", max_paths=2))
