import pytest

from tests.larda.importers.samples import GML, GRAPHML, assert_says, imported, lines, loaded, refusal


def test_graphml_keeps_parallel_links_and_repeated_labels_apart(tmp_path):
    result = imported(tmp_path, GRAPHML)
    assert lines(result, "nodes.csv")[1:] == ["Le Mans,0.2,48", "None,,", "None_2,,"]
    assert lines(result, "links.csv")[1:] == [
        "Le_Mans-None,Le Mans,None,10000,",
        "Le_Mans-None_2,Le Mans,None,2488.32,",
        "None-None,None,None_2,2488.32,capacity assumed",
    ]
    assert_says(result, "Nodes that share a name", "Parallel links", "the median", "line rate", "to itself")
    assert result.next_command.startswith("First add traffic to ")


def test_gml_reads_exponents_escapes_and_unmarked_parallel_links(tmp_path):
    result = imported(tmp_path, GML)
    assert [line.split(",")[1:] for line in lines(result, "links.csv")[1:]] == [
        ["Cádiz", "Peer [AS 1]", "1000"],
        ["Peer [AS 1]", "Cádiz", "622"],
    ]
    assert loaded(result)[0].name == "Two towns"
    assert_says(result, "another network", "a range or a bound", "'weight'")


def test_a_directed_graph_has_its_directions_joined(tmp_path):
    result = imported(tmp_path, GML.replace("graph [", "graph [ directed 1"))
    assert [link.capacity_kbps for link in loaded(result)[1].links] == [622_000]


def test_without_any_speed_nothing_is_installed_and_modules_are_on_offer(tmp_path):
    result = imported(tmp_path, "graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ] edge [ source 0 target 1 ] ]")
    settings, network, _ = loaded(result)
    assert (network.links[0].capacity_kbps, len(settings.network.modules)) == (0, 2)
    assert_says(result, "stand-in modules", "no path to the main part")
    assert "larda dimension" in result.next_command


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPHML.replace('target="2"/>', 'target="9"/>'), "line 15: '9' is not a node"),
        (GRAPHML.replace('<data key="d3">', '<data key="d9">'), "line 13: the key of data is 'd9'"),
        (GRAPHML.replace("48.0", "north"), "line 10: Latitude is 'north'"),
        (GML.replace('"M"', '"furlong"'), "line 7: LinkSpeedUnits is 'furlong'"),
        (GML[:-2], "may be cut short"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    assert message in refusal(tmp_path, text)
