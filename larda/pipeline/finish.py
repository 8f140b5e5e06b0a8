"""The stages that both runs share, from a routing to a validated plan."""

from larda.errors import InvalidPlanError, listed
from larda.network.model import Network
from larda.pipeline.runner import Runner
from larda.plan.assembly.assemble import assemble
from larda.plan.assembly.bandwidth_constraints import BandwidthConstraints
from larda.plan.assembly.purchase import with_additions
from larda.plan.assembly.results import RunResult
from larda.plan.assembly.survival import survival_tables
from larda.plan.assembly.tables import allocate
from larda.plan.model import Plan, claims_of
from larda.resilience.admission import failure_table
from larda.resilience.first_backups import DeployedPaths
from larda.resilience.protection import Protection, protect
from larda.validation.validate import validate


def finish(result: RunResult, runner: Runner, bcs: BandwidthConstraints | None = None) -> Plan:
    """Add backups, names and BCs to a routing, and return the validated plan. The BCs are chosen unless given."""
    settings = result.inputs.settings
    demands = result.demands
    solution = result.solution
    network = with_additions(result.inputs.network, solution.additions)
    classes = settings.classes
    protection = runner.stage("protect", lambda: _protect(result, network))
    allocation = runner.stage(
        "allocate",
        lambda: allocate(network, settings, demands, result.cushion.gamma, solution, protection, result.deployed, bcs),
    )
    failures = runner.stage("failures", lambda: failure_table(network, classes, protection, allocation.bcs_kbps))
    tables = {"failures": failures}
    if solution.guarantee:
        lsps = solution.routing, protection.backups
        tables = runner.stage("failures", lambda: survival_tables(network, classes, demands, *lsps, failures))
    plan = runner.stage("assemble", lambda: assemble(result, allocation, tables, protection.warnings))
    runner.stage("validate", lambda: _require_valid(plan))
    return plan


def _protect(result: RunResult, network: Network) -> Protection:
    demands = result.demands
    solution = result.solution
    state = result.deployed
    planned = solution.guarantee.backups if solution.guarantee else None
    has_news = bool(result.stability and result.stability.has_news)
    deployed = DeployedPaths(state.lsps(demands).paths, state.backups(demands), has_news) if state else None
    return protect(network, result.inputs.settings.classes, demands, solution.routing, planned, deployed)


def _require_valid(plan: Plan) -> None:
    if faults := validate(plan.tables, claims_of(plan)):
        raise InvalidPlanError(f"The plan failed validation and was not written. Please report this.\n{listed(faults)}")
