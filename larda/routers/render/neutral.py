"""One vendor-neutral JSON file per router: the BCs of its interfaces, and the LSPs that start at it."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.classes import priorities
from larda.network.model import Router
from larda.plan.path_columns import path_texts
from larda.plan.store.bundle import File
from larda.routers.parts import Interface
from larda.routers.render.file_names import CONFIGS_FOLDER, NEUTRAL_ENDING, NEUTRAL_FORMAT_VERSION, file_stems
from larda.routers.state import State

_NEXT_LINE = ",\n    "
_ROUTERS_AT_ONCE = 16
# JSON never has this as it is. The LSPs are too much text to decode and copy.
_LSPS_GO_HERE = "\0"
_json = partial(json.dumps, ensure_ascii=False)


def neutral_files(state: State) -> Iterator[File]:
    plan = state.plan
    stems = file_stems(state.network.router_names)
    classes = [
        {"ct": c.ct, "name": c.name, "setup_priority": setup, "hold_priority": hold}
        for c, (setup, hold) in zip(state.classes, priorities(state.classes), strict=True)
    ]

    for router, lsp_lines in _lsp_lines_by_router(state):
        head = {
            "format_version": NEUTRAL_FORMAT_VERSION,
            "plan": plan.summary.id,
            **({"what_if": plan.summary.what_if.label} if plan.summary.what_if else {}),
            "router": router.name,
            "router_id": router.router_id,
            "platform": router.platform,
            "bandwidth_model": state.network.bc_model,
            "steering": state.setup.steering,
            "fast_reroute": state.setup.fast_reroute,
            "classes": classes,
            "te_classes": [{"ct": ct, "priority": priority} for ct, priority in state.te_classes],
        }
        members = [
            *(f"  {_json(key)}: {_json(value)}" for key, value in head.items()),
            _list_member("interfaces", _NEXT_LINE.join(map(_json, map(_interface, state.interfaces[router.name])))),
            _list_member("lsps", _LSPS_GO_HERE * bool(lsp_lines.size)),
        ]
        before, _, after = ("{\n" + ",\n".join(members) + "\n}\n").encode().partition(_LSPS_GO_HERE.encode())
        name = f"{CONFIGS_FOLDER}/{stems[router.name]}{NEUTRAL_ENDING}"
        yield name, memoryview(b"".join((before, lsp_lines, after)))


def _list_member(key: str, lines: str) -> str:
    return f'  "{key}": [\n    {lines}\n  ]' if lines else f'  "{key}": []'


def _interface(interface: Interface) -> dict[str, Any]:
    return {
        "link": interface.link,
        "neighbour": interface.neighbour,
        "interface": interface.name or None,
        "capacity_kbps": interface.capacity_kbps,
        "bc_kbps": {f"bc{ct}": kbps for ct, kbps in enumerate(interface.bcs_kbps)},
    }


def _lsp_lines_by_router(state: State) -> Iterator[tuple[Router, pa.Buffer]]:
    """Yield each router with its LSPs as lines of JSON. Arrow joins the text, since there may be close to a million."""
    routers = state.network.routers
    lsps = state.plan.lsps.drop_columns("src")
    for first in range(0, len(routers), _ROUTERS_AT_ONCE):
        batch = routers[first : first + _ROUTERS_AT_ONCE]
        rows = [state.rows_of[router.name] for router in batch]
        parts: list[Any] = []
        for name, column in zip(lsps.column_names, lsps.take(np.concatenate(rows)).columns, strict=True):
            parts += [f'{", " if parts else "{"}"{name}": ', *_json_cells(column.combine_chunks())]
        lines = pa.ListArray.from_arrays(np.cumsum([0, *map(len, rows)]), pc.binary_join_element_wise(*parts, "}", ""))
        yield from zip(batch, (text.as_buffer() for text in pc.binary_join(lines, _NEXT_LINE)), strict=True)


def _json_cells(column: pa.Array) -> list[str | pa.Array]:
    if pa.types.is_list(column.type):
        return ["[", path_texts(column, ", ", _quoted), "]"]
    return [_quoted(column) if pa.types.is_string(column.type) else column.cast(pa.string())]


def _quoted(names: pa.Array) -> pa.Array:
    """Return names as JSON strings. They hold no control characters, so only two characters need escaping."""
    escaped = pc.replace_substring(pc.replace_substring(names, "\\", "\\\\"), '"', '\\"')
    return pc.binary_join_element_wise('"', escaped, '"', "")
