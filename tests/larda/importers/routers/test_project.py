"""What an import makes of small networks, worked by hand."""

import random

import pandas as pd
import pytest
import yaml

import larda
from larda.config.read import read_settings
from larda.errors import InputError
from larda.importers.convert import import_files
from larda.importers.routers.capacity import shares
from larda.network.read import read_network_and_inventory
from larda.pipeline.stored import check_routers
from tests.larda.routers.saved.samples import NEIGHBOUR, SAMPLES
from tests.support import SHARED, needs_shared

# Link n has 10.1.n.0 at its first router and 10.1.n.1 at its second. A's two links are VLANs of one 10G port.
TRIANGLE = [("A", "xe-0/0/0.1", "B", "xe-0/0/0.0"), ("B", "xe-0/0/1.0", "C", "xe-0/0/0.0")]
TRIANGLE += [("A", "xe-0/0/0.2", "C", "xe-0/0/1.0")]
IDS = {"A": "10.0.0.1", "B": "10.0.0.2", "C": "10.0.0.3"}


def triangle(folder, **more):
    lines = {name: [f"system host-name {name}", f"routing-options router-id {IDS[name]}"] for name in IDS}
    for index, (a, a_unit, b, b_unit) in enumerate(TRIANGLE):
        for side, (name, unit) in enumerate(((a, a_unit), (b, b_unit))):
            lines[name] += [f"interfaces {unit} family inet address 10.1.{index}.{side}/31"]
            lines[name] += [f"protocols rsvp interface {unit}"]
    texts = {name: "".join(f"set {line}\n" for line in own + more.get(name, [])) for name, own in lines.items()}
    return written(folder, **texts)


def lsp(name, to, bandwidth, *hops, more=()):
    own = [f"to {to}", f"bandwidth {bandwidth}", *([f"primary {name}"] if hops else []), *more]
    paths = [f"protocols mpls path {name} {hop}" for hop in hops]
    return [*paths, *(f"protocols mpls label-switched-path {name} {line}" for line in own)]


def written(folder, **texts):
    (folder / "configs").mkdir(parents=True)
    for name, text in texts.items():
        (folder / "configs" / f"{name}.txt").write_text(text)
    return folder / "configs"


class Project:
    def __init__(self, configs, out=None, adopt=False):
        folder = out or configs.parent / "project"
        self.imported = import_files([configs], folder, adopt=adopt)
        self.nodes, self.links, self.lsps, self.demands = (
            pd.read_csv(folder / f"{name}.csv", keep_default_na=False) for name in ("nodes", "links", "lsps", "demands")
        )
        self.text = self.imported.config.read_text()
        self.config = yaml.safe_load(self.text)
        self.notes = (folder / "import-notes.txt").read_text()
        self.concerns()

    def concerns(self):
        _, inventory = read_network_and_inventory(read_settings(self.imported.config))
        return [(own.code, own.text.split("'")[1]) for own in inventory.concerns]


def test_vlans_divide_their_port_after_what_they_carry(tmp_path):
    project = Project(triangle(tmp_path, B=lsp("big", IDS["A"], "7g", "10.1.0.0")))
    links = project.links.set_index("name")
    assert links.capacity_mbps.to_dict() == {"A-B": 8500, "A-C": 1500, "B-C": 10_000}
    assert links.srlg.to_dict() == {"A-B": "A:xe-0/0/0", "A-C": "A:xe-0/0/0", "B-C": ""}
    assert links.remark["A-C"] == "share of a port"
    assert "divide its rate" in project.text
    assert "ADD THE TRAFFIC" in project.text
    assert project.imported.next_command.startswith("First add traffic")


@pytest.mark.parametrize("seed", range(20))
def test_shares_fit_their_ports_and_waste_nothing(seed):
    generator = random.Random(seed)
    ends = [generator.sample(range(5), 2) for _ in range(12)]
    links_of = {port: [link for link, own in enumerate(ends) if port in own] for port in range(5)}
    rates = {port: generator.choice([10, 40, 100]) * 10**6 for port in links_of}
    most = [generator.choice([1, 10, 100]) * 10**6 for _ in ends]
    needed = [generator.randrange(800_000) for _ in ends]
    given = shares(most, needed, links_of, rates)
    left = {port: rates[port] - sum(given[link] for link in links) for port, links in links_of.items()}
    assert min(left.values()) >= 0
    for link, ports in enumerate(ends):
        assert needed[link] <= given[link] <= most[link]
        assert min(most[link] - given[link], *(left[port] for port in ports)) < 20_000


