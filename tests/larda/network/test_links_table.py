"""The links file under an inventory's own headings, units and router names."""

import pytest

from larda import InputError
from tests.larda.network.inventories import capacities_mbps, codes, inputs_of, workbook

HEADER = ["name", "a", "b", "capacity_mbps"]


@pytest.mark.parametrize(
    ("links", "network"),
    [
        ("Circuit ID,Side A,Side Z,Commit Rate (Kbps)\nx,A,B,2500000", {}),
        ("cid,termination_a,termination_z,commit_rate\nx,A,B,2500000", {"unit": "kbps"}),
        ("Link,From,To,Bandwidth [Gbit/s]\nx,A,B,2.5", {}),
        ("name,a,b,capacity_gbps\nx,A,B,2.5", {}),
        ("name,a,b,Speed\nx,A,B,2.5G", {}),
        ("name,a,b,Speed\nx,A,B,2.5G", {"unit": "kbit/s"}),
        ("name,a,b,Speed\n,,,Gbps\nx,A,B,2.5", {}),
        ("name,a,b,Speed,Unit\nx,A,B,2.5,Gbps", {}),
        ("name,a,b,capacity_mbps,Speed,Unit\nx,A,B,2500,10,Gbps", {}),
        ("name,a,b,Speed,Unit\nx,A,B,2500,0", {"unit": "Mbit/s"}),
        (
            "Nr;Von;Nach;Rate\nx;A;B;2,5",
            {"columns": {"name": "nr", "a": "Von", "b": "Nach", "capacity": "Rate"}, "unit": "Gbit/s"},
        ),
        ("name,a,b,capacity_mbps,Reservable (Gbps)\nx,A,B,9,2.5", {"columns": {"capacity": "Reservable (Gbps)"}}),
        ("name,a,b,capacity_mbps\nx,site one,b,2500", {}),
        ("name,a,b,capacity_mbps\nx,::ffff:192.0.2.1,\uff22,2500", {}),
        ("name,a,b,capacity_mbps\nx,A,B.core.example.net,2500", {}),
    ],
)
def test_a_link_is_read_under_any_heading_unit_and_router_name(tmp_path, links, network):
    inputs = inputs_of(tmp_path, links, **network)
    assert [(link.name, link.a, link.b, link.capacity_kbps) for link in inputs.network.links] == [("x", 0, 1, 2500_000)]
    assert codes(inputs) == []


def test_each_row_may_have_its_own_unit(tmp_path):
    links = "name,a,b,Speed,Speed unit\nx,A,B,10,Gbps\ny,B,C,622,Mbit/s\nz,A,C,100G,"
    assert capacities_mbps(inputs_of(tmp_path, links)) == {"x": 10_000, "y": 622, "z": 100_000}


@pytest.mark.parametrize(
    ("links", "network", "message"),
    [
        ("name,a,b,Commit Rate\nx,A,B,10000", {}, "'Commit Rate' states no unit.*Set network.unit"),
        ("name,a,b,Speed (MB/s)\nx,A,B,10", {}, "no unit of bits per second"),
        ("name,a,b,Speed (Gbps)\nx,A,B,10", {"unit": "kbit/s"}, "Gbps by its heading and kbit/s by network.unit"),
        ("name,a,b,Speed,Unit\nx,A,B,10,Gbps", {"unit": "kbit/s"}, "line 2: 'Speed' is '10'. Its unit in 'Unit'"),
        ("name,a,b,Speed,Unit\nx,A,B,10,Gbps\ny,B,C,1,GB", {"unit": "Gbit/s"}, "line 3: 'Speed' is '1'. Its unit"),
        ("name,a,b,Port Speed,Commit Rate\nx,A,B,10G,1G", {}, "'port_speed' or 'commit_rate'.*columns.capacity"),
        ("name,Von,b,capacity_mbps\nx,A,B,1", {}, "'a' is missing.*network.columns.a"),
        ("name,a,b,capacity_mbps\nx,A,B,1", {"columns": {"status": "Phase"}}, "'Phase' is missing"),
        ("name,a,b,capacity_mbps\nx,A.example.net,B.example.org,1", {}, "'A.example.net'. It is not a node"),
        ("name,a,b,capacity_mbps,cost\nx,A,B,1,$5\ny,B,C,1,5 EUR", {}, r"cost is '\$5'"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_key_that_settles_it(tmp_path, links, network, message):
    with pytest.raises(InputError, match=message):
        inputs_of(tmp_path, links, **network)


@pytest.mark.parametrize(
    ("columns", "cells", "is_doubtful"),
    [
        ("capacity_mbps,Max reservable", "100,75", True),
        ("capacity_mbps,rsvp_subscription", "100,80%", True),
        ("capacity_mbps,Max reservable", "100,100", False),
        ("Speed (Mbps),LAG members", "100,4", True),
        ("Speed (Mbps),LAG members", "100,1", False),
        ("capacity_mbps,members", "100,4", False),
    ],
)
def test_a_column_that_would_change_the_capacity_is_a_concern(tmp_path, columns, cells, is_doubtful):
    links = f"name,a,b,{columns}\nx,A,B,{cells}"
    assert codes(inputs_of(tmp_path, links)) == ["doubtful_capacity"] * is_doubtful
    settled = inputs_of(tmp_path, links, columns={"capacity": columns.split(",")[0]})
    assert (capacities_mbps(settled), codes(settled)) == ({"x": 100}, [])


def test_links_without_names_are_named_by_their_ends(tmp_path):
    links = "Device A,Termination A,Device B,Termination B,Speed\nA,e1,B,e1,1G\nA,e2,B,e2,2G\nB,e3,C,e1,3G"
    assert capacities_mbps(inputs_of(tmp_path, links)) == {"A-B-e1": 1000, "A-B-e2": 2000, "B-C": 3000}


def test_costs_may_have_one_currency(tmp_path):
    links = "name;a;b;capacity_mbps;cost\n;;;;€\nx;A;B;1;1.200,50 €\ny;B;C;1;7"
    assert [link.cost for link in inputs_of(tmp_path, links).network.links] == [1200.5, 7]


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    sheet = [["Backbone"], [], HEADER, [7, "A", "B", 2.125], ["y", "B", "C", "10G"], ["Total", None, None, "=D4+D5"]]
    inputs = inputs_of(tmp_path, workbook(Cover=[["Draft"]], Circuits=sheet))
    assert capacities_mbps(inputs) == {"7": 2.125, "y": 10_000}


def test_of_two_sheets_that_fit_only_one_called_links_is_read(tmp_path):
    old, new = [HEADER, ["x", "A", "B", 1]], [HEADER, ["x", "A", "B", 2]]
    assert capacities_mbps(inputs_of(tmp_path, workbook(Old=old, Links=new))) == {"x": 2}
    with pytest.raises(InputError, match="the sheets 'Old' and 'New'"):
        inputs_of(tmp_path, workbook(Old=old, New=new))


def test_a_formula_without_a_saved_value_is_not_taken_for_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match=r"line 2: igp_metric is '=D2/10'"):
        inputs_of(tmp_path, workbook(Links=[[*HEADER, "igp_metric"], ["x", "A", "B", 100, "=D2/10"]]))


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut short", b"\xd0\xcf\x11\xe0 an old workbook"])
def test_a_workbook_that_cannot_be_opened_is_refused_as_one(tmp_path, content):
    with pytest.raises(InputError, match="cannot be opened as an Excel workbook"):
        inputs_of(tmp_path, content)
