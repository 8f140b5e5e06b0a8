"""Change steering, protection and affinities in steps of their own, before and after the LSPs' paths and sizes."""

from dataclasses import dataclass

from larda.routers.options import LspOptions
from larda.routers.rollout.moves import Wave
from larda.routers.rollout.replaced import due_for_removal
from larda.routers.state import RouterView, State
from larda.routers.steering import unsteerable_splits


@dataclass(frozen=True)
class OptionChanges:
    """Between `opening` and `closing`, the LSPs go from `start` to `goal`, which have the same options."""

    opening: list[Wave]
    start: RouterView
    goal: State
    closing: list[Wave]


def option_changes(old: RouterView, new: State) -> OptionChanges:
    # Where no LSP is up yet, or none stays up, each is made with its final options.
    if not len(old.deployed.lsps) or changes_mode(old, new):
        return OptionChanges([], old, new, [])
    # LSPs that are replaced must find ours ready for their traffic.
    steers_at_once = bool(due_for_removal(old, new)) and not unsteerable_splits(old, new)
    between = {
        router: {ct: _meanwhile(old.lsp_options[router], ct, goal, steers_at_once) for ct, goal in by_ct.items()}
        for router, by_ct in new.lsp_options.items()
        if router in old.routers
    }
    start = old.with_lsp_options({router: own | between.get(router, {}) for router, own in old.lsp_options.items()})
    goal = new.with_lsp_options(new.lsp_options | between)
    opening = _wave("change the options of LSPs", old, start)
    return OptionChanges(opening, start, goal, _wave("steer LSPs and set their affinities", goal, new))


def changes_mode(old: RouterView, new: RouterView) -> bool:
    """Tell whether the routers go from plain TE to DS-TE."""
    return bool(old.te_classes) != bool(new.te_classes)


def _meanwhile(held: dict[int, LspOptions], ct: int, goal: LspOptions, steers_at_once: bool) -> LspOptions:
    now = held.get(ct) or held[0]._replace(affinity=goal.affinity)
    return now.on_the_way_to(goal, steers_at_once=steers_at_once)


def _wave(title: str, before: RouterView, after: RouterView) -> list[Wave]:
    wave = Wave(title)
    for router, rows in before.rows_of.items():
        if before.lsp_options[router] != after.lsp_options[router]:
            pairs = zip(before.lsps(rows), after.lsps(rows), strict=True)
            wave.changes += [(was, now) for was, now in pairs if was != now]
    return [wave] if wave.changes else []
