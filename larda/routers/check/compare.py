"""Find each router's saved config, and compare it with what a plan has for that router."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from larda.config.classes import TeClass
from larda.errors import InputError, some
from larda.network.model import Router
from larda.routers.check.fixed_lines import line_differences
from larda.routers.check.interfaces import interface_differences
from larda.routers.check.lsps import Inventory
from larda.routers.render.file_names import ENDINGS, file_stems
from larda.routers.saved.folder import SavedConfigs, read_configs, stem_of
from larda.routers.saved.hops import AddressMap
from larda.routers.saved.model import SavedRouter
from larda.routers.saved.names import cell_text
from larda.routers.state import State


@dataclass(frozen=True)
class Comparison:
    differences: list[str]
    notes: list[str]
    """What was not compared, or not understood."""
    routers_compared: int


def compare(state: State, folder: Path) -> Comparison:
    routers = state.network.routers
    stems = file_stems(state.network.router_names)
    configs = read_configs([folder], {stems[router.name]: router.router_id for router in routers})
    saved = _by_position(configs, routers, stems)
    addresses = AddressMap(state.network, saved)
    te_classes = _te_classes_by_index(state, list(saved.values()))
    differences: list[str] = []
    unplanned, unchecked = [], []
    for position, router in enumerate(routers):
        held = saved.get(position)
        if not router.platform:
            continue
        if fault := _why_not_comparable(state, router, held):
            differences.append(f"{router.name}: {fault}")
        elif held:
            inventory = Inventory(state, position, held, addresses)
            found = [
                *_setup_differences(state, router, held, te_classes),
                *interface_differences(state, router.name, held),
                *inventory.differences(),
                *line_differences(state, stems[router.name], held),
            ]
            differences += [f"{router.name}: {difference}" for difference in found]
            unplanned += [f"{name} at {router.name}" for name in inventory.unknown_reserving()]
            unchecked += [router.name] * inventory.skips_kept_lsps
    without_platform = [router.name for router in routers if not router.platform]
    if len(without_platform) == len(routers):
        raise InputError(f"{state.plan.folder}: has no router with a platform. Give them one, and plan again.")
    matched = {id(own) for own in saved.values()}
    lists = {
        "These routers have no platform in the plan, and are not compared": without_platform,
        "These configs are of no router of the plan": [
            own.place.path.name for own in configs.routers if id(own) not in matched and own not in saved.values()
        ],
        "These routers' files hold only larda's lines, so their kept LSPs are not looked for": unchecked,
        "These LSPs reserve bandwidth that the plan does not count": unplanned,
    }
    notes = [f"{text}: {some(names)}." for text, names in lists.items() if names]
    return Comparison(differences, [*notes, *_doubt_notes(saved)], len(routers) - len(without_platform))


def _by_position(configs: SavedConfigs, routers: Sequence[Router], stems: Mapping[str, str]) -> dict[int, SavedRouter]:
    """A config belongs to a router by its host name, by its router id, or else by its file's name."""
    by_name = {router.name: position for position, router in enumerate(routers)}
    by_id = {router.router_id: position for position, router in enumerate(routers) if router.router_id}
    by_folded = {key.casefold(): position for name, position in by_name.items() for key in (name, stems[name])}
    saved: dict[int, SavedRouter] = {}
    host_names = Counter(own.host_name for own in configs.routers)
    for own in configs.routers:
        host_name = cell_text(own.host_name)
        by_host = [by_name.get(host_name), by_folded.get(host_name.casefold())]
        # A host name that several configs have, such as a factory default, tells less than their ids.
        candidates = [*by_host, by_id.get(own.router_id)][:: 1 if host_names[own.host_name] == 1 else -1]
        candidates += [by_folded.get(name.casefold()) for name in (own.name, stem_of(own.place.path))]
        position = next((candidate for candidate in candidates if candidate is not None), None)
        if position is not None and saved.setdefault(position, own) != own:
            raise InputError(
                f"{own.place.path}: is a config of {routers[position].name}, and so is {saved[position].place.path}, "
                "which differs. Keep the one that the router has."
            )
    # A router that needs no line has a file of comments.
    empty = {path.name: path for path in configs.skipped}
    for position, router in enumerate(routers):
        if router.platform and f"{stems[router.name]}{ENDINGS['config']}" in empty:
            saved.setdefault(position, SavedRouter(router.platform))
    return saved


def _why_not_comparable(state: State, router: Router, held: SavedRouter | None) -> str | None:
    if held is None:
        return "has no config among these files."
    if held.platform != router.platform:
        return f"has a config of {held.platform}, and the plan is for {router.platform}."
    if router.name in state.lacking:
        return f"cannot be compared, since the plan lacks {state.lacking[router.name]}."
    return None


def _te_classes_by_index(state: State, saved: Sequence[SavedRouter]) -> dict[int, TeClass]:
    """A map that the config states as the routers' own may have unused slots, which must be the same everywhere."""
    stated = [tuple(pair) for pair in state.plan.summary.settings.get("routers", {}).get("te_classes", ())]
    layouts = Counter(tuple(own.te_classes) for own in saved if list(own.te_classes.values()) == stated)
    if stated and stated == list(state.te_classes) and layouts:
        return dict(zip(layouts.most_common(1)[0][0], state.te_classes, strict=True))
    return dict(enumerate(state.te_classes))


def _setup_differences(
    state: State, router: Router, held: SavedRouter, te_classes: Mapping[int, TeClass]
) -> Iterator[str]:
    if held.router_id and router.router_id and router.router_id not in held.addresses:
        yield f"has the router id {held.router_id}, and the plan has {router.router_id}."
    bc_model = state.network.bc_model if te_classes else None
    if held.bc_model != bc_model:
        models = (f"DS-TE with {model.upper()}" if model else "plain TE" for model in (held.bc_model, bc_model))
        yield "runs {}, and the plan has {}.".format(*models)
    if held.bc_model and bc_model:
        for index in sorted({*held.te_classes, *te_classes}):
            pairs = [own.get(index) for own in (held.te_classes, te_classes)]
            if pairs[0] != pairs[1]:
                texts = ("CT{} at priority {}".format(*pair) if pair else "none" for pair in pairs)
                yield "TE class {} is {}, and the plan has {}.".format(index, *texts)


def _doubt_notes(saved: Mapping[int, SavedRouter]) -> Iterator[str]:
    places: dict[str, list[str]] = {}
    for doubt in (doubt for router in saved.values() for doubt in router.doubts):
        places.setdefault(doubt.text, []).append(f"{doubt.place.path.name} line {doubt.place.line}")
    return (f"{text[0].upper()}{text[1:]}: {some(own)}." for text, own in places.items())
