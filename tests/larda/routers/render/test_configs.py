"""Which files a router gets, what names can do to them, and users' templates."""

import re

import pytest

from benchmarks.instances import THREE_CLASSES, congested, write_project
from larda.errors import InputError
from larda.network.platforms import PLATFORMS as KNOWN_PLATFORMS
from tests.larda.routers.emulator import fleet
from tests.larda.routers.emulator.replay import replay
from tests.larda.routers.networks import PLATFORMS, link, planned, wired

LINE = [link("AB", "A", "B", 100), link("BC", "B", "C", 100)]
DEMANDS = [(0, "A", "C", 30), (1, "C", "A", 20)]


def cli_routers(plan):
    return {name for name, stem in fleet.stems(plan).items() if any(plan.folder.rglob(f"{stem}.cfg"))}


def test_no_name_adds_a_command_or_leaves_the_folder(tmp_path):
    names = ["../../up", '"; delete all', "{{ 7*7 }} ?", "/abs#!", "CON", "con", "PE", "PE.one-time"]
    nodes = {name: {"platform": PLATFORMS[index % 5]} for index, name in enumerate(names)}
    links = [link(f"../{a}| exit\\", a, b, 100) for a, b in zip(names, [*names[1:], names[0]], strict=True)]
    classes = [{"ct": 0, "name": "a\nreload", "bc_percent": 100}, {"ct": 1, "name": 'b"\rcommit', "bc_percent": 50}]
    plans = [None]
    for mbps in (3, 9):
        demands = [(ct, row["a"], row["b"], mbps) for row in links for ct in (0, 1)]
        folder = tmp_path / "deep" / "down" / str(mbps)
        plans.append(planned(wired(folder, None, links, demands, classes, nodes=nodes, name="../x\nreload"), plans[-1]))
    replay(*plans[1:])
    assert cli_routers(plans[2]) == set(names)
    assert len({stem.casefold() for stem in fleet.stems(plans[2]).values()}) == len(names)
    inputs = {"larda.yaml", "links.csv", "nodes.csv", "demands.csv"}
    for file in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        assert file.name in inputs or any(file.is_relative_to(plan.folder) for plan in plans[1:])
        assert re.fullmatch(r"\w[\w.-]*", file.name)


@pytest.mark.parametrize(
    "columns",
    [
        {"name": "AB\nreload"},
        {"name": "AB\u2028reload"},
        {"a_interface": "xe-0/0/0\nreload"},
        {"a_interface": 'x" admin-state disable'},
        {"a_address": "10.0.0.1 loose"},
    ],
)
def test_a_value_that_would_end_a_command_is_refused(tmp_path, columns):
    with pytest.raises(InputError, match=next(iter(columns))):
        planned(wired(tmp_path, "sros", [LINE[0] | columns, LINE[1]], DEMANDS))


@pytest.mark.parametrize(
    ("nodes", "columns", "missing"),
    [
        ({"A": {"platform": None}}, {}, "platform"),
        ({"C": {"router_id": None}}, {}, "router_id"),
        ({"B": {"router_id": None}}, {"b_address": None}, "address"),
        ({}, {"a_interface": None}, "interface"),
    ],
)
def test_a_router_that_lacks_something_gets_json_and_a_warning(tmp_path, nodes, columns, missing):
    links = [LINE[0] | columns, LINE[1]]
    old = planned(wired(tmp_path / "old", "junos", links, DEMANDS, nodes=nodes))
    new = planned(wired(tmp_path / "new", "junos", links, [(0, "A", "C", 60), DEMANDS[1]], nodes=nodes), old)
    assert "A" not in cli_routers(new)
    assert (new.folder / "configs" / "A.json").exists()
    assert any(missing in warning and re.search(r"\bA\b", warning) for warning in new.summary.warnings)
    replay(old, new)


def test_a_router_that_changes_its_platform_gets_no_steps_in_the_new_dialect(tmp_path):
    old = planned(wired(tmp_path / "old", "junos", LINE, DEMANDS))
    new = planned(wired(tmp_path / "new", "junos", LINE, [(0, "A", "C", 60)], nodes={"A": {"platform": "vrp"}}), old)
    assert not list((new.folder / "rollout").rglob("A.*cfg"))
    assert any(warning.startswith("A ") and "full config" in warning for warning in new.summary.warnings)
    replay(old, new, neutral=True)


def with_template(folder, text):
    (folder / "mine" / "junos").mkdir(parents=True)
    (folder / "mine" / "junos" / "config.j2").write_bytes(text if isinstance(text, bytes) else text.encode())
    return wired(folder, "junos", LINE, DEMANDS, nodes={"C": {"platform": "vrp"}}, routers={"templates": "mine"})


def test_a_template_replaces_only_the_built_in_one_of_its_name(tmp_path):
    plan = planned(with_template(tmp_path, "# ours\n"))
    assert (plan.folder / "configs" / "A.cfg").read_text() == "# ours\n"
    routers = fleet.configured_routers(plan)
    assert routers["A"].te_classes
    assert routers["C"].lsps()


def test_a_template_can_extend_the_built_in_one(tmp_path):
    plan = planned(with_template(tmp_path, '# ours\n{% extends "builtin/junos/config.j2" %}'))
    assert (plan.folder / "configs" / "A.cfg").read_text().startswith("# ours\n")
    assert fleet.configured_routers(plan)["A"].lsps()


@pytest.mark.parametrize("platform", KNOWN_PLATFORMS)
def test_the_template_cache_gives_what_jinja_gives(tmp_path, platform):
    """A user's template is rendered LSP by LSP. Some LSPs have no backup."""
    (tmp_path / "mine" / platform).mkdir(parents=True)
    (tmp_path / "mine" / platform / "config.j2").write_text(f'{{% extends "builtin/{platform}/config.j2" %}}')
    instance, texts = congested("gabriel/15/1", classes=THREE_CLASSES[:2]), []
    for sections in ({}, {"routers": {"templates": "mine"}}):
        plan = planned(write_project(instance, tmp_path, (platform,), **sections))
        texts.append({f.name: f.read_text().replace(plan.summary.id, "") for f in plan.folder.glob("configs/*.cfg")})
    assert texts[0] == texts[1] != {}
    assert {bool(path) for path in plan.lsps["backup_path"].to_pylist()} == {True, False}


@pytest.mark.parametrize(
    "text", ["{% if %}", "{{ no_such_value }}", '{% extends "nowhere.j2" %}', "{{ 1 // 0 }}", b"# caf\xe9"]
)
def test_a_broken_template_is_bad_input(tmp_path, text):
    with pytest.raises(InputError, match=r"config\.j2"):
        planned(with_template(tmp_path, text))
    assert not (tmp_path / "plan").exists()