@pytest.mark.parametrize(
    ("lines", "dst", "links", "remark"),
    [
        (lsp("x", IDS["C"], "5m", "10.1.0.1", "10.1.1.1"), "C", "A-B B-C", ""),
        (lsp("x", "10.1.1.1", "5m", IDS["B"]), "C", "A-B B-C", ""),
        (lsp("x", IDS["C"], "5m", "10.1.0.0", "10.1.0.1", "10.1.1.0", IDS["C"]), "C", "A-B B-C", ""),
        (lsp("x", IDS["C"], "5m"), "C", "", "path guessed"),
        (lsp("x", IDS["C"], "5m", f"{IDS['B']} loose"), "C", "A-B B-C", "path guessed"),
        (lsp("x", IDS["C"], "5m", more=["admin-group exclude red"]), "C", "A-B B-C", "path guessed"),
        (lsp("x", IDS["C"], "5m", "10.7.7.7"), "C", "", "hops lead nowhere"),
        (lsp("x", "10.7.7.7", "5m", "10.1.0.1", "10.1.1.1", "10.7.0.1"), "C", "A-B B-C", "continues outside"),
    ],
)
def test_paths(tmp_path, lines, dst, links, remark):
    red = ["protocols mpls admin-groups red 3", "protocols mpls interface xe-0/0/0.2 admin-group red"]
    (row,) = Project(triangle(tmp_path, A=lines + red), adopt=True).lsps.to_dict("records")
    assert (row["dst"], row["links"], row.get("remark", "").split(";")[0]) == (dst, links, remark)
    assert row["action"] == ("keep" if remark == "continues outside" else "replace")


def test_computed_paths_spread_when_the_shortest_is_full(tmp_path):
    project = Project(triangle(tmp_path, B=lsp("first", IDS["C"], "8g") + lsp("second", IDS["C"], "4g")))
    assert project.lsps.links.tolist() == ["", "A-B A-C"]


def test_adopting_sums_what_reserves_and_keeps_the_rest(tmp_path):
    lines = lsp("x", IDS["C"], "5m", more=["priority 4 4"]) + lsp("y", IDS["C"], "1500k", more=["priority 4 4"])
    lines += lsp("idle", IDS["B"], "0") + lsp('"=cmd|x"', IDS["B"], "1m") + lsp("far", "10.7.7.7", "1m")
    project = Project(triangle(tmp_path, A=lines), adopt=True)
    actions = {"x": "replace", "y": "replace", "idle": "keep", "_=cmd|x": "keep"}
    assert dict(zip(project.lsps.name, project.lsps.action, strict=True)) == actions
    assert project.demands.to_numpy().tolist() == [[0, "A", "C", 6.5]]
    assert project.config["classes"] == [
        {"ct": 0, "name": "ct0", "bc_percent": 100, "setup_priority": 4, "hold_priority": 4}
    ]
    assert "te_classes" not in project.config["routers"]
    assert "what it reserves is not counted.\n  " in project.notes


@pytest.mark.parametrize(("syntax", "bc1_percent"), [("iosxr", 20), ("iosxe", 20), ("vrp", 20), ("junos", 100)])
def test_classes_follow_the_routers(tmp_path, syntax, bc1_percent):
    project = Project(written(tmp_path, a=SAMPLES[syntax], b=NEIGHBOUR))
    assert [(own["ct"], own["bc_percent"]) for own in project.config["classes"]] == [(0, 100), (1, bc1_percent)]
    assert project.links.capacity_mbps.tolist() == [15_000]
    assert project.config["routers"]["te_classes"][0] == ([0, 0] if syntax == "vrp" else [0, 7])
    assert project.config["routers"].get("loopback") == {"iosxr": "Loopback1", "iosxe": "Loopback0"}.get(syntax)


def test_maximum_allocation_is_cut_to_what_the_platform_takes(tmp_path):
    text = SAMPLES["vrp"].replace("mode ietf", "mode ietf\n  mpls te ds-te bcm mam")
    project = Project(written(tmp_path, a=text, b=NEIGHBOUR))
    # Of 100% and 20%, 1% and 2% are the least and what the LSP needs. The other 97 go as 99 to 18.
    assert [own["bc_percent"] for own in project.config["classes"]] == [1 + 82, 2 + 14]
    assert "add up to 120" in project.notes


def test_what_junos_would_do_with_our_bandwidth_is_told(tmp_path):
    a = ["protocols rsvp interface xe-0/0/0.1 subscription 50", "protocols isis reference-bandwidth 1000g"]
    b = ["protocols rsvp interface all link-protection"]
    configs = triangle(tmp_path, A=a, B=b)
    with (configs / "B.txt").open("a") as file:
        file.write("delete protocols rsvp interface xe-0/0/1.0\n")
    links = Project(configs).links.set_index("name")
    assert "subscription" in links.remark["A-B"]
    assert links.remark["B-C"] == "settings of interface all"
    assert links.igp_metric.to_dict() == {"A-B": 100, "A-C": 100, "B-C": 10}


