"""The weekly run, from the config to a published plan."""

from dataclasses import replace
from datetime import datetime

from larda.pipeline.finish import Findings, finish
from larda.pipeline.publish import publish
from larda.pipeline.remedy import advise
from larda.pipeline.request import Request, hold_store, read_inputs
from larda.pipeline.review import review
from larda.pipeline.runner import Runner
from larda.pipeline.unbuilt import without_unbuilt_links
from larda.plan.baseline import Baseline, labelled, retired_routers
from larda.plan.model import Inputs, Plan, StabilityCost
from larda.plan.store.store import Store
from larda.plan.verdict import with_verdict
from larda.resilience.cushion import cushion_weights
from larda.solver.progress import Clock
from larda.solver.reoptimisation.solve import reoptimise
from larda.solver.routing.solve import solve_routing
from larda.traffic.estimate import estimate_demands


def redimension(request: Request, runner: Runner) -> Plan:
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings = inputs.settings
    store = Store(inputs.settings.output)
    with hold_store(request, store):
        baseline = runner.stage("baseline", lambda: request.baseline_plan(store))
        plan = weekly_plan(inputs, request.window_end(settings.timezone), baseline, runner)
        plan = with_verdict(plan, baseline, inputs.growth_override, store.recorded_as_deployed())
        may_accept = settings.stability.auto_accept and request.out is None and request.baseline is None
        if may_accept and baseline and _repeats(plan, baseline) and store.has_whole(baseline.summary.id):
            store.record_run(baseline.summary.id)
            return baseline
        plan = runner.stage("write", lambda: publish(plan, inputs, baseline, request.out, runner.seconds))
        if may_accept and plan.verdict == "safe" and not (baseline and _is_older(plan, baseline)):
            store.accept(plan)
        return plan


def weekly_plan(
    inputs: Inputs,
    as_of: datetime | None,
    deployed: Plan | None,
    runner: Runner,
    *,
    with_advice: bool = True,
    also_retired: frozenset[str] = frozenset(),
) -> Plan:
    """Make and validate a plan, and write nothing. `with_advice` adds the look at last week, and the remedy."""
    inputs = replace(inputs, network=labelled(inputs.network, deployed))
    settings = inputs.settings
    network = inputs.network
    classes = inputs.settings.classes
    baseline = Baseline(deployed, network, settings) if deployed else None
    retired = retired_routers(deployed, network) | also_retired
    demands = runner.stage("demands", lambda: estimate_demands(settings, network, as_of, runner.mapper, retired))
    demands = baseline.with_silent_pairs(demands) if baseline else demands
    cushion = runner.stage("cushion", lambda: cushion_weights(network, demands, network.is_built))
    built = without_unbuilt_links(network, classes, demands)
    gamma = built.gamma(cushion.gamma)
    on_built = (
        Baseline(baseline.plan, built.network, settings) if baseline and built.network is not network else baseline
    )
    earlier = on_built.warm_start(demands) if on_built else None
    clock = Clock(settings.solver.time_limit_s)
    solution = free = runner.stage(
        "solve", lambda: solve_routing(built.network, classes, demands, gamma, settings.solver, earlier, clock)
    )
    findings = Findings()
    if on_built:
        stable = runner.stage(
            "stabilise",
            lambda: reoptimise(built.network, settings, demands, gamma, free, on_built.deployed(demands, gamma), clock),
        )
        solution = stable.solution
        extra = stable.solution.objective / free.objective - 1 if free.objective else 0.0
        cost = StabilityCost(free_objective=free.objective, free_lower_bound=free.lower_bound, extra=extra)
        findings += Findings({"stability": cost, "retired_routers": sorted(retired)}, warnings=stable.warnings)
    if with_advice and free.shortfall and any(link.modules for link in network.links):
        findings += runner.stage("remedy", lambda: advise(inputs, demands, cushion.gamma, clock))
    if with_advice and (window := demands.window):
        findings += runner.stage("review", lambda: review(inputs, demands, window, baseline, runner.mapper))
    solution = replace(solution, timed_out=solution.timed_out or clock.has_cut_work)
    return finish("redimension", inputs, demands, cushion, built.on_whole(solution), findings, baseline, runner)


def _repeats(plan: Plan, deployed: Plan) -> bool:
    """A run that has accepted its own plan, and is repeated, has nothing new to publish."""
    return (
        plan.verdict == deployed.verdict == "safe"
        and plan.summary.as_of == deployed.summary.as_of
        and plan.summary.stray_rows == deployed.summary.stray_rows
        and plan.demands == deployed.demands
        and not len(plan.tables["changes"])
        and all(plan.tables[name] == deployed.tables[name] for name in ("links", "routers"))
        and plan.summary.settings == deployed.summary.settings
    )


def _is_older(plan: Plan, deployed: Plan) -> bool:
    new = plan.summary.as_of
    old = deployed.summary.as_of
    return bool(new and old and datetime.fromisoformat(new) < datetime.fromisoformat(old))
