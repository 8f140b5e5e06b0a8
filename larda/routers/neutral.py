"""One vendor-neutral JSON file per router: the BCs of its interfaces, and the LSPs that start at it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.model import Network
from larda.plan.model import FORMAT_VERSION, Plan, classes_of
from larda.routers.files import file_stems


def write_neutral_files(plan: Plan, network: Network, folder: Path) -> None:
    stems, interfaces = file_stems(network.router_names), _interfaces(plan, network)
    head_end = pc.index_in(plan.lsps["src"], pa.array(network.router_names)).to_numpy()
    order = np.argsort(head_end, kind="stable")
    edges = np.searchsorted(head_end[order], np.arange(len(stems) + 1))
    for position, router in enumerate(network.routers):
        head = {
            "format_version": FORMAT_VERSION,
            "plan": plan.summary.id,
            "router": router.name,
            "router_id": router.router_id,
            "platform": router.platform,
            "bandwidth_model": "rdm",
        }
        lsps = plan.lsps.take(order[edges[position] : edges[position + 1]])
        members = [
            *(f"  {_json(key)}: {_json(value)}" for key, value in head.items()),
            _one_per_line("interfaces", [_json(interface) for interface in interfaces[position]]),
            _one_per_line("lsps", _lsp_lines(lsps)),
        ]
        (folder / f"{stems[router.name]}.json").write_text("{\n" + ",\n".join(members) + "\n}\n", encoding="utf-8")


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _one_per_line(key: str, lines: list[str]) -> str:
    return f'  "{key}": [\n    ' + ",\n    ".join(lines) + "\n  ]" if lines else f'  "{key}": []'


def _interfaces(plan: Plan, network: Network) -> list[list[dict[str, Any]]]:
    arcs, cts = plan.links.to_pylist(), [c.ct for c in classes_of(plan)]
    interfaces: list[list[dict[str, Any]]] = [[] for _ in network.routers]
    for index, link in enumerate(network.links):
        ends = (link.a, link.b, link.a_interface, link.a_address), (link.b, link.a, link.b_interface, link.b_address)
        for near, far, name, address in ends:
            arc = arcs[network.arcs_along(near, [index])[0]]
            interfaces[near].append(
                {
                    "link": link.name,
                    "neighbour": network.router_names[far],
                    "interface": name,
                    "address": address,
                    "capacity_kbps": arc["capacity_kbps"],
                    "bc_kbps": {f"bc{ct}": arc[f"bc{ct}_kbps"] for ct in cts},
                }
            )
    return interfaces


def _lsp_lines(lsps: pa.Table) -> list[str]:
    """Each LSP as a JSON object. Arrow joins the text, since a large network has close to a million."""
    parts: list[Any] = []
    for name in lsps.drop_columns("src").column_names:
        column = lsps[name].combine_chunks()
        parts += [f'{", " if parts else "{"}"{name}": ', _json_cells(column)]
    return pc.binary_join_element_wise(*parts, "}", "").to_pylist()


def _json_cells(column: pa.Array) -> pa.Array:
    if pa.types.is_list(column.type):
        items = pa.ListArray.from_arrays(column.offsets, _json_cells(column.values))
        return pc.binary_join_element_wise("[", pc.binary_join(items, ", "), "]", "")
    if not pa.types.is_string(column.type):
        return column.cast(pa.string()).fill_null("null")
    # Names hold no control characters, so these two are all that JSON needs escaped.
    encoded = column.dictionary_encode()
    escaped = pc.replace_substring(pc.replace_substring(encoded.dictionary, "\\", "\\\\"), '"', '\\"')
    return pc.binary_join_element_wise('"', escaped, '"', "").take(encoded.indices).fill_null("null")
