"""The stages that both runs share, from a routing to a validated plan."""

import numpy as np

from larda.errors import InvalidPlanError, listed
from larda.network.deployed import standby_flags
from larda.network.existing import check_kept_lsps_fit
from larda.network.model import Network
from larda.network.name_columns import numbers_of
from larda.network.paths import path_keys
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
from larda.resilience.standby import StandbyRequest
from larda.units import Flags
from larda.validation.validate import validate


def finish(result: RunResult, runner: Runner, bcs: BandwidthConstraints | None = None) -> Plan:
    """Add backups, names and BCs to a routing, and return the validated plan. The BCs are chosen unless given."""
    settings = result.inputs.settings
    demands = result.demands
    solution = result.solution
    network = with_additions(result.inputs.network, solution.additions)
    classes = settings.classes
    check_kept_lsps_fit(network, settings)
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
    plan = runner.stage("assemble", lambda: assemble(result, allocation, tables, protection))
    runner.stage("validate", lambda: _require_valid(plan))
    return plan


def _protect(result: RunResult, network: Network) -> Protection:
    demands = result.demands
    solution = result.solution
    state = result.deployed
    planned = solution.guarantee.backups if solution.guarantee else None
    has_news = bool(result.stability and result.stability.has_news)
    deployed = DeployedPaths(state.lsps(demands).paths, state.backups(demands), has_news) if state else None
    settings = result.inputs.settings
    standby = StandbyRequest(result.cushion.gamma, _was_standby(result)) if settings.routers.standby else None
    return protect(network, settings.classes, demands, solution.routing, planned, deployed, standby)


def _was_standby(result: RunResult) -> Flags:
    paths = result.solution.routing.paths
    if not (state := result.deployed):
        return np.zeros(len(paths.demand), np.bool_)
    origin = numbers_of(path_keys(paths), path_keys(state.lsps(result.demands).paths))
    return np.append(standby_flags(state.named.lsps), False)[origin]


def _require_valid(plan: Plan) -> None:
    if faults := validate(plan.tables, claims_of(plan)):
        raise InvalidPlanError(f"The plan failed validation and was not written. Please report this.\n{listed(faults)}")
