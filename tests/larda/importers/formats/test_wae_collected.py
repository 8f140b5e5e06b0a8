"""Plans as WAE's collector writes them: capacities on interfaces and ports, and traffic on LSPs."""

import pytest

from tests.larda.importers.samples import assert_says, imported, lines, refusal, rows

TOPOLOGY = {
    "Nodes": ["Name IPAddress", "p 192.0.2.1", "q 192.0.2.2"],
    "Circuits": ["Name NodeA InterfaceA NodeB InterfaceB", "pq p BE1 q ae0"],
}
PORTS = ["Node Port Interface Capacity Active", "p 1 BE1 100 T", "p 2 BE1 100 T", "q 1 ae0 100 T", "q 2 ae0 100 T"]
CABLES = ["NodeA PortA NodeB PortB Active", "p 1 q 1 T", "p 2 q 2 T"]
LSPS = ["Name Source Destination SetupBW Active", "one p q 50 T", "two p q 7 T", "one q p 9 T", "off q p 99 F"]
MEASURED = "Name Source TrafficLevel Queue TraffMeas"


def plan(**tables):
    """Rows are split by spaces, and '.' is an empty cell."""
    return "".join(
        f"<{title}>\n" + "".join("\t".join(cell.strip(".") for cell in row.split()) + "\n" for row in own) + "\n"
        for title, own in (TOPOLOGY | tables).items()
    )


def interfaces(columns, at_p, at_q):
    return [f"Node Interface {columns}", f"p BE1 {at_p}", f"q ae0 {at_q}"]


@pytest.mark.parametrize(
    ("tables", "mbps"),
    [
        ({"Interfaces": interfaces("Capacity", 100, "na")}, 100),
        ({"Interfaces": interfaces("Capacity ResvBW", "100 75", "100 60")}, 60),
        ({"Interfaces": interfaces("Capacity ResvBWPercent", "100 80", "100 .")}, 80),
        ({"Interfaces": interfaces("Capacity ResvBW", "100 300", "100 300")}, 100),
        ({"Interfaces": interfaces("Capacity ResvBW", "100 0", "100 75")}, 0),
        ({"Interfaces": interfaces("Capacity ResvBW", "100 0", "100 0")}, 100),
        ({"Interfaces": interfaces("Capacity TEEnabled", "100 T", "100 F")}, 0),
        ({"Interfaces": interfaces("Capacity TEEnabled", "100 F", "100 F")}, 100),
        ({"Ports": PORTS}, 200),
        ({"Ports": PORTS, "PortCircuits": CABLES}, 200),
        ({"Ports": PORTS, "PortCircuits": CABLES[:2]}, 100),
        ({"Ports": PORTS, "PortCircuits": [*CABLES[:2], "p 2 q 2 F"]}, 100),
        ({"Ports": [*PORTS[:4], "q 2 ae0 100 F"], "Interfaces": interfaces("Capacity", 200, 200)}, 100),
        ({"Ports": [*PORTS[:4], "q 2 ae0 10 T"], "PortCircuits": CABLES}, 110),
        ({"Ports": PORTS, "Interfaces": interfaces("ResvBWPercent", 75, 75)}, 150),
    ],
)
def test_a_link_gets_what_its_working_ports_can_reserve(tmp_path, tables, mbps):
    (link,) = rows(imported(tmp_path, plan(**tables)).config.with_name("links.csv"))
    assert (float(link["capacity_mbps"]), link.get("remark")) == (mbps, None)


def test_without_demands_the_lsps_traffic_is_planned(tmp_path):
    measured = [MEASURED, "one p Default . 30", "one p Peak . 90", "one q Default ef 1", "one q Default be 2"]
    result = imported(tmp_path, plan(LSPs=LSPS, LSPTraffic=measured))
    assert lines(result, "demands.csv")[1:] == ["0,p,q,37", "0,q,p,3"]
    assert lines(result, "nodes.csv") == ["name,router_id", "p,192.0.2.1", "q,192.0.2.2"]
    assert_says(result, "not a peak", "SetupBW stands in", "'Peak'", "'off'")


@pytest.mark.parametrize(("demand_mbps", "planned"), [(5, ["0,p,q,5"]), (0, ["0,p,q,57", "0,q,p,9"])])
def test_demands_and_the_lsps_that_carry_them_are_not_added_up(tmp_path, demand_mbps, planned):
    result = imported(tmp_path, plan(LSPs=LSPS, DemandTraffic=["Source Destination Traffic", f"p q {demand_mbps}"]))
    assert lines(result, "demands.csv")[1:] == planned


def test_two_readings_of_one_lsp_are_refused(tmp_path):
    twice = plan(LSPs=LSPS, LSPTraffic=[MEASURED, "one p Default . 30", "one p Default . 31"])
    assert "An earlier row has the same Source, Name" in refusal(tmp_path, twice)
