"""The kinds of value that a config holds."""

import re
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from larda.config.quantities import mbps_in


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _path_or_uri(text: str, info: ValidationInfo) -> str:
    return text if "://" in text else str(_beside_config(Path(text), info))


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; write an IANA name such as Europe/Paris") from None
    return name


def _without_percent_sign(value: Any) -> Any:
    return value.removesuffix("%").removesuffix("th").strip() if isinstance(value, str) else value


def _in_mbps(value: Any) -> Any:
    mbps = mbps_in(value, ".") if isinstance(value, str) else None
    return value if mbps is None else float(mbps)


def _known_encoding(name: str) -> str:
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not a code page; write one such as cp1251, iso8859-2 or shift_jis") from None
    return name


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _usual_spelling(unit: Any) -> Any:
    """Read Gbps and gbit/s as Gbit/s. A lone capital B may mean bytes, and is left to be refused."""
    if not isinstance(unit, str) or re.search("B(ps|/s)", unit):
        return unit
    spelt = re.sub("(bps|b/s|bits/s)$", "bit/s", unit.strip().casefold())
    return {"mbit/s": "Mbit/s", "gbit/s": "Gbit/s"}.get(spelt, spelt)


AnySpelling = BeforeValidator(_usual_spelling)
OneOrMore = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Location = Annotated[str, AfterValidator(_path_or_uri)]
Zone = Annotated[str, AfterValidator(_known_zone)]
FilePath = Annotated[Path, AfterValidator(_beside_config)]
Percent = Annotated[float, BeforeValidator(_without_percent_sign)]
Mbps = Annotated[float, BeforeValidator(_in_mbps)]
PlainSpaces = BeforeValidator(lambda value: value.replace("\xa0", " ") if isinstance(value, str) else value)
AnyCase = BeforeValidator(lambda value: value.strip().casefold() if isinstance(value, str) else value)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True
    )
