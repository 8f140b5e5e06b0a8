"""The published files, which are not part of the repository."""

import pytest

import larda
from larda.importers.convert import import_files
from tests.larda.importers.samples import loaded, rows
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"
FILES = sorted([*DATA.glob("formats/**/*.*"), *DATA.glob("sndlib/native/*"), *DATA.glob("sndlib/xml/*")])


def numbers(path):
    def value(column, text):
        return float(text) if column.endswith(("_mbps", "cost", "gamma")) else text

    return sorted(tuple((column, value(column, text)) for column, text in row.items()) for row in rows(path))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_file_imports_and_plans_if_it_has_links_and_traffic(tmp_path, path):
    result = import_files([path], tmp_path)
    if result.next_command.startswith("larda "):
        assert larda.redimension(result.config, time_limit_s=0.2).status in ("ok", "shortfall")
    else:
        assert ", 0 demands" in result.summary or path.parent.name == "sndlib-dynamic"
        loaded(result)


@pytest.mark.parametrize(
    ("network", "pattern"),
    [("abilene", "*abilene*.txt"), ("abilene", "*abilene*.xml"), ("geant", "*geant*"), ("germany50", "*germany50*")],
)
def test_matrices_plan_with_their_network(tmp_path, network, pattern):
    sources = [DATA / "sndlib" / "native" / f"{network}.txt", *DATA.glob(f"formats/sndlib-dynamic/{pattern}")]
    assert larda.redimension(import_files(sources, tmp_path).config, time_limit_s=1).status in ("ok", "shortfall")


@pytest.mark.parametrize("model", sorted(DATA.glob("sndlib/models/*")), ids=lambda path: path.stem)
def test_every_model_sets_the_capacity(tmp_path, model):
    settings, _, _ = loaded(import_files([DATA / "sndlib" / "native" / "pdh.txt", model], tmp_path))
    assert settings.network.capacity == ("shared" if model.name.startswith("U-U") else "duplex")


@pytest.mark.parametrize("example", ["france", "dfn-gwin", "germany50", "germany50-duplex", "ta1"])
def test_sndlib_gives_the_reference_problem(tmp_path, example):
    sources = [DATA / "sndlib" / "native" / f"{example.removesuffix('-duplex')}.txt"]
    if example.endswith("-duplex"):
        sources.append(DATA / "sndlib" / "models" / "D-B-M-N-C-A-N-N.txt")
    result = import_files(sources, tmp_path)
    reference = SHARED / "examples" / f"sndlib-{example}"
    for name in ("links.csv", "modules.csv", "demands.csv"):
        assert numbers(tmp_path / name) == numbers(reference / name)
    assert f"capacity: {loaded(result)[0].network.capacity}" in (reference / "larda.yaml").read_text()
    assert result.next_command.startswith("larda dimension ")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *((f"sndlib/xml/{path.name}", f"sndlib/native/{path.stem}.txt") for path in sorted(DATA.glob("sndlib/xml/*"))),
        ("formats/topology-zoo/Geant2012.gml", "formats/topology-zoo/Geant2012.graphml"),
    ],
)
def test_two_spellings_of_a_network_give_the_same_tables(tmp_path, first, second):
    import_files([DATA / first], tmp_path / "first")
    import_files([DATA / second], tmp_path / "second")
    for table in (tmp_path / "first").glob("*.csv"):
        assert numbers(table) == numbers(tmp_path / "second" / table.name)
