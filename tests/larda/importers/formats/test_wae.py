import pytest

from tests.larda.importers.samples import WAE, assert_says, imported, lines, loaded, refusal


def test_a_plan_gives_its_circuits_and_one_traffic_level(tmp_path):
    result = imported(tmp_path, WAE)
    assert lines(result, "nodes.csv")[1:] == ["r1,10.7,59.9", "r2,,", "r3,,"]
    assert lines(result, "links.csv")[1:] == [
        "r2-r1,r1,r2,2488,10,20,7.3,e0,e1,",
        "r2_r3,r2,r3,2488,1,,0,e2,e3,capacity assumed",
        "spare,r1,r3,0,1,,1,e4,e5,",
    ]
    assert lines(result, "demands.csv")[1:] == ["0,r1,r3,73.33", "1,r1,r3,5"]
    settings, _, _ = loaded(result)
    assert (settings.name, [c.name for c in settings.classes]) == ("Lab", ["Default", "Voice"])
    assert_says(result, "'Peak'", "'idle'", "'off'", "such as an AS", "'<LSPs>'", "inactive", "check the order")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\tNodeB\t", "\tFarEnd\t", "line 18: <Circuits> needs the column NodeB"),
        ("2488.0", "OC-48", "line 19: Capacity is 'OC-48'"),
        ("r1\tr3\tVoice\tDefault", "r1\tR3\tVoice\tDefault", "'R3' is not a node of source. Did you mean 'r3'?"),
        ("<Circuits>", "<Ports>", "has no <Circuits> table"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert message in refusal(tmp_path, WAE.replace(old, new))
