"""The config file's keys, their defaults and the rules between them. docs/config.md describes each."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from larda.config.classes import ClassType, check_preemption, needed_te_classes
from larda.config.fields import (
    AnyCase,
    AnySpelling,
    Encoding,
    FilePath,
    Mbps,
    OneOrMore,
    Percent,
    PlainSpaces,
    Section,
    Zone,
)
from larda.config.limits import MIN_MODULE_MBPS
from larda.config.routers import RouterSettings
from larda.config.service import ServiceSettings
from larda.config.traffic import TrafficSettings
from larda.units import MAX_MBPS

Method = Literal["augmented", "subgradient", "exact"]
BcModel = Literal["rdm", "mam"]


class Module(Section):
    capacity_mbps: Mbps = Field(ge=MIN_MODULE_MBPS, le=MAX_MBPS)
    cost: float = Field(gt=0)


Modules = Annotated[
    Annotated[tuple[Module, ...], Tag("<list>")] | Annotated[FilePath, Tag("<file>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<file>"),
]


class LinkColumns(Section):
    """An inventory's own names for the columns of the links file."""

    name: str | None = None
    a: str | None = None
    b: str | None = None
    capacity: str | None = None
    status: str | None = None
    igp_metric: str | None = None
    igp_metric_ba: str | None = None
    cost: str | None = None
    gamma: str | None = None
    delay_ms: str | None = None
    srlg: str | None = None
    admin_groups: str | None = None
    a_interface: str | None = None
    b_interface: str | None = None
    a_address: str | None = None
    b_address: str | None = None


class NetworkSettings(Section):
    nodes: FilePath
    links: FilePath
    columns: LinkColumns = LinkColumns()
    unit: Annotated[Literal["bit/s", "kbit/s", "Mbit/s", "Gbit/s"], AnySpelling] | None = None
    in_service: OneOrMore | None = None
    capacity: Annotated[Literal["duplex", "shared"], AnyCase] = "duplex"
    modules: Modules = ()
    routes: FilePath | None = None
    lsps: FilePath | None = None
    bc_model: Annotated[BcModel, AnyCase] = "rdm"


class SolverSettings(Section):
    method: Annotated[Method, AnyCase] = "augmented"
    time_limit_s: float | None = Field(None, gt=0)


class ForecastSettings(Section):
    horizon_quarters: int = Field(0, ge=0, le=40)
    yearly_growth_percent: Percent = Field(0.0, ge=0, le=1000)


class Stability(Section):
    resize_percent: Percent = Field(10.0, ge=0)
    resize_mbps: Mbps = Field(1.0, ge=0)
    move_saving_percent: Percent = Field(20.0, ge=0, le=100)
    floor_mbps: Mbps = Field(0.1, ge=0.001, le=MAX_MBPS)
    auto_accept: bool = False


class Settings(Section):
    name: Annotated[str, PlainSpaces] = Field("network", min_length=1)
    timezone: Zone = "UTC"
    encoding: Encoding | None = None
    network: NetworkSettings
    traffic: TrafficSettings
    classes: tuple[ClassType, ...]
    solver: SolverSettings = SolverSettings()
    forecast: ForecastSettings = ForecastSettings()
    stability: Stability = Stability()
    routers: RouterSettings = RouterSettings()
    service: ServiceSettings = ServiceSettings()
    output: FilePath = Field(Path("plans"), validate_default=True)

    @field_validator("classes")
    @classmethod
    def _bcs_nest(cls, unsorted: tuple[ClassType, ...], info: ValidationInfo) -> tuple[ClassType, ...]:
        """Sort by CT, and check that the BCs nest. Arrays are indexed by a class's place in the result."""
        classes = tuple(sorted(unsorted, key=lambda class_type: class_type.ct))
        if not classes or classes[0].ct != 0:
            raise ValueError("there is no class with ct 0; add it, since BC0 bounds all classes together")
        is_nested = getattr(info.data.get("network"), "bc_model", "rdm") == "rdm"
        for outer, inner in pairwise(classes):
            if outer.ct == inner.ct:
                raise ValueError(f"ct {inner.ct} is listed twice; give each class its own number")
            if is_nested and inner.bc_percent > outer.bc_percent:
                raise ValueError(
                    f"the BCs do not nest: bc_percent is {inner.bc_percent:g} for CT{inner.ct} but "
                    f"{outer.bc_percent:g} for CT{outer.ct}. A BC covers its class and all higher ones, "
                    "so bc_percent must not rise with ct"
                )
        for what, values in (
            ("name", [repr(c.name.casefold()) for c in classes]),
            ("DSCP value", [str(dscp) for c in classes for dscp in set(c.dscp)]),
        ):
            if repeated := [value for value in values if values.count(value) > 1]:
                raise ValueError(f"two classes have the {what} {repeated[0]}; keep it for one of them")
        needed_te_classes(classes)
        check_preemption(classes)
        return classes

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        bare = [f"CT{c.ct}" for c in self.classes if not c.sizing_rules]
        if self.traffic.measurements and bare:
            raise ValueError(
                f"demand is estimated from measurements, so give {', '.join(bare)} an 'alpha' or an 'exceedance', "
                "or a 'percentile'"
            )
        if (self.traffic.columns.dscp or self.traffic.columns.tos) and not any(c.dscp for c in self.classes):
            raise ValueError("the class comes from DSCP or ToS, so list each class's values, as in 'dscp: [46]'")
        grows = self.forecast.yearly_growth_percent or any(c.yearly_growth_percent for c in self.classes)
        if grows and not self.forecast.horizon_quarters:
            raise ValueError("a yearly_growth_percent needs a horizon; set forecast.horizon_quarters")
        return self
