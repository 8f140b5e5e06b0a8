"""A digest as Markdown, in which users' names stay text."""

import re
from collections.abc import Sequence

from larda.report.grid import Digest, Grid


def escaped(text: str) -> str:
    """A backslash makes any ASCII punctuation literal. The colon and the full stop could start an automatic link."""
    return re.sub(r"([\\`*_\[\]<>|~&!#$@])|(:)(?=//)|(?<=www)(\.)", r"\\\g<0>", " ".join(text.split()))


def grid_markdown(grid: Grid) -> str:
    rule = [":--" if column < grid.label_columns else "--:" for column in range(len(grid.header))]
    lines = [[escaped(cell) for cell in grid.header], rule, *([escaped(cell) for cell in row] for row in grid.rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def bullets(lines: Sequence[str]) -> str:
    return "\n".join(f"- {escaped(line)}" for line in lines)


def digest_markdown(digest: Digest, links: str = "") -> str:
    """Return the digest as a page. `links` is Markdown, and follows the concerns, so that those are read first."""
    parts = [f"## {escaped(digest.headline)}", escaped(digest.failures)]
    parts += ["### Concerns", bullets(digest.concerns)] if digest.concerns else []
    parts += [links, bullets(digest.facts)]
    parts += ["### Notes", bullets(digest.warnings)] if digest.warnings else []
    return "\n\n".join(filter(None, [*parts, *map(grid_markdown, digest.grids)]))
