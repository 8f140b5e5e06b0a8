"""Every syntax says the same of one router, and what cannot be read is refused or listed."""

import gzip
import re
import textwrap

import pytest

from larda.errors import InputError
from larda.routers.saved.folder import read_configs
from larda.routers.saved.model import Hop, PathOption
from tests.larda.routers.saved.samples import JUNOS_SET, SAMPLES, SECRET


def read(folder, text, encoding="utf-8"):
    (folder / "any name").write_bytes(text.encode(encoding))
    (router,) = read_configs([folder]).routers
    return router


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
@pytest.mark.parametrize("syntax", SAMPLES)
def test_every_syntax_gives_the_same_router(tmp_path, syntax, newline, encoding):
    router = read(tmp_path, SAMPLES[syntax].replace("\n", newline), encoding)
    assert (router.platform, router.name, router.router_id) == (syntax.split()[0], "A", "10.0.0.1")
    assert (router.bc_model, router.doubts) == ("rdm", [])
    (link,) = [own for own in router.interfaces.values() if own.runs_rsvp]
    assert (str(link.addresses[0]), link.is_up, link.metric) == ("10.1.0.0/31", True, 70)
    assert (link.port.kbps, link.reservable.kbps(link.rate_kbps)) == (20_000_000, 15_000_000)
    assert [int(router.admin_group_bits.get(name, name)) for name in link.admin_groups] == [2]
    assert [int(router.srlg_values.get(name, name)) for name in link.srlgs] == [7]
    (lsp,) = [own for own in router.lsps if own.is_up]
    assert lsp.destination == "10.0.0.3"
    assert lsp.primary == PathOption((Hop("10.1.0.1"), Hop("10.0.0.3", "loose")), 200_000, 1, 3, 2)
    assert SECRET not in repr(router)


@pytest.mark.parametrize(
    ("statement", "reservable_kbps", "bcs_kbps"),
    [
        ("bandwidth", 15_000_000, [15_000_000, 0]),
        ("bandwidth 400 50", 400, [400, 0]),
        ("bandwidth 400 percent 10", 400, [400, 0]),
        ("bandwidth percentage 90", 18_000_000, [18_000_000, 0]),
        ("bandwidth 400 sub-pool 100", 400, [400, 100]),
        ("bandwidth rdm 400 50 bc1 100", 400, [400, 100]),
        ("bandwidth rdm percentage bc0 80 bc1 10", 16_000_000, [16_000_000, 2_000_000]),
        ("bandwidth mam max-reservable-bw 400 bc0 300 bc1 200", 400, [300, 200]),
    ],
)
def test_ciscos_forms_of_a_bandwidth(tmp_path, statement, reservable_kbps, bcs_kbps):
    text = SAMPLES["iosxr"].replace("bandwidth rdm bc0 15 Gbps bc1 3000 Mbps", statement)
    link = read(tmp_path, text).interfaces["Bundle-Ether1.10"]
    assert [limit.kbps(link.rate_kbps) for limit in (link.reservable, *link.bcs)] == [reservable_kbps, *bcs_kbps]


@pytest.mark.parametrize(
    ("lines", "metric"),
    [
        (["set protocols isis interface ae0.10 level 2 metric 5"], 5),
        (["set protocols isis apply-groups SLOW"], 999),
        (["set protocols isis interface ae0.10 apply-groups-except CORE"], 999),
        (["deactivate groups CORE"], 999),
        (["deactivate apply-groups"], None),
        (["deactivate apply-groups", "activate apply-groups"], 70),
    ],
)
def test_the_nearest_value_wins_over_groups(tmp_path, lines, metric):
    assert read(tmp_path, "\n".join([JUNOS_SET, *lines, ""])).interfaces["ae0.10"].metric == metric


@pytest.mark.parametrize(
    "line",
    [
        f"set protocols mpls label-switched-path A->C primary east bandwidth ct1 {SECRET}",
        f"set protocols mpls label-switched-path A->C {SECRET} 5",
        f"set protocols rsvp interface ae0.10 subscription {SECRET}",
        f"set interfaces ae0 unit 10 family inet address {SECRET}",
        f"set protocols mpls apply-groups {SECRET}",
        f'set system login message "{SECRET}',
        f"rename {SECRET} to other",
    ],
)
def test_what_is_not_understood_is_listed_by_its_line_and_never_quoted(tmp_path, line):
    doubts = read(tmp_path, f"{JUNOS_SET}{line}\n").doubts
    assert [doubt.place.line for doubt in doubts] == [JUNOS_SET.count("\n") + 1]
    assert SECRET not in doubts[0].text


@pytest.mark.parametrize("syntax", [name for name in SAMPLES if name not in ("junos set", "sros flat")])
def test_a_file_that_is_cut_off_is_refused(tmp_path, syntax):
    text = SAMPLES[syntax]
    with pytest.raises(InputError, match=r"any name, line \d+: .* cut off"):
        read(tmp_path, text[: text.rindex("10.0.0.3")])


