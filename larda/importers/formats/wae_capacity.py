"""What a WAE circuit can reserve. A plan states capacities on circuits, on interfaces, or on the ports of a bundle."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from larda.importers.notes import Notes
from larda.importers.parsing.fields import Row
from larda.importers.parsing.wae_tables import Key, Plan, by_key, is_off


def _least(values: Iterable[float | None]) -> float | None:
    return min((value for value in values if value is not None), default=None)


def bundle_capacities_mbps(plan: Plan, notes: Notes) -> dict[Key, float]:
    """Return the sum of the working ports, by node and interface. A member is as fast as its slower end."""
    ports = by_key(plan.rows("Ports", "Node Port", "Interface Capacity Active"), "Node", "Port")
    members = {key: [row] for key, row in ports.items()}
    cabled = set()
    for circuit in plan.rows("PortCircuits", "NodeA PortA NodeB PortB", "Name Capacity Active"):
        ends = [key for side in "AB" if (key := (circuit[f"Node{side}"].text, circuit[f"Port{side}"].text)) in ports]
        members |= {key: [circuit, *(ports[end] for end in ends)] for key in ends}
        cabled.update(ends)
    bundles = defaultdict(list)
    for key, row in ports.items():
        if row["Interface"].text:
            bundles[key[0], row["Interface"].text].append(key)
    capacities_mbps = {}
    for bundle, keys in bundles.items():
        connected = [key for key in keys if key in cabled] or keys
        working = [key for key in connected if not any(map(is_off, members[key]))]
        sizes_mbps = {key: _least(row["Capacity"].mbps_if_given() for row in members[key]) for key in working}
        if not working or any(size is not None for size in sizes_mbps.values()):
            capacities_mbps[bundle] = sum(size or 0.0 for size in sizes_mbps.values())
            notes.about_each(
                (" ".join(key) for key in keys if sizes_mbps.get(key) is None),
                "A port that is inactive, has no port circuit or has no capacity adds nothing to its bundle.",
            )
    return capacities_mbps


def reservable_mbps(
    name: str, circuit: Row, interfaces: Mapping[Key, Row], bundles_mbps: Mapping[Key, float], notes: Notes
) -> float | None:
    ends = [(circuit[f"Node{side}"].text, circuit[f"Interface{side}"].text) for side in "AB"]
    listed = [interfaces[end] for end in ends if end in interfaces]
    if any(end in bundles_mbps for end in ends):
        notes.about(name, "A bundle has the sum of its active ports.")
    stated_mbps = {row["Capacity"].mbps_if_given() for row in (circuit, *listed)} | set(map(bundles_mbps.get, ends))
    if len(stated_mbps - {None}) > 1:
        notes.about(name, "Where a circuit, its interfaces and its ports differ in capacity, the least holds.")
    capacity_mbps = _least(stated_mbps)
    limit_mbps = _least(_limit_mbps(row, capacity_mbps) for row in listed)
    if limit_mbps is None or limit_mbps == capacity_mbps:
        return capacity_mbps
    if capacity_mbps is not None and limit_mbps > capacity_mbps:
        notes.about(name, "A reservable bandwidth above the capacity is cut to it, since no more can be carried.")
        return capacity_mbps
    notes.about(name, "The capacity is the reservable part: ResvBW or ResvBWPercent, at the end that has less.")
    return limit_mbps


def _limit_mbps(interface: Row, capacity_mbps: float | None) -> float | None:
    percent = interface["ResvBWPercent"]
    if interface["ResvBW"].text or not percent.text or capacity_mbps is None:
        return interface["ResvBW"].mbps_if_given()
    return capacity_mbps * percent.number() / 100
