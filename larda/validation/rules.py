"""What a plan is held to, how its rows are looked up, and how a fault is worded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.classes import ClassType
from larda.units import Flags, Ints

_MAX_EXAMPLES = 3


@dataclass(frozen=True)
class Rules:
    classes: tuple[ClassType, ...]
    arcs: pa.Table
    """A row per arc: link, src, dst, gamma, delay_ms and capacity_kbps. They are the plan's own, or today's."""
    shared: bool
    routes: pa.Table | None
    bc_model: str = "rdm"
    existing: pa.Table | None = None
    """The LSPs that are not the plan's."""

    def counted(self, ct: int) -> slice:
        """Return the class types that count against BC `ct`."""
        return slice(ct, ct + 1 if self.bc_model == "mam" else None)

    def counted_text(self, ct: int) -> str:
        return f"CT{ct}" if self.bc_model == "mam" else f"CT{ct} and above"


def faults_where(wrong: Flags, describe: Callable[[int], str]) -> Iterator[str]:
    """Describe the first few flagged rows, and count the rest."""
    rows = np.flatnonzero(wrong)
    for position, row in enumerate(rows[:_MAX_EXAMPLES].tolist(), 1):
        rest = f" ({len(rows) - position:,} more like it)" if position == _MAX_EXAMPLES < len(rows) else ""
        yield describe(row) + rest


def arc_name(arcs: pa.Table, row: int) -> str:
    return f"link {arcs['link'][row]} ({arcs['src'][row]} to {arcs['dst'][row]})"


def positions(values: pa.Array | pa.ChunkedArray, among: pa.Array) -> Ints:
    """Return each value's first position among the others, or -1."""
    return pc.index_in(values, among).fill_null(-1).to_numpy().astype(np.int64)


def demand_rows(table: pa.Table, among: pa.Table) -> Ints:
    """Return each row's first place among others with its ct, src and dst, or -1."""
    own_keys = np.zeros(len(table), np.int64)
    other_keys = np.zeros(len(among), np.int64)
    for column in ("ct", "src", "dst"):
        known = pc.unique(among[column])
        own_keys = own_keys * (len(known) + 1) + positions(table[column], known) + 1
        other_keys = other_keys * (len(known) + 1) + positions(among[column], known) + 1
    return positions(pa.array(own_keys), pa.array(other_keys))
