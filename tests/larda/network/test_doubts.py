import pytest

from larda.pipeline.request import Request, read_inputs
from tests.support import project


@pytest.mark.parametrize(
    ("one", "other", "is_doubtful"),
    [
        ("A,B,100,,,,", "B,A,100,,,,", True),
        ("A,B,100,x,,,", "B,A,100,y,,,", True),
        ("A,B,100,x,y,,", "B,A,100,y,x,,", True),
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
