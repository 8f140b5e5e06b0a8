"""The class types, and their priorities."""

from collections.abc import Sequence
from itertools import product
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from larda.config.fields import AnyCase, Percent, Section

MAX_CLASSES = 8
FailureKind = Literal["link", "srlg", "node"]
TeClass = tuple[int, int]
"""A class type and a priority."""
SPARE_TE_CLASSES = ((0, 7), (0, 0))
FAILURE_KINDS: tuple[FailureKind, ...] = get_args(FailureKind)


class ClassType(Section):
    ct: int = Field(ge=0, lt=MAX_CLASSES)
    name: str = Field(min_length=1)
    bc_percent: Percent = Field(gt=0, le=100)
    alpha: float | None = Field(None, ge=0)
    exceedance: float | None = Field(None, ge=1e-12, le=0.5)
    percentile: Percent | None = Field(None, ge=1, le=100)
    share: float | None = Field(None, ge=0, le=1)
    bc_min_percent: Percent = Field(0.0, ge=0)
    max_paths: int | None = Field(None, ge=1, le=1_000_000)
    max_hops: int | None = Field(None, ge=1, le=1_000_000)
    max_delay_ms: float | None = Field(None, gt=0)
    yearly_growth_percent: Percent | None = Field(None, ge=0, le=1000)
    setup_priority: int | None = Field(None, ge=0, le=7)
    hold_priority: int | None = Field(None, ge=0, le=7)
    dscp: tuple[Annotated[int, Field(ge=0, le=63)], ...] = ()
    survives: tuple[Annotated[FailureKind, AnyCase], ...] = ()
    exclude_admin_groups: tuple[str, ...] = ()
    include_admin_groups: tuple[str, ...] = ()
    forwarding_class: str | None = Field(None, pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")

    @field_validator("exclude_admin_groups", "include_admin_groups", mode="before")
    @classmethod
    def _as_names(cls, value: Any) -> Any:
        """A group that has only a bit is named by its number."""
        names = value if isinstance(value, list | tuple) else [] if value is None else str(value).split()
        return [str(name) if isinstance(name, int) else name for name in names]

    @field_validator("survives", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else () if value is None else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(rules := self.sizing_rules) > 1:
            raise ValueError(f"CT{self.ct} has both {rules[0]!r} and {rules[1]!r}; keep one")
        if self.bc_min_percent > self.bc_percent:
            raise ValueError(
                f"CT{self.ct} has bc_min_percent {self.bc_min_percent:g} above its bc_percent {self.bc_percent:g}; "
                "lower the first or raise the second"
            )
        return self

    def may_use(self, admin_groups: Sequence[str]) -> bool:
        """Tell whether its primaries and backups may cross a link that is in these groups."""
        is_included = not self.include_admin_groups or any(g in self.include_admin_groups for g in admin_groups)
        return is_included and not any(group in self.exclude_admin_groups for group in admin_groups)

    @property
    def sizing_rules(self) -> list[str]:
        """Return the stated keys that say how samples become a demand."""
        return [key for key in ("alpha", "exceedance", "percentile") if getattr(self, key) is not None]

    @property
    def sigmas(self) -> float:
        """Return the alpha of mean + alpha * sigma: as stated, or the Gaussian value for the stated exceedance."""
        return -NormalDist().inv_cdf(self.exceedance) if self.exceedance else self.alpha or 0.0


def priorities(classes: Sequence[ClassType]) -> list[tuple[int, int]]:
    """Return each class's setup and hold priority; 0 is the strongest. By default, higher classes preempt lower."""
    pairs = []
    for class_index, class_type in enumerate(classes):
        stated = [p for p in (class_type.setup_priority, class_type.hold_priority) if p is not None]
        stated = stated or [7 - class_index]
        if stated[0] < stated[-1]:
            raise ValueError(
                f"CT{class_type.ct} has setup_priority {stated[0]}, stronger than its hold_priority {stated[-1]}, "
                "so its LSPs would preempt each other for ever; lower hold_priority"
            )
        pairs.append((stated[0], stated[-1]))
    return pairs


def lowest_guarded(classes: Sequence[ClassType]) -> dict[FailureKind, int]:
    """Return the index of the lowest class that names each kind of failure. It and all above are guarded against it."""
    naming = {kind: [index for index, c in enumerate(classes) if kind in c.survives] for kind in FAILURE_KINDS}
    return {kind: indices[0] for kind, indices in naming.items() if indices}


def check_preemption(classes: Sequence[ClassType]) -> None:
    """Raise unless the backups of guarded classes can preempt the unguarded ones, which a guarantee does not count."""
    setup, hold = zip(*priorities(classes), strict=True)
    for kind, lowest in lowest_guarded(classes).items():
        for guarded, unguarded in product(range(lowest, len(classes)), range(lowest)):
            if setup[guarded] >= hold[unguarded]:
                raise ValueError(
                    f"CT{classes[guarded].ct} is to survive {kind} failures, but with setup_priority {setup[guarded]} "
                    f"it cannot preempt CT{classes[unguarded].ct}, which is not guarded and has hold_priority "
                    f"{hold[unguarded]}; give the first a lower number than the second, or guard both classes"
                )


def needed_te_classes(classes: Sequence[ClassType]) -> list[TeClass]:
    needed = sorted({(c.ct, p) for c, pair in zip(classes, priorities(classes), strict=True) for p in pair})
    if len(needed) > MAX_CLASSES:
        raise ValueError(
            f"the priorities make {len(needed)} (class type, priority) pairs, and a router holds {MAX_CLASSES}; "
            "give some classes equal setup and hold priorities"
        )
    return needed


def te_classes(classes: Sequence[ClassType], first: Sequence[TeClass] = ()) -> list[TeClass]:
    """Return a TE-class map, by index. Spare slots admit LSPs outside the plan, such as bypasses."""
    needed = list(dict.fromkeys([*first, *needed_te_classes(classes)]))
    return [*needed, *(pair for pair in SPARE_TE_CLASSES if pair not in needed)][:MAX_CLASSES]


def class_names(classes: Sequence[ClassType]) -> dict[str, int]:
    """Return the index of each class by all that a table may call it, in lower case."""
    spellings = ("{}", "{}.0", "{}e+00", "{}.00e+00", "ct{}")
    by_number = {spelling.format(c.ct): index for index, c in enumerate(classes) for spelling in spellings}
    return {c.name.casefold(): index for index, c in enumerate(classes)} | by_number
