"""The deployed plan, in the terms of today's network and demands."""

from dataclasses import dataclass

from larda.network.paths import Routing
from larda.units import Flags, Floats


@dataclass(frozen=True)
class Deployed:
    routing: Routing
    """The LSPs whose links all still exist."""
    reserved_kbps: Floats
    """Per demand, on all its LSPs."""
    was_short: Flags
    """Per demand."""
    has_same_terms: bool
    """Whether it was planned on the same links, weights, classes and thresholds."""
