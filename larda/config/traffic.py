"""The config's `traffic` section."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from larda.config.fields import AnyCase, AnySpelling, FilePath, Location, OneOrMore, Percent, Section, Zone
from larda.config.limits import MAX_WINDOW_DAYS
from larda.config.quantities import DecimalMark

DateOrder = Literal["day-first", "month-first"]
Unit = Literal["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "bytes/s", "bytes/interval", "counter32", "counter64"]


class BusyHours(Section):
    """From `start` up to `end` o'clock in the config's time zone; over midnight if `end` is the smaller."""

    start: float = Field(ge=0, lt=24)
    end: float = Field(gt=0, le=24)
    weekdays_only: bool = False

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end are equal; for whole days write 0 and 24")
        return self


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
    start: str | None = None
    end: str | None = None
    duration: str | None = None
    sampling: str | None = None

    @model_validator(mode="after")
    def _has_one_class_column(self) -> Self:
        if sum(name is not None for name in (self.ct, self.dscp, self.tos)) > 1:
            raise ValueError("name only one of 'ct', 'dscp' and 'tos'")
        return self

    @model_validator(mode="after")
    def _gives_each_column_one_role(self) -> Self:
        ends = [self.src, self.dst] if self.lsp is None else [self.lsp]
        roles = [self.timestamp, *ends, self.rate, self.ct, self.dscp, self.tos]
        names = [name.strip().casefold() for name in roles if name is not None]
        if "" in (*names, *(self.series or ())):
            raise ValueError("a column's name is empty; write it as the file has it")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the column {twice[0]!r} is named for two things; give each its own")
        return self


class TrafficSettings(Section):
    measurements: Location | None = None
    demands: FilePath | None = None
    window_days: int = Field(28, ge=1, le=MAX_WINDOW_DAYS)
    missing: Annotated[Literal["skip", "zero"], AnyCase] = "skip"
    growth: float = Field(1.0, gt=0)
    busy_hours: BusyHours | None = None
    max_age_hours: float | None = Field(None, gt=0)
    min_coverage_percent: Percent | None = Field(None, ge=0, le=100)
    columns: Columns = Columns()
    where: dict[str, OneOrMore] = Field(default_factory=dict)
    unit: Annotated[Unit, AnySpelling] | None = None
    decimal_mark: DecimalMark | None = None
    date_order: Annotated[DateOrder, AnyCase] | None = None
    sampling: float = Field(1.0, gt=0)
    interval_s: int | None = Field(None, ge=1, le=86_400)
    timezone: Zone | None = None
    lsp_pattern: str | None = None
    includes_kept_lsps: bool | None = None
    unknown_routers: Annotated[Literal["refuse", "skip"], AnyCase] = "refuse"
    unreadable_files: Annotated[Literal["refuse", "skip"], AnyCase] = "refuse"

    @property
    def source(self) -> str:
        """Return the measurements' place as a message names it: a URI loses its credentials and options."""
        return re.sub(r"://(?:[^?]*@)?([^?]*).*", r"://\1", self.measurements or "")

    @property
    def has_counters(self) -> bool:
        return self.unit in ("counter32", "counter64")

    def is_in_lsp_name(self, end: str) -> bool:
        """Tell whether the LSP's name gives 'src' or 'dst'. Otherwise a column does."""
        return f"(?P<{end}>" in (self.lsp_pattern or "")

    @property
    def has_class_in_lsp_name(self) -> bool:
        return "(?P<ct>" in (self.lsp_pattern or "")

    @field_validator("where", mode="before")
    @classmethod
    def _by_the_files_names(cls, where: Any) -> Any:
        """Undo what reading the config does to a key such as 'Load (Mbps)'."""
        return {str(key).replace("_(", " ("): own for key, own in where.items()} if isinstance(where, dict) else where

    @field_validator("lsp_pattern")
    @classmethod
    def _names_both_ends(cls, pattern: str | None) -> str | None:
        try:
            groups = set(re.compile("(?P<src>)(?P<dst>)" if pattern is None else pattern).groupindex)
        except re.error as error:
            raise ValueError(f"{pattern!r} is not a regular expression ({error})") from None
        if not groups & {"src", "dst"} or groups - {"src", "dst", "ct"}:
            raise ValueError(
                f"{pattern!r} needs the groups (?P<src>...) and (?P<dst>...), or one of them, and may have (?P<ct>...)"
            )
        return pattern

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.measurements is None) == (self.demands is None):
            raise ValueError("give either 'measurements' or 'demands', and not both")
        if self.columns.lsp and not self.lsp_pattern:
            raise ValueError("'columns.lsp' and 'lsp_pattern' go together; add the missing one")
        if self.where and self.demands:
            raise ValueError("'where' chooses rows of measurements, and not of a demand table; remove it")
        flow_columns = {self.columns.start, self.columns.end, self.columns.duration} - {None, "none"}
        if flow_columns and self.unit != "bytes/interval":
            raise ValueError("only the bytes of flows have a start, an end or a duration; set 'unit' to bytes/interval")
        if self.columns.sampling not in (None, "none") and self.has_counters:
            raise ValueError("a counter cannot have a column of sampling rates; remove 'columns.sampling'")
        if self.has_class_in_lsp_name and (self.columns.ct or self.columns.dscp or self.columns.tos):
            raise ValueError("both 'lsp_pattern' and 'columns' give the class; keep one")
        if self.unit is None and ("mbps" not in self.columns.rate.casefold() or "Bps" in self.columns.rate):
            raise ValueError(f"say which 'unit' the column {self.columns.rate!r} has: {', '.join(get_args(Unit))}")
        return self
