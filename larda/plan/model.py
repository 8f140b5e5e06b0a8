"""A plan: the content of plan.json, and the tables beside it. docs/plan-files.md describes both."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, computed_field

from larda.concerns import Concern
from larda.config.classes import ClassType, FailureKind, TeClass
from larda.config.settings import BcModel, Settings, Stability
from larda.network.model import Network
from larda.network.router_setup import RouterSetup
from larda.traffic.demands import Quality
from larda.traffic.forecast import Growth
from larda.traffic.replay import Outcome
from larda.traffic.trend import Trend
from larda.validation.validate import Claims

FORMAT_VERSION = 2
NO_BASELINE = "none"
Kind = Literal["redimension", "dimension"]
Verdict = Literal["safe", "review"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class InputFile(Record):
    role: str
    path: str
    sha256: str


class ClassTotals(Record):
    ct: int
    name: str
    demand_kbps: int
    reserved_kbps: int
    unserved_kbps: int
    least_unserved_kbps: int
    lsps: int
    alpha: float | None


class BindingLink(Record):
    link: str
    src: str
    dst: str
    constraint: str


class Remedy(Record):
    """What clears a shortfall or an exposure, in price times gamma. The modules are in the table `remedy`."""

    cost: float
    lower_bound: float


class Guard(Record):
    """One kind of failure that classes are guarded against, and how many of that kind there are."""

    kind: FailureKind
    lowest_ct: int
    failures: int
    survived: int


class Survival(Record):
    """How the guarded classes fare. The tables `failures` and `exposures` have each failure."""

    guards: list[Guard]
    is_proved_impossible: bool = False
    """Of an exposed plan: whether no plan at all survives. Otherwise none was found."""
    cost_without: float | None = None
    """What a monthly plan would cost with no class guarded, in price times gamma."""
    lower_bound_without: float | None = None
    price_without: float | None = None
    """That purchase's price."""


class Churn(Record):
    """Counts of LSPs, and of BCs."""

    lsps_before: int
    added: int
    removed: int
    moved: int
    resized: int
    new_backups: int
    bcs_changed: int


class StabilityCost(Record):
    """The plan that would be made without a baseline, and by what share this one costs more."""

    free_objective: float
    free_lower_bound: float
    extra: float


class RolloutStep(Record):
    number: int
    title: str
    folder: str
    routers: list[str]
    disrupted_lsps: list[str]
    lapses: list[str] = []
    """The guarded failures that the baseline and the plan survive, but some moment of this step does not."""
    newly_survived: int = 0
    """Of the last step: how many guarded failures the plan survives, and the baseline does not."""


class WhatIf(Record):
    """What a run was told to assume: another growth, a baseline that is not deployed, or a smaller network."""

    growth: float | None = None
    baseline: str | None = None
    """A plan's id, or NO_BASELINE."""
    without: list[str] = []
    """Such as "link AB"."""

    @property
    def label(self) -> str:
        """Return the words that go with the plan wherever it is named; none if nothing is assumed."""
        growth = [] if self.growth is None else [f"at growth {self.growth:g}"]
        baseline = [] if self.baseline is None else [f"from baseline {self.baseline}"]
        without = [f"without {', '.join(self.without)}"] if self.without else []
        return " ".join(["what-if", *growth, *without, *baseline]) if growth or without or baseline else ""


