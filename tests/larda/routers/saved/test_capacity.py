"""Forms of the vendors' grammar that change what a link has, or what an LSP reserves."""

import pytest

from tests.larda.routers.saved.samples import SAMPLES
from tests.larda.routers.saved.test_dialects import read

AE = "set interfaces ae0 aggregated-ether-options"
LSP = "set protocols mpls label-switched-path"
RANGE = "set interfaces interface-range core"
JOINS = f"{RANGE} ether-options 802.3ad ae0"
SR_OS_LSP = '/configure router "Base" mpls lsp "A-C"'
MAM = "  bandwidth mam max-reservable-bw 400 bc0 300 bc1 200"
WITH_ATTRIBUTES = " tunnel mpls traffic-eng path-option 1 dynamic attributes A\nmpls traffic-eng lsp attributes A"
WITH_SET = " path-option 1 dynamic attribute-set A\nmpls traffic-eng\n attribute-set path-option A"
CONDITIONAL = "set apply-groups G\nset groups G when model mx960\nset groups G protocols mpls priority 4 4"
XR_GROUP = "group T\n interface 'tunnel-te.*'\n  autoroute announce\nend-group\napply-group T"
SR_OS_GROUP = '/configure groups group T router Base mpls lsp "<.*>" auto-bandwidth\n/configure apply-groups [T]'
SHAPER = "\npolicy-map half\n class class-default\n  shape average percent 50"


def with_lines(folder, syntax, after, lines):
    """Add lines at the end of the first line that has `after`, and return the router and its link."""
    start, found, rest = SAMPLES[syntax].partition(after)
    assert found
    router = read(folder, start + after + rest.replace("\n", f"\n{lines}\n", 1))
    (link,) = [own for own in router.interfaces.values() if own.runs_rsvp]
    return router, link


@pytest.mark.parametrize(
    ("syntax", "after", "lines", "gbps"),
    [
        ("junos set", "old disable", f"{AE} lacp link-protection", 10),
        ("junos set", "old disable", f"{AE} lacp link-protection disable", 20),
        ("junos set", "old disable", "set interfaces et-0/0/0 number-of-sub-ports 4 speed 100g", 200),
        ("junos set", "old disable", "set interfaces ae0 unit 10 vlan-id 10 bandwidth 3g", 3),
        ("junos set", "old disable", f"{RANGE} member-range xe-1/0/0 to xe-1/0/2\n{JOINS}", 50),
        ("junos set", "old disable", f'{RANGE} member "xe-1/[0-1]/[0, 2-3]"\n{RANGE} speed 1g\n{JOINS}', 26),
        ("iosxe", "Port-channel1.10", " bandwidth 5000000\n bandwidth qos-reference 100", 5),
        ("iosxe", "Port-channel1", " bandwidth 9000000\n bandwidth inherit 4000000", 4),
        ("vrp", "Eth-Trunk1", " least active-linknumber 1", 20),
        ("vrp", "Eth-Trunk1", " max active-linknumber 1\n least active-linknumber 2", 10),
        ("vrp", "Eth-Trunk1", " lacp max active-linknumber 1", 10),
        ("vrp", "Eth-Trunk1", " mode manual backup", 10),
        ("vrp", "10GE1/0/2", " port-mode 1GE", 11),
        ("vrp", "interface Eth-Trunk1", "interface 50|100GE0/1/0\n eth-trunk 1", 120),
        ("sros flat", "port 1/1/4", "/configure port 1/1/1 admin-state enable\n/configure port 1/1/4 ethernet", 10),
        ("sros classic", "lag 1", "        port 1/1/1 1/1/9\n    port 1/1/9\n     ethernet speed 1000\n    lag 1", 21),
    ],
)
def test_the_rate_of_a_link(tmp_path, syntax, after, lines, gbps):
    router, link = with_lines(tmp_path, syntax, after, lines)
    assert (link.rate_kbps, router.doubts) == (gbps * 10**6, [])


