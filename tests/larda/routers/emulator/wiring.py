"""The cables between emulated routers: where a hop leads, and which interface it leaves by."""

from collections import Counter
from dataclasses import dataclass, field

from tests.larda.routers.emulator.router import require


@dataclass(eq=False)
class Port:
    """One direction of a link. While it is renamed it has both names, the newer first."""

    link: str
    src: str
    dst: str
    bps: int
    interfaces: list
    exists: bool
    groups: set = field(default_factory=set)
    twin: "Port | None" = field(default=None, repr=False)
    """The other direction, where the two share their bandwidth."""

    def bcs_bps(self, router):
        """A live router admits up to the port's rate until it is told otherwise."""
        untold = (self.bps * router.is_live,) * 9
        return next(filter(None, (router.bcs_bps(name, self.bps) for name in self.interfaces)), untold)


class Wiring:
    """The network of the last plan given. What only earlier plans have is known too, but does not exist."""

    def __init__(self, *plans):
        self.ports, self._by_hop, self._owners = [], {}, {}
        for plan in reversed(plans):
            for router in plan.tables["routers"].to_pylist():
                self._owners |= {router["name"]: router["name"], router["router_id"]: router["name"]}
            router_ids = {router["name"]: router["router_id"] for router in plan.tables["routers"].to_pylist()}
            parallels = Counter((row["src"], row["dst"]) for row in directions(plan) if row["capacity_kbps"])
            newer = list(self.ports)
            for row in directions(plan):
                port = _same_cable(newer, row)
                if not port:
                    port = Port(row["link"], row["src"], row["dst"], 1000 * row["capacity_kbps"], [], plan is plans[-1])
                    port.groups = set((row.get("admin_groups") or "").split())
                    self.ports.append(port)
                port.interfaces += [(row["link"], row["src_interface"]), row["src_interface"]]
                by_router_id = [router_ids[row["dst"]]] if parallels[row["src"], row["dst"]] == 1 else []
                for hop in (row["link"], row["dst_address"], *by_router_id):
                    self._by_hop.setdefault((row["src"], hop), port)
        if _is_shared(plans[-1]):
            for forth, back in zip(self.ports[::2], self.ports[1::2], strict=True):
                forth.twin, back.twin = back, forth

    def follow(self, head, hops, to):
        """The ports of a strict path."""
        ports, visited = [], [head]
        for hop in hops:
            require((visited[-1], hop) in self._by_hop, f"{hop} is not next to {visited[-1]}")
            ports.append(self._by_hop[visited[-1], hop])
            visited.append(ports[-1].dst)
        require(visited[-1] == self._owners.get(to), f"{hops} leads to {visited[-1]}, not to {to}")
        require(len(set(visited)) == len(visited), f"{hops} has a loop")
        return ports


def directions(plan):
    """A row for each direction of each link, although a plan on shared capacity lists only one."""
    for row in plan.links.to_pylist():
        yield row
        if _is_shared(plan):
            yield row | {
                f"{end}{column}": row[f"{other}{column}"]
                for end, other in (("src", "dst"), ("dst", "src"))
                for column in ("", "_interface", "_address")
            }


def _is_shared(plan):
    return plan.summary.settings["network"]["capacity"] == "shared"


def _same_cable(ports, row):
    between = [port for port in ports if (port.src, port.dst) == (row["src"], row["dst"])]
    by_name = [port for port in between if port.link == row["link"]]
    by_interface = [port for port in between if row["src_interface"] and row["src_interface"] in port.interfaces]
    return next(iter(by_name + by_interface), None)
