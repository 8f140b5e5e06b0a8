"""The config file's keys, their defaults and the rules between them. docs/config.md describes each."""

import re
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from larda.units import MOST_MBPS

Method = Literal["augmented", "subgradient", "exact"]
Unit = Literal["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "bytes/s", "bytes/interval", "counter32", "counter64"]
MOST_CLASSES = 8


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number, not yes or no")
    return value


def _path_or_uri(text: str, info: ValidationInfo) -> str:
    return text if "://" in text else str(_beside_config(Path(text), info))


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; write an IANA name such as Europe/Paris") from None
    return name


Location = Annotated[str, AfterValidator(_path_or_uri)]
Zone = Annotated[str, AfterValidator(_known_zone)]
FilePath = Annotated[Path, AfterValidator(_beside_config)]
Number = Annotated[float, BeforeValidator(_not_a_switch)]
Count = Annotated[int, BeforeValidator(_not_a_switch)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Module(Section):
    capacity_mbps: Number = Field(ge=0.001, le=MOST_MBPS)
    cost: Number = Field(gt=0)


Modules = Annotated[
    Annotated[tuple[Module, ...], Tag("<list>")] | Annotated[FilePath, Tag("<file>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<file>"),
]


class NetworkSettings(Section):
    nodes: FilePath
    links: FilePath
    capacity: Literal["duplex", "shared"] = "duplex"
    modules: Modules = ()
    routes: FilePath | None = None


class Columns(Section):
    """The collector's own names for the columns of the measurements."""

    timestamp: str = "timestamp"
    src: str = "src"
    dst: str = "dst"
    rate: str = "rate_mbps"
    ct: str | None = None
    dscp: str | None = None
    tos: str | None = None
    lsp: str | None = None
    series: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _has_one_class_column(self) -> Self:
        if sum(name is not None for name in (self.ct, self.dscp, self.tos)) > 1:
            raise ValueError("name only one of 'ct', 'dscp' and 'tos'")
        return self


class TrafficSettings(Section):
    measurements: Location | None = None
    demands: FilePath | None = None
    window_days: Count = Field(28, ge=1, le=3660)
    missing: Literal["skip", "zero"] = "skip"
    growth: Number = Field(1.0, gt=0)
    columns: Columns = Columns()
    unit: Unit | None = None
    sampling: Number = Field(1.0, gt=0)
    interval_s: Count | None = Field(None, ge=1, le=86_400)
    timezone: Zone | None = None
    lsp_pattern: str | None = None
    unknown_routers: Literal["refuse", "skip"] = "refuse"
    unreadable_files: Literal["refuse", "skip"] = "refuse"

    @field_validator("lsp_pattern")
    @classmethod
    def _names_both_ends(cls, pattern: str | None) -> str | None:
        try:
            groups = set(re.compile(pattern or "(?P<src>)(?P<dst>)").groupindex)
        except re.error as error:
            raise ValueError(f"{pattern!r} is not a regular expression ({error})") from None
        if not {"src", "dst"} <= groups <= {"src", "dst", "ct"}:
            raise ValueError(f"{pattern!r} needs the groups (?P<src>...) and (?P<dst>...), and may have (?P<ct>...)")
        return pattern

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.measurements is None) == (self.demands is None):
            raise ValueError("give either 'measurements' or 'demands', and not both")
        if (self.columns.lsp is None) != (self.lsp_pattern is None):
            raise ValueError("'columns.lsp' and 'lsp_pattern' go together; add the missing one")
        if self.unit is None and "mbps" not in self.columns.rate.casefold():
            raise ValueError(f"say which 'unit' the column {self.columns.rate!r} has: {', '.join(get_args(Unit))}")
        return self


class ClassType(Section):
    ct: Count = Field(ge=0, lt=MOST_CLASSES)
    name: str = Field(min_length=1)
    bc_percent: Number = Field(gt=0, le=100)
    alpha: Number | None = Field(None, ge=0)
    exceedance: Number | None = Field(None, ge=1e-12, le=0.5)
    share: Number | None = Field(None, ge=0, le=1)
    bc_min_percent: Number = Field(0.0, ge=0)
    max_paths: Count | None = Field(None, ge=1, le=1_000_000)
    max_hops: Count | None = Field(None, ge=1, le=1_000_000)
    max_delay_ms: Number | None = Field(None, gt=0)
    yearly_growth_percent: Number | None = Field(None, ge=0, le=1000)
    dscp: tuple[Annotated[Count, Field(ge=0, le=63)], ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.alpha is not None and self.exceedance is not None:
            raise ValueError(f"CT{self.ct} has both 'alpha' and 'exceedance'; keep one")
        if self.bc_min_percent > self.bc_percent:
            raise ValueError(
                f"CT{self.ct} has bc_min_percent {self.bc_min_percent:g} above its bc_percent {self.bc_percent:g}; "
                "lower the first or raise the second"
            )
        return self

    @property
    def sigmas(self) -> float:
        """The alpha of mean + alpha * sigma: as stated, or the Gaussian value for the stated exceedance."""
        return -NormalDist().inv_cdf(self.exceedance) if self.exceedance else self.alpha or 0.0


class SolverSettings(Section):
    method: Method = "augmented"
    time_limit_s: Number | None = Field(None, gt=0)


class Forecast(Section):
    horizon_quarters: Count = Field(0, ge=0, le=40)
    yearly_growth_percent: Number = Field(0.0, ge=0, le=1000)


class Settings(Section):
    name: str = Field("network", min_length=1)
    timezone: Zone = "UTC"
    network: NetworkSettings
    traffic: TrafficSettings
    classes: tuple[ClassType, ...]
    solver: SolverSettings = SolverSettings()
    forecast: Forecast = Forecast()
    output: FilePath = Field(Path("plans"), validate_default=True)

    @field_validator("classes")
    @classmethod
    def _dolls_nest(cls, unsorted: tuple[ClassType, ...]) -> tuple[ClassType, ...]:
        """Sort by CT. A class's place in the result is its *level*, which is what arrays are indexed by."""
        classes = tuple(sorted(unsorted, key=lambda class_type: class_type.ct))
        if not classes or classes[0].ct != 0:
            raise ValueError("there is no class with ct 0; add it, since BC0 bounds all classes together")
        for outer, inner in pairwise(classes):
            if outer.ct == inner.ct:
                raise ValueError(f"ct {inner.ct} is listed twice; give each class its own number")
            if inner.bc_percent > outer.bc_percent:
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
        return classes

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        bare = [f"CT{c.ct}" for c in self.classes if c.alpha is None and c.exceedance is None]
        if self.traffic.measurements and bare:
            raise ValueError(
                f"demand is estimated from measurements, so give {', '.join(bare)} an 'alpha' or an 'exceedance'"
            )
        if (self.traffic.columns.dscp or self.traffic.columns.tos) and not any(c.dscp for c in self.classes):
            raise ValueError("the class comes from DSCP or ToS, so list each class's values, as in 'dscp: [46]'")
        grows = self.forecast.yearly_growth_percent or any(c.yearly_growth_percent for c in self.classes)
        if grows and not self.forecast.horizon_quarters:
            raise ValueError("a yearly_growth_percent needs a horizon; set forecast.horizon_quarters")
        return self
