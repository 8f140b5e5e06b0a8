"""The monthly run, from the config to a published plan."""

from larda.allocation.purchase import purchase_table
from larda.cushion.weights import cushion_weights
from larda.pipeline.finish import Findings, finish
from larda.pipeline.publish import publish
from larda.pipeline.request import Request, hold_store, read_inputs
from larda.pipeline.review import review
from larda.pipeline.runner import Runner
from larda.plan.baseline import retired_routers
from larda.plan.model import Plan
from larda.plan.store import Store
from larda.plan.verdict import with_verdict
from larda.solver.capacity.larda import check_offer, larda
from larda.traffic.estimate import estimate_demands
from larda.traffic.forecast import forecast


def dimension(request: Request, runner: Runner) -> Plan:
    """The purchase does not depend on the deployed plan, which only says which routers have been retired."""
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings, network, classes = inputs.settings, inputs.network, inputs.settings.classes
    check_offer(network)
    store, as_of = Store(settings.output), request.window_end(settings.timezone)
    with hold_store(request, store):
        deployed = runner.stage("baseline", lambda: request.baseline_plan(store))
        retired = retired_routers(deployed, network)
        today = runner.stage("demands", lambda: estimate_demands(settings, network, as_of, runner.mapper, retired))
        future = runner.stage("forecast", lambda: forecast(settings, network, today, runner.mapper))
        demands = future.demands
        cushion = runner.stage("cushion", lambda: cushion_weights(network, demands))
        gamma = cushion.gamma
        solution = runner.stage(
            "solve", lambda: larda(network, classes, demands, gamma, settings.solver, future.earlier_kbps)
        )
        additions = purchase_table(network, classes, demands, gamma, solution)
        findings = Findings({"growth": list(future.growth)}, {"additions": additions})
        if window := demands.window:
            findings += runner.stage("review", lambda: review(inputs, demands, window, None, runner.mapper))
        plan = finish("dimension", inputs, demands, cushion, solution, findings, None, runner)
        plan = with_verdict(plan, None, inputs.growth_override, None)
        return runner.stage("write", lambda: publish(plan, inputs, None, request.out, runner.seconds))
