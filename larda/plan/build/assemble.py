"""Put the stages' results together as a plan."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

from larda.network.bandwidth_model import CUSHION_TOLERANCE_KBPS, BandwidthModel, allowed_arcs, bandwidth_model, percent_of
from larda.concerns import Concern
from larda.config.settings import Settings
from larda.resilience.cushion import Cushion
from larda.plan.model import Inputs
from larda.plan.model import BindingLink, ClassTotals, Kind, Plan, Summary
from larda.plan.build.provenance import content_digest, settings_used
from larda.solver.progress import PROMISED_GAP
from larda.solver.result import Solution
from larda.traffic.demands import Demands
from larda.units import Floats


def assemble(
    kind: Kind,
    inputs: Inputs,
    demands: Demands,
    cushion: Cushion,
    solution: Solution,
    tables: dict[str, pa.Table],
    bc_percent: list[float],
    notes: Sequence[str] = (),
    concerns: Sequence[Concern] = (),
    **findings: Any,
) -> Plan:
    """`notes` are further warnings, and `findings` the fields of the summary that only some runs have."""
    settings = inputs.settings
    window = demands.window
    totals = _class_totals(settings, demands, solution, tables["demands"])
    is_short = any(total.unserved_kbps for total in totals)
    gap = (solution.objective - solution.lower_bound) / solution.objective if solution.objective else 0.0
    used = settings_used(inputs.config, settings)
    templates = [file.sha256 for file in inputs.files if file.role.startswith("template")]
    digest = content_digest(
        tables,
        [
            used,
            window,
            findings.get("baseline"),
            templates,
            version("larda"),
            inputs.network.routers,
            inputs.network.links,
        ],
    )
    summary = Summary(
        larda_version=version("larda"),
        id="-".join([kind, *([f"{window.end:%Y-%m-%d}"] if window else []), digest]),
        name=settings.name,
        kind=kind,
        status="shortfall" if is_short else "ok",
        concerns=[*inputs.concerns, *demands.concerns, *concerns],
        objective=solution.objective,
        lower_bound=solution.lower_bound,
        gap=gap,
        bc_percent=bc_percent,
        as_of=window.end.isoformat() if window else None,
        window_start=window.start.isoformat() if window else None,
        method=settings.solver.method,
        iterations=len(solution.history),
        timed_out=solution.timed_out,
        may_serve_more=bool(solution.shortfall and solution.shortfall.gave_up),
        classes=totals,
        binding_links=_binding_links(inputs, cushion.gamma, solution),
        traffic=demands.quality,
        warnings=[
            *_solver_warnings(solution, gap if kind == "redimension" and not findings.get("baseline") else 0),
            *notes,
            *inputs.warnings,
            *demands.warnings,
            *cushion.warnings,
        ],
        seconds={},
        store=str(settings.output),
        inputs=inputs.files,
        settings=used,
        **findings,
    )
    return Plan(summary, tables)


def _class_totals(settings: Settings, demands: Demands, solution: Solution, table: pa.Table) -> list[ClassTotals]:
    count = len(settings.classes)
    shortfall = solution.shortfall
    wanted, reserved, unserved = (
        np.bincount(demands.class_index, table[f"{what}_kbps"].to_numpy(), count)
        for what in ("demand", "reserved", "unserved")
    )
    lsps = np.bincount(demands.class_index[solution.routing.paths.demand], minlength=count)
    return [
        ClassTotals(
            ct=class_type.ct,
            name=class_type.name,
            demand_kbps=int(wanted[class_index]),
            reserved_kbps=int(reserved[class_index]),
            unserved_kbps=int(unserved[class_index]),
            # The proof is about plans that reserve each demand. From a baseline, reservations may lag.
            least_unserved_kbps=int(min(shortfall.least_unserved_kbps[class_index], unserved[class_index])) if shortfall else 0,
            lsps=int(lsps[class_index]),
            alpha=demands.alphas[class_index] if demands.alphas else None,
        )
        for class_index, class_type in enumerate(settings.classes)
    ]


def _binding_links(inputs: Inputs, gamma: Floats, solution: Solution) -> list[BindingLink]:
    network = inputs.network
    return [
        BindingLink(
            link=network.link_names[network.arc_link[arc]],
            src=network.router_names[network.arc_src[arc]],
            dst=network.router_names[network.arc_dst[arc]],
            constraint=bandwidth_model(inputs.settings.classes).limit_name(class_index, gamma[network.arc_link[arc]]),
        )
        for arc, class_index in (np.argwhere(solution.shortfall.binding.T) if solution.shortfall else [])
    ]


def _solver_warnings(solution: Solution, gap: float) -> list[str]:
    if solution.timed_out:
        return ["The solver stopped at its time limit; with more time it may find a better plan or bound."]
    if gap > PROMISED_GAP and not solution.shortfall:
        return [f"The proven gap is {gap:.2%}. max_paths, whole Mbit/s and very uneven link costs can widen it."]
    return []
