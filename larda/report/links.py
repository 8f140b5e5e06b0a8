"""The load on a plan's links."""

import numpy as np

from larda.network.bandwidth_model import (
    bandwidth_model,
)
from larda.plan.model import Plan, classes_of, is_shared
from larda.report.grid import Grid, first_of
from larda.units import Floats, Ints, mbps_text


def bc_load_kbps(plan: Plan) -> Ints:
    """[level, arc]"""
    classes = classes_of(plan)
    return bandwidth_model(classes).bc_loads(np.array([plan.links[f"ct{c.ct}_kbps"].to_numpy() for c in classes]))


def utilisation(plan: Plan) -> Floats:
    """Per arc: the reserved share of its capacity."""
    return bc_load_kbps(plan)[0] / np.maximum(plan.links["capacity_kbps"].to_numpy(), 1)


def busiest_arcs(plan: Plan, count: int) -> Ints:
    return np.argsort(-utilisation(plan), kind="stable")[:count]


def ends_text(plan: Plan, src: str, dst: str) -> str:
    return f"{src} {'<>' if is_shared(plan) else '>'} {dst}"


def link_grid(plan: Plan, count: int, *, in_full: bool = False) -> Grid:
    busiest = busiest_arcs(plan, count)
    cts = [c.ct for c in classes_of(plan)]
    rows = []
    for arc, loads_kbps in zip(plan.links.take(busiest).to_pylist(), bc_load_kbps(plan).T[busiest], strict=True):
        capacity_kbps = max(arc["capacity_kbps"], 1)
        names = [arc["link"], ends_text(plan, arc["src"], arc["dst"])]
        if in_full:
            dolls = [
                mbps_text(kbps)
                for ct, load in zip(cts, loads_kbps, strict=True)
                for kbps in (load, arc[f"bc{ct}_kbps"])
            ]
            shares = [f"{loads_kbps[0] / capacity_kbps:.0%}", f"{arc['worst_load_kbps'] / capacity_kbps:.0%}"]
            rows.append(
                [
                    *names,
                    arc["worst_failure"] or "",
                    *shares,
                    mbps_text(arc["capacity_kbps"]),
                    f"{arc['gamma']:.3f}",
                    *dolls,
                ]
            )
        else:
            bcs = " / ".join(f"{100 * arc[f'bc{ct}_kbps'] / capacity_kbps:.0f}" for ct in cts)
            rows.append([*names, f"{loads_kbps[0] / capacity_kbps:.0%}", bcs])
    if not in_full:
        return Grid(["Busiest links", "Direction", "Reserved", "BCs in %"], rows, 2)
    dolls = [heading for ct in cts for heading in (f"CT{ct} and up", f"BC{ct}")]
    title = first_of("Link", count, len(plan.links))
    return Grid([title, "Direction", "Worst failure", "Reserved", "Worst load", "Mbit/s", "Gamma", *dolls], rows, 3)
