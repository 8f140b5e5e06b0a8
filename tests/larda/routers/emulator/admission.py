"""RFC 4127 admission for the worst moment of a step. No LSP may rely on preempting another."""

from collections import Counter
from dataclasses import dataclass

from tests.larda.routers.emulator.router import require


@dataclass(frozen=True)
class Moment:
    """LSPs by (head end, name), the ports that they and their backups cross, and each port's BCs."""

    lsps: dict
    ports: dict
    backup_ports: dict
    bcs_bps: dict

    def reservations(self):
        """Instances with the same key share a reservation (RFC 3209, Shared Explicit)."""
        return {
            (port, lsp.ct, key, lsp.number, lsp.to, lsp.makes_before_break or lsp): lsp.bps
            for key, lsp in self.lsps.items()
            for port in self.ports[key]
        }


def observe(routers, wiring):
    lsps = {(head, name): lsp for head, router in routers.items() for name, lsp in router.lsps().items()}
    backups = {key: wiring.follow(key[0], k.backup_hops, k.to) if k.backup_hops else [] for key, k in lsps.items()}
    ports = {key: wiring.follow(key[0], lsp.hops, lsp.to) for key, lsp in lsps.items()}
    return Moment(lsps, ports, backups, {port: port.bcs_bps(routers[port.src]) for port in wiring.ports})


def nested_loads(reservations):
    loads = Counter()
    for (port, ct, *_), bps in reservations.items():
        for doll in range(ct + 1):
            for pool in filter(None, (port, port.twin)):
                loads[pool, doll] += bps
    return loads


def check_at_rest(moment):
    for (port, doll), bps in nested_loads(moment.reservations()).items():
        require(bps <= moment.bcs_bps[port][doll], f"{bps} bit/s exceed BC{doll} of {port}")


def check_step(before, after):
    """At worst, every old and every new instance is up while each BC has the lower of its two values.

    A link that has lost capacity may be over its limit from the start. The step must then add nothing to it.
    """
    old, new = before.reservations(), after.reservations()
    start = nested_loads(old)
    peak = nested_loads({key: max(old.get(key, 0), new.get(key, 0)) for key in old | new})
    for (port, doll), bps in peak.items():
        was, becomes = before.bcs_bps[port][doll], after.bcs_bps[port][doll]
        grows = bps > start[port, doll]
        if grows or becomes < was:
            require(bps <= min(was, becomes), f"{bps} bit/s exceed BC{doll} of {port}, which goes {was} to {becomes}")
        if grows and doll == 0:
            require(port.exists, f"an LSP is signalled over {port}, which is gone")
            require(bps <= port.bps, f"{port} is booked beyond its capacity")


def check_te_classes(routers, before, after):
    """Each router on its path must know both pairs of an LSP that is signalled."""
    for key, lsp in after.lsps.items():
        if lsp != before.lsps.get(key):
            for port in after.ports[key]:
                for router in (routers[port.src], routers[port.dst]):
                    pairs = {(lsp.ct, priority) for priority in lsp.priorities}
                    require(pairs <= set(router.te_classes.values()), f"{key} has no TE-class at {port}")
