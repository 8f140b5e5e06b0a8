"""Every number must be one that its router can take as it is, so that what was validated is what the router reads."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.platforms import ANY_PLATFORM, PLATFORMS
from larda.validation.rules import Rules, arc_name, faults_where, positions


def platform_faults(lsps: pa.Table, routers: pa.Table, rules: Rules) -> Iterator[str]:
    arcs = rules.arcs
    names = routers["name"].combine_chunks()
    if any((positions(arcs[end], names) < 0).any() for end in ("src", "dst")):
        yield "the table routers lacks a router that a link ends at"
        return
    platforms = [PLATFORMS.get(name, ANY_PLATFORM) for name in routers["platform"].to_pylist()]
    head = positions(lsps["src"], names)
    kbps = lsps["bandwidth_kbps"].to_numpy()
    tunnel = lsps["tunnel"].to_numpy()
    hops = np.maximum(*(pc.list_value_length(lsps[column]).to_numpy() for column in ("path", "backup_path")))
    step, max_kbps, last_tunnel, max_hops = np.array(
        [(p.step_kbps, p.max_lsp_kbps, p.last_tunnel, p.max_hops or len(names)) for p in platforms]
    )[head].T
    is_repeat = np.ones(len(lsps), np.bool_)
    is_repeat[np.unique(head << 32 | tunnel, return_index=True)[1]] = False
    for wrong, what in (
        ((kbps % step != 0) | (kbps > max_kbps), "a bandwidth that its platform cannot express"),
        ((tunnel < 1) | (tunnel > last_tunnel) | is_repeat, "a tunnel number that is taken or out of range"),
        (hops > max_hops, "more hops than its platform can signal"),
    ):
        yield from (f"LSP {name} has {what}" for name in faults_where(wrong, lambda row: str(lsps["name"][row])))

    in_percent = np.array([p.has_percent_bcs for p in platforms])
    capacity = arcs["capacity_kbps"].to_numpy()
    src_in_percent, dst_in_percent = (in_percent[positions(arcs[end], names)] for end in ("src", "dst"))
    takes_percent = src_in_percent | (rules.shared & dst_in_percent)
    for class_type in rules.classes:
        bc = arcs[f"bc{class_type.ct}_kbps"].to_numpy()
        is_whole = (bc[:, None] == capacity[:, None] * np.arange(101) // 100).any(axis=1)
        for arc in faults_where(takes_percent & ~is_whole, lambda row: arc_name(arcs, row)):
            yield f"BC{class_type.ct} is not a whole percentage, as its platform needs, on {arc}"
