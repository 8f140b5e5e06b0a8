"""Every syntax says the same of one router, and what cannot be read is refused or listed."""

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


def test_a_pattern_that_could_take_for_ever_is_not_tried(tmp_path):
    text = SAMPLES["sros md-cli"].replace("<to-.*>", "<(a+)+b>").replace("to-B", "a" * 60)
    assert "too involved" in read(tmp_path, text).doubts[0].text
