"""The content of headroom.json. docs/questions.md describes it."""

from datetime import date
from pathlib import Path

from pydantic import Field

from larda.concerns import Concern
from larda.plan.model import BindingLink, Record
from larda.plan.store.atomic import write_file

HEADROOM_FILE = "headroom.json"


class Headroom(Record):
    """How far the traffic can grow, with a proven limit, and when the trend gets there."""

    format_version: int = 1
    name: str
    as_of: str | None
    without: list[str]
    growth_today: float
    """The config's."""
    growth: float
    growth_bound: float
    binding_links: list[str]
    binding_constraints: list[BindingLink]
    binding_failure: str | None
    pair_without_backup: tuple[str, str] | None = None
    yearly_growth_percent: float | None
    weeks_measured: int
    weeks_left: float | None
    weeks_left_range: tuple[float | None, float | None] | None
    full_on: date | None
    timed_out: bool
    concerns: list[Concern]
    folder: Path | None = Field(None, exclude=True)


def write_headroom(result: Headroom, folder: Path) -> None:
    write_file(folder / HEADROOM_FILE, result.model_dump_json(indent=2) + "\n")


def read_headroom(folder: Path) -> Headroom:
    return Headroom.model_validate_json((folder / HEADROOM_FILE).read_bytes()).model_copy(update={"folder": folder})
