import pytest

from larda import InputError
from tests.larda.network.inventories import capacities_mbps, codes, inputs_of


def two_links(columns, first, second):
    return f"name,a,b,capacity_mbps,{columns}\nx,A,B,100,{first}\ny,B,C,100,{second}\n"


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        *(("Status", "Active", gone) for gone in ("Planned", "Provisioning", "Offline", "Deprovisioning", "RETIRED")),
        ("status", "", "decommissioned"),
        ("Status", "In Betrieb", "Außer Betrieb"),
        ("Circuit Status", "In-Service", "out_of_service"),
        ("State", "Live", "Ordered"),
        ("ifState,AdminStatus", "x,up", "x,disabled"),
        ("In service", "yes", "no"),
        ("active", "1", "0"),
        ("Enabled", "Y", "N"),
        ("Status,Lifecycle", "up,production", "up,planned"),
    ],
)
def test_a_planned_or_retired_circuit_is_left_out(tmp_path, columns, first, second):
    inputs = inputs_of(tmp_path, two_links(columns, first, second))
    assert (capacities_mbps(inputs), codes(inputs)) == ({"x": 100}, [])
    assert "not in service: y" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [("Status", "Active", "Down"), ("Status", "A", "N"), ("Active", "yes", ""), ("Phase", "Live", "Planned")],
)
def test_an_unclear_status_is_a_concern_until_the_config_settles_it(tmp_path, column, first, second):
    links = two_links(column, first, second)
    doubted = inputs_of(tmp_path, links)
    assert (list(capacities_mbps(doubted)), codes(doubted)) == (["x", "y"], ["unknown_status"])
    assert ("network.columns.status" if column == "Phase" else "network.in_service") in doubted.concerns[0].text
    settled = inputs_of(tmp_path, links, columns={"status": column}, in_service=first)
    assert (list(capacities_mbps(settled)), codes(settled)) == (["x"], [])


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("Build", "In Service", "Ordered"),
        ("Order Status", "Done", "Cancelled"),
        ("is_retired", "0", "1"),
        ("Zustand", "aktiv", "geplant"),
        ("Statut", "En service", "Résilié"),
        ("Estado", "Activo", "Baja"),
        ("Situação", "Ativo", "Planejado"),
        ("Stato", "Attivo", "Dismesso"),
    ],
)
def test_a_status_under_any_heading_is_a_concern(tmp_path, column, first, second):
    links = two_links(column, first, second)
    assert codes(inputs_of(tmp_path, links)) == ["unknown_status"]
    settled = inputs_of(tmp_path, links, columns={"status": column}, in_service=first)
    assert (list(capacities_mbps(settled)), codes(settled)) == (["x"], [])


def test_a_feature_that_is_off_is_no_status(tmp_path):
    assert codes(inputs_of(tmp_path, two_links("BFD", "enabled", "disabled"))) == []


def test_the_status_of_an_api_export_is_used(tmp_path):
    assert list(capacities_mbps(inputs_of(tmp_path, two_links("status.value", "active", "offline")))) == ["x"]


def test_planned_circuits_can_be_asked_for(tmp_path):
    inputs = inputs_of(tmp_path, two_links("Status", "Active", "Planned"), in_service=["active", "planned"])
    assert list(capacities_mbps(inputs)) == ["x", "y"]


def test_a_state_may_be_a_place(tmp_path):
    inputs = inputs_of(tmp_path, two_links("State", "TX", "OK"))
    assert (list(capacities_mbps(inputs)), codes(inputs)) == (["x", "y"], [])


@pytest.mark.parametrize(("column", "status"), [("Status", "planned"), ("Status", "candidate"), ("Note", "planned")])
def test_a_link_of_no_capacity_stays_as_one_to_build(tmp_path, column, status):
    inputs = inputs_of(tmp_path, two_links(column, "active", status).replace("C,100", "C,0"))
    assert (capacities_mbps(inputs), codes(inputs)) == ({"x": 100, "y": 0}, [])


def test_a_row_that_is_left_out_need_not_be_sound(tmp_path):
    links = "name,a,b,capacity_mbps,status\nx,A,B,100,active\nx,A,closed,,retired\n"
    assert capacities_mbps(inputs_of(tmp_path, links)) == {"x": 100}


def test_a_circuit_that_is_retired_at_one_end_is_a_concern(tmp_path):
    links = "name,a,b,capacity_mbps,status\nx,A,B,100,active\nx,B,A,100,retired\n"
    assert codes(inputs_of(tmp_path, links)) == ["unequal_ends"]


def test_no_lsp_may_cross_a_circuit_that_is_left_out(tmp_path):
    (tmp_path / "lsps.csv").write_text("name,src,dst,bandwidth_mbps,links\nold,B,C,1,y\n")
    with pytest.raises(InputError, match="'y' is not in service"):
        inputs_of(tmp_path, two_links("status", "active", "planned"), lsps="lsps.csv")


@pytest.mark.parametrize(
    ("columns", "first", "second", "is_doubted"),
    [
        ("Terminates", "", "2019-03-01", True),
        ("Decommission date", "n/a", "1 Mar 2019", True),
        ("Install Date", "2019-03-01", "2200-03-01", True),
        ("Terminates,Installed", ",2019-03-01", "2200-03-01,", False),
        ("Status,Terminates", "Active,", "Active,2019-03-01", False),
    ],
)
def test_without_a_status_a_date_may_put_a_link_in_doubt(tmp_path, columns, first, second, is_doubted):
    inputs = inputs_of(tmp_path, two_links(columns, first, second))
    assert (list(capacities_mbps(inputs)), codes(inputs)) == (["x", "y"], ["unknown_status"] * is_doubted)
    assert all("y may not be in service" in concern.text for concern in inputs.concerns)
