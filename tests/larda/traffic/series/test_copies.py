"""Replicas, pollers and transit routers count once, line cards add up, and what is open is asked."""

import numpy as np
import pandas as pd
import pytest

from tests.larda.traffic.exports import (
    ADDRESSES,
    COUNTERS,
    FLOWS,
    HEAD_END,
    POLLS,
    RATES,
    ROWS,
    VOLUMES,
    assert_asks,
    assert_right,
    both,
    counter_rows,
    csv,
    later,
    times,
    with_columns,
)
from tests.larda.traffic.weeks import cut_into

RANDOM = np.random.default_rng(3)
NEARLY = times(ROWS, RANDOM.uniform(0.98, 1.02, len(ROWS)))
SHARE = RANDOM.uniform(0.2, 0.8, len(ROWS))
HALF = times(ROWS, 0.5)
COUNTS = counter_rows()
IS_EVEN = ROWS.index % 2 == 0
IS_EARLY = ROWS.timestamp < POLLS[20]
FIRST = ROWS[HEAD_END == "ams"]
FIRST_COUNTS = counter_rows(FIRST, 3 * 10**12)


def transit(rows=ROWS, seen=FIRST, **labels):
    """Return the head ends' rows with each label's first value, and ams-to-ber once more with its second."""
    heads = {name: rows.lsp.str[:3].map(own) if callable(own) else own for name, (own, _) in labels.items()}
    return pd.concat([rows.assign(**heads), later(seen, 2).assign(**{name: own[1] for name, own in labels.items()})])


