"""Write the commented larda.yaml of an import."""

import json
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from larda.importers.model import Topology
from larda.importers.traffic import ALPHA, Traffic

_COMMENT_WIDTH = 116


def config_text(topology: Topology, traffic: Traffic, origin: str, assumptions: Sequence[str]) -> str:
    """`origin`, the assumptions and all names must be printable, so that none can end its line."""
    lines = [*_comment(origin, "# "), "#", "# Assumed, dropped or merged:"]
    lines += [line for assumption in assumptions for line in _comment(assumption, "# - ")]
    lines += ["", f"name: {_quoted(topology.name)}", "", *_network(topology), "", *_traffic(traffic)]
    lines += ["", *_classes(topology, traffic)]
    return "\n".join(lines) + "\n"


def number_text(value: float) -> str:
    """Fourteen digits hide the noise of a change of unit. YAML would read an exponent as text."""
    return np.format_float_positional(value, precision=14, fractional=False, trim="-")


def _comment(text: str, start: str) -> list[str]:
    rest = "#".ljust(len(start))
    return textwrap.wrap(text, _COMMENT_WIDTH, initial_indent=start, subsequent_indent=rest, break_on_hyphens=False)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _network(topology: Topology) -> Iterator[str]:
    yield from ("network:", "  nodes: nodes.csv", "  links: links.csv")
    yield "  # duplex: each direction has the link's capacity. shared: both directions draw on it together."
    yield f"  capacity: {topology.capacity}"
    if any(link.modules for link in topology.links):
        yield "  modules: modules.csv"
    elif topology.modules:
        yield from ("  # Stand-ins. Replace them with the sizes and prices that you can buy.", "  modules:")
        for module in topology.modules:
            yield f"    - {{capacity_mbps: {number_text(module.capacity_mbps)}, cost: {number_text(module.cost)}}}"
    else:
        yield "  # 'larda dimension' needs the modules that you can buy, such as:"
        yield "  # modules: [{capacity_mbps: 10000, cost: 1}]"
    if topology.routes:
        yield f"  {'' if topology.routes_bind else '# '}routes: routes.csv"


def _traffic(traffic: Traffic) -> Iterator[str]:
    yield "traffic:"
    if traffic.times:
        yield from ("  measurements: traffic", f"  window_days: {traffic.window_days}", "  missing: zero")
    else:
        yield "  # One row for each class and pair. To plan from measured traffic, give 'measurements' in its place."
        yield "  demands: demands.csv"


def _classes(topology: Topology, traffic: Traffic) -> Iterator[str]:
    yield "# A higher ct is the more important. bc_percent bounds a class together with all higher ones."
    yield "classes:"
    for ct, name, bc_percent in topology.classes:
        measured = f", alpha: {ALPHA}, share: {int(ct == 0)}" if traffic.times else ""
        yield f"  - {{ct: {ct}, name: {_quoted(name)}, bc_percent: {number_text(bc_percent)}{measured}}}"
