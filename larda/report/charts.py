"""The report's pictures."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from pyarrow.parquet import filters_to_expression

from larda.plan.baseline import network_of
from larda.plan.model import Plan
from larda.report.layout import positions
from larda.report.tables import bc_load_kbps, busiest_arcs, counted_classes, ends_text, utilisation
from larda.units import KBPS_PER_MBPS, Floats, Indices

_INK = "#1f2933"
_GREY = "#9aa5b1"
_PALE = "#d9dee4"
_BLUE = "#2b6cb0"
_RED = "#c53030"
_LOAD_EDGES = [0, 25, 50, 70, 85, 100]
_LOAD_COLOURS = ["#a9c6de", "#4f93c4", "#e9b949", "#e07b27", "#b3202c"]
_MAX_LABELS = 60
_BUSY_LINKS = 12
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "text.color": _INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "axes.titlesize": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "larda",
}


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # In an SVG the browser draws the text, with fonts for every script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def svg_uri(figure: Figure) -> str:
    """Return a figure as an image's source. As an image it can run no script and touch no style of the page."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def png(figure: Figure) -> memoryview:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90, metadata={"Software": None})
    return buffer.getbuffer()


def _short(text: str, most: int = 28) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def network_map(plan: Plan) -> Figure:
    """Draw each link in the colour of its fuller direction."""
    network = network_of(plan)
    places = positions(network)
    nodes = len(network.routers)
    percent = 100 * utilisation(plan).reshape(len(network.links), -1).max(axis=1)
    capacity = np.array([link.capacity_kbps for link in network.links])
    ends = np.sort(network.link_ends, axis=1)
    order = np.argsort(percent, kind="stable")
    built = order[capacity[order] > 0]
    segments = _link_segments(ends, places)

    width, height = np.ptp(places, axis=0) + 1e-9
    figure = Figure((10, float(np.clip(8.5 * height / width, 3, 8))))
    axes = figure.add_axes((0.02, 0.02, 0.87, 0.96))
    scale = min(1.0, 9 / nodes**0.5)
    widths = scale * (1.5 + 3 * (capacity / max(capacity.max(), 1)) ** 0.5)
    colours = ListedColormap(_LOAD_COLOURS)
    bands = BoundaryNorm(_LOAD_EDGES, colours.N)
    lines = LineCollection(list(segments[built]), linewidths=widths[built], cmap=colours, norm=bands)
    lines.set_array(percent[built])
    unbuilt = LineCollection(list(segments[capacity == 0]), colors=_GREY, linewidths=0.8, linestyles="dotted")
    axes.add_collection(unbuilt)
    axes.add_collection(lines)
    x, y = places.T
    axes.scatter(x, y, s=45 * scale**2, c="white", edgecolors=_INK, linewidths=1.2 * scale, zorder=3)
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for node in range(nodes) if nodes <= _MAX_LABELS else np.unique(ends[order[-8:], 0]):
        name = _short(network.router_names[node])
        axes.annotate(name, (x[node], y[node]), (0, 7), textcoords="offset points", ha="center", bbox=box, fontsize=8)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.07)
    axes.set_axis_off()
    legend = figure.add_axes((0.91, 0.2, 0.015, 0.6))
    figure.colorbar(lines, legend, label="Reserved, % of capacity", spacing="proportional")
    return figure


def _link_segments(ends: Indices, places: Floats) -> Floats:
    """Return [link, 3, 2]: each link's ends, and between them a middle that bends parallel links apart."""
    pairs = ends[:, 0] * len(places) + ends[:, 1]
    bend = np.array([(pairs[:link] == pair).sum() - ((pairs == pair).sum() - 1) / 2 for link, pair in enumerate(pairs)])
    a, b = places[ends.T]
    across = (b - a)[:, ::-1] * [1, -1]
    return np.stack([a, (a + b) / 2 + 0.12 * bend[:, None] * across, b], axis=1)


