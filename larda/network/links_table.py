"""Open the links file as an inventory writes it: under its own headings, in its own unit, and perhaps without names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from larda.config import limits
from larda.config.settings import Settings
from larda.network.cells import read_cells
from larda.network.csv_table import Table
from larda.network.header import ANY_UNIT, Naming, column_key
from larda.network.model import Router
from larda.network.router_names import aliases_in
from larda.network.status import USUAL_STATUS_NAMES

_REQUIRED = ("a", "b", "capacity_mbps")
_LINK_ENDS = ("a_interface", "b_interface", "a_address", "b_address")
_LINK_VALUES = ("igp_metric", "igp_metric_ba", "cost", "gamma", "delay_ms")
_OPTIONAL = ("name", *_LINK_VALUES, "srlg", "admin_groups", "status", *_LINK_ENDS)
_NODE = "(device|node|router|host|hostname|system)"
_PORT = "(interface|intf|port|ifname)"
_NEAR = "(local|source|src|from)"
_FAR = "(remote|neighbou?r|peer|destination|dest|dst|target|to)"


def _of_end(thing: str, letter: str, word: str) -> str:
    return f"{thing}_?{letter}|({letter}|{letter}_end|side_{letter}|{word})_{thing}(_name)?"


_USUAL_NAMES = {
    "name": "circuit_id|cid|circuit|circuit_name|link|link_id|link_name",
    "a": f"side_a|a_side|a_end|{_NEAR}|{_of_end(_NODE, 'a', _NEAR)}",
    "b": f"side_[bz]|[bz]_side|[bz]_end|z|{_FAR}|{_of_end(_NODE, '[bz]', _FAR)}",
    "capacity_mbps": f"(capacity|bandwidth|bw|speed|port_speed|commit_rate)(_{ANY_UNIT})?",
    "a_interface": _of_end("interface", "a", _NEAR),
    "b_interface": _of_end("interface", "[bz]", _FAR),
}
# Beside our own headings, these are the user's notes: a port may be one of a patch panel.
_USUAL_NAMES_IN_EXPORTS = {
    "a_interface": _of_end(_PORT, "a", _NEAR),
    "b_interface": _of_end(_PORT, "[bz]", _FAR),
    "igp_metric": "((isis|is_is|ospf)_)?metric|(ospf|igp)_cost",
    "delay_ms": "latency_ms",
}
# In NetBox's list of cables these are interfaces, beside the devices; in a list of circuits they are the ends.
_TERMINATIONS = {"a": "termination_a", "b": "termination_[bz]"}


def links_table(settings: Settings, routers: Sequence[Router]) -> Table:
    network = settings.network
    stated = network.columns.model_dump(exclude_none=True)
    stated = {"capacity_mbps" if role == "capacity" else role: name for role, name in stated.items()}
    required = [*_REQUIRED, *(["status"] if network.in_service else [])]
    usual = _USUAL_NAMES | ({"status": USUAL_STATUS_NAMES} if network.in_service else {})
    naming = Naming(stated, usual, "network.columns", "network.unit", network.unit)
    either = {end: f"{usual[end]}|{termination}" for end, termination in _TERMINATIONS.items()}
    cells = read_cells(network.links, settings.encoding, replace(naming, usual=usual | either).score(required), "links")
    limits.check_count(network.links, len(cells.rows), limits.MAX_LINKS, "links")
    keys = list(map(column_key, cells.header))
    if not {"a", "b"} <= set(keys):
        usual |= _USUAL_NAMES_IN_EXPORTS
        for end, termination in _TERMINATIONS.items():
            role = f"{end}_interface" if naming.candidates(end, keys) else end
            usual[role] += f"|{termination}"
        naming = replace(naming, usual=usual)
    table = Table(cells, required, [name for name in _OPTIONAL if name not in required], naming)
    if not table.has("name"):
        table.fill("name", _names_by_ends(table, routers))
    return table


def _names_by_ends(table: Table, routers: Sequence[Router]) -> list[str]:
    """Name a link after its routers. One of several also gets its interface, or else a number."""
    name_of = {alias: routers[own].name for alias, own in aliases_in(table, ("a", "b"), routers).items()}
    pairs = zip(table.texts("a"), table.texts("b"), strict=True)
    ends = ["-".join(name_of.get(end.casefold(), end) for end in pair) for pair in pairs]
    rows_per_ends = Counter(ends)
    uses: Counter[str] = Counter()
    names = []
    for own, interface in zip(ends, table.texts("a_interface"), strict=True):
        stem = "_".join((f"{own}-{interface}" if interface and rows_per_ends[own] > 1 else own).split())
        uses[stem] += 1
        names.append(stem if uses[stem] == 1 else f"{stem}_{uses[stem]}")
    return names
