"""What the command line prints. Users' names are never read as markup."""

import io
import logging
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.status import Status
from rich.table import Table
from rich.text import Text

from larda.errors import LardaError

from .environment import listening

if TYPE_CHECKING:
    from larda.report.grid import Digest, Grid

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def in_any_locale() -> Iterator[None]:
    """Print letters that the locale lacks as escapes. A file cannot be named so, which is an error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except UnicodeEncodeError as error:
        if (encoding := sys.getfilesystemencoding()) == "utf-8":
            raise
        raise LardaError(f"{error.object}: cannot be spelt in this locale ({encoding}). Set PYTHONUTF8=1.") from None


def say(text: str, style: str = "", *, to_stderr: bool = False) -> None:
    Console(stderr=to_stderr).print(Text(text, style), soft_wrap=True)


def show_grid(grid: "Grid") -> None:
    table = Table(box=None, pad_edge=False)
    for column, heading in enumerate(grid.header):
        table.add_column(Text(heading), justify="left" if column < grid.label_columns else "right", overflow="fold")
    for row in grid.rows:
        table.add_row(*map(Text, row))
    Console().print("", table)


def show_concerns(texts: Iterable[str]) -> None:
    for text in texts:
        say(f"Concern: {text}", "red")


def show_digest(digest: "Digest", max_warnings: int = 4) -> None:
    say(digest.headline, "bold green" if digest.is_good else "bold red")
    for line in filter(None, (digest.failures, digest.survival)):
        say(line)
    show_concerns(digest.concerns)
    for fact in digest.facts:
        say(fact)
    for grid in digest.grids:
        show_grid(grid)
    say("")
    for warning in digest.warnings[:max_warnings]:
        say(f"Warning: {warning}", "yellow")
    if hidden := digest.warnings[max_warnings:]:
        say(f"{len(hidden)} more warnings are in the report.", "yellow")


class _ProgressHandler(logging.Handler):
    """Shows the stage and its latest step. Off a terminal, only slow stages leave a line."""

    def __init__(self, status: Status) -> None:
        super().__init__()
        self._status = status
        self._stage = "Reading"
        self._last_line_at = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.INFO:
            text = self._stage = record.getMessage()
            self._last_line_at = record.created
        else:
            text = f"{self._stage}: {record.getMessage()}"
        self._status.update(Text(text))
        if not self._status.console.is_terminal and record.created - self._last_line_at > _SECONDS_BETWEEN_LINES:
            self._last_line_at = record.created
            say(text, to_stderr=True)


@contextmanager
def progress(first: str) -> Iterator[None]:
    """Show what the library logs on one changing line."""
    with Console(stderr=True).status(first) as status, listening(_ProgressHandler(status)):
        yield