class Summary(Record):
    format_version: int = FORMAT_VERSION
    larda_version: str
    id: str
    name: str
    kind: Kind
    status: Literal["ok", "exposed", "shortfall"]
    concerns: list[Concern]
    what_if: WhatIf | None = None
    objective: float
    lower_bound: float
    gap: float
    bc_percent: list[int | float]
    te_classes: list[TeClass] | None = None
    """The TE-class map, which is empty under plain TE. In a plan of format 1 it follows from the classes."""
    router_setup: RouterSetup | None = None
    """A plan of format 1 has none."""
    baseline: str | None = None
    as_of: str | None
    window_start: str | None
    method: str
    iterations: int
    timed_out: bool
    may_serve_more: bool = False
    classes: list[ClassTotals]
    binding_links: list[BindingLink]
    survival: Survival | None = None
    churn: Churn | None = None
    stability: StabilityCost | None = None
    rollout: list[RolloutStep] = []
    last_week: Outcome | None = None
    retired_routers: list[str] = []
    remedy: Remedy | None = None
    growth: list[Growth] = []
    trend: Trend | None = None
    traffic: Quality | None
    warnings: list[str]
    seconds: dict[str, float]
    store: str
    inputs: list[InputFile]
    settings: dict[str, Any]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        """Return `safe` if an engineer may apply the rollout without reading further."""
        return "review" if self.concerns else "safe"

    @property
    def stray_rows(self) -> int:
        return self.traffic.left_out.get("stray", 0) if self.traffic else 0

    @property
    def title(self) -> str:
        """Return the id, with the label of a what-if."""
        return f"{self.id} ({self.what_if.label})" if self.what_if else self.id


@dataclass(frozen=True)
class Plan:
    """A validated plan. Its tables are Arrow tables; `.to_pandas()` makes a DataFrame of one."""

    summary: Summary = field(repr=False)
    tables: Mapping[str, pa.Table] = field(repr=False)
    folder: Path | None = None
    failure_load_percent: NDArray[np.int16] | None = field(default=None, repr=False, compare=False)
    """[row of `failures`, arc], on the way to the report. It is not stored."""

    @property
    def status(self) -> str:
        return self.summary.status

    @property
    def verdict(self) -> Verdict:
        return self.summary.verdict

    @property
    def objective(self) -> float:
        return self.summary.objective

    @property
    def lower_bound(self) -> float:
        return self.summary.lower_bound

    @property
    def gap(self) -> float:
        return self.summary.gap

    @property
    def demands(self) -> pa.Table:
        return self.tables["demands"]

    @property
    def lsps(self) -> pa.Table:
        return self.tables["lsps"]

    @property
    def links(self) -> pa.Table:
        return self.tables["links"]


def classes_of(plan: Plan) -> tuple[ClassType, ...]:
    return tuple(ClassType.model_validate(entry) for entry in plan.summary.settings["classes"])


def largest_lsps(plan: Plan, count: int) -> pa.Table:
    order = [("bandwidth_kbps", "descending"), ("name", "ascending")]
    return plan.lsps.take(pc.select_k_unstable(plan.lsps, count, order)) if len(plan.lsps) else plan.lsps


def is_shared(plan: Plan) -> bool:
    return bool(plan.summary.settings["network"]["capacity"] == "shared")


def bc_model_of(plan: Plan) -> BcModel:
    bc_model: BcModel = plan.summary.settings["network"].get("bc_model", "rdm")
    return bc_model


def claims_of(plan: Plan) -> Claims:
    """Return what the validator is to hold the plan's tables to."""
    thresholds = Stability.model_validate(plan.summary.settings["stability"]) if plan.summary.baseline else None
    return Claims(
        classes_of(plan),
        is_shared(plan),
        plan.status,
        plan.objective,
        plan.lower_bound,
        thresholds,
        spread_demand_fits=plan.summary.format_version > 1,
        bc_model=bc_model_of(plan),
    )


@dataclass(frozen=True)
class Inputs:
    """What a run starts from."""

    config: Path
    settings: Settings
    network: Network
    files: list[InputFile]
    warnings: tuple[str, ...]
    concerns: tuple[Concern, ...]
    growth_override: float | None
    """The run's own growth, if that is not the config's."""
    without: tuple[str, ...] = ()
    """What the run takes out of the network, such as "link AB"."""
    network_as_filed: Network | None = None
    """If it takes anything out."""

    @property
    def what_if(self) -> WhatIf:
        return WhatIf(growth=self.growth_override, without=list(self.without))
