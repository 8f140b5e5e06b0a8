"""A flaw that the source's own tool goes past does not stop an import."""

import pytest

from tests.larda.importers import samples
from tests.larda.importers.samples import assert_says, imported, lines, loaded
from tests.support import lsps_of, unwritten_plan


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (samples.GRAPHML, "48.0", "north"),
        (samples.GML, "Latitude 36.5", 'Latitude "36,5"'),
        (samples.GML, "Latitude 36.5", "Latitude NaN"),
        (samples.PYNTM, "A\t50\t10", "A\t50 10"),
        (samples.WAE, "59.9", "59°54'N"),
        (samples.SNDLIB_NATIVE, "1.5 50.5", "1.5 ?"),
        (samples.TOTEM_DOMAIN, 'latitude="300"', 'latitude="1e999"'),
    ],
    ids=["graphml", "gml-comma", "gml-nan", "pyntm", "wae", "sndlib", "totem"],
)
def test_a_bad_coordinate_costs_only_that_position(tmp_path, text, old, new):
    result = imported(tmp_path / "flawed", text.replace(old, new))
    assert lines(result, "links.csv") == lines(imported(tmp_path / "clean", text), "links.csv")
    assert loaded(result)[1].routers
    assert_says(result, "not two numbers")


def test_traffic_with_no_path_is_unserved_and_the_rest_is_planned(tmp_path):
    arcs = "".join(f"{a}\t{b}\tto-{b}\t1\t100\n" for a, b in ("AB", "BA", "CD", "DC"))
    demands = "A\tB\t80\tone\nC\tD\t7\ttwo\nA\tC\t20\tthree\nD\tB\t2\tfour\nE\tA\t1\tfive\n"
    model = (
        f"INTERFACES_TABLE\nnode_object_name\tremote\tname\tcost\tcapacity\n{arcs}\nNODES_TABLE\nname\nE\n\n"
        f"DEMANDS_TABLE\nsource\tdest\ttraffic\tname\n{demands}"
    )
    result = imported(tmp_path, model)
    plan = unwritten_plan(result.config)
    assert lsps_of(plan) == {(0, "A-B"): 80, (0, "C-D"): 7}
    assert sum(plan.demands["unserved_kbps"].to_pylist()) == 23_000
    assert result.next_command.startswith("First add links that join")
