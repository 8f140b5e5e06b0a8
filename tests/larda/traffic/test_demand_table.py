import pytest

from larda import InputError
from tests.larda.network.inventories import codes, workbook
from tests.support import THREE_CLASSES, estimate, project

BOTH_WAYS = {(0, "A", "B"): 1000, (0, "B", "A"): 400, (0, "B", "C"): 2.5}
ROWS = "A,,1000,\nB,400,,2.5\nC,,,\n"
COLUMNS = "A,,400,\nB,1000,,\nC,,2.5,\n"


def read(tmp_path, table, **options):
    config = project(tmp_path, demands=[], **options)
    (tmp_path / "demands.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return estimate(config, None)


@pytest.mark.parametrize(
    "table",
    [
        "src,dst,demand_mbps\nA,B,1000\nB,A,400\nB,C,2.5",
        "Source,Destination,Traffic (Gbps)\nA,B,1\nB,A,0.4\nB,C,0.0025",
        "ct,src,dst,demand_mbps\n0E+00,A,B,1E+03\n0.00E+00,B,A,4.00E+02\nCT0,B,C,2.5",
        "from,to,rate,unit\nA,B,1,Gbps\nB,A,400,Mbps\nB,C,2500,kbps",
        f"Mbit/s,A,B,C\n{ROWS}",
        f"From rows to columns\nMbit/s,A,B,C\n{ROWS}",
        f"Rows are sources\nMbit/s,A,B,C\n{ROWS}",
        f",From,,\ndst (Mbit/s),A,B,C\n{COLUMNS}",
        f"Busy hour (Mbps)\n\nfrom/to,A,B,C\n{ROWS}",
        f"dst\\src (Mbps),A,B,C\n{COLUMNS}",
        f"Mbps\ndst,A,B,C\nsrc,,,\n{ROWS}",
        f"Mbps\nsrc,A,B,C\ndst,,,\n{COLUMNS}",
        "Gbps;a;b;c;Total\nA;9;1;-;1\nB;0,4;x;0,0025;0,4025\nTotal;0,4;1;0,0025;1,4025",
        ",A,B,C\nA,,1 Gb/s,\nB,400M,,2.5M",
        "C,B,Mbps,A,Note\n,1000,A,,checked\n2.5,,B,400,",
        workbook(Mbps=[[], [None, None, "A", "B", "C"], [None, "A", None, 1000], [None, "B", 400, None, 2.5]]),
    ],
    ids=range(16),
)
def test_a_list_and_a_matrix_give_the_same_demands(tmp_path, table):
    mbps, demands = read(tmp_path, table)
    assert (mbps, codes(demands)) == (BOTH_WAYS, [])


def test_a_matrix_without_a_unit_is_a_concern_until_the_config_states_it(tmp_path):
    mbps, demands = read(tmp_path, f",A,B,C\n{ROWS}")
    assert (mbps, codes(demands)) == (BOTH_WAYS, ["suspected_unit"])
    mbps, demands = read(tmp_path, f",A,B,C\n{ROWS}", traffic={"unit": "kbit/s"})
    assert (mbps[0, "B", "A"], codes(demands)) == (0.4, [])


def test_one_triangle_of_a_matrix_is_a_concern(tmp_path):
    assert codes(read(tmp_path, "Mbps,A,B,C\nA,,1,2\nB,,,3\n")[1]) == ["half_matrix"]
    assert codes(read(tmp_path, "Mbps,A,B,C\nA,,1,2\nB,0,,3\n")[1]) == []


@pytest.mark.parametrize(
    ("table", "by_ct"),
    [
        ("src,dst,demand_mbps\nA,B,1", {0: 0.6, 1: 0.25, 2: 0.15}),
        ("Mbps,A,B\nA,,100", {0: 60, 1: 25, 2: 15}),
        ("Product,src,dst,demand_mbps\nVoice,A,B,100", {2: 100}),
        ("class,Mbps,A,B\nvoice,A,,100\n0,A,,7", {0: 7, 2: 100}),
        ("Product,Mbps,A,B\nvoice,A,,100", {2: 100}),
    ],
)
def test_only_a_demand_without_a_class_is_divided_by_the_shares(tmp_path, table, by_ct):
    assert read(tmp_path, table, classes=THREE_CLASSES)[0] == {(ct, "A", "B"): mbps for ct, mbps in by_ct.items()}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("src,dst,traffic\nA,B,1", "states no unit.*traffic.unit"),
        ("src,dst,dscp,demand_mbps\nA,B,46,1", "'dscp' may give the class"),
        (f"Voice traffic\nMbps,A,B,C\n{ROWS}", "headed by the class 'voice'"),
        (f"Mbps\nTo,A,B,C\n{ROWS}", "which way the matrix runs"),
        (f",From,,\nMbps,A,B,C\n{COLUMNS}", "columns may be the sources"),
        (f"Columns are sources\nMbps,A,B,C\n{COLUMNS}", "columns may be the sources"),
        (f"Gbps\nMbps,A,B,C\n{ROWS}", "in Mbps and in Gbps"),
        (f"Mbps,A,B,D\n{ROWS}", "line 3: dst is 'D'. It is not a node"),
        (f"Mbps,A,B,C\n{ROWS}B,1,,", "line 5: .*An earlier row"),
        ("Mbps,A,B,C\nA,,n/a,1", "line 2: .* is 'n/a'"),
    ],
)
def test_an_ambiguous_table_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table, classes=THREE_CLASSES)


@pytest.mark.parametrize(
    ("column", "value", "is_doubted"),
    [("Bidirectional", "TRUE", True), ("direction", "both", True), ("active", "0", True), ("active", "1", False)],
)
def test_a_flag_that_would_change_a_demand_is_a_concern(tmp_path, column, value, is_doubted):
    _, demands = read(tmp_path, f"src,dst,demand_mbps,{column}\nA,B,10,{value}\n")
    assert codes(demands) == ["unread_column"] * is_doubted


def test_a_title_may_not_contradict_the_unit_in_the_config(tmp_path):
    rows = "src,dst,demand\nA,B,10\n"
    for title in ("Pairs under 1 Gbps", "Pairs under 10 Gbps", "Pairs under 2.5 Gb/s"):
        assert read(tmp_path, f"{title}\n{rows}", traffic={"unit": "Mbit/s"})[0] == {(0, "A", "B"): 10}
    with pytest.raises(InputError, match=r"Mbit/s by traffic\.unit and Gbps by the title"):
        read(tmp_path, f"Busy hour in Gbps\n{rows}", traffic={"unit": "Mbit/s"})
