"""The existing LSPs that a rollout removes, each once the plan's LSPs for its pair are up."""

from collections import defaultdict

from larda.network.model import ExistingLsp
from larda.routers.parts import NO_PATH, Lsp
from larda.routers.rollout.moves import ABSENT, Move, Placement
from larda.routers.state import RouterView


def due_for_removal(old: RouterView, new: RouterView) -> list[ExistingLsp]:
    """Return the LSPs to replace, less those that the rollout to the baseline has removed already."""
    gone = {(old.network.router_names[lsp.src], lsp.name) for lsp in old.network.existing if not lsp.is_kept}
    names = new.network.router_names
    return [lsp for lsp in new.network.existing if not lsp.is_kept and (names[lsp.src], lsp.name) not in gone]


def removals(old: RouterView, new: RouterView, moves: list[Move]) -> list[Move]:
    """Return a move for each LSP to replace."""
    names = new.network.router_names
    due = due_for_removal(old, new)
    if not due:
        return []
    successors = defaultdict(list)
    for move in moves:
        if lsp := move.goal.lsp:
            successors[lsp.head, lsp.tail].append(move)
    served = set(zip(new.deployed.lsps["src"].to_pylist(), new.deployed.lsps["dst"].to_pylist(), strict=True))
    pairs = [(names[lsp.src], names[lsp.dst]) for lsp in due]
    return [
        Move(_placement(new, lsp), ABSENT, lsp.ct, may_park=False, after=successors[pair], is_succeeded=pair in served)
        for lsp, pair in zip(due, pairs, strict=True)
    ]


def _placement(state: RouterView, lsp: ExistingLsp) -> Placement:
    directions = state.network.directions_along(lsp.src, lsp.links)
    head, tail = state.network.routers[lsp.src], state.network.routers[lsp.dst]
    held = Lsp(
        name=lsp.name,
        tunnel=-1 if lsp.tunnel is None else lsp.tunnel,
        ct=lsp.ct,
        head=head.name,
        tail=tail.name,
        destination=tail.router_id or "",
        bandwidth_kbps=lsp.kbps,
        setup_priority=7 if lsp.setup_priority is None else lsp.setup_priority,
        hold_priority=0 if lsp.hold_priority is None else lsp.hold_priority,
        primary=state.path(directions) if directions else NO_PATH,
        backup=None,
        is_foreign=True,
    )
    return Placement(held, directions, [])
