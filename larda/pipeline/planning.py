"""The weekly and the monthly run, from the config to a published plan."""

from dataclasses import replace

from larda.allocation.purchase import purchase_table, with_additions
from larda.allocation.tables import allocate
from larda.cushion.weights import cushion_weights
from larda.errors import InvalidPlanError, listed
from larda.pipeline.publish import publish
from larda.pipeline.remedy import NO_ADVICE, advise
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.plan.assemble import assemble
from larda.plan.model import Plan, claims_of
from larda.solver.capacity.larda import check_offer, larda
from larda.solver.larra import larra
from larda.traffic.estimate import estimate_demands
from larda.traffic.forecast import forecast
from larda.validation.validate import validate


def redimension(request: Request, runner: Runner) -> Plan:
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings, network, classes = inputs.settings, inputs.network, inputs.settings.classes
    as_of = request.window_end(settings.timezone)
    demands = runner.stage("demands", lambda: estimate_demands(settings, network, as_of, runner.mapper))
    cushion = runner.stage("cushion", lambda: cushion_weights(network, demands))
    solution = runner.stage("solve", lambda: larra(network, classes, demands, cushion.gamma, settings.solver))
    advice = NO_ADVICE
    if solution.shortfall and any(link.modules for link in network.links):
        advice = runner.stage("remedy", lambda: advise(inputs, demands, cushion.gamma, runner.seconds["solve"]))
    allocation = runner.stage("allocate", lambda: allocate(network, classes, demands, cushion.gamma, solution))
    allocation = replace(allocation, tables=allocation.tables | advice.tables)
    plan = assemble(
        "redimension", inputs, demands, cushion, solution, allocation, advice.warnings, remedy=advice.remedy
    )
    runner.stage("validate", lambda: _validate(plan))
    return runner.stage("write", lambda: publish(plan, inputs, request.out, runner.seconds))


def dimension(request: Request, runner: Runner) -> Plan:
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings, network, classes = inputs.settings, inputs.network, inputs.settings.classes
    check_offer(network)
    as_of = request.window_end(settings.timezone)
    today = runner.stage("demands", lambda: estimate_demands(settings, network, as_of, runner.mapper))
    future = runner.stage("forecast", lambda: forecast(settings, network, today, runner.mapper))
    demands = future.demands
    cushion = runner.stage("cushion", lambda: cushion_weights(network, demands))
    gamma = cushion.gamma
    solution = runner.stage(
        "solve", lambda: larda(network, classes, demands, gamma, settings.solver, future.earlier_kbps)
    )
    built = with_additions(network, solution.additions)
    allocation = runner.stage(
        "allocate", lambda: allocate(built, classes, demands, gamma, solution, keep_ceilings=True)
    )
    purchase = {
        "additions": purchase_table(network, classes, demands, gamma, solution),
        "links": allocation.tables["links"].append_column("installed_kbps", [network.arc_capacity_kbps]),
    }
    allocation = replace(allocation, tables=allocation.tables | purchase)
    plan = assemble("dimension", inputs, demands, cushion, solution, allocation, growth=list(future.growth))
    runner.stage("validate", lambda: _validate(plan))
    return runner.stage("write", lambda: publish(plan, inputs, request.out, runner.seconds))


def _validate(plan: Plan) -> None:
    if faults := validate(plan.tables, claims_of(plan)):
        raise InvalidPlanError(f"The plan failed validation and was not written. Please report this.\n{listed(faults)}")
