"""What the stages of a run found, from which its plan is built."""

from dataclasses import dataclass

import pyarrow as pa

from larda.concerns import Concern
from larda.plan.model import Inputs, Kind
from larda.resilience.cushion import Cushion
from larda.solver.reoptimisation.numbered import NumberedState
from larda.solver.reoptimisation.solve import Reoptimised
from larda.solver.result import Solution
from larda.traffic.demands import Demands
from larda.traffic.forecast import Growth
from larda.traffic.replay import Outcome
from larda.traffic.trend import Trend


@dataclass(frozen=True)
class WeekReview:
    profiles: pa.Table | None
    outcome: Outcome | None
    trend: Trend | None = None


@dataclass(frozen=True)
class Purchase:
    solution: Solution
    additions: pa.Table
    concerns: tuple[Concern, ...] = ()
    unguarded: "Purchase | None" = None
    """What would be bought if no class were guarded."""


@dataclass(frozen=True)
class RemedyResult:
    purchase: Purchase | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class RunResult:
    """A stage that did not run leaves None."""

    kind: Kind
    inputs: Inputs
    demands: Demands
    cushion: Cushion
    solution: Solution
    review: WeekReview | None
    deployed: NumberedState | None = None
    retired_routers: frozenset[str] = frozenset()
    stability: Reoptimised | None = None
    remedy: RemedyResult | None = None
    purchase: Purchase | None = None
    growth: tuple[Growth, ...] = ()
