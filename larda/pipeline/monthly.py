"""The monthly run, from the config to a published plan."""

from larda.pipeline.advice import review
from larda.pipeline.demands import demands_of
from larda.pipeline.finish import finish
from larda.pipeline.publish import publish
from larda.pipeline.purchase import sufficient_purchase
from larda.pipeline.request import Request, hold_store, on_deployed, read_inputs
from larda.pipeline.runner import Runner
from larda.plan.assembly.bandwidth_constraints import ceiling_bcs
from larda.plan.assembly.purchase import with_additions
from larda.plan.assembly.results import RunResult
from larda.plan.baseline import deployed_state, retired_routers
from larda.plan.model import Plan
from larda.plan.store.store import Store
from larda.plan.verdict import with_verdict
from larda.resilience.cushion import cushion_weights
from larda.solver.capacity.solve import check_offer
from larda.traffic.forecast import forecast


def dimension(request: Request, runner: Runner) -> Plan:
    """Plan the purchase. The deployed plan only says which routers have been retired, and how ties fall."""
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings = inputs.settings
    classes = settings.classes
    check_offer(inputs.network)
    store = Store(settings.output)
    as_of = request.window_end(settings.timezone)
    with hold_store(request, store):
        baseline = runner.stage("baseline", lambda: request.baseline_plan(store))
        inputs = on_deployed(inputs, deployed_state(baseline) if baseline else None)
        network = inputs.network
        retired = retired_routers(baseline, network)
        today = runner.stage("demands", lambda: demands_of(inputs, as_of, runner.mapper, retired))
        future = runner.stage("forecast", lambda: forecast(settings, network, today, runner.mapper))
        demands = future.demands
        cushion = runner.stage("cushion", lambda: cushion_weights(network, demands, network.can_exist))
        purchase = runner.stage(
            "solve",
            lambda: sufficient_purchase(network, classes, demands, cushion.gamma, settings.solver, future.earlier_kbps),
        )
        solution = purchase.solution
        last_week = None
        if window := demands.window:
            last_week = runner.stage("review", lambda: review(inputs, demands, window, None, runner.mapper))
        result = RunResult(
            "dimension", inputs, demands, cushion, solution, last_week, purchase=purchase, growth=future.growth
        )
        plan = finish(result, runner, ceiling_bcs(with_additions(network, solution.additions), classes))
        plan = with_verdict(plan, None, inputs.what_if, None)
        return runner.stage("write", lambda: publish(plan, settings, None, request.out, runner.seconds))
