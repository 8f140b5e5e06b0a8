"""What a saved config says of its router, in the same terms for every platform."""

from dataclasses import dataclass, field
from ipaddress import IPv4Interface
from pathlib import Path
from typing import Literal, NamedTuple

from larda.config.classes import TeClass
from larda.routers.saved.syntax.statements import Doubt, Place


class Port(NamedTuple):
    """A physical port or a bundle."""

    name: str
    kbps: int | None = None
    is_guess: bool = False


class Limit(NamedTuple):
    """A bandwidth as it is stated: in kbit/s, or in percent of the interface's."""

    value: float
    is_percent: bool = False

    def kbps(self, whole_kbps: int | None) -> int | None:
        if self.is_percent:
            return None if whole_kbps is None else int(self.value * whole_kbps / 100)
        return int(self.value)


@dataclass
class Interface:
    name: str
    place: Place = field(compare=False)
    port: Port
    addresses: list[IPv4Interface] = field(default_factory=list)
    is_unnumbered: bool = False
    is_up: bool = True
    is_loopback: bool = False
    is_vlan: bool = False
    runs_rsvp: bool = False
    description: str = field(default="", repr=False, compare=False)
    """Free text, which only helps to find a neighbour and is never written."""
    bandwidth_kbps: int | None = None
    """What the config puts in the place of the port's rate."""
    reservable: Limit | None = None
    bcs: tuple[Limit, ...] = ()
    """By CT, and nested under Russian Dolls. On SR OS a percentage is of the reservable bandwidth."""
    bc_model: str | None = None
    """Where the statement of the BCs names one."""
    has_subscription: bool = False
    """On Junos: whether a percentage multiplies the bandwidth. `reservable` is the product."""
    inherits_rsvp_settings: bool = False
    """On Junos: whether `interface all` gives it more than a bandwidth."""
    queue_rates_kbps: dict[str, int] = field(default_factory=dict)
    """On Junos: the absolute transmit rates of its scheduler map, by forwarding class."""
    igp: Literal["isis", "ospf"] | None = None
    is_passive: bool = False
    """Whether its IGP is told to find no neighbour on it."""
    metric: int | None = None
    te_metric: int | None = None
    srlgs: tuple[str, ...] = ()
    admin_groups: tuple[str, ...] = ()
    """Names, or the numbers of bits."""

    @property
    def rate_kbps(self) -> int | None:
        return self.bandwidth_kbps or self.port.kbps


class Hop(NamedTuple):
    address: str
    kind: Literal["strict", "loose", "exclude"] = "strict"


class Affinity(NamedTuple):
    exclude: tuple[str, ...] = ()
    include_any: tuple[str, ...] = ()
    include_all: tuple[str, ...] = ()


class PathOption(NamedTuple):
    """One way to signal an LSP."""

    hops: tuple[Hop, ...] | None
    """Empty for a path that the router computes; None for one that is undefined, shut down or not understood."""
    kbps: int
    ct: int
    setup_priority: int
    hold_priority: int
    is_standby: bool = False


@dataclass
class SavedLsp:
    name: str
    place: Place = field(compare=False)
    destination: str
    options: list[PathOption]
    """The primary first. There is at least one."""
    is_up: bool = True
    tunnel: int | None = None
    affinity: Affinity = field(default_factory=Affinity)
    has_fast_reroute: bool = False
    has_auto_bandwidth: bool = False
    has_soft_preemption: bool = False
    makes_before_break: bool = True
    open_to: tuple[bool, ...] = ()
    """For each use that a statement of its own allows or forbids, such as IGP shortcuts: whether it is allowed."""
    marks: tuple[str, ...] = ()
    """What ties it to a class of packets: EXP values, service classes, or the number of a forward class or set."""
    weight: int | None = None
    """On SR OS, which does not share load by bandwidth."""
    is_replaceable: bool = True
    """Not so a bypass, a branch of a tree, or an LSP that larda's configs have no command to remove."""
    has_dependants: bool = False
    """Whether a route, a policy, a service or LDP relies on this very LSP."""

    @property
    def primary(self) -> PathOption:
        return self.options[0]


@dataclass
class SavedRouter:
    platform: str
    host_name: str = ""
    router_id: str = ""
    interfaces: dict[str, Interface] = field(default_factory=dict)
    lsps: list[SavedLsp] = field(default_factory=list)
    bc_model: str | None = None
    """None unless it runs the IETF's DS-TE."""
    te_classes: dict[int, TeClass] = field(default_factory=dict)
    """By index, with the platform's defaults."""
    admin_group_bits: dict[str, int] = field(default_factory=dict)
    srlg_values: dict[str, int] = field(default_factory=dict)
    taken_tunnels: list[range] = field(default_factory=list)
    """The numbers of tunnels that are not in `lsps`, and the ranges of automatic ones."""
    ospf_reference_kbps: int = 100_000
    isis_reference_kbps: int | None = None
    fixed_lines: frozenset[str] = field(default=frozenset(), repr=False, compare=False)
    """Those of the kinds that larda writes. They may hold any text, and are never written."""
    name: str = field(default="", compare=False)
    """The host name, or else the file's."""
    place: Place = field(default=Place(Path(), 1), compare=False)
    doubts: list[Doubt] = field(default_factory=list, compare=False)

    @property
    def is_whole(self) -> bool:
        """Tell a router's own config from lines that are to be merged into one."""
        return bool(self.host_name or any(own.addresses for own in self.interfaces.values()))

    @property
    def addresses(self) -> list[str]:
        own = [str(address.ip) for interface in self.interfaces.values() for address in interface.addresses]
        return [*filter(None, [self.router_id]), *own]
