import pytest

from larda.importers.convert import import_files
from tests.larda.importers.samples import REPETITA_DEMANDS, REPETITA_GRAPH, assert_says, imported, lines, refusal, saved


def test_demands_find_their_graph_and_directions_are_joined(tmp_path):
    files = {"it.0003.demands": REPETITA_DEMANDS, "it.graph": REPETITA_GRAPH, "other.graph": "NODES 0"}
    result = import_files(saved(tmp_path, files)[:1], tmp_path / "out")
    assert lines(result, "links.csv") == [
        "name,a,b,capacity_mbps,igp_metric,igp_metric_ba,delay_ms",
        'e0,"Rome,+IT",Bari,1000,10,30,1.9',
        "e2,Bari,Pisa,500,5,,2.6",
        'e4,"Rome,+IT",Pisa,100,7,,1.3',
    ]
    assert lines(result, "demands.csv")[1:] == ['0,"Rome,+IT",Bari,2.007', '0,Pisa,"Rome,+IT",150']
    assert_says(result, "kbit/s", "'it.graph'", "differ in capacity", "differ in delay", "made two-way", "to itself")


def test_parallel_arcs_are_paired_with_their_like(tmp_path):
    edges = "a 0 1 1 1000 9\nb 0 1 2 5000 9\nc 1 0 2 5000 9\nd 1 0 1 1000 9\n"
    result = imported(tmp_path, f"NODES 2\nlabel x y\nA 0 0\nB 0 0\nEDGES 4\nlabel src dest weight bw delay\n{edges}")
    assert lines(result, "links.csv")[1:] == ["a,A,B,1,1,0.009", "b,A,B,5,2,0.009"]
    assert_says(result, "may hold milliseconds")


def test_demands_do_not_take_a_graph_of_another_name_unasked(tmp_path):
    files = saved(tmp_path, {"es.0000.demands": REPETITA_DEMANDS, "it.graph": REPETITA_GRAPH})
    assert import_files(files[:1], tmp_path / "alone").summary == "3 nodes, 0 links, 2 demands"
    assert_says(import_files(files, tmp_path / "both"), "another network than 'it'")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"g": REPETITA_GRAPH.replace("EDGES 5", "EDGES 6")}, "line 7: the number of EDGES is '6'. The table has 5"),
        ({"g": REPETITA_GRAPH.replace("NODES 3", "NODES 5001")}, "the limit is 5,000"),
        ({"g": REPETITA_GRAPH, "d": REPETITA_DEMANDS.replace("2 0", "3 0")}, "d, line 4: '3' is not a node of g"),
        ({"g": REPETITA_GRAPH, "d": REPETITA_DEMANDS, "e": REPETITA_DEMANDS}, "one such matrix at a time"),
    ],
)
def test_a_fault_is_named(tmp_path, files, message):
    assert message in refusal(tmp_path, files)
