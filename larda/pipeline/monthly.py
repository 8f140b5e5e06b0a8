"""The monthly run, from the config to a published plan."""

from dataclasses import replace

from larda.pipeline.finish import Findings, finish
from larda.pipeline.publish import publish
from larda.pipeline.request import Request, hold_store, read_inputs
from larda.pipeline.review import review
from larda.pipeline.runner import Runner
from larda.pipeline.top_up import sufficient_purchase
from larda.plan.baseline import labelled, retired_routers
from larda.plan.build.purchase import purchase_table
from larda.plan.model import Plan
from larda.plan.store.store import Store
from larda.plan.verdict import with_verdict
from larda.resilience.cushion import cushion_weights
from larda.solver.capacity.solve import check_offer
from larda.traffic.estimate import estimate_demands
from larda.traffic.forecast import forecast


def dimension(request: Request, runner: Runner) -> Plan:
    """Plan the purchase. The deployed plan only says which routers have been retired, and how ties fall."""
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings = inputs.settings
    network = inputs.network
    classes = inputs.settings.classes
    check_offer(network)
    store = Store(settings.output)
    as_of = request.window_end(settings.timezone)
    with hold_store(request, store):
        deployed = runner.stage("baseline", lambda: request.baseline_plan(store))
        network = labelled(network, deployed)
        inputs = replace(inputs, network=network)
        retired = retired_routers(deployed, network)
        today = runner.stage("demands", lambda: estimate_demands(settings, network, as_of, runner.mapper, retired))
        future = runner.stage("forecast", lambda: forecast(settings, network, today, runner.mapper))
        demands = future.demands
        cushion = runner.stage("cushion", lambda: cushion_weights(network, demands, network.can_exist))
        purchase = runner.stage(
            "solve",
            lambda: sufficient_purchase(network, classes, demands, cushion.gamma, settings.solver, future.earlier_kbps),
        )
        solution = purchase.solution
        additions = purchase_table(network, classes, demands, purchase.gamma, solution)
        findings = Findings({"growth": list(future.growth)}, {"additions": additions}, concerns=purchase.concerns)
        if window := demands.window:
            findings += runner.stage("review", lambda: review(inputs, demands, window, None, runner.mapper))
        plan = finish("dimension", inputs, demands, cushion, solution, findings, None, runner)
        plan = with_verdict(plan, None, inputs.growth_override, None)
        return runner.stage("write", lambda: publish(plan, inputs, None, request.out, runner.seconds))
