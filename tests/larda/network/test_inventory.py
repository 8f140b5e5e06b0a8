"""Each circuit counts once, from however many ends it is listed."""

import random
from collections import Counter

import pytest

from tests.larda.network.inventories import capacities_mbps, codes, inputs_of

HEADER = "name,a,a_interface,b,b_interface,capacity_mbps"


@pytest.mark.parametrize(
    "rows",
    [
        "x,A,et-0/0/1,B,et-0/0/2,100 y,B,et-0/0/2,A,et-0/0/1,100",
        "x,A,et-0/0/1,B,et-0/0/2.0,100 y,B,et-0/0/2,A,et-0/0/1.0,100",
        "x,A,Te0/1,B,TenGigE0/2,100 y,B,Te0/2,A,TenGigabitEthernet0/1,100",
        "x,A,BE1,B,,100 y,B,BE2,A,Bundle-Ether1,100",
        "x,A,et-0/0/1,B,517,100 y,B,et-0/0/2,A,et-0/0/1,100",
        "x,A,,B,,100 x,B,,A,,100",
    ],
)
def test_two_ends_are_merged(tmp_path, rows):
    inputs = inputs_of(tmp_path, "\n".join([HEADER, *rows.split()]))
    assert (capacities_mbps(inputs), codes(inputs)) == ({"x": 100}, [])
    assert "both ends" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("rows", "is_doubtful"),
    [
        ("x,A,Te0/1,B,Te0/2,100 y,B,Hu0/2,A,Hu0/1,100", False),
        ("x,A,Te0/1,B,Te0/1,100 y,B,Te0/11,A,Te0/11,100", False),
        ("x,A,ae0,B,ae0,200 y,A,xe-1,B,xe-1,100", False),
        ("x,A,ae0,B,ae0,100 y,A,ae1,B,ae1,100", False),
        ("x,A,xe-1,B,to-A,100 y,B,xe-2,A,to-B,100", True),
        ("x,A,xe-1.100,B,xe-2,100 y,B,xe-2.100,A,xe-1,100", True),
        ("x,A,,B,,10000 y,B,,A,,9953", True),
        ("x,A,,B,,100 y,B,,A,,75 z,B,,C,,100 w,C,,B,,80", True),
        ("x,A,xe-1,B,517,100 y,B,xe-2,A,518,100", True),
        ("x,A,xe-1,B,xe-2,100 y,B,xe-2,A,xe-3,100", True),
        ("x,A,xe-1,B,xe-2,100 y,A,xe-1,B,xe-2,100", True),
        ("x,A,ae0,B,ae0,200 y,A,xe-1,B,xe-1,100 z,A,xe-2,B,xe-2,100", True),
    ],
)
def test_other_rows_stay_apart_and_are_a_concern_if_they_may_be_one(tmp_path, rows, is_doubtful):
    inputs = inputs_of(tmp_path, "\n".join([HEADER, *rows.split()]))
    assert (len(inputs.network.links), codes(inputs)) == (len(rows.split()), ["counted_twice"] * is_doubtful)


def test_many_parallel_rows_are_still_compared(tmp_path):
    rows = [f"{a}{member},{a},{{0}},{b},{{0}},{10 + member % 3}" for a, b in ("AB", "BA") for member in range(60)]
    members = inputs_of(tmp_path, "\n".join([HEADER, *rows]).format("ae0"))
    assert sum(capacities_mbps(members).values()) == 660
    assert codes(inputs_of(tmp_path, "\n".join([HEADER, *rows]).format(""))) == ["counted_twice"]


def test_a_repeated_row_without_a_name_is_a_concern(tmp_path):
    assert codes(inputs_of(tmp_path, "a,b,capacity_mbps\nA,B,100\nA,B,100\n")) == ["counted_twice"]


def test_each_end_gives_its_own_metric_and_the_smaller_capacity_holds(tmp_path):
    inputs = inputs_of(tmp_path, f"{HEADER},igp_metric,srlg\nx,A,e1,B,e2,100,5,duct\ny,B,e2,A,e1,40,9,bridge\n")
    (link,) = inputs.network.links
    assert (link.capacity_kbps, link.igp_metric, link.igp_metric_ba, link.srlgs) == (40_000, 5, 9, ("bridge", "duct"))
    assert codes(inputs) == ["unequal_ends"]


def test_other_tables_may_use_either_ends_name(tmp_path):
    (tmp_path / "lsps.csv").write_text("name,src,dst,bandwidth_mbps,links\nold,B,A,1,y\n")
    (tmp_path / "modules.csv").write_text("link,capacity_mbps,cost\ny,10,1\n")
    links = f"{HEADER}\nx,A,e1,B,e2,100\ny,B,e2,A,e1,100\n"
    network = inputs_of(tmp_path, links, lsps="lsps.csv", modules="modules.csv").network
    assert (network.existing[0].links, len(network.links[0].modules)) == ((0,), 1)


@pytest.mark.parametrize("seed", range(5))
def test_any_mix_of_ends_gives_the_circuits_that_exist(tmp_path, seed):
    draw = random.Random(seed)
    rows, built = [], Counter()
    for port in range(20 * 2**seed):
        a, b = draw.sample("ABC", 2)
        mbps = draw.choice([10, 100])
        built[frozenset((a, b)), mbps] += 1
        ends = [f"{a},Te0/{port},{b},TenGigE1/{port},{mbps}", f"{b},Te1/{port},{a},TenGigE0/{port},{mbps}"]
        rows += draw.sample(ends, draw.choice([1, 2]))
    draw.shuffle(rows)
    inputs = inputs_of(tmp_path, "\n".join(["Local device,Local port,Remote device,Remote port,Speed (Mbps)", *rows]))
    found = ((frozenset(("ABC"[link.a], "ABC"[link.b])), link.capacity_kbps // 1000) for link in inputs.network.links)
    assert (Counter(found), codes(inputs)) == (built, [])
