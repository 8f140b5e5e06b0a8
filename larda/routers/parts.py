"""The things that a router holds. Templates see these objects, and docs/routers.md lists their fields."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from larda.network.marks import CONTROL_PERCENT
from larda.routers.options import LspOptions

_TUNNEL_INTERFACE = re.compile(r"tunnel(?:-te)? ?([0-9]+(?:/[0-9]+)*)", re.IGNORECASE)


class Path(NamedTuple):
    name: str
    """larda's follows from the hops. So LSPs on one route share it, and a new route never inherits stale hops."""
    hops: tuple[str, ...]
    """The address of each next interface, or else of its router; empty text where neither will do."""
    links: tuple[str, ...]


NO_PATH = Path("", (), ())


class Lsp(NamedTuple):
    name: str
    tunnel: int
    ct: int
    head: str
    tail: str
    destination: str
    bandwidth_kbps: int
    setup_priority: int
    hold_priority: int
    primary: Path
    backup: Path | None
    is_standby: bool = False
    """Whether the backup is signalled in advance."""
    is_foreign: bool = False
    """Whether it is an existing LSP, which is only ever removed. Its name is the user's text, and -1 is no tunnel."""
    options: LspOptions = LspOptions()

    @property
    def interface_number(self) -> str:
        """Return what follows "Tunnel" in its interface's name; nothing if that is unknown, or in doubt."""
        number = str(self.tunnel) if self.tunnel >= 0 else ""
        match = _TUNNEL_INTERFACE.fullmatch(self.name)
        if match and "/" in match[1]:
            return match[1]
        return "" if match and int(match[1]) != self.tunnel else number

    @property
    def bandwidth_bps(self) -> int:
        return 1000 * self.bandwidth_kbps

    @property
    def bandwidth_mbps(self) -> int:
        """Round down, which is exact on a platform that takes only whole Mbit/s."""
        return self.bandwidth_kbps // 1000

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.primary, self.backup) if self.backup else (self.primary,)


@dataclass(frozen=True)
class Interface:
    router: str
    name: str
    link: str
    neighbour: str
    capacity_kbps: int
    bcs_kbps: tuple[int, ...]
    """By CT, from 0. A CT that the config skips has the BC of the next that it has; or under Maximum Allocation 0."""
    arc: int = field(compare=False)
    bc_model: str = "rdm"
    is_ds_te: bool = True
    fast_reroute: bool = False
    queues: tuple[str, ...] = ()
    """The forwarding class of each queue, if larda writes the interface's schedulers."""

    @property
    def reservable_kbps(self) -> int:
        """Return what all classes may reserve together."""
        return self.bcs_kbps[0] if self.bc_model == "rdm" else self.capacity_kbps

    @property
    def shares_kbps(self) -> list[int]:
        """Return what each class has by itself. Under Russian Dolls that is its BC less the next."""
        if self.bc_model == "mam":
            return list(self.bcs_kbps)
        return [outer - inner for outer, inner in zip(self.bcs_kbps, (*self.bcs_kbps[1:], 0), strict=True)]

    @property
    def queue_rates_kbps(self) -> list[int]:
        """Return the shares, with what network control needs taken from CT0's as far as that goes."""
        lowest, *others = self.shares_kbps
        control_kbps = -(-self.capacity_kbps * CONTROL_PERCENT // 100) if len(self.bcs_kbps) < 4 else 0
        return [min(lowest, max(self.capacity_kbps - control_kbps - sum(others), 1)), *others]

    @property
    def shares_percent(self) -> list[int]:
        """Return the same in whole percent of the capacity, for all eight class types."""
        percents = [-(-100 * kbps // max(self.capacity_kbps, 1)) for kbps in self.bcs_kbps] + [0] * 8
        return [percents[ct] - percents[ct + 1] * (self.bc_model == "rdm") for ct in range(8)]


def plain(text: str) -> str:
    """Return users' text as it may stand in a comment: nothing in it can end a line, a comment or a quote."""
    return re.sub(r"[^A-Za-z0-9 ._:/()-]", "_", text)[:80]