def test_each_guess_is_a_concern_until_its_remark_is_cleared(tmp_path):
    a = lsp("x", IDS["C"], "5m", more=["admin-group exclude red", "link-protection", "install 10.9.0.0/16"])
    a += ["protocols mpls admin-groups red 3", "protocols mpls interface xe-0/0/0.2 admin-group red"]
    a += ["protocols mpls interface all", "protocols mpls diffserv-te bandwidth-model rdm"]
    b = ["protocols mpls container-label-switched-path many to 10.0.0.3"]
    b += ["protocols rsvp interface xe-0/0/1.0 subscription 50"]
    project = Project(triangle(tmp_path, A=a, B=b), adopt=True)
    of_routers_and_links = [
        ("doubtful_capacity", "see import notes"),
        ("te_class_map", "other DS-TE set-up"),
        ("manual_step", "subscription"),
    ]
    assert project.concerns() == [
        *of_routers_and_links,
        ("guessed_path", "path guessed"),
        ("manual_step", "affinity not adopted"),
        ("manual_step", "fast reroute not adopted"),
        ("steering", "others depend on it"),
    ]
    table = project.imported.config.with_name("lsps.csv")
    table.write_text(table.read_text().replace("replace", "keep").replace("path guessed; ", ""))
    assert project.concerns() == of_routers_and_links


@pytest.mark.parametrize(
    ("syntax", "old", "new", "expected"),
    [("vrp", "Eth-Trunk1", "50|100GE0/1/0", "50|100GE0/1/0.10"), ("sros flat", "to-B", "to B", "to B")],
)
def test_an_interface_keeps_a_name_that_its_platform_has(tmp_path, syntax, old, new, expected):
    project = Project(written(tmp_path, a=SAMPLES[syntax].replace(old, new), b=NEIGHBOUR))
    assert project.links.a_interface.tolist() == [expected]


def test_a_router_that_is_left_out_still_has_its_doubts_listed(tmp_path):
    configs = triangle(tmp_path)
    (configs / "D").write_text("set system host-name D\nset logical-systems lab protocols rsvp interface all\n")
    assert f"logical-systems is not read.\n  {configs / 'D'}, line 2" in Project(configs).notes


def test_our_tunnels_start_clear_of_automatic_and_unlisted_ones(tmp_path):
    automatic = "mpls traffic-eng auto-tunnel backup tunnel-id min 900 max 2500\nend"
    text = SAMPLES["iosxr"].replace("tunnel-te2", "tunnel-te4100").replace("\nend\n", f"\n{automatic}\n")
    assert Project(written(tmp_path, a=text, b=NEIGHBOUR)).config["routers"]["first_tunnel"] == 5000


def test_unnumbered_links_are_paired_by_name_and_marked(tmp_path):
    def router(number, *neighbours):
        lines = [f'system name "R{number}_core"', f'router "Base" router-id 10.0.0.{number}']
        for name in neighbours:
            lines += [f'router "Base" interface "{name}" ipv4 unnumbered system', f'router rsvp interface "{name}"']
        return "".join(f"/configure {line}\n" for line in lines)

    texts = {"a": router(1, "toR2", "toR10"), "b": router(2, "to-R1", "toR10"), "c": router(10, "R2-link")}
    links = Project(written(tmp_path, **texts)).links
    assert sorted(zip(links.a_interface, links.b_interface, strict=True)) == [("R2-link", "toR10"), ("toR2", "to-R1")]
    assert set(links.remark) == {"capacity assumed; ends paired by name"}


def test_a_second_copy_is_read_once_unless_it_differs(tmp_path):
    configs = triangle(tmp_path)
    (configs / "old").write_text((configs / "A.txt").read_text())
    assert len(Project(configs).nodes) == 3
    (configs / "old").write_text((configs / "A.txt").read_text() + "set interfaces xe-0/0/0 disable\n")
    with pytest.raises(InputError, match="Keep one file for each router"):
        import_files([configs], tmp_path / "second")
    assert not (tmp_path / "second").exists()


@needs_shared
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("internet2-2014-junos/configs", (10, 73, 308, 20_830)),
        ("ccie-rdm-iosxe-iosxr/configs", (11, 25, 2, 95)),
        ("jvd-dci-junos/conf", (3, 2, 200, 0)),
        ("ne40e-dste-vrp/configs", (3, 2, 12, 800)),
        ("nokia-rsvp-sros/configs", (14, 17, 40, 0)),
        ("xrv9000-te-iosxr/configs", (4, 5, 2, 100)),
    ],
)
def test_published_sets_import_plan_and_read_back(tmp_path, name, counts):
    project = Project(SHARED / "data" / "routers" / name, tmp_path / "project", adopt=True)
    assert (len(project.nodes), len(project.links), len(project.lsps), project.lsps.bandwidth_mbps.sum()) == counts
    plan = larda.redimension(project.imported.config, out=tmp_path / "plan")
    assert plan.status == "ok"
    assert check_routers(plan.folder, plan.folder / "configs").differences == []
