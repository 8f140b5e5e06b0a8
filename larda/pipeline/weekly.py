"""The weekly run, from the config to a published plan."""

from dataclasses import replace
from datetime import datetime
from functools import partial

from larda.config.classes import lowest_guarded
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.deployed import DeployedState
from larda.network.existing import check_kept_lsps_fit
from larda.network.model import Network
from larda.pipeline.advice import find_remedy, review
from larda.pipeline.demands import demands_of, measured_trend
from larda.pipeline.finish import finish
from larda.pipeline.publish import publish
from larda.pipeline.request import Request, hold_store, on_deployed, read_inputs
from larda.pipeline.runner import Runner
from larda.plan.assembly.provenance import template_digests
from larda.plan.assembly.results import RunResult
from larda.plan.baseline import deployed_state
from larda.plan.model import Inputs, Plan
from larda.plan.store.store import Store
from larda.plan.verdict import with_verdict
from larda.resilience.cushion import cushion_weights
from larda.solver.params import DEFAULT_PARAMS
from larda.solver.progress import Clock
from larda.solver.reoptimisation.numbered import NumberedState
from larda.solver.reoptimisation.solve import Reoptimised, reoptimise
from larda.solver.result import Solution
from larda.solver.routing.solve import solve_routing
from larda.solver.survival.params import STARTING_PARAMS
from larda.solver.survival.solve import solve_survival
from larda.solver.survival.stable import reoptimise_survival
from larda.solver.unbuilt import without_unbuilt_links
from larda.traffic.demands import Demands
from larda.traffic.quality.changes import change_concerns
from larda.units import Floats

# Of a time limit, for a surviving plan from scratch. The rest is for staying close to the deployed one.
_AFRESH_TIME_SHARE = 0.6
# A longer history would take longer to read than all the rest of a small run.
_TREND_WEEKS = 13


def redimension(request: Request, runner: Runner) -> Plan:
    """Plan from the deployed plan and publish. Accept the new plan too, if the config says so and it is safe."""
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings = inputs.settings
    store = Store(settings.output)
    with hold_store(request, store):
        baseline = runner.stage("baseline", lambda: request.baseline_plan(store))
        deployed = deployed_state(baseline) if baseline else None
        if deployed and inputs.network_as_filed:
            deployed = deployed.draining(inputs.network_as_filed, inputs.network)
        plan = weekly_plan(inputs, request.window_end(settings.timezone), deployed, runner)
        plan = with_verdict(plan, baseline, inputs.what_if, store.recorded_as_deployed())
        may_accept = settings.stability.auto_accept and request.out is None and request.baseline is None
        if may_accept and baseline and _repeats(plan, baseline) and store.has_whole(baseline.summary.id):
            store.record_run(baseline.summary.id)
            return baseline
        plan = runner.stage("write", lambda: publish(plan, settings, deployed, request.out, runner.seconds))
        if may_accept and plan.verdict == "safe" and not (baseline and _is_older(plan, baseline)):
            store.accept(plan)
        return plan


def weekly_plan(
    inputs: Inputs,
    as_of: datetime | None,
    deployed: DeployedState | None,
    runner: Runner,
    *,
    with_advice: bool = True,
    retired: frozenset[str] = frozenset(),
) -> Plan:
    """Make and validate a plan, and write nothing. `with_advice` adds the look at last week, and the remedy."""
    settings = inputs.settings
    state = remedy = last_week = None
    inputs = on_deployed(inputs, deployed)
    check_kept_lsps_fit(inputs.network, settings)
    if deployed:
        _refuse_renamed_routers(deployed.network, inputs.network, settings)
        _refuse_other_model(deployed.network, inputs)
        retired |= deployed.retired_routers(inputs.network)
        state = NumberedState(deployed, inputs.network, settings.classes)
    network = inputs.network

    demands = runner.stage("demands", lambda: demands_of(inputs, as_of, runner.mapper, retired))
    if state:
        demands = state.with_silent_pairs(demands)
        jumps = change_concerns(demands, state.demands(), network, settings.classes)
        demands = replace(demands, concerns=(*demands.concerns, *jumps))
    cushion = runner.stage("cushion", lambda: cushion_weights(network, demands, network.is_built))
    solution, stability, clock = _route(inputs, demands, cushion.gamma, state, runner)
    is_exposed = solution.guarantee and not solution.guarantee.is_met
    if with_advice and (solution.shortfall or is_exposed) and any(link.modules for link in network.links):
        remedy = runner.stage("remedy", lambda: find_remedy(inputs, demands, cushion.gamma, solution, clock))
    if with_advice and (window := demands.window):
        last_week = runner.stage("review", lambda: review(inputs, demands, window, state, runner.mapper))
        trend = runner.stage("forecast", lambda: measured_trend(inputs, demands, runner.mapper, _TREND_WEEKS))
        last_week = replace(last_week, trend=trend)
    solution = replace(solution, timed_out=solution.timed_out or clock.has_cut_work)
    result = RunResult("redimension", inputs, demands, cushion, solution, last_week, state, retired, stability, remedy)
    return finish(result, runner)


