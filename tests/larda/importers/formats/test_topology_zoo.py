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


@pytest.mark.parametrize(
    ("label", "raw_bps", "mbps"),
    [
        ("10GEx4", 10e9, 40_000),
        ("4 x 10 GbE", 40e9, 40_000),
        ("2x10Gb/s", None, 20_000),
        ("3*STM-16", None, 7464.96),
        ("OC-48c (x2)", None, 4976.64),
        ("2x GigE", None, 2000),
        ("45 Mbps DS-3", None, 45),
        ("OC192/STM64", None, 9953.28),
        ("2,5 Gbit/s", None, 2500),
        ("E3", None, 34.368),
        ("155 Mbps", 155e6, 155),
        ("2x10G", 2.5e9, 2500),
        ("1-10 Gbps", None, 7),
        ("1G or 10G", None, 7),
        ("Dark fibre", None, 7),
    ],
)
def test_a_label_gives_the_speed_of_a_line_or_a_bundle(tmp_path, label, raw_bps, mbps):
    """The other link has 7 Mbit/s, which stands in where a label tells nothing."""
    raw = f"LinkSpeedRaw {raw_bps}" if raw_bps else ""
    edges = f'edge [ source 0 target 1 LinkLabel "{label}" {raw} ] edge [ source 1 target 2 LinkSpeedRaw 7e6 ]'
    result = imported(tmp_path, f"graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ] {edges} ]")
    assert float(lines(result, "links.csv")[1].split(",")[3]) == mbps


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
        (GML.replace('"M"', '"furlong"'), "line 7: LinkSpeedUnits is 'furlong'"),
        (GML[:-2], "may be cut short"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    assert message in refusal(tmp_path, text)
