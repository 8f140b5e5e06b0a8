import pytest

from tests.larda.importers.samples import PYNTM, assert_says, imported, lines, refusal


def test_circuits_are_paired_by_id_and_hold_what_can_be_reserved(tmp_path):
    result = imported(tmp_path, "\ufeff" + PYNTM.replace("\n", "\r\n"))
    assert lines(result, "nodes.csv")[1:] == ["A,50,10", "B,,", "C,,"]
    assert lines(result, "links.csv")[1:] == [
        "A-B,A,B,100,4,9,to B,to A",
        "A-B_2,A,B,100,5,,to B 2,to A 2",
        "B-C,B,C,0,1,,to C,to B",
    ]
    assert lines(result, "demands.csv")[1:] == ["0,A,B,95"]
    assert_says(result, "Mbit/s", "rsvp_enabled", "percent_reservable", "as in pyNTM", "added up", "'lsp1'")


def test_without_circuit_ids_the_later_columns_move_left(tmp_path):
    header = "node_object_name\tremote_node_object_name\tname\tcost\tcapacity\trsvp_enabled\tpercent"
    result = imported(tmp_path, f"INTERFACES_TABLE\n{header}\nA\tB\tx\t2\t100\tT\t80\nB\tA\ty\t2\t100\tT\t80\n")
    assert lines(result, "links.csv")[1:] == ["A-B,A,B,80,2,x,y"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9\t100\t1", "9\t100\t7", "line 3: circuit_id is '1'. Give it exactly two rows"),
        ("A\tB\t15", "\nA\tB\t15", "line 18: 'A\\tB\\t15\\ttwo' is outside any table"),
        ("source\tdest\ttraffic\tname\n", "", "line 15: 'A B 80 one' is not the header"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert message in refusal(tmp_path, PYNTM.replace(old, new))


def test_a_spreadsheets_true_keeps_the_capacity(tmp_path):
    header = "node_object_name\tremote_node_object_name\tname\tcost\tcapacity\tCIRCUIT_ID\trsvp_enabled"
    result = imported(tmp_path, f"INTERFACES_TABLE\n{header}\nA\tB\tx\t2\t100\t1\tTRUE\nB\tA\ty\t2\t100\t1\tTRUE\n")
    assert lines(result, "links.csv")[1:] == ["A-B,A,B,100,2,x,y"]
