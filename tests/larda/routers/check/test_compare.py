"""larda's own configs read back without a difference, and each edit that matters is found."""

import re
import shutil

import pytest

import larda
from larda.errors import InputError
from larda.importers.convert import import_files
from larda.routers.check.compare import compare
from larda.routers.state import State
from larda.samples import saved_configs
from tests.larda.routers.networks import link, planned, wired

PLATFORM_OF = {"A": "iosxe", "B": "iosxr", "C": "junos", "D": "sros", "E": "vrp"}
RING = [link(a + b, a, b, 1000, admin_groups="3") for a, b in zip("ABCDE", "BCDEA", strict=True)]
UNNUMBERED = [own | {"a_address": "", "b_address": ""} for own in RING]
DATA = {"ct": 0, "name": "data", "bc_percent": 60, "setup_priority": 6, "hold_priority": 5}
VOICE = {"ct": 1, "name": "voice", "bc_percent": 40, "setup_priority": 3, "dscp": [46], "forwarding_class": "ef"}
VOICE |= {"max_paths": 1}
SETTINGS = {
    "plain": {"classes": [DATA], "network": {"lsps": "lsps.csv"}},
    "rdm": {"routers": {"write_schedulers": True, "fast_reroute": True, "steering": "by_class"}},
    "mam": {"network": {"bc_model": "mam"}, "routers": {"standby": True, "last_resort": True}},
    "groups": {"classes": [DATA, VOICE | {"include_admin_groups": ["3"]}], "links": UNNUMBERED},
}
NOT_CONFIGURATION = re.compile(r"end-|^end|commit|^mpls$")
# Without one of these lines the router has the same, by default or by another line.
IMPLIED = re.compile(
    r"adaptive true|resv-style|unused|te-class 4 class-type 0 priority 0|bcm rdm|control-model mam|hot-standby$"
)
SWAPS = [(" ct1 ", " ct0 "), ("strict", "loose"), (" mam", " rdm"), ("enable", "disable"), ("disable", "enable")]
SWAPS += [("adaptive true", "adaptive false"), ("standby true", "standby false"), ("false", "true")]
SWAPS += [("resv-style se", "resv-style ff")]


