"""The weekly run, from the config to a published plan."""

from larda.allocation.tables import allocate
from larda.cushion.weights import cushion_weights
from larda.errors import InvalidPlanError, listed
from larda.pipeline.publish import publish
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.plan.assemble import assemble
from larda.plan.model import Plan, claims_of
from larda.solver.larra import larra
from larda.traffic.estimate import estimate_demands
from larda.validation.validate import validate


def redimension(request: Request, runner: Runner) -> Plan:
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings, network, classes = inputs.settings, inputs.network, inputs.settings.classes
    as_of = request.window_end(settings.timezone)
    demands = runner.stage("demands", lambda: estimate_demands(settings, network, as_of, runner.mapper))
    cushion = runner.stage("cushion", lambda: cushion_weights(network, demands))
    solution = runner.stage("solve", lambda: larra(network, classes, demands, cushion.gamma, settings.solver))
    allocation = runner.stage("allocate", lambda: allocate(network, classes, demands, cushion.gamma, solution))
    plan = runner.stage(
        "validate", lambda: _valid(assemble("redimension", inputs, demands, cushion, solution, allocation))
    )
    return runner.stage("write", lambda: publish(plan, inputs, request.out, runner.seconds))


def _valid(plan: Plan) -> Plan:
    if faults := validate(plan.tables, claims_of(plan)):
        raise InvalidPlanError(f"The plan failed validation and was not written. Please report this.\n{listed(faults)}")
    return plan
