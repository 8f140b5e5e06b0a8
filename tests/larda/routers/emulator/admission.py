"""RFC 4127 and RFC 4125 admission for the worst moment of a step. No LSP may rely on preempting another."""

from collections import Counter
from dataclasses import dataclass

from tests.larda.routers.emulator.router import require

TOTAL = 8


@dataclass(frozen=True)
class Moment:
    """LSPs by (head end, name), the ports that they and their backups cross, and each port's BCs."""

    lsps: dict
    ports: dict
    backup_ports: dict
    bcs_bps: dict
    is_mam: bool

    def reservations(self):
        """Instances with the same key share a reservation (RFC 3209, Shared Explicit)."""
        return {
            (port, lsp.ct, key, lsp.number, lsp.to, lsp.makes_before_break or lsp): lsp.bps
            for key, lsp in self.lsps.items()
            for port in self.ports[key] + self.backup_ports[key] * bool(lsp.standby_bps)
        }

    def bc_loads(self, reservations):
        """By port and BC. Under Maximum Allocation the total has a limit of its own."""
        loads = Counter()
        for (port, ct, *_), bps in reservations.items():
            for bc in (ct, TOTAL) if self.is_mam else range(ct + 1):
                for pool in filter(None, (port, port.twin)):
                    loads[pool, bc] += bps
        return loads


def observe(routers, wiring):
    lsps = {(head, name): lsp for head, own in routers.items() for name, lsp in (own.lsps() | own.foreign).items()}
    backups = {key: wiring.follow(key[0], k.backup_hops, k.to) if k.backup_hops else [] for key, k in lsps.items()}
    ports = {key: wiring.follow(key[0], lsp.hops, lsp.to) for key, lsp in lsps.items()}
    for name, router in routers.items():
        require(router.models_used() <= router.modes, f"{name} has statements for {router.models_used()}")
    for key, lsp in lsps.items():
        refused = [port for port in ports[key] + backups[key] if not _suits(lsp.affinity, port.groups)]
        require(not refused, f"{key} with the affinity {set(lsp.affinity)} does not come up over {refused}")
    bcs_bps = {port: port.bcs_bps(routers[port.src]) for port in wiring.ports}
    return Moment(lsps, ports, backups, bcs_bps, any(router.is_mam for router in routers.values()))


def _suits(affinity, groups):
    bits = sum(1 << int(group) for group in groups if group.isdigit())
    included = {values[0] for rule, *values in affinity if rule == "include"}
    faults = (
        (rule == "uncoloured" and groups)
        or (rule == "exclude" and values[0] in groups)
        or (rule == "mask" and bits & values[1] != values[0])
        for rule, *values in affinity
    )
    return not any(faults) and (not included or included & groups)


def check_at_rest(moment):
    for (port, doll), bps in moment.bc_loads(moment.reservations()).items():
        require(bps <= moment.bcs_bps[port][doll], f"{bps} bit/s exceed BC{doll} of {port}")


def check_step(before, after):
    """At worst, every old and every new instance is up while each BC has the lower of its two values.

    A link that has lost capacity may be over its limit from the start. The step must then add nothing to it.
    """
    old, new = before.reservations(), after.reservations()
    start = before.bc_loads(old)
    peak = before.bc_loads({key: max(old.get(key, 0), new.get(key, 0)) for key in old | new})
    for (port, doll), bps in peak.items():
        was, becomes = before.bcs_bps[port][doll], after.bcs_bps[port][doll]
        grows = bps > start[port, doll]
        if grows or becomes < was:
            require(bps <= min(was, becomes), f"{bps} bit/s exceed BC{doll} of {port}, which goes {was} to {becomes}")
        if grows and doll == (TOTAL if before.is_mam else 0):
            require(port.exists, f"an LSP is signalled over {port}, which is gone")
            require(bps <= port.bps, f"{port} is booked beyond its capacity")


def check_te_classes(routers, before, after):
    """Each router on its path must know both pairs of an LSP that is signalled, or that is the operator's."""
    for key, lsp in after.lsps.items():
        if lsp.is_foreign or lsp != before.lsps.get(key):
            for port in after.ports[key]:
                for router in (routers[port.src], routers[port.dst]):
                    pairs = {(lsp.ct, priority) for priority in lsp.priorities if priority is not None}
                    known = set(router.te_classes.values()) if router.modes else {(0, p) for p in range(8)}
                    require(pairs <= known, f"{key} has no TE-class at {port}")
