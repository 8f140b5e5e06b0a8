"""What the solver hands on."""

from dataclasses import dataclass

from larda.network.paths import Paths, Routing
from larda.solver.progress import Iteration
from larda.units import Flags, Floats


@dataclass(frozen=True)
class Shortfall:
    """Why a plan leaves demand unserved."""

    binding: Flags
    """[bc, real arc]: the constraints that hold it back."""
    is_short: Flags
    """Per demand."""
    least_unserved_kbps: tuple[float, ...]
    """Per class: what any plan must leave unserved, if it serves the higher classes as well as this one does."""
    gave_up: bool
    """Whether the solver left more unserved than it could show to be necessary."""


@dataclass(frozen=True)
class Guarantee:
    """What was planned for the guarded failures."""

    backups: Paths
    """In the routing's order. One is empty where no guarded failure calls for it, or none could help."""
    is_met: bool
    is_proved_impossible: bool = False


@dataclass(frozen=True)
class Addition:
    link: int
    module: int
    """Its place among the link's modules."""
    count: int
    first_quarter: int
    """0 if it is needed for today's demand."""


@dataclass(frozen=True)
class Solution:
    routing: Routing
    """The LSPs, in whole kbit/s and sorted by demand. They number the demands as the traffic stage does."""
    objective: float
    lower_bound: float
    history: tuple[Iteration, ...]
    shortfall: Shortfall | None = None
    timed_out: bool = False
    multipliers: Floats | None = None
    """[bc, arc], slack arcs included: those of the best bound."""
    additions: tuple[Addition, ...] = ()
    guarantee: Guarantee | None = None
    """If any class is guarded."""
