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
    """The period of traffic that comes in pulses, as that of such counters does, unless the interval evens it out."""
    has_spread_flows: bool = False
    odd_counters: frozenset[int] = frozenset()
    """The streams with a counter that falls too often to be read."""

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            max(self.series, other.series),
            self.copies | other.copies,
            self.summed | other.summed,
            self.added | other.added,
            max(self.refresh_s, other.refresh_s),
            max(self.pulse_s, other.pulse_s),
            self.has_spread_flows or other.has_spread_flows,
            self.odd_counters | other.odd_counters,
        )
