"""What an operator must know before a rollout, or do by hand."""

from collections import defaultdict
from collections.abc import Iterator

from larda.concerns import Concern
from larda.errors import some
from larda.network.existing import guessed_paths
from larda.network.platforms import platform_of
from larda.routers.parts import Lsp
from larda.routers.rollout.interfaces import is_overcommitted
from larda.routers.rollout.replaced import due_for_removal
from larda.routers.rollout.steps import Step
from larda.routers.state import RouterView
from larda.routers.steering import attracts_traffic

# No vendor document says that these switch to another explicit path by make-before-break.
_MAY_RESIGNAL_ON_A_MOVE = ("iosxe", "junos", "sros")
_SIGNALLED_OPTIONS = ("fast_reroute", "soft_preemption", "loopback", "affinity")


def rollout_concerns(steps: list[Step], old: RouterView, new: RouterView, *, hitless_moves: bool) -> Iterator[Concern]:
    """Yield what the steps' files alone do not settle."""
    if old.te_classes != new.te_classes:
        change = "The TE-class map changes" if old.te_classes else "DS-TE is set up"
        steps_due = "that step" if old.te_classes else "that step and the next, which sets the BCs,"
        stated = "" if old.deployed.is_set_up else " If the routers have a map, state it in routers.te_classes."
        yield Concern(
            "te_class_map",
            f"{change}, which drops every tunnel, yours too. Do {steps_due} on all routers together, in a "
            f"maintenance window.{stated}",
        )
    yield from _routers_without_steps(old, new)
    yield from guessed_paths(due_for_removal(old, new), "network.lsps")
    yield from _of_replaced_lsps(steps, old, new)
    yield from _of_new_tunnels(steps, new)
    yield from _resignalling(steps, new, hitless_moves)
    raised = (after for step in steps for edit in step.edits.values() for _, after in edit.interfaces if after)
    if links := sorted({own.link for own in raised if own.router in new.routers and is_overcommitted(own, new)}):
        yield Concern(
            "manual_step",
            f"During the rollout the BCs of {some(links, 3)} add up to more than the link, which its router refuses. "
            "Change bc_percent or the capacity in smaller steps, or set those BCs by hand as the LSPs change.",
        )


def _routers_without_steps(old: RouterView, new: RouterView) -> Iterator[Concern]:
    if added := [name for name in new.configured if name not in old.routers and new.te_classes]:
        yield Concern("manual_step", f"New routers: {some(added)}. Apply their one-time files before the first step.")
    known = [name for name in new.configured if name in old.routers]
    if converted := [n for n in known if n in old.lacking or old.routers[n].platform != new.routers[n].platform]:
        yield Concern(
            "manual_step",
            f"{some(converted)} had no config in today's dialect before. Apply the full config there, in place of "
            "steps.",
        )


def _of_replaced_lsps(steps: list[Step], old: RouterView, new: RouterView) -> Iterator[Concern]:
    steering = dict.fromkeys(new.routers, (old if old.deployed.is_set_up else new).setup.steering)
    abandoned = []
    unnumbered = []
    for router, edit in (item for step in steps for item in step.edits.items()):
        if changed := [after for _, after in edit.lsps if after]:
            steering[router] = changed[0].options.steering
        if edit.replaced and not attracts_traffic(new.routers[router].platform, steering[router]):
            abandoned += [lsp.name for lsp in edit.replaced]
        if edit.replaced and platform_of(new.routers[router]).has_tunnel_numbers:
            unnumbered += [f"{lsp.name} at {router}" for lsp in edit.replaced if not lsp.interface_number]
    if abandoned:
        yield Concern(
            "replaced_by_idle",
            f"The rollout removes {some(abandoned, 3)} while the plan's tunnels attract no traffic. What those LSPs "
            "carry falls back to the IGP's paths, or is lost. Set routers.steering to by_class, steer it onto the "
            "new tunnels yourself before that step, or mark them keep.",
        )
    if unnumbered:
        yield Concern(
            "manual_step",
            f"No file removes {some(unnumbered, 3)}, since the tunnel's number is not known. Remove it by hand in the "
            "step that names it, or give its number in the column tunnel.",
        )


def _of_new_tunnels(steps: list[Step], new: RouterView) -> Iterator[Concern]:
    added = {after.head for before, after in _changes(steps) if after and not before}.intersection(new.configured)
    names = new.network.router_names
    unnumbered = [
        f"{lsp.name} at {names[lsp.src]}"
        for lsp in new.network.existing
        if lsp.tunnel is None
        and names[lsp.src] in added
        and platform_of(new.network.routers[lsp.src]).has_tunnel_numbers
    ]
    if unnumbered:
        yield Concern(
            "tunnel_numbers",
            f"The tunnel number of {some(unnumbered, 3)} is not known, and a new tunnel with the same one would "
            "overwrite it. Give it in the column tunnel.",
        )
    on_vrp = sorted(name for name in added if new.routers[name].platform == "vrp")
    if on_vrp and new.setup.steering == "by_class" and not new.setup.igp:
        yield Concern(
            "manual_step",
            f"The new tunnels of {some(on_vrp)} take no traffic until the IGP is enabled on each. Name its process in "
            "routers.igp, or add that line by hand.",
        )


def _resignalling(steps: list[Step], new: RouterView, hitless_moves: bool) -> Iterator[Concern]:
    by_cause = defaultdict(list)
    configured = set(new.configured)
    for before, after in _changes(steps):
        if not (before and after and after.head in configured):
            continue
        platform = new.routers[after.head].platform
        may_hit = platform in _MAY_RESIGNAL_ON_A_MOVE and attracts_traffic(platform, before.options.steering)
        if may_hit and before.primary != after.primary:
            by_cause["path"].append(after.name)
        for option in _SIGNALLED_OPTIONS if before.options != after.options else ():
            if getattr(before.options, option) != getattr(after.options, option):
                by_cause[option.replace("_", " ")].append(after.name)
    if hitless_moves:
        by_cause.pop("path", None)
    if by_cause:
        names = sorted({name for names in by_cause.values() for name in names})
        key = " If a lab trial shows that moves lose nothing, set routers.hitless_moves." * ("path" in by_cause)
        yield Concern(
            "may_resignal",
            f"The rollout changes the {' and the '.join(by_cause)} of running LSPs, such as {some(names, 3)}. A router "
            f"may take an LSP down to signal that. Choose a quiet hour.{key}",
        )


def rollout_warnings(steps: list[Step], old: RouterView, new: RouterView) -> Iterator[str]:
    on_sros = {name for name, router in new.routers.items() if router.platform == "sros"}
    moved = sum(bool(a and b and a.head in on_sros and a.primary != b.primary) for a, b in _changes(steps))
    if moved:
        yield f"SR OS may re-signal an LSP whose path changes ({moved:,} here); its files give a hitless command."
    if new.configured and not old.deployed.is_set_up:
        has_junos = any(router.platform == "junos" for router in new.routers.values())
        yield "The rollout overwrites the reservable bandwidth and the BCs of every link." + has_junos * (
            " On Junos a subscription of yours still multiplies them: remove one that capacity_mbps already allows for."
        )


def _changes(steps: list[Step]) -> Iterator[tuple[Lsp | None, Lsp | None]]:
    return (change for step in steps for edit in step.edits.values() for change in edit.lsps)
