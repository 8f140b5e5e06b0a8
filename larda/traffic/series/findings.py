"""What reading the series brought to light."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Findings:
    series: int = 0
    """The most in any one slab of time."""
    copies: frozenset[str] = frozenset()
    """The columns that tell apart series which were counted once."""
    summed: frozenset[str] = frozenset()
    """Those among the doubtful columns that tell apart series which were added up."""
    added: frozenset[tuple[str, int]] = frozenset()
    """Each column and stream whose series were added up, although neither the name nor the data says that they add."""
    refresh_s: int = 0
    """How often counters change, if that is less often than they are polled."""
    pulse_s: int = 0
    """The same for rates that were made of such counters, unless the interval evens them out."""
    has_spread_flows: bool = False

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            max(self.series, other.series),
            self.copies | other.copies,
            self.summed | other.summed,
            self.added | other.added,
            max(self.refresh_s, other.refresh_s),
            max(self.pulse_s, other.pulse_s),
            self.has_spread_flows or other.has_spread_flows,
        )
