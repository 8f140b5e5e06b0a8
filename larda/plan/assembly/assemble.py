"""Put the stages' results together as a plan."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
import pyarrow as pa

from larda.network.bandwidth_model import bandwidth_model
from larda.network.platforms import checked_setup
from larda.network.te_class_map import te_class_map
from larda.plan.assembly.link_headroom import with_headroom
from larda.plan.assembly.provenance import content_digest, settings_used, template_digests
from larda.plan.assembly.results import RunResult
from larda.plan.assembly.survival import survival_summary
from larda.plan.assembly.tables import Allocation
from larda.plan.changes import change_table, churn_of
from larda.plan.model import BindingLink, ClassTotals, Plan, Remedy, StabilityCost, Summary
from larda.resilience.protection import Protection
from larda.solver.progress import PROMISED_GAP
from larda.solver.reoptimisation.solve import Reoptimised

# What a summary names as its baseline if no plan made the deployed state.
_UNPLANNED_BASELINE = "routers"


def assemble(result: RunResult, allocation: Allocation, failures: dict[str, pa.Table], protection: Protection) -> Plan:
    """Return the plan, with an id that follows from its content."""
    inputs = result.inputs
    demands = result.demands
    solution = result.solution
    window = demands.window
    tables = _tables(result, allocation, failures)
    baseline = churn = deployed = None
    if result.deployed:
        deployed = result.deployed.named
        baseline = deployed.plan.id if deployed.plan else _UNPLANNED_BASELINE
        tables["changes"] = change_table(deployed, tables)
        churn = churn_of(tables["changes"], len(deployed.lsps))
    totals = _class_totals(result, tables["demands"])
    gap = (solution.objective - solution.lower_bound) / solution.objective if solution.objective else 0.0
    used = settings_used(inputs.config, inputs.settings)
    templates = template_digests(inputs.files)
    facts = [used, window, baseline, templates, version("larda"), inputs.network.routers, inputs.network.links]
    date = f"{window.end:%Y-%m-%d}-" if window else ""
    remedy = result.remedy.purchase if result.remedy else None
    concerned = (inputs, demands, remedy, result.purchase, protection)
    is_exposed = len(tables.get("exposures", ())) > 0
    summary = Summary(
        larda_version=version("larda"),
        id=f"{result.kind}-{date}{content_digest(tables, facts)}",
        name=inputs.settings.name,
        kind=result.kind,
        status="shortfall" if any(total.unserved_kbps for total in totals) else "exposed" if is_exposed else "ok",
        concerns=[concern for stage in concerned if stage for concern in stage.concerns],
        objective=solution.objective,
        lower_bound=solution.lower_bound,
        gap=gap,
        bc_percent=allocation.network_wide_percent,
        te_classes=te_class_map(inputs.settings, inputs.network.existing, deployed),
        router_setup=checked_setup(inputs.settings, inputs.network, deployed.setup if deployed else None),
        baseline=baseline,
        as_of=window.end.isoformat() if window else None,
        window_start=window.start.isoformat() if window else None,
        method=inputs.settings.solver.method,
        iterations=len(solution.history),
        timed_out=solution.timed_out,
        may_serve_more=bool(solution.shortfall and solution.shortfall.gave_up),
        classes=totals,
        binding_links=_binding_links(result),
        survival=survival_summary(result, tables["failures"]),
        churn=churn,
        stability=_stability_cost(result.stability) if result.stability else None,
        last_week=result.review.outcome if result.review else None,
        retired_routers=sorted(result.retired_routers) if result.deployed else [],
        remedy=Remedy(cost=remedy.solution.objective, lower_bound=remedy.solution.lower_bound) if remedy else None,
        growth=list(result.growth),
        trend=result.review.trend if result.review else None,
        traffic=demands.quality,
        warnings=list(_warnings(result, gap, protection.warnings)),
        seconds={},
        store=str(inputs.settings.output),
        inputs=inputs.files,
        settings=used,
    )
    return Plan(summary, tables, failure_load_percent=protection.failure_load_percent)


def _tables(result: RunResult, allocation: Allocation, failures: dict[str, pa.Table]) -> dict[str, pa.Table]:
    tables = dict(allocation.tables)
    if result.purchase:
        tables["additions"] = result.purchase.additions
        tables["links"] = tables["links"].append_column("installed_kbps", [result.inputs.network.arc_capacity_kbps])
    else:
        tables["links"] = with_headroom(tables["links"], result, result.inputs.network)
    if result.remedy and result.remedy.purchase:
        tables["remedy"] = result.remedy.purchase.additions
    if result.review and result.review.profiles is not None:
        tables["profiles"] = result.review.profiles
    return tables | failures


def _stability_cost(stability: Reoptimised) -> StabilityCost:
    optimum = stability.from_scratch
    extra = stability.solution.objective / optimum.objective - 1 if optimum.objective else 0.0
    return StabilityCost(free_objective=optimum.objective, free_lower_bound=optimum.lower_bound, extra=extra)


def _class_totals(result: RunResult, table: pa.Table) -> list[ClassTotals]:
    classes = result.inputs.settings.classes
    demands = result.demands
    shortfall = result.solution.shortfall
    wanted, reserved, unserved = (
        np.bincount(demands.class_index, table[f"{what}_kbps"].to_numpy(), len(classes))
        for what in ("demand", "reserved", "unserved")
    )
    # The proof is about plans that reserve each demand. From a baseline, reservations may lag.
    least_unserved = np.minimum(shortfall.least_unserved_kbps if shortfall else 0, unserved)
    lsps = np.bincount(demands.class_index[result.solution.routing.paths.demand], minlength=len(classes))
    return [
        ClassTotals(
            ct=class_type.ct,
            name=class_type.name,
            demand_kbps=int(wanted[class_index]),
            reserved_kbps=int(reserved[class_index]),
            unserved_kbps=int(unserved[class_index]),
            least_unserved_kbps=int(least_unserved[class_index]),
            lsps=int(lsps[class_index]),
            alpha=demands.alphas[class_index] if demands.alphas else None,
        )
        for class_index, class_type in enumerate(classes)
    ]


def _binding_links(result: RunResult) -> list[BindingLink]:
    network = result.inputs.network
    model = bandwidth_model(network, result.inputs.settings.classes)
    shortfall = result.solution.shortfall
    return [
        BindingLink(
            link=network.link_names[network.arc_link[arc]],
            src=network.router_names[network.arc_src[arc]],
            dst=network.router_names[network.arc_dst[arc]],
            constraint=model.limit_name(bc, result.cushion.gamma[network.arc_link[arc]]),
        )
        for arc, bc in (np.argwhere(shortfall.binding.T) if shortfall else [])
    ]


def _warnings(result: RunResult, gap: float, backup_warnings: tuple[str, ...]) -> Iterator[str]:
    # A gap is promised only for a routing from scratch that serves all demand on the installed capacity.
    is_promised = not (result.solution.shortfall or result.stability or result.purchase or result.solution.guarantee)
    if result.solution.timed_out:
        yield "The solver stopped at its time limit; with more time it may find a better plan or bound."
    elif is_promised and gap > PROMISED_GAP:
        yield f"The proven gap is {gap:.2%}. max_paths, whole Mbit/s and very uneven link costs can widen it."
    for stage in (result.stability, result.remedy):
        yield from stage.warnings if stage else ()
    yield from (*backup_warnings, *result.inputs.warnings, *result.demands.warnings, *result.cushion.warnings)