@pytest.mark.parametrize(
    ("syntax", "after", "lines", "gbps"),
    [
        ("junos set", "old disable", "set protocols rsvp interface all reliable subscription 50 bandwidth 8g", 4),
        ("iosxr", "bc1 3000 Mbps", MAM, 15),
        ("iosxr", "ds-te mode ietf", f" ds-te bc-model mam\nrsvp\n interface Bundle-Ether1.10\n{MAM}", 0.0004),
    ],
)
def test_what_a_link_may_reserve(tmp_path, syntax, after, lines, gbps):
    _, link = with_lines(tmp_path, syntax, after, lines)
    assert link.reservable.kbps(link.rate_kbps) == round(gbps * 10**6)


@pytest.mark.parametrize(
    ("syntax", "after", "lines"),
    [
        ("junos set", "old disable", "set interfaces ae0 unit 10 vlan-id 10 disable"),
        ("junos set", "old disable", f"{RANGE} member ae0\n{RANGE} disable"),
        ("iosxr", "interface Bundle-Ether1", " bundle shutdown"),
        ("sros flat", "port 1/1/4", '/configure lag "lag-2" admin-state enable'),
        ("sros flat", "port 1/1/4", '/configure router "Base" interface "to-B" ipv4 admin-state disable'),
    ],
)
def test_a_link_that_is_down(tmp_path, syntax, after, lines):
    assert not with_lines(tmp_path, syntax, after, lines)[1].is_up


@pytest.mark.parametrize(
    ("syntax", "after", "lines", "mbps"),
    [
        ("junos set", "old disable", f"{LSP} A->C record install 10.9.0.0/16 primary east bandwidth ct1 5m", 5),
        ("iosxr", "class-type 1", " signalled-bandwidth 2 Gbps", 2000),
        ("iosxr", "class-type 1", " auto-bw\n  bw-limit min 900000 max 1000000", 900),
        ("iosxe", "sub-pool 200000", " tunnel mpls traffic-eng auto-bw max-bw 1000000 min-bw 900000", 900),
        ("iosxe", "sub-pool 200000", " tunnel mpls traffic-eng auto-bw min-bw 5", 200),
        ("iosxe", "identifier 4", f"{WITH_ATTRIBUTES}\n auto-bw min-bw 900000", 900),
        ("vrp", "ct1 200000", " mpls te auto-bandwidth adjustment max-bw 1000000 min-bw 900000", 900),
        ("sros flat", "hold-priority 2", f"{SR_OS_LSP} auto-bandwidth min-bandwidth 900", 900),
    ],
)
def test_what_an_lsp_reserves(tmp_path, syntax, after, lines, mbps):
    router, _ = with_lines(tmp_path, syntax, after, lines)
    assert [lsp.primary.kbps for lsp in router.lsps if lsp.is_up] == [1000 * mbps]


def test_extended_admin_groups_and_metrics_on_one_line(tmp_path):
    lines = [
        "set routing-options admin-groups-extended sea group-value 100",
        "set protocols mpls interface ae0.10 admin-group-extended sea",
        f"{LSP} A->C admin-group-extended exclude sea",
        "set protocols isis interface ae0.10 point-to-point level 2 te-metric 9 metric 5",
    ]
    router, link = with_lines(tmp_path, "junos set", "old disable", "\n".join(lines))
    assert (link.admin_groups, router.admin_group_bits["sea"]) == (("gold", "sea"), 100)
    assert (router.lsps[0].affinity.exclude, link.metric, link.te_metric) == (("sea",), 5, 9)