def _route(
    inputs: Inputs, demands: Demands, whole_gamma: Floats, state: NumberedState | None, runner: Runner
) -> tuple[Solution, Reoptimised | None, Clock]:
    """Solve from scratch on the built links, then stay close to the deployed state. The run's clock starts here."""
    settings = inputs.settings
    built = without_unbuilt_links(inputs.network, settings.classes, demands)
    gamma = built.gamma(whole_gamma)
    if state and built.network is not inputs.network:
        state = NumberedState(state.named, built.network, settings.classes)
    warm = state.warm_start(demands) if state else None
    clock = Clock(settings.solver.time_limit_s)
    given = built.network, settings.classes, demands, gamma
    is_guarded = bool(lowest_guarded(settings.classes))
    params = STARTING_PARAMS if is_guarded else DEFAULT_PARAMS
    solution = runner.stage("solve", lambda: solve_routing(*given, settings.solver, warm, clock, params))
    if is_guarded:
        afresh = clock.shortened(_AFRESH_TIME_SHARE if state else 1)
        protected = runner.stage("survive", lambda: solve_survival(*given, solution, afresh))
        solution = protected.solution
        stabilise = partial(reoptimise_survival, from_scratch=protected)
    else:
        stabilise = partial(reoptimise, from_scratch=solution)
    if not state:
        return built.on_whole(solution), None, clock
    stable = runner.stage("stabilise", lambda: stabilise(state, demands, gamma, settings.stability, clock=clock))
    return built.on_whole(stable.solution), stable, clock


def _refuse_renamed_routers(then: Network, today: Network, settings: Settings) -> None:
    """Raise, since a rollout would set up the new name's part, and then delete the old name's from the same box."""
    gone = {r.router_id: r.name for r in then.routers if r.router_id and r.name not in today.router_names}
    for router in today.routers:
        if router.router_id in gone and router.name not in then.router_names:
            raise InputError(
                f"{settings.network.nodes}: {router.name} has the router_id {router.router_id}, which "
                f"{gone[router.router_id]} has in the deployed plan. No rollout can rename a router. Keep the old name "
                "and add the new one to its aliases, or plan afresh with --baseline none."
            )


def _refuse_other_model(then: Network, inputs: Inputs) -> None:
    if then.bc_model != inputs.network.bc_model:
        raise InputError(
            f"{inputs.config}: network.bc_model is {inputs.network.bc_model}, but the deployed plan has "
            f"{then.bc_model}. A change of model takes every tunnel down, so no rollout can make it. Plan afresh with "
            "--baseline none, and apply the full configs in a maintenance window."
        )


def _repeats(plan: Plan, deployed: Plan) -> bool:
    """Tell whether a run that has accepted its own plan is only repeated, and so has nothing new to publish."""
    return (
        plan.verdict == deployed.verdict == "safe"
        and plan.summary.as_of == deployed.summary.as_of
        and plan.summary.stray_rows == deployed.summary.stray_rows
        and plan.demands == deployed.demands
        and not len(plan.tables["changes"])
        and all(plan.tables.get(name) == deployed.tables.get(name) for name in ("links", "routers", "existing_lsps"))
        and plan.summary.settings == deployed.summary.settings
        and template_digests(plan.summary.inputs) == template_digests(deployed.summary.inputs)
    )


def _is_older(plan: Plan, deployed: Plan) -> bool:
    new = plan.summary.as_of
    old = deployed.summary.as_of
    return bool(new and old and datetime.fromisoformat(new) < datetime.fromisoformat(old))
