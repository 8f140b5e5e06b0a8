"""Where a router's LSPs differ from the plan's, and from the existing ones that the plan keeps or replaces."""

from collections.abc import Iterator, Sequence

from larda.errors import some
from larda.network.model import ExistingLsp
from larda.network.platforms import PLATFORMS
from larda.routers.parts import Lsp
from larda.routers.saved.dialects.values import bits_of
from larda.routers.saved.hops import AddressMap
from larda.routers.saved.model import Hop, PathOption, SavedLsp, SavedRouter
from larda.routers.saved.names import PLANNED_NAME, lsps_by_name
from larda.routers.state import State

_Value = tuple[str, object, object]
"""What it is, what the router has, and what the plan has."""


class Inventory:
    """One router's saved LSPs, each matched with what the plan knows of it."""

    def __init__(self, state: State, position: int, held: SavedRouter, addresses: AddressMap) -> None:
        self._state = state
        self._platform = held.platform
        self._addresses = addresses
        self._unknown = lsps_by_name(held)
        self._name_of_tunnel = {lsp.tunnel: name for name, lsp in self._unknown.items() if lsp.tunnel is not None}
        planned = state.lsps(state.rows_of[state.network.router_names[position]])
        existing = [lsp for lsp in state.network.existing if lsp.src == position]
        self._planned = [(lsp, self._take(lsp.name, lsp.tunnel)) for lsp in planned]
        has_only_ours = not held.is_whole and all(map(PLANNED_NAME.fullmatch, self._unknown))
        self._existing = [(lsp, self._take(lsp.name, lsp.tunnel)) for lsp in existing]
        self.skips_kept_lsps = has_only_ours and any(lsp.is_kept for lsp in existing)

    def _take(self, name: str, tunnel: int | None) -> SavedLsp | None:
        key = name if name in self._unknown or tunnel is None else self._name_of_tunnel.get(tunnel, name)
        return self._unknown.pop(key, None)

    def differences(self) -> Iterator[str]:
        for lsp, held in self._planned:
            found = self._planned_differences(lsp, held) if held else ["is missing"]
            yield from (f"LSP {lsp.name} {difference}." for difference in found)
        for name in filter(PLANNED_NAME.fullmatch, self._unknown):
            yield f"LSP {name} is named as larda's, and is not in the plan."
        for old, held in self._existing:
            if old.is_kept and not self.skips_kept_lsps:
                found = self._kept_differences(old, held) if held else ["is gone"]
                yield from (f"the kept LSP {old.name} {difference}." for difference in found)
            elif held and not old.is_kept:
                yield f"the replaced LSP {old.name} is still there."

    def unknown_reserving(self) -> list[str]:
        others = ((name, lsp) for name, lsp in self._unknown.items() if not PLANNED_NAME.fullmatch(name))
        return [name for name, lsp in others if lsp.is_up and lsp.primary.kbps]

    def _planned_differences(self, lsp: Lsp, held: SavedLsp) -> Iterator[str]:
        if not held.is_up:
            yield "is shut down, or lacks what it needs to come up"
        is_numbered = PLATFORMS[self._platform].has_tunnel_numbers
        values: list[_Value] = [
            ("the name", held.name, lsp.name),
            ("the tunnel number", held.tunnel, lsp.tunnel if is_numbered else None),
            ("the destination", held.destination or "none", lsp.destination),
            ("fast reroute", _on(held.has_fast_reroute), _on(lsp.options.fast_reroute)),
            ("auto-bandwidth", _on(held.has_auto_bandwidth), _on(False)),
        ]
        # A plan of format 1 set no affinity, and its tunnels may still have none.
        if lsp.options.steering != "legacy":
            values += _affinities(lsp, held)
        primary, *backups = self._options(lsp)
        values += _option_values("", held.primary, primary)
        explicit = [option for option in held.options[1:] if option.hops != ()]
        values.append(("backup paths:", len(explicit), len(backups)))
        for own, backup in zip(explicit, backups, strict=False):
            # What the backup only inherits has been told with the primary.
            inherited = {value[1:] for value in _option_values("", held.primary, primary)}
            values += [value for value in _option_values("on its backup ", own, backup) if value[1:] not in inherited]
            values.append(("standby", _on(own.is_standby), _on(backup.is_standby)))
        values.append(("a last resort", _on(len(explicit) < len(held.options) - 1), _on(lsp.options.last_resort)))
        yield from _unequal(values)

    def _options(self, lsp: Lsp) -> list[PathOption]:
        priorities = lsp.setup_priority, lsp.hold_priority
        options = [
            PathOption(tuple(map(Hop, path.hops)), lsp.bandwidth_kbps, lsp.ct, *priorities) for path in lsp.paths
        ]
        if not (lsp.backup and lsp.is_standby):
            return options
        primary, backup = options
        standby = backup._replace(kbps=backup.kbps * PLATFORMS[self._platform].standby_reserves, is_standby=True)
        # IOS XE has the path twice: to protect the first option, and as the next.
        return [primary, standby, backup] if self._platform == "iosxe" else [primary, standby]

    def _kept_differences(self, lsp: ExistingLsp, held: SavedLsp) -> Iterator[str]:
        if not held.is_up:
            yield "is shut down"
        network = self._state.network
        primary = held.primary
        values: list[_Value] = [("the class type", primary.ct, lsp.ct)]
        # With auto-bandwidth the plan may have what was measured, and not what is configured.
        if not held.has_auto_bandwidth:
            values.append(("the bandwidth", _kbps(primary.kbps), _kbps(lsp.kbps)))
        if lsp.setup_priority is not None:
            values.append(("the setup priority", primary.setup_priority, lsp.setup_priority))
            values.append(("the hold priority", primary.hold_priority, lsp.hold_priority))
        walk = self._addresses.walk(lsp.src, primary.hops, held.destination) if primary.hops else None
        # One that goes on to a router outside the plan ends, for the plan, where it leaves.
        dst = self._addresses.owner.get(held.destination, walk.end if walk and walk.links else None)
        end = held.destination or "none" if dst is None else network.router_names[dst]
        values.append(("the destination", end, network.router_names[lsp.dst]))
        planned_links = " ".join(network.link_names[link] for link in lsp.links)
        is_whole_path = walk and (walk.outcome == "arrives" or held.destination not in self._addresses.owner)
        if walk and is_whole_path and not walk.is_guess and (lsp.kbps or not lsp.is_guess):
            values.append(("the links", " ".join(network.link_names[link] for link in walk.links), planned_links))
        elif primary.hops != () and not lsp.is_guess and not (is_whole_path and self._passes(lsp, primary.hops or ())):
            yield f"has hops that do not follow the plan's links, {planned_links}"
        yield from _unequal(values)

    def _passes(self, lsp: ExistingLsp, hops: Sequence[Hop]) -> bool:
        links = self._state.network.links
        routers = {end for link in lsp.links for end in (links[link].a, links[link].b)}
        owners = (self._addresses.owner.get(hop.address) for hop in hops if hop.kind != "exclude")
        return all(owner is None or owner in routers for owner in owners)