@pytest.fixture(scope="module", params=SETTINGS)
def state(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    (folder / "lsps.csv").write_text("name,src,dst,bandwidth_mbps\n")
    sections = {"classes": [DATA, VOICE], "links": RING} | SETTINGS[request.param]
    demands = [(sections["classes"][-1]["ct"], a, b, 20) for a, b in zip("ABCDE", "CDEAB", strict=True)]
    nodes = {name: {"platform": platform} for name, platform in PLATFORM_OF.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("larda.pipeline.publish.report_files", lambda _: [])
        return State(planned(wired(folder, None, demands=demands, nodes=nodes, **sections)))


def joined(state, router):
    files = sorted((state.plan.folder / "configs").glob(f"{router}.*cfg"), reverse=True)
    return "".join(path.read_text() for path in files)


def differences_at(state, folder, router, text):
    """Leave out that the other routers have no file."""
    path = folder / f"{router}.cfg"
    path.write_text(text)
    found = compare(state, path).differences
    return [line for line in found if line.startswith(f"{router}:")]


def edits(lines):
    """Yield each line that has a meaning without it, and with each of its values changed."""
    for at, line in enumerate(lines):
        is_parent = lines[at + 1 :] and re.match(rf"{re.match(' *', line)[0]} +[^! ]", lines[at + 1])
        if line.lstrip()[:1] in "!#" or NOT_CONFIGURATION.search(line) or is_parent:
            continue
        is_repeated = line.startswith("set ") and lines.count(line) > 1
        if not (IMPLIED.search(line) or is_repeated or lines[(at + 1) % len(lines)].startswith(f"{line} ")):
            yield at, ""
        # The place of a hop or of a path in its list is no value.
        for number in re.finditer(r"(?<!index )(?<!hop )(?<!option )(?<!protect )(?<=[ .])\d+(?= |$)", line):
            if "unused" not in line:
                changed = int(number[0]) + (8 if " mask " in line else 1 if len(number[0]) < 9 else 1000)
                yield at, f"{line[: number.start()]}{changed}{line[number.end() :]}"
        for old, new in SWAPS:
            if old in line:
                yield at, line.replace(old, new)


def test_the_configs_folder_has_no_difference(state):
    comparison = compare(state, state.plan.folder / "configs")
    assert (comparison.differences, comparison.notes, comparison.routers_compared) == ([], [], 5)


@pytest.mark.parametrize("router", PLATFORM_OF)
def test_every_edit_is_found(state, router, tmp_path):
    lines = joined(state, router).splitlines()
    assert differences_at(state, tmp_path, router, "\n".join(lines)) == []
    tried = list(edits(lines))
    missed = [
        (lines[at], new)
        for at, new in tried
        if not differences_at(state, tmp_path, router, "\n".join([*lines[:at], new, *lines[at + 1 :]]))
    ]
    assert len(tried) > 15
    assert missed == []


@pytest.mark.parametrize("router", PLATFORM_OF)
def test_an_lsp_that_is_shut_down_or_extra(state, router, tmp_path):
    text = joined(state, router)
    (lsp,) = state.lsps(state.rows_of[router])
    shutdown = {
        "iosxr": f"interface tunnel-te{lsp.tunnel}\n shutdown",
        "junos": f"set protocols mpls label-switched-path {lsp.name} disable",
        "sros": f'/configure router "Base" mpls lsp "{lsp.name}" admin-state disable',
    }.get(PLATFORM_OF[router], f"interface Tunnel{lsp.tunnel}\n shutdown")
    (difference,) = differences_at(state, tmp_path, router, f"{text}{shutdown}\n")
    assert f"LSP {lsp.name} is shut down" in difference
    twin = re.sub(
        rf"(?i)(?<!member )(tunnel|tunnel-te){lsp.tunnel}\b", r"\g<1>77", text.replace(lsp.name, f"{lsp.name}9")
    )
    assert differences_at(state, tmp_path, router, text + twin) == [
        f"{router}: LSP {lsp.name}9 is named as larda's, and is not in the plan."
    ]


@pytest.mark.parametrize(
    ("router", "old", "new", "expected"),
    [
        ("B", "match dscp 46", "match dscp ef", []),
        ("B", "match dscp 46", "match dscp ef af11", ["class-map type traffic match-any larda-ct1"]),
        ("C", "per-packet", "per-flow", []),
        ("A", "exp-bundle master", "exp-bundle master\n shutdown", ["interface tunnel60002"]),
    ],
)
@pytest.mark.parametrize("state", ["rdm"], indirect=True)
def test_steering_is_compared_as_a_router_prints_it(state, tmp_path, router, old, new, expected):
    assert old in joined(state, router)
    found = differences_at(state, tmp_path, router, joined(state, router).replace(old, new))
    assert [line.split("'")[1] for line in found] == expected


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """The sample routers, with the LSPs of Amsterdam and Frankfurt kept, before and after the first rollout."""
    folder = tmp_path_factory.mktemp("live")
    (folder / "before").mkdir()
    for name, text in saved_configs.configs().items():
        (folder / "before" / name).write_text(text)
    config = import_files([folder / "before"], folder / "project", adopt=True).config
    table = config.with_name("lsps.csv")
    table.write_text(table.read_text().replace("replace", "keep", 2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("larda.pipeline.publish.report_files", lambda _: [])
        plan = larda.redimension(config, out=folder / "plan")
    shutil.copytree(folder / "before", folder / "after")
    for step in sorted(plan.folder.glob("rollout/[0-9]*/*.cfg")):
        with (folder / "after" / step.name.lower()).open("a") as file:
            file.write(step.read_text())
    return State(plan), folder


def test_a_rollout_merged_into_the_operators_configs(live):
    state, folder = live
    assert compare(state, folder / "after").differences == []
    before = compare(state, folder / "before").differences
    assert "Paris: the replaced LSP to-Amsterdam is still there." in before
    assert not [line for line in before if "kept" in line]
    own = compare(state, folder / "plan" / "configs")
    assert (own.differences, "kept LSPs are not looked for" in own.notes[0]) == ([], True)


@pytest.mark.parametrize(
    ("router", "old", "new", "expected"),
    [
        ("amsterdam", "bandwidth 2000m", "bandwidth 2001m", "bandwidth 2,001,000 kbit/s, and the plan has 2,000,000"),
        ("amsterdam", "label-switched-path to-Paris", "label-switched-path other", "kept LSP to-Paris is gone"),
        ("amsterdam", "to-Paris priority 5 5", "to-Paris priority 5 4", "hold priority 4, and the plan has 5"),
        ("amsterdam", "clockwise 198.51.100.1 ", "clockwise 198.51.100.6 ", "has the links Amsterdam-London"),
        ("amsterdam", "to-Paris to 192.0.2.3", "to-Paris to 192.0.2.4", "destination London, and the plan has Paris"),
        ("frankfurt", "tunnel-te1\n", "tunnel-te1\n shutdown\n", "kept LSP to-London is shut down"),
        ("frankfurt", "TenGigE0/0/0/0\n ipv4", "TenGigE0/0/0/0\n shutdown\n ipv4", "Frankfurt-Paris) is shut down"),
    ],
)
def test_changes_to_what_the_plan_keeps(live, tmp_path, router, old, new, expected):
    state, folder = live
    shutil.copytree(folder / "after", tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"{router}.cfg"
    path.write_text(path.read_text().replace(old, new))
    assert expected in "\n".join(compare(state, tmp_path).differences)


def test_a_file_belongs_to_a_router_by_host_name_id_or_its_own_name(live, tmp_path):
    state, folder = live
    texts = {path.stem: path.read_text() for path in (folder / "after").iterdir()}
    (tmp_path / "1").write_text(texts["amsterdam"])
    (tmp_path / "London").write_text(texts["frankfurt"].replace("hostname Frankfurt", "hostname fra-cr1"))
    (tmp_path / "paris.txt").write_text(re.sub(".*(host-name|router-id|lo0).*", "", texts["paris"]))
    assert compare(state, tmp_path).differences == ["London: has no config among these files."]
    (tmp_path / "2").write_text(texts["amsterdam"].replace("2000m", "1m"))
    with pytest.raises(InputError, match="is a config of Amsterdam, and so is"):
        compare(state, tmp_path)
