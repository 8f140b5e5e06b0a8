"""The Markdown of the artifacts."""

import re
from dataclasses import replace

import pyarrow as pa

import larda
from larda_flows.artifacts import slug
from larda_flows.pages import Links, routers_page
from tests.support import project


def test_the_list_of_routers_is_whole_at_500_and_cut_far_beyond(tmp_path):
    plan = larda.redimension(project(tmp_path, demands=[(0, "A", "C", 1)]))
    links = Links(plan.folder, "https://noc.example/plan")

    def page(count):
        names = [f"R{number}" for number in range(count)]
        for name in names:
            (plan.folder / "configs" / f"{name}.cfg").touch()
        return routers_page(replace(plan, tables={"routers": pa.table({"name": names})}), links)

    assert page(500).count("[config](https://noc.example/plan/configs/R") == 500
    assert "1,000 of 1,200 routers. [See all](https://noc.example/plan/configs/)" in page(1200)


def test_names_in_any_script_get_keys_of_their_own():
    keys = [slug(name) for name in ("My Net", "東京", "大阪", "Köln", "Kåln")]
    assert (keys[0], len(set(keys))) == ("my-net", 5)
    assert all(re.fullmatch("[a-z0-9-]+", key) for key in keys)
