"""Plain text and small tables, which the terminal, Prefect and the report each show in their own way."""

import re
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
    """What every surface shows, in this order: headline, failures, survival, concerns, facts, grids and warnings."""

    is_good: bool
    headline: str
    facts: list[str]
    grids: list[Grid]
    warnings: list[str]
    concerns: Sequence[str] = ()
    failures: str = ""
    survival: str = ""


def escaped(text: str) -> str:
    """Return text as literal Markdown. The colon and the full stop could start an automatic link."""
    return re.sub(r"([\\`*_\[\]<>|~&!#$@])|(:)(?=//)|(?<=www)(\.)", r"\\\g<0>", " ".join(text.split()))


def grid_markdown(grid: Grid) -> str:
    rule = [":--" if column < grid.label_columns else "--:" for column in range(len(grid.header))]
    header, *rows = ([escaped(cell) for cell in row] for row in (grid.header, *grid.rows))
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *rows))


def _bullets(lines: Sequence[str]) -> str:
    return "\n".join(f"- {escaped(line)}" for line in lines)


def digest_markdown(digest: Digest, links: str = "") -> str:
    """Return the digest as a page. `links` is Markdown, and follows the concerns, so that those are read first."""
    parts = [f"## {escaped(digest.headline)}", escaped(digest.failures), escaped(digest.survival)]
    parts += ["### Concerns", _bullets(digest.concerns)] if digest.concerns else []
    parts += [links, _bullets(digest.facts)]
    parts += ["### Notes", _bullets(digest.warnings)] if digest.warnings else []
    return "\n\n".join(filter(None, [*parts, *map(grid_markdown, digest.grids)]))
