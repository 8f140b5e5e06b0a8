"""The config's `routers` section."""

from typing import Annotated, Literal

from pydantic import Field

from larda.config.classes import MAX_CLASSES
from larda.config.fields import AnyCase, FilePath, Section

_ZeroToSeven = Annotated[int, Field(ge=0, le=7)]
_Interface = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9/._:-]{0,63}$")]


class RouterSettings(Section):
    templates: FilePath | None = None
    first_tunnel: int = Field(1000, ge=1, le=32_000)
    te_classes: tuple[tuple[_ZeroToSeven, _ZeroToSeven], ...] = Field((), max_length=MAX_CLASSES)
    steering: Annotated[Literal["none", "by_class"], AnyCase] | None = None
    fast_reroute: bool = False
    standby: bool = False
    loopback: _Interface | dict[str, _Interface] | None = None