@pytest.mark.parametrize(
    ("syntax", "after", "lines", "doubt"),
    [
        ("junos set", "old disable", "set class-of-service interfaces ae0 unit 10 shaping-rate 3g", "shaper"),
        ("junos set", "old disable", f"{LSP} A->C fast-reroute bandwidth 100m", "detours"),
        ("junos set", "old disable", "set protocols mpls static-label-switched-path s ingress bandwidth 1g", "static"),
        ("iosxe", "ip rsvp authentication", f" service-policy output half{SHAPER}", "shaper"),
        ("iosxe", "Port-channel1.10", " source template core", "template"),
        ("iosxe", "hostname A", "interface range TenGigabitEthernet0/1/0 - 1\n shutdown", "range"),
        ("iosxr", "interface Bundle-Ether1", f" service-policy output half{SHAPER}", "shaper"),
        ("iosxr", "ds-te mode ietf", " pce\n  stateful-client\n   instantiation", "a controller"),
        ("vrp", "Eth-Trunk1", " port shaping 5000", "shaper"),
        ("junos set", "old disable", f"{LSP} A->C corouted-bidirectional", "way back"),
        ("junos set", "old disable", CONDITIONAL, "a condition"),
        ("junos set", "old disable", f'{RANGE} member "xe-1/*/*"\n{JOINS}', "open range"),
        ("junos set", "old disable", "set interfaces xe-1/0/0 framing wan-phy", "WAN mode"),
        ("junos set", "old disable", "set protocols isis overload", "overload"),
        ("junos set", "old disable", "set protocols isis interface ae0.10 level 2 passive", "passive"),
        ("iosxr", "router isis core", " interface Bundle-Ether1.10\n  shutdown", "passive"),
        ("iosxr", "router isis core", " set-overload-bit", "overload"),
        ("iosxe", "Port-channel1", " ip rsvp bandwidth 5000\ninterface Port-channel1.11", "subinterfaces"),
        ("sros flat", "port 1/1/4", f"{SR_OS_LSP} fast-reroute bandwidth 5", "detours"),
        ("junos set", "old disable", "set protocols mpls standby", "those of a plan too"),
        ("iosxr", "hostname A", XR_GROUP, "those of a plan too"),
        ("sros flat", "port 1/1/4", SR_OS_GROUP, "those of a plan too"),
        ("vrp", "isis cost 70", " isis silent", "passive"),
        ("vrp", "ct1 200000", " mpls te fast-reroute bandwidth", "bypasses"),
    ],
)
def test_what_is_not_counted_is_listed(tmp_path, syntax, after, lines, doubt):
    (found,) = with_lines(tmp_path, syntax, after, lines)[0].doubts
    assert doubt in found.text


@pytest.mark.parametrize(
    ("syntax", "after", "lines"),
    [
        ("iosxe", "identifier 4", f"{WITH_ATTRIBUTES}\n affinity 0x4 mask 0x4"),
        ("iosxr", "east verbatim", f"{WITH_SET}\n  affinity 0x4 mask 0x4"),
    ],
)
def test_a_path_options_own_affinity_holds(tmp_path, syntax, after, lines):
    assert with_lines(tmp_path, syntax, after, lines)[0].lsps[0].affinity == ((), (), ("2",))


def test_an_interface_of_a_routing_instance_is_no_link(tmp_path):
    lines = "set routing-instances carrier interface ae0.10"
    assert with_lines(tmp_path, "junos set", "old disable", lines)[1].addresses == []


@pytest.mark.parametrize(
    ("syntax", "after", "lines"),
    [
        ("junos set", "old disable", "set policy-options policy-statement p then install-nexthop lsp [ x A->C ]"),
        ("junos set", "old disable", f"{LSP} A->C ldp-tunneling"),
        ("iosxr", "hostname A", "l2vpn\n pw-class p\n  preferred-path interface tunnel-te 1"),
        ("iosxe", "hostname A", "ip route 10.9.0.0 255.255.0.0 Tunnel1"),
        ("sros flat", "port 1/1/4", '/configure service sdp 1 lsp "A-C" { }'),
    ],
)
def test_an_lsp_that_other_lines_rely_on(tmp_path, syntax, after, lines):
    assert not any(lsp.has_dependants for lsp in read(tmp_path, SAMPLES[syntax]).lsps)
    assert [lsp.is_up for lsp in with_lines(tmp_path, syntax, after, lines)[0].lsps if lsp.has_dependants] == [True]
