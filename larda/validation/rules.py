"""What a plan is held to, and how a fault is worded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from larda.config.classes import ClassType
from larda.units import Flags

_EXAMPLES = 3


@dataclass(frozen=True)
class Rules:
    classes: tuple[ClassType, ...]
    arcs: pa.Table
    """A row per arc: link, src, dst, gamma, delay_ms and capacity_kbps. They are the plan's own, or today's."""
    routes: pa.Table | None


def faults_where(wrong: Flags, describe: Callable[[int], str]) -> Iterator[str]:
    """Describe the first few flagged rows, and count the rest."""
    rows = np.flatnonzero(wrong)
    for position, row in enumerate(rows[:_EXAMPLES].tolist(), 1):
        rest = f" ({len(rows) - position:,} more like it)" if position == _EXAMPLES < len(rows) else ""
        yield describe(row) + rest
