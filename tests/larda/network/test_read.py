import pytest

from larda import InputError
from larda.config.read import read_settings
from larda.network.read import read_network
from larda.pipeline.request import Request, read_inputs
from tests.support import TRIANGLE, project

NODES = "name\nA\nB\nC\n"


def read(tmp_path, links=TRIANGLE, nodes=NODES, **options):
    return read_network(read_settings(project(tmp_path, links, [], nodes=nodes, **options)))


def test_an_empty_cell_takes_the_default(tmp_path):
    (link,) = read(tmp_path, "name,a,b,capacity_mbps,igp_metric,cost,gamma,srlg\nx,A,B,2.007,,,,duct2 duct1\n").links
    assert (link.capacity_kbps, link.igp_metric, link.cost, link.gamma) == (2007, 1, 1, None)
    assert link.srlgs == ("duct1", "duct2")


def test_row_order_does_not_matter(tmp_path):
    header, *rows = TRIANGLE.splitlines()
    assert read(tmp_path, "\n".join([header, *rows[::-1]]), "name\nC\nA\nB\n") == read(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("BC,B,C", "BC,B,D", "line 3: b is 'D'. It is not a node in nodes.csv"),
        ("BC,B,C", "BC,B,B", "line 3: b is 'B'.*two routers"),
        ("BC,B,C", "AB,B,C", "line 3: name is 'AB'. An earlier row"),
        ("C,100,3", "C,-1,3", "line 4: capacity_mbps is '-1'"),
        ("C,100,3", "C,,3", "line 4: capacity_mbps is empty"),
        ("C,100,3", "C,inf,3", "line 4: capacity_mbps is 'inf'"),
        ("100,3,1", "100,3,0.9", "line 4: gamma is '0.9'"),
        ("100,3,1", "100,3,1,5", "line 4: has 7 cells"),
        ("capacity_mbps", "size", "line 1: the column 'capacity_mbps' is missing"),
        ("gamma", "gama", "line 1: the column 'gama' is unknown. Did you mean 'gamma'"),
    ],
)
def test_a_fault_names_its_line_and_value(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"links.csv, {message}"):
        read(tmp_path, TRIANGLE.replace(old, new))


def test_a_delay_limit_needs_delays(tmp_path):
    with pytest.raises(InputError, match="every link needs a delay"):
        read(tmp_path, classes=[{"ct": 0, "name": "voice", "bc_percent": 100, "max_delay_ms": 5}])


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("AB", "not a loop-free path"),
        ("BC AB", "not a loop-free path"),
        ("AB AB AC", "loop"),
        ("AB CB", "'CB' is not in"),
    ],
)
def test_a_listed_route_must_be_a_path(tmp_path, links, message):
    (tmp_path / "routes.csv").write_text(f"ct,src,dst,links\n0,A,C,{links}\n")
    with pytest.raises(InputError, match=f"routes.csv, line 2.*{message}"):
        read(tmp_path, network={"routes": "routes.csv"})


@pytest.mark.parametrize(
    ("one", "other", "is_doubtful"),
    [
        ("A,B,100,,,,", "B,A,100,,,,", True),
        ("A,B,100,x,,,", "B,A,100,y,,,", True),
        ("A,B,100,x,y,,", "B,A,100,y,x,,", False),  # merged
        ("A,B,100,,,10.0.0.1,", "A,B,40,,,10.0.0.1,", True),
        ("A,B,100,,,,", "A,B,100,,,,", False),
        ("A,B,100,,,,", "B,A,40,,,,", False),
        ("A,B,100,x,y,,", "B,A,100,v,w,,", False),
        ("A,B,100,tbd,,,", "A,B,100,tbd,,,", False),
        ("A,B,0,,,,", "B,A,0,,,,", False),
    ],
)
def test_two_rows_that_may_be_one_link_are_a_concern(tmp_path, one, other, is_doubtful):
    links = f"name,a,b,capacity_mbps,a_interface,b_interface,a_address,b_address\none,{one}\nother,{other}\n"
    concerns = read_inputs(Request(project(tmp_path, links, [(0, "A", "B", 1)]))).concerns
    assert [(c.code, "one and other" in c.text) for c in concerns] == [("counted_twice", True)] * is_doubtful