ONCE = {
    "replicas": (both(ROWS, prometheus_replica="ab"), RATES),
    "numbered replicas": (both(ROWS, replica=(0, 1)), RATES),
    "a hidden label": (both(ROWS, __replica__="ab"), RATES),
    "three replicas": (pd.concat([both(ROWS, replica="ab"), ROWS.assign(replica="c")]), RATES),
    "replicas in folders": ({f"replica={name}/m.csv": csv(ROWS) for name in "ab"}, RATES),
    "pollers in folders": ({f"poller={name}/m.csv": csv(later(ROWS, 7 * (name == "b"))) for name in "ab"}, RATES),
    "replicas half a period apart": (both(ROWS, later(ROWS, 150), replica="ab"), RATES),
    "replicas that fill each other's gaps": (both(ROWS[ROWS.index % 5 > 0], ROWS[ROWS.index % 5 < 4], pod="ab"), RATES),
    "replicas of counters": (both(COUNTS, later(COUNTS, 11), replica="ab"), COUNTERS),
    "replicas and their pods": (both(ROWS, replica="ab", pod="pq", job=("snmp", "snmp")), RATES),
    "two Telegraf hosts": (both(COUNTS, later(COUNTS, 3), host=("tg1", "tg2")), COUNTERS),
    "two exporters": (both(ROWS, later(ROWS, 20), instance=("snmp-a:9116", "snmp-b:9116")), RATES),
    "two collectors of flows": (both(FLOWS, collector="ab"), VOLUMES),
    "pollers that take turns": (both(ROWS[IS_EVEN], ROWS[~IS_EVEN], poller="ab"), RATES),
    "turns at a counter": (both(COUNTS[::2], COUNTS[1::2], poller="ab"), COUNTERS),
    "turns at random": (COUNTS.assign(poller=RANDOM.choice(list("abc"), len(COUNTS))), COUNTERS),
    "turns of rates at random": (ROWS.assign(collector=RANDOM.choice(list("abc"), len(ROWS))), RATES),
    "turns that the config states": (both(COUNTS[::2], COUNTS[1::2], via="ab"), with_columns(COUNTERS, series=[])),
    "a handover": (both(ROWS[IS_EARLY], ROWS[ROWS.timestamp > POLLS[15]], poller="ab"), RATES),
    "a handover of counters": (COUNTS.assign(pod=np.where(COUNTS.timestamp < POLLS[20], "a", "b")), COUNTERS),
    "transit by role": (transit(role=("Ingress", "Transit")), RATES),
    "transit by an OpenConfig role": (transit(role=("oc-mplst:INGRESS", "oc-mplst:TRANSIT")), RATES),
    "transit by an SNMP role": (transit(mplsTunnelRole=("head(1)", "transit(2)")), RATES),
    "transit by a numbered role": (transit(mplsTunnelRole=(1, 2)), RATES),
    "transit by type": (transit(COUNTS, FIRST_COUNTS, type=("head", "midpoint")), COUNTERS),
    "transit by device": (transit(COUNTS, FIRST_COUNTS, device=(str, "cph")), COUNTERS),
    "transit by address": (transit(agent_host=(ADDRESSES.get, ADDRESSES["cph"])), RATES),
    "transit by a name with a domain": (transit(instance=("{}.example.net:9339".format, "cph.example.net:1")), RATES),
    "transit by any column of routers": (transit(seen=times(FIRST, 0.9), seen_at_pop=(str, "cph")), RATES),
    "transit at a router that is not planned": (transit(COUNTS, FIRST_COUNTS, device=(str, "p7")), COUNTERS),
    "transit by a word of the name": (transit(seen=times(FIRST, 0.9), device=("pe1-{}".format, "p2-cph")), RATES),
    "transit beside the LSP's source": (
        transit(seen=times(FIRST, 0.9), device=(str, "cph"), source=(str, "ams")),
        RATES,
    ),
    "one router by two names": (both(ROWS, instance=(HEAD_END, HEAD_END.map(ADDRESSES) + ":9116")), RATES),
    "transit with its interface": (transit(device=(str, "cph"), interface=("et-0/0/0", "et-0/0/1")), RATES),
    "a tail end that counts nothing": (transit(COUNTS, times(FIRST_COUNTS, 0), router=(str, "ber")), COUNTERS),
    "only routers downstream": (both(ROWS, device=("p1", "p2"), role=("transit", "transit")), RATES),
    "flows seen at two routers": (pd.concat([FLOWS.assign(exporter=FLOWS[end]) for end in ("src", "dst")]), VOLUMES),
}
ADDED = {
    "line cards": (both(HALF, linecard=(0, 1)), RATES),
    "IOS XR's nodes": (both(HALF, node_name=("0/0/CPU0", "0/1/CPU0")), RATES),
    "cards as sources": (counter_rows(both(HALF, source=("fpc0", "fpc1"))), COUNTERS),
    "Junos's components": (counter_rows(both(HALF, component_id=(0, 1))), COUNTERS),
    "cards under replicas": (both(both(HALF, slot=(0, 1)), replica="ab"), RATES),
    "cards in transit too": (transit(both(HALF, slot=(0, 1)), FIRST.assign(slot=4), device=(str, "cph")), RATES),
    "pollers that the config adds": (both(HALF, poller="ab"), with_columns(RATES, series=["poller"])),
}
OPEN = {
    "an unknown column": (both(ROWS, zone="ab"), "zone"),
    "an unknown column of unlike series": (both(times(ROWS, SHARE), times(ROWS, 1 - SHARE), zone="ab"), "zone"),
    "turns by an unknown name": (both(ROWS[IS_EVEN], ROWS[~IS_EVEN], zone="ab"), "zone"),
    "names that may be metrics": (both(ROWS, times(ROWS, SHARE), name=("lsp_bits", "lsp_limit")), "name"),
    "pollers that disagree": (both(times(ROWS, SHARE), times(ROWS, 1 - SHARE), poller="ab"), "poller"),
    "two routers of one site": (both(HALF, device=(HEAD_END + "-r1", HEAD_END + "-r2")), "device"),
    "two routers that are not known": (both(HALF, times(NEARLY, 0.5), router=("pe1", "pe2")), "router"),
}


@pytest.mark.parametrize("case", ONCE)
def test_copies_count_once(tmp_path, case):
    assert_right(tmp_path, *ONCE[case])


@pytest.mark.parametrize("case", ["replicas half a period apart", "turns at random", "transit by device"])
def test_copies_count_once_in_slabs(tmp_path, monkeypatch, case):
    cut_into(4, ROWS, monkeypatch)
    assert_right(tmp_path, *ONCE[case])


@pytest.mark.parametrize("column", ["replica", "poller"])
def test_replicas_need_not_agree_exactly(tmp_path, column):
    demands = assert_right(tmp_path, both(ROWS, later(NEARLY, 14), **{column: "ab"}), RATES, rel=0.01)
    assert demands.quality.left_out == {"copy": len(ROWS)}


@pytest.mark.parametrize("case", ADDED)
def test_parts_add_up(tmp_path, case):
    assert_right(tmp_path, *ADDED[case])


@pytest.mark.parametrize("case", OPEN)
def test_what_the_data_leaves_open_is_asked(tmp_path, case):
    rows, column = OPEN[case]
    assert_asks(tmp_path, rows, RATES, repr(column), "traffic.columns.series", "traffic.where")


def test_either_key_settles_it(tmp_path):
    assert_right(tmp_path, both(ROWS, zone="ab"), RATES | {"where": {"zone": "a"}})
    assert_right(tmp_path, both(HALF, zone="ab"), with_columns(RATES, series=["zone"]))