def _option_values(where: str, held: PathOption, planned: PathOption) -> list[_Value]:
    return [
        (f"{where}the hops", _hops(held.hops), _hops(planned.hops)),
        (f"{where}the bandwidth", _kbps(held.kbps), _kbps(planned.kbps)),
        (f"{where}the class type", f"CT{held.ct}", f"CT{planned.ct}"),
        (f"{where}the priorities", _priorities(held), _priorities(planned)),
    ]


def _affinities(lsp: Lsp, held: SavedLsp) -> list[_Value]:
    exclude, include, value, mask = lsp.options.affinity
    held_include = (*held.affinity.include_any, *held.affinity.include_all)
    return [
        ("the excluded groups", _groups(held.affinity.exclude), _groups((*exclude, *bits_of(mask & ~value)))),
        ("the included groups", _groups(held_include), _groups((*include, *bits_of(mask & value)))),
    ]


def _unequal(values: Sequence[_Value]) -> Iterator[str]:
    return (f"has {what} {held}, and the plan has {planned}" for what, held, planned in values if held != planned)


def _hops(hops: tuple[Hop, ...] | None) -> str:
    if hops is None:
        return "of a path that is undefined, shut down or not understood"
    texts = (hop.address if hop.kind == "strict" else f"{hop.address} ({hop.kind})" for hop in hops)
    return " ".join(texts) or "of the router's choice"


def _priorities(option: PathOption) -> str:
    return f"{option.setup_priority} {option.hold_priority}"


def _groups(names: Sequence[str]) -> str:
    return some(sorted(set(names)), 32) or "none"


def _kbps(kbps: int) -> str:
    return f"{kbps:,} kbit/s"


def _on(is_on: bool) -> str:
    return "on" if is_on else "off"