@pytest.mark.parametrize("syntax", ["junos set", "sros flat"])
def test_flat_lines_that_stop_in_mid_line_are_doubted(tmp_path, syntax):
    assert "may be cut off" in read(tmp_path, SAMPLES[syntax][:-2]).doubts[-1].text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("protocols {\n" + "a {\n" * 100_000, "line 33: is nested more than 32 deep"),
        ("hostname A\n" + "".join(f"{' ' * depth}a\n" for depth in range(99)), "line 34: is nested"),
        ("hostname A\n" + "a" * 70_000, "line 2: has over 65,536 characters"),
        ("protocols {\n}\n}\n", "line 3: this brace closes no block"),
        ("Dear colleague,\nreturn\n", "holds no config"),
    ],
    ids=["braces", "indents", "line", "unbalanced", "prose"],
)
def test_limits(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("larda.routers.saved.syntax.capture.MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="the limit for such a file is 100"):
        read(tmp_path, JUNOS_SET)


def test_a_packed_file_is_read_within_the_same_limit(tmp_path, monkeypatch):
    plain = read(tmp_path, SAMPLES["junos"])
    packed = gzip.compress(SAMPLES["junos"].encode())
    assert read(tmp_path, packed.decode("latin-1"), "latin-1") == plain
    with pytest.raises(InputError, match="any name: is a gzip file that is cut off"):
        read(tmp_path, packed[:-20].decode("latin-1"), "latin-1")
    monkeypatch.setattr("larda.routers.saved.syntax.capture.MAX_FILE_BYTES", len(packed))
    with pytest.raises(InputError, match="unpacks to over"):
        read(tmp_path, packed.decode("latin-1"), "latin-1")


def test_a_pattern_that_could_take_for_ever_is_not_tried(tmp_path):
    text = SAMPLES["sros md-cli"].replace("<to-.*>", "<(a+)+b>").replace("to-B", "a" * 60)
    assert "too involved" in read(tmp_path, text).doubts[0].text


LSP = "set protocols mpls label-switched-path"
TYPED_LSP = f"{LSP} A->C to 10.0.0.3 bandwidth ct1 200m no-cspf primary east priority 3 2\n{LSP} old"
EGRESS_RATE = "    egress-rate 2000\n    port 1/1/2"
EARLY_VRP = " mpls te max-reservable-bandwidth 15000000 bc1 3000000"
# Each is a syntax, and the substitutions that say the same in another way.
SAME_ROUTER = {
    "typed lines": ("junos set", (r"(.*path A->C.*\n)+.*path old", TYPED_LSP)),
    "later commands": ("junos", ("> exit", "> show mpls lsp\nTo [active\n} 2 sessions\nnoc@A-re0> exit")),
    "edit mode": ("junos", ("> show configuration", "# show"), ("> exit", "# run show route\n[1 active\nA# exit")),
    "a subinterface's type": ("iosxe", (r"channel1\.10", "channel1.10 point-to-point")),
    "hops by index": ("iosxe", (" next-address loose", " index 7 next-address loose")),
    "a bandwidth for all": ("iosxr", (r"rsvp\n( interface.*\n) ( bandwidth.*\n)", r"rsvp\n\2\1")),
    "classic info": ("sros classic", (r"(?s).*?\nconfigure\n", "")),
    "md-cli info": ("sros md-cli", (r"(?s).*?\nconfigure \{\n(.*)\}", r"\1")),
    "a macro": ("junos", ("path east { ", "path east { apply-macro owner { team core; } ")),
    "typed exits": ("iosxr", (r"(10\.1\.0\.1\n)", r"\1 exit\n")),
    "a metric for level 1": ("iosxr", ("metric 70", "metric 70\n    metric 5 level 1")),
    "a cost for all": ("vrp", (" isis cost 70\n", ""), ("\nreturn", "\nisis 1\n circuit-cost 70 level-2\nreturn")),
    "a prompt in a banner": ("iosxe", ("#\nhostname B\n#", "^C\nB> ^C")),
    "a banner in brackets": ("sros flat", ("^", "<<< keep out >>>\n")),
    "a named lag": ("sros classic", ("lag 1\n", 'lag 1 name "lag-1"\n'), ("port 1/1/1\n", "port 1/1/1 create\n")),
    "early vrp": ("vrp", (r" mpls te bandwidth max.*\n.*", EARLY_VRP), ("ct1 200000", "bc1 200000")),
}


@pytest.mark.parametrize("form", SAME_ROUTER)
def test_other_ways_to_say_the_same(tmp_path, form):
    syntax, *substitutions = SAME_ROUTER[form]
    text = SAMPLES[syntax]
    for pattern, replacement in substitutions:
        text, count = re.subn(pattern, replacement, text, count=1)
        assert count
    router = read(tmp_path, text)
    assert (router, router.doubts) == (read(tmp_path, SAMPLES[syntax]), [])


@pytest.mark.parametrize("margin", ["    ", "\xa0", "[2026-01-01 10:00:00.123] "])
@pytest.mark.parametrize("syntax", SAMPLES)
def test_a_margin_before_each_line(tmp_path, syntax, margin):
    router = read(tmp_path, textwrap.indent(re.sub(" --More--.*\b", "", SAMPLES[syntax]), margin))
    assert (router, router.doubts) == (read(tmp_path, SAMPLES[syntax]), [])


def test_a_second_copy_in_the_file_is_doubted_and_lengthens_no_path(tmp_path):
    router = read(tmp_path, SAMPLES["iosxe"] * 2)
    assert router == read(tmp_path, SAMPLES["iosxe"])
    assert "the config twice" in router.doubts[0].text


def test_only_one_sub_group_of_a_lag_counts(tmp_path):
    text = SAMPLES["sros flat"].replace("port 1/1/4 { }", "port 1/1/4 sub-group 2")
    assert read(tmp_path, text).interfaces["to-B"].port.kbps == 10_000_000


def test_a_group_that_has_lost_its_patterns_may_label_any_unit(tmp_path):
    text = SAMPLES["junos"].replace("lo0 { unit 0 {", "lo0 { unit 0 { family mpls;")
    text = text.replace("CORE {", "CORE { interfaces {\n{ unit 10 { family mpls; } } }")
    assert [doubt.text for doubt in read(tmp_path, text).doubts] == ["a block has no name, and is ignored"]


@pytest.mark.parametrize("syntax", SAMPLES)
def test_a_list_of_names_that_runs_into_a_password_ends_before_it(tmp_path, syntax):
    lists = r"(?m)^.*(sysname|srlg|admin-group |attribute-names)[^;{}\n]*"
    router = read(tmp_path, re.sub(lists, rf"\g<0> password {SECRET}", SAMPLES[syntax]))
    assert SECRET not in repr(router)
    assert any("password or a key" in doubt.text for doubt in router.doubts)


@pytest.mark.parametrize("syntax", SAMPLES)
def test_two_routers_in_one_file_are_refused(tmp_path, syntax):
    text = SAMPLES[syntax].replace("system {\n    root", "system {\n host-name A;\n    root")
    other = re.sub(r'(name "?)A\b', r"\1Z", text)
    with pytest.raises(InputError, match=r"any name, line \d+: names another host than line \d+"):
        read(tmp_path, text + other)


@pytest.mark.parametrize(
    ("syntax", "old", "new", "doubt"),
    [
        ("iosxe", "\n ip rsvp bandwidth 15", "\nip rsvp bandwidth 15", "not indented"),
        ("iosxe", "\n mpls traffic-eng tunnels", "", "without MPLS-TE"),
        ("iosxr", " interface Bundle-Ether1.10\n  attribute-names gold\n", "", "without MPLS-TE"),
        ("junos", "lo0 { unit 0 {", "lo0 { unit 0 { family mpls;", "without MPLS-TE"),
        ("junos", "bandwidth { ct1 5m; }", "bandwidth 5m;", "several class types"),
        ("junos", "priority 3 2;", "auto-bandwidth;", "those of a plan too"),
        ("junos", "interface ae0.10; }", "/* OMITTED */ };", "display omit"),
        ("junos", "{master}", "label-switched-path x { to 10.0.0.2; }", "without the levels above"),
        ("iosxe", "interface Tunnel 1", "interface Tu1", "not Tunnel and a number"),
        ("iosxe", "interface Tunnel 1", "int Tunnel 1", "cut short"),
        ("iosxr", " priority 3 2", " auto-capacity", "clones"),
        ("iosxr", " priority 3 2", " pce\n  delegation", "a controller"),
        ("sros classic", "cspf", "pce-control", "a controller"),
        ("sros classic", "exit\n        no shutdown\n    exit\n    port 1/1/2", EGRESS_RATE, "egress rate"),
        ("vrp", "aaa\n", "mpls te auto-primary-tunnel ip-prefix all p2p-template t\n", "automatic tunnels"),
    ],
)
def test_what_would_mislead_is_listed(tmp_path, syntax, old, new, doubt):
    (found,) = read(tmp_path, SAMPLES[syntax].replace(old, new)).doubts
    assert doubt in found.text


def test_notes_and_other_platforms_are_skipped_but_no_name_hides_a_config(tmp_path):
    (tmp_path / "core1.example.md").write_text(JUNOS_SET)
    (tmp_path / "README.md").write_text(f"# How we set up a router\n\n{JUNOS_SET}")
    (tmp_path / "switch").write_text("!Command: show running-config\nhostname sw1\nline vty\n")
    configs = read_configs([tmp_path])
    assert [router.name for router in configs.routers] == ["A"]
    assert [path.name for path in configs.skipped] == ["README.md", "switch"]
