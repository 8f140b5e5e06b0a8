"""The config's `routers` section."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from larda.config.classes import MAX_CLASSES
from larda.config.fields import AnyCase, FilePath, Percent, Section

Steering = Literal["none", "by_class", "legacy"]
_ZeroToSeven = Annotated[int, Field(ge=0, le=7)]
_Interface = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9/._:-]{0,63}$")]


class RouterSettings(Section):
    templates: FilePath | None = None
    first_tunnel: int = Field(1000, ge=1, le=32_000)
    te_classes: tuple[tuple[_ZeroToSeven, _ZeroToSeven], ...] = Field((), max_length=MAX_CLASSES)
    steering: Annotated[Steering, AnyCase] | None = None
    igp: str | None = Field(None, pattern=r"^(isis [0-9]{1,10}|ospf [0-9]{1,10} area [0-9.]{1,15})$")
    hitless_moves: bool = False
    fast_reroute: bool = False
    standby: bool = False
    last_resort: bool = False
    soft_preemption: bool = False
    loopback: _Interface | dict[str, _Interface] | None = None
    write_schedulers: bool | None = None
    queue_percent: tuple[Annotated[Percent, Field(ge=0)], ...] = Field((), max_length=4)

    @field_validator("queue_percent")
    @classmethod
    def _fits_a_link(cls, percents: tuple[float, ...]) -> tuple[float, ...]:
        if round(sum(percents), 9) > 100:
            raise ValueError(f"the queues have {sum(percents):g}% of a link; give each its own share, 100 in all")
        return percents
