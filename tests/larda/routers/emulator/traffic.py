"""Send each demand's packets into the tunnels that its head end picks, and add up what the links carry.

The operator has done all that the files leave to them. So a tunnel that could attract traffic does.
"""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from tests.larda.routers.emulator.admission import observe


class Packet(NamedTuple):
    dscp: int
    junos_class: str
    sros_class: str
    vrp_class: str

    @property
    def exp(self):
        return self.dscp // 8


BEST_EFFORT = Packet(0, "best-effort", "be", "be")
ASSURED = Packet(10, "business", "af", "af1")
VOICE = Packet(46, "voice", "ef", "ef")


def carried_kbps(routers, wiring, plan, packets):
    """Return kbit/s by (CT, link, from). Each demand is as large as its reservation, and `packets` has one per CT."""
    moment = observe(routers, wiring)
    loads = Counter()
    for demand in plan.demands.to_pylist():
        head = demand["src"]
        own = [name for (src, name), ports in moment.ports.items() if src == head and ports[-1].dst == demand["dst"]]
        weights = routers[head].shares(packets[demand["ct"]], own)
        for name, weight in weights.items():
            for port in moment.ports[head, name]:
                share = Fraction(weight, sum(weights.values()))
                loads[demand["ct"], port.link, port.src] += demand["reserved_kbps"] * share
    return loads


def planned_kbps(plan):
    """Return the same from the plan's table of links."""
    cells = ((c.ct, row) for c in plan.summary.classes for row in plan.links.to_pylist())
    return Counter({(ct, row["link"], row["src"]): row[f"ct{ct}_kbps"] for ct, row in cells if row[f"ct{ct}_kbps"]})
