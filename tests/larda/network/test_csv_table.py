"""Tables and configs as people save and type them."""

import contextlib
import random
import unicodedata

import pytest

import larda
from larda.config.quantities import mbps_in
from larda.config.read import read_settings
from larda.network.read import read_network
from larda.pipeline.inspection import inspect_inputs
from larda.pipeline.request import Request
from tests.support import THREE_CLASSES, estimate, project

CLEAN = "name,a,b,capacity_mbps,cost\nZ-G,Zürich,Genève,10000,1.5\n007,Genève,NA,2500,2\n"
DEMANDS = [(0, "Zürich", "NA", 1.25)]


def links_from(tmp_path, content, **options):
    config = project(tmp_path, CLEAN, DEMANDS, **options)
    (tmp_path / "links.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_network(read_settings(config)).links


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n", 2).replace("cost,,", "cost"),
        CLEAN.replace(",", ";").replace("1.5", "1,5"),
        CLEAN.replace(",", ";").replace("1.5", "1,5").replace("10000", "10.000"),
        CLEAN.replace("10000", '"10,000"'),
        CLEAN.replace("10000", "10 000"),
        CLEAN.replace("10000", "10G").replace("2500", "2.5 Gbit/s"),
        CLEAN.replace("name,a,b,capacity_mbps", "Name,A,B,Capacity (Mbps)"),
        CLEAN.replace("Zürich", "ZÜRICH"),
        unicodedata.normalize("NFD", CLEAN),
        f"Backbone links, March\n\n{CLEAN}\n,,,,\n\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, content):
    links = links_from(tmp_path, content)
    assert links == links_from(tmp_path, CLEAN)
    assert [(link.name, link.capacity_kbps, link.cost) for link in links] == [
        ("007", 2_500_000, 2),
        ("Z-G", 10**7, 1.5),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",", ";").replace("1.5", "1").replace("10000", "10.000"), "thousands or of decimals"),
        (CLEAN.replace("1.5", "1").replace("10000", '"10,000"'), "thousands or of decimals"),
        (CLEAN.replace("10000", "10GB"), "with a unit as in 10G"),
        (CLEAN.replace("1.5", "1,5"), "line 2: has 6 cells"),
        (CLEAN.replace("G,Zürich", "G,Zurich"), "Did you mean 'Zürich'"),
        (CLEAN.replace("007", '"007'), "never ends"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not a text file"),
        ("", "is empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, content, message):
    with pytest.raises(larda.InputError, match=message):
        links_from(tmp_path, content)


def test_all_of_a_files_faults_come_at_once(tmp_path):
    with pytest.raises(larda.InputError) as raised:
        links_from(tmp_path, CLEAN.replace("10000", "x").replace("NA", "NB").replace(",2\n", ",-2\n"))
    assert [line.split(": ")[1].split()[0] for line in str(raised.value).splitlines()] == ["capacity_mbps", "b", "cost"]


@pytest.mark.parametrize(
    ("text", "mbps"),
    [("100GE", 100_000), ("4x10G", 40_000), ("155M", 155), ("64 kbps", 0.064), ("1T", 1e6), ("1e3", 1000)],
)
def test_capacities_with_units(text, mbps):
    assert float(mbps_in(text, ".")) == mbps


def test_a_guessed_code_page_is_reported_and_another_can_be_named(tmp_path):
    links = "name,a,b,capacity_mbps\nx,Москва,Тверь,10\n"
    for options, name, warned in (({}, "Ìîñêâà", True), ({"encoding": "cp1251"}, "Москва", False)):
        config = project(tmp_path, links, [(0, "Москва", "Тверь", 1)], **options)
        for table in tmp_path.glob("*.csv"):
            table.write_bytes(table.read_text(encoding="utf-8").encode("cp1251"))
        assert name in read_network(read_settings(config)).router_names
        assert any("Windows-1252" in text for text in inspect_inputs(Request(config)).warnings) == warned


def test_a_class_may_be_given_by_name(tmp_path):
    config = project(
        tmp_path, CLEAN, [("Voice", "NA", "Genève", "1G"), ("CT1", "NA", "Genève", 2)], classes=THREE_CLASSES
    )
    assert estimate(config)[0] == {(1, "NA", "Genève"): 2, (2, "NA", "Genève"): 1000}


def test_a_config_as_people_type_it(tmp_path):
    config = project(tmp_path, CLEAN, DEMANDS)
    config.write_text(
        "Name: 1.10\nNetwork:\n  Nodes: nodes.csv\n  links: links.csv\n  capacity: Shared\n"
        "  modules: [{capacity_mbps: 10G, cost: 1e3}]\ntraffic: {demands: demands.csv, Window-Days: 07}\n"
        "classes: [{ct: 0, name: NO, bc_percent: 90%}]\n",
        encoding="utf-16",
    )
    settings = read_settings(config)
    assert (settings.name, settings.network.capacity, settings.traffic.window_days) == ("1.10", "shared", 7)
    assert (settings.classes[0].name, settings.classes[0].bc_percent) == ("NO", 90)
    assert settings.network.modules[0].model_dump() == {"capacity_mbps": 10_000, "cost": 1000}


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("larda.yaml", "a: " + "[" * 5000, "nests deeper"),
        (
            "larda.yaml",
            "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40)),
            "expands",
        ),
        ("larda.yaml", "a: &a [*a]", "expands"),
        ("larda.yaml", "#" * 2**21, "the limit"),
        ("nodes.csv", "name\n" + "\n".join(map(str, range(5001))), "5,001 routers"),
    ],
    ids=["deep", "multiplying", "endless", "large", "many"],
)
def test_input_past_the_limits_is_refused(tmp_path, file, text, message):
    config = project(tmp_path, CLEAN, DEMANDS)
    (tmp_path / file).write_text(text)
    with pytest.raises(larda.InputError, match=message):
        read_network(read_settings(config))


@pytest.mark.parametrize("file", ["larda.yaml", "nodes.csv", "links.csv", "demands.csv", "routes.csv", "modules.csv"])
def test_no_damage_to_a_file_gives_a_traceback(tmp_path, file):
    (tmp_path / "routes.csv").write_text("ct,src,dst,links\n0,Zürich,NA,Z-G 007\n", encoding="utf-8")
    (tmp_path / "modules.csv").write_text("link,capacity_mbps,cost\n007,10,1\n")
    config = project(tmp_path, CLEAN, DEMANDS, network={"routes": "routes.csv", "modules": "modules.csv"})
    assert "can be planned" in inspect_inputs(Request(config)).headline
    original = (tmp_path / file).read_bytes()
    chance = random.Random(file)
    pieces = [bytes([byte]) for byte in b"\0\xff\x81\"',;\t\n :-.e9[{&*!%#~"] + [
        b"",
        b"1e999",
        b"nan",
        b"9" * 30,
        b"\n\n",
    ]
    for _ in range(60):
        damaged = bytearray(original)
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(damaged) + 1)
            damaged[place : place + chance.choice([0, 1, 1, 3, 40])] = chance.choice(pieces)
        (tmp_path / file).write_bytes(damaged)
        with contextlib.suppress(larda.InputError):
            inspect_inputs(Request(config))


def test_a_stray_row_among_the_nodes_is_reported(tmp_path):
    config = project(tmp_path, CLEAN, DEMANDS, nodes="name\nZürich\nGenève\nNA\nTotal\n")
    assert "Routers without any link: Total." in inspect_inputs(Request(config)).warnings
