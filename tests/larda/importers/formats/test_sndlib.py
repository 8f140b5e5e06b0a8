import pandas as pd
import pytest

from larda.importers.convert import import_files
from tests.larda.importers.samples import (
    SNDLIB_MODEL,
    SNDLIB_NATIVE,
    SNDLIB_XML,
    assert_says,
    imported,
    lines,
    loaded,
    refusal,
    saved,
    sndlib_matrix,
)


def test_a_native_network_keeps_its_links_modules_and_demands(tmp_path):
    result = imported(tmp_path, SNDLIB_NATIVE)
    assert (result.format_name, result.summary) == ("sndlib", "3 nodes, 3 links, 2 demands")
    assert lines(result, "nodes.csv") == ["name,lon,lat", "A,1.5,50.5", "B,2.5,51.5", "C,,"]
    assert lines(result, "links.csv") == ["name,a,b,capacity_mbps,gamma", "AB,A,B,40,1", "BC,B,C,0,1", "AC,A,C,20,1"]
    assert lines(result, "modules.csv")[1:] == ["AB,10,3", "AB,40,9.5", "BC,10,4"]
    assert lines(result, "demands.csv")[1:] == ["0,A,C,25", "0,B,A,5"]
    assert lines(result, "routes.csv")[1:] == ["0,A,C,AC", "0,A,C,AB BC"]
    settings, _, _ = loaded(result)
    assert (settings.network.capacity, settings.network.routes) == ("shared", None)
    assert_says(result, "Setup costs", "Routing costs", "pre-installed", "Hop limits", "added up", "undirected")
    assert_says(result, "read as Mbit/s", "routes.csv", "gamma is 1")


def test_a_model_file_sets_the_capacity_and_the_paths(tmp_path):
    result = imported(tmp_path, {"model": SNDLIB_MODEL, "net": SNDLIB_NATIVE})
    settings, network, _ = loaded(result)
    assert (settings.network.capacity, len(network.routes)) == ("duplex", 2)
    assert_says(result, "ROUTING_MODEL is 'SINGLE_PATH'")


def test_xml_is_converted_by_its_unit_and_loses_its_pixels(tmp_path):
    result = imported(tmp_path, SNDLIB_XML)
    assert lines(result, "nodes.csv") == ["name", "A", "B"]
    assert lines(result, "links.csv")[1:] == ["A_to_B,A,B,2500,1"]
    assert lines(result, "modules.csv")[1:] == ["A_to_B,10000,8"]
    assert lines(result, "routes.csv")[1:] == ["0,B,A,A_to_B"]
    assert lines(result, "demands.csv")[1:] == ["0,B,A,700"]
    assert_says(result, "GBITPERSEC", "pixels")


@pytest.mark.parametrize(("gbps", "job"), [("2.5", "redimension"), ("2.6", "dimension")])
def test_dimensioning_is_advised_when_too_little_is_installed(tmp_path, gbps, job):
    result = imported(tmp_path, SNDLIB_XML.replace("0.7", gbps))
    assert result.next_command == f"larda {job} {result.config}"


def test_a_folder_of_matrices_becomes_measurements(tmp_path):
    series = {
        "series/a.txt": sndlib_matrix("20260302-0005", AB=20),
        "series/b.txt": sndlib_matrix("20260302-0000", AB=10, BC=4),
        "series/c.txt": sndlib_matrix("20260302-0010"),
        "series/README": "three matrices",
    }
    saved(tmp_path, {"net.txt": SNDLIB_NATIVE, **series})
    result = import_files([tmp_path / "series", tmp_path / "net.txt"], tmp_path / "out")
    samples = pd.read_parquet(tmp_path / "out" / "traffic")
    assert [(f"{time:%H:%M %Z}", *rest) for time, *rest in samples.itertuples(index=False)] == [
        ("00:00 UTC", "A", "B", 10),
        ("00:00 UTC", "B", "C", 4),
        ("00:05 UTC", "A", "B", 20),
    ]
    settings, network, demands = loaded(result)
    assert (settings.network.capacity, network.links[0].gamma) == ("duplex", None)
    # 15 + 2 * 7.0711 and, with the absent pair as zero, 2 + 2 * 2.8284.
    assert demands.kbps.tolist() == [29_143, 7_657]
    assert_says(result, "'README'", "'c.txt'", "take their place", "UTC", "missing: zero")


def test_a_lone_matrix_asks_for_links(tmp_path):
    result = imported(tmp_path, sndlib_matrix("20260302", AB=10))
    assert lines(result, "demands.csv")[1:] == ["0,A,B,10"]
    assert result.next_command.startswith(f"First add links to {tmp_path / 'out' / 'links.csv'}.")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.00", "12,5", "line 14: demandValue is '12,5'. Write a number"),
        ("12.00", "-1", "line 14: demandValue is '-1'"),
        ("( B A )", "( B Z )", "line 16: 'Z' is not a node of source"),
        ("10.00 4.00", "10.00", "line 10: 'BC ( B C ) 0.00"),
        ("10.00 4.00", "10.00 0", "line 10: cost is '0'"),
        ("10.00 4.00", "10.00 1e-7", "line 10: cost is '1e-7'. Write a number from 1e-06 to 1e+15"),
        ("10.00 4.00", "10.00 2e15", "line 10: cost is '2e15'"),
        ("BC AB", "BC AC", "line 21: 'BC AC' is not a loop-free path"),
        ("  C\n", "  A\n", "line 6: the node 'A' is defined twice"),
        ("  )\n)\n", "  )\n", "line 18: the section ADMISSIBLE_PATHS never ends"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert message in refusal(tmp_path, SNDLIB_NATIVE.replace(old, new))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": SNDLIB_MODEL}, "holds no network"),
        ({"a": SNDLIB_NATIVE, "b": SNDLIB_XML}, "is a second network"),
        ({"a": sndlib_matrix("20260302", AB=1), "b": sndlib_matrix("20260302", AB=2)}, "has the time 2026-03-02"),
        ({"a": sndlib_matrix("20260302", AB=1), "b": sndlib_matrix("spring", AB=2)}, "states no usable time"),
        ({"a": SNDLIB_XML.replace("GBITPERSEC", "ERLANG")}, "unit is 'ERLANG'. Choose from"),
    ],
)
def test_files_that_make_no_single_problem_are_refused(tmp_path, files, message):
    assert message in refusal(tmp_path, files)
