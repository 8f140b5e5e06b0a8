"""The stages that both runs share, from a routing to a validated plan."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from larda.concerns import Concern
from larda.errors import InvalidPlanError, listed
from larda.network.bandwidth_model import (
    bandwidth_model,
)
from larda.pipeline.runner import Runner
from larda.plan.baseline import Baseline
from larda.plan.build.assemble import assemble
from larda.plan.build.purchase import with_additions
from larda.plan.build.tables import allocate
from larda.plan.changes import change_table, churn_of
from larda.plan.model import Inputs, Kind, Plan, claims_of
from larda.resilience.admission import failure_table
from larda.resilience.cushion import Cushion
from larda.resilience.failure_loads import protect
from larda.solver.result import Solution
from larda.traffic.demands import Demands
from larda.validation.validate import validate


@dataclass(frozen=True)
class Findings:
    """What only some runs add to a plan."""

    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pa.Table] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    concerns: tuple[Concern, ...] = ()

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            self.summary | other.summary,
            self.tables | other.tables,
            self.warnings + other.warnings,
            self.concerns + other.concerns,
        )


def finish(
    kind: Kind,
    inputs: Inputs,
    demands: Demands,
    cushion: Cushion,
    solution: Solution,
    findings: Findings,
    baseline: Baseline | None,
    runner: Runner,
) -> Plan:
    settings = inputs.settings
    network = with_additions(inputs.network, solution.additions)
    is_monthly = kind == "dimension"
    protection = runner.stage(
        "protect", lambda: protect(network, bandwidth_model(settings.classes), demands, solution.routing)
    )
    previous = baseline.previous(demands) if baseline else None
    allocation = runner.stage(
        "allocate",
        lambda: allocate(
            network, settings, demands, cushion.gamma, solution, protection, previous, keep_ceilings=is_monthly
        ),
    )
    failures = runner.stage(
        "failures", lambda: failure_table(network, settings.classes, protection, allocation.bcs_kbps)
    )
    tables = allocation.tables | findings.tables | {"failures": failures}
    if is_monthly:
        tables["links"] = tables["links"].append_column("installed_kbps", [inputs.network.arc_capacity_kbps])

    def assembled() -> Plan:
        summary = dict(findings.summary)
        if baseline:
            tables["changes"] = change_table(baseline.plan.tables, tables)
            summary |= {
                "baseline": baseline.plan.summary.id,
                "churn": churn_of(tables["changes"], len(baseline.plan.lsps)),
            }
        warnings = findings.warnings + protection.warnings
        return assemble(
            kind,
            inputs,
            demands,
            cushion,
            solution,
            tables,
            allocation.bc_percent,
            warnings,
            findings.concerns,
            **summary,
        )

    plan = runner.stage("assemble", assembled)
    runner.stage("validate", lambda: _require_valid(plan))
    return plan


def _require_valid(plan: Plan) -> None:
    if faults := validate(plan.tables, claims_of(plan)):
        raise InvalidPlanError(f"The plan failed validation and was not written. Please report this.\n{listed(faults)}")
