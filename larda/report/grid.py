"""Plain text and small tables, which the terminal, Prefect and the report each show in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Grid:
    """A small table, titled by its first heading. The first `label_columns` hold names, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    label_columns: int = 1


@dataclass(frozen=True)
class Digest:
    """What every surface shows, in this order: headline, failures, concerns, facts, grids and warnings."""

    is_good: bool
    headline: str
    facts: list[str]
    grids: list[Grid]
    warnings: list[str]
    concerns: Sequence[str] = ()
    failures: str = ""


def first_of(title: str, shown: int, total: int) -> str:
    return title if shown >= total else f"{title} ({shown:,} of {total:,})"
