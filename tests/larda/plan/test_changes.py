"""The table of changes and the text of paths, against plain Python."""

import numpy as np
import pyarrow as pa
import pytest

from larda.network.deployed import DeployedState
from larda.network.model import Network
from larda.network.name_columns import coded
from larda.plan.changes import change_table
from larda.plan.path_columns import path_texts

LINKS = ["a", "bb", "Zürich–Genève", 'q"uote', "7"]
ARCS = pa.table({"link": ["a"], "src": ["A"], "dst": ["B"], "bc0_kbps": [5]})
SCHEMA = pa.schema(
    {"name": pa.string(), "ct": pa.int64(), "src": pa.string(), "dst": pa.string(), "bandwidth_kbps": pa.int64()}
    | dict.fromkeys(("path", "backup_path"), pa.list_(pa.string()))
)


def random_path(random, fewest_hops):
    return random.choice(LINKS, random.integers(fewest_hops, 4)).tolist()


def random_lsp(random, number):
    ends = {"name": f"lsp{number}", "ct": int(random.integers(2)), "src": "A", "dst": "B"}
    paths = {"path": random_path(random, 1), "backup_path": random_path(random, 0)}
    return ends | {"bandwidth_kbps": int(random.integers(1, 3))} | paths


def kind_of_change(old, new):
    if not (old and new):
        return "added" if new else "removed"
    kinds = [kind for kind, key in (("moved", "path"), ("resized", "bandwidth_kbps")) if old[key] != new[key]]
    return " and ".join(kinds) or (old["backup_path"] != new["backup_path"] and "new backup")


@pytest.mark.parametrize(
    ("seed", "old_count", "new_count"), [(0, 60, 60), (1, 60, 40), (2, 0, 9), (3, 9, 0), (4, 0, 0)]
)
def test_each_lsp_that_differs_has_its_row(seed, old_count, new_count):
    random = np.random.default_rng(seed)
    old = [random_lsp(random, number) for number in range(old_count)]
    new = [random_lsp(random, number) for number in random.permutation(70)[:new_count]]
    by_name = {lsp["name"]: lsp for lsp in old}
    new = [lsp | {k: v for k, v in by_name.get(lsp["name"], {}).items() if random.random() < 0.7} for lsp in new]
    sides = [{(lsp["name"], lsp["ct"]): lsp for lsp in lsps} for lsps in (old, new)]
    expected = []
    for key in sorted(sides[0] | sides[1]):
        pair = [side.get(key) for side in sides]
        if kind := kind_of_change(*pair):
            paths = [lsp and " ".join(lsp["path"]) for lsp in pair]
            expected.append((kind, *key, "A", "B", *(lsp and lsp["bandwidth_kbps"] for lsp in pair), *paths))
    deployed = DeployedState(Network((), ()), (), pa.Table.from_pylist(old, SCHEMA), ARCS)
    changes = change_table(deployed, {"lsps": pa.Table.from_pylist(new, SCHEMA), "links": ARCS})
    assert [tuple(row.values()) for row in changes.to_pylist()] == expected


@pytest.mark.parametrize("separator", [" ", ", "])
def test_paths_are_joined_whether_coded_sliced_or_in_chunks(separator):
    random = np.random.default_rng(0)
    paths = [random_path(random, 0) for _ in range(50)]
    plain = pa.array(paths)
    texts = [separator.join(path) for path in paths]
    assert path_texts(plain, separator).to_pylist() == texts
    assert path_texts(coded(plain)[7:30], separator).to_pylist() == texts[7:30]
    assert path_texts(pa.chunked_array([coded(plain[:20]), coded(plain[20:])]), separator).to_pylist() == texts
