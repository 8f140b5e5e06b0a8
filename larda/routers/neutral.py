"""One vendor-neutral JSON file per router: the BCs of its interfaces, and the LSPs that start at it."""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from larda.compiled.kernel import on_threads
from larda.config.classes import priorities, te_classes
from larda.network.model import Router
from larda.plan.model import FORMAT_VERSION
from larda.routers.files import file_stems
from larda.routers.state import Interface, State


def write_neutral_files(state: State, folder: Path) -> None:
    plan, stems = state.plan, file_stems(state.network.router_names)
    classes = [
        {"ct": c.ct, "name": c.name, "setup_priority": setup, "hold_priority": hold}
        for c, (setup, hold) in zip(state.classes, priorities(state.classes), strict=True)
    ]

    def write(router: Router) -> None:
        head = {
            "format_version": FORMAT_VERSION,
            "plan": plan.summary.id,
            "router": router.name,
            "router_id": router.router_id,
            "platform": router.platform,
            "bandwidth_model": "rdm",
            "classes": classes,
            "te_classes": [{"ct": ct, "priority": priority} for ct, priority in te_classes(state.classes)],
        }
        lsps = plan.lsps.take(state.rows_of[router.name])
        members = [
            *(f"  {_json(key)}: {_json(value)}" for key, value in head.items()),
            _one_per_line("interfaces", [_json(_interface(interface)) for interface in state.interfaces[router.name]]),
            _one_per_line("lsps", _lsp_lines(lsps)),
        ]
        (folder / f"{stems[router.name]}.json").write_text("{\n" + ",\n".join(members) + "\n}\n", encoding="utf-8")

    list(on_threads(write, state.network.routers))


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _one_per_line(key: str, lines: list[str]) -> str:
    return f'  "{key}": [\n    ' + ",\n    ".join(lines) + "\n  ]" if lines else f'  "{key}": []'


def _interface(interface: Interface) -> dict[str, Any]:
    return {
        "link": interface.link,
        "neighbour": interface.neighbour,
        "interface": interface.name or None,
        "capacity_kbps": interface.capacity_kbps,
        "bc_kbps": {f"bc{ct}": kbps for ct, kbps in enumerate(interface.bcs_kbps)},
    }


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