def bc_loads(plan: Plan) -> Figure:
    """Draw a panel per BC, with the load that counts against it on the busiest arcs."""
    counted = counted_classes(plan)
    arcs = busiest_arcs(plan, _BUSY_LINKS)
    links = plan.links.take(arcs)
    rows = np.arange(len(arcs))
    capacity_kbps = np.maximum(links["capacity_kbps"].to_numpy(), 1)
    height = 1.1 + 0.26 * len(arcs)
    figure = Figure((10, height))
    margins = {"left": 0.3, "right": 0.98, "top": 1 - 0.55 / height, "bottom": 0.5 / height, "wspace": 0.15}
    panels = figure.subplots(1, len(counted), squeeze=False, gridspec_kw=margins)[0]
    for axes, name, load_kbps in zip(panels, counted, bc_load_kbps(plan), strict=True):
        axes.barh(rows, 100 * links[f"{name.lower()}_kbps"].to_numpy() / capacity_kbps, 0.8, color=_PALE, label="BC")
        axes.barh(rows, 100 * load_kbps[arcs] / capacity_kbps, 0.45, color=_BLUE, label="Reserved")
        axes.set_title(f"{name}: {counted[name]}" if len(counted) < 6 else name)
        axes.set(xlim=(0, 100), ylim=(len(arcs) - 0.4, -0.6), yticks=[], xticks=[0, 50, 100], xlabel="% of capacity")
    labels = [
        f"{_short(arc['link'], 14)}: {ends_text(plan, _short(arc['src'], 12), _short(arc['dst'], 12))}"
        for arc in links.to_pylist()
    ]
    panels[0].set_yticks(rows, labels)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper left", ncols=2)
    return figure


def traffic(plan: Plan) -> Figure | None:
    """Draw the measured traffic of the largest demands against their reservations."""
    profiles = plan.tables.get("profiles")
    if profiles is None or not len(profiles):
        return None
    keys = ["ct", "src", "dst"]
    largest = plan.demands.join(profiles.group_by(keys).aggregate([]), keys, join_type="left semi")
    demands = largest.sort_by([("demand_kbps", "descending"), *((key, "ascending") for key in keys)]).to_pylist()
    lines = -(-len(demands) // 2)
    height = 0.5 + 1.8 * lines
    figure = Figure((10, height))
    for index, demand in enumerate(demands, 1):
        own = profiles.filter(filters_to_expression([(key, "=", demand[key]) for key in keys]))
        axes = figure.add_subplot(lines, 2, index)
        rate_mbps = own["rate_mbps"].to_numpy()
        axes.plot(own["timestamp"].to_numpy(), rate_mbps, color=_BLUE, linewidth=0.7, label="Measured, Mbit/s")
        axes.axhline(demand["reserved_kbps"] / KBPS_PER_MBPS, color=_RED, linewidth=1.2, label="Reserved")
        axes.set_title(f"CT{demand['ct']} {_short(demand['src'])} > {_short(demand['dst'])}", loc="left")
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
        axes.xaxis.set_major_formatter(lambda day, _: f"{np.datetime64(int(day), 'D').item():%a %d}")
        axes.yaxis.set_major_locator(MaxNLocator(3))
    figure.subplots_adjust(0.07, 0.35 / height, 0.98, 1 - 0.6 / height, 0.16, 0.55)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="upper right", ncols=2)
    return figure


def convergence(plan: Plan) -> Figure | None:
    """Draw cost and bound by iteration. In a shortfall each class starts anew, and unserved demand has a cost."""
    history = plan.tables.get("history")
    if history is None or not len(history):
        return None
    step, cost, bound = (history[name].to_numpy() for name in ("iteration", "cost", "lower_bound"))
    fits = history["overflow"].to_numpy() < 1e-9
    figure = Figure((10, 2.8))
    axes = figure.add_axes((0.11, 0.17, 0.87, 0.7))
    axes.plot(step, cost, color=_BLUE, label="Cost")
    axes.plot(step[fits], cost[fits], "o", color=_BLUE, markersize=3, label="Within all limits")
    proven = np.where(np.isfinite(bound) & (bound > 0), bound, np.nan)
    axes.plot(step, proven, ".-", color=_RED, markersize=2, label="Proven lower bound")
    axes.set(xlabel="Iteration", yscale="log" if plan.status == "shortfall" else "linear")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))
    figure.legend(loc="upper right", ncols=3)
    return figure
