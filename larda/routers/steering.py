"""Whose traffic the tunnels attract, what that needs, and where it goes wrong."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from larda.concerns import Concern
from larda.errors import InputError, some
from larda.network.platforms import PLATFORMS, platform_of
from larda.routers.notes import steering_task
from larda.routers.state import RouterView

# Where the tunnels of a plan of format 1 took traffic with no line of the operator's, and of every class alike.
_LIVE_IN_FORMAT_1 = ("iosxr", "junos")


def attracts_traffic(platform: str | None, steering: str) -> bool:
    return steering == "by_class" or (steering == "legacy" and platform in _LIVE_IN_FORMAT_1)


def unsteerable_splits(state: RouterView, steered: RouterView) -> list[dict[str, str]]:
    """Return the demands of a state that have several LSPs, at routers that could not steer those as `steered` asks."""
    if steered.setup.steering != "by_class" or len(steered.classes) == 1:
        return []
    heads = [name for name in steered.configured if not platform_of(steered.routers[name]).splits_a_steered_class]
    keys = ["src", "dst", "ct"]
    counts = _starting_at(state, heads).group_by(keys, use_threads=False).aggregate([([], "count_all")])
    splits: list[dict[str, str]] = counts.filter(pc.field("count_all") > 1).to_pylist()
    return splits


def check_splits(state: RouterView) -> None:
    if splits := unsteerable_splits(state, state):
        first = splits[0]
        cts = some(sorted({f"CT{split['ct']}" for split in splits}), 8)
        raise InputError(
            f"routers.steering is by_class, and the plan has {first['count_all']} LSPs for CT{first['ct']} from "
            f"{first['src']} to {first['dst']}. {platform_of(state.routers[first['src']]).title} cannot both steer a "
            f"class and divide it by weight. Give {cts} max_paths: 1, or set routers.steering to none."
        )


def steering_concerns(old: RouterView | None, new: RouterView) -> Iterator[Concern]:
    """`old` is None for a network without LSPs."""
    steering = new.setup.steering
    was = old.setup.steering if old else "none"
    if steering == "by_class":
        yield from _tasks(old, new)
    elif old and steering != was and new.configured:
        yield Concern(
            "steering",
            f"routers.steering goes from {was} to {steering}. That moves traffic, and what no tunnel takes follows the "
            "IGP's paths. See that those can carry it.",
        )
    if steering == "legacy":
        yield from _misdirection(new)
    yield from _kept_lsps_that_share(old, new)


def _tasks(old: RouterView | None, new: RouterView) -> Iterator[Concern]:
    """Yield a concern when classes are first steered, or by other marks."""
    tasks = {}
    for name in new.configured:
        options = new.router_options(name)
        held = old.router_options(name) if old else None
        if not held or (held.steering, held.marks) != (options.steering, options.marks):
            platform = new.routers[name].platform or ""
            tasks[PLATFORMS[platform].title] = steering_task(platform, options)
    to_add = [f"On {title}, {task}." for title, task in sorted(tasks.items()) if task]
    if to_add or (tasks and old):
        when = "after the step that raises BCs, and before the next" if old else "together with the configs"
        yours = [f"Yours to add, {when}:", *to_add] if to_add else []
        effect = "The tunnels take each class's traffic, and the routers share load by bandwidth, on your LSPs too."
        yield Concern("steering", " ".join([effect, *yours]))


def _misdirection(state: RouterView) -> Iterator[Concern]:
    heads = [name for name in state.configured if state.routers[name].platform in _LIVE_IN_FORMAT_1]
    if mixing := sorted(pc.unique(_starting_at(state, heads).filter(pc.field("ct") > 0)["src"]).to_pylist()):
        yield Concern(
            "misdirected_traffic",
            f"The routers keep the steering of a plan of format 1, which does not tell classes apart at "
            f"{some(mixing)}: IOS XR sends all traffic down the CT0 tunnels, and Junos spreads it over those of every "
            "class. Unless a policy of yours corrects that, the loads are not the plan's. Set routers.steering to "
            "by_class.",
        )


def _kept_lsps_that_share(old: RouterView | None, new: RouterView) -> Iterator[Concern]:
    if sharing := sorted(_beside_live_tunnels(new) - (_beside_live_tunnels(old) if old else set())):
        yield Concern(
            "kept_lsp_shares",
            f"Tunnels that attract traffic now run beside the kept LSPs {some([name for _, name in sharing], 3)}, and "
            "may take theirs. On Junos one without bandwidth then gets none. Pin that traffic to them by policy, or "
            "mark them replace.",
        )


def _beside_live_tunnels(state: RouterView) -> set[tuple[str, str]]:
    """Return the head and the name of each kept LSP between whose ends the state has a tunnel that attracts traffic."""
    names = state.network.router_names
    kept = [lsp for lsp in state.network.existing if lsp.is_kept]
    heads = [
        names[src]
        for src in {lsp.src for lsp in kept}
        if attracts_traffic(state.network.routers[src].platform, state.setup.steering)
    ]
    lsps = _starting_at(state, heads)
    pairs = set(zip(lsps["src"].to_pylist(), lsps["dst"].to_pylist(), strict=True))
    return {(names[lsp.src], lsp.name) for lsp in kept if (names[lsp.src], names[lsp.dst]) in pairs}


def _starting_at(state: RouterView, heads: list[str]) -> pa.Table:
    lsps = state.deployed.lsps.select(["src", "dst", "ct"])
    return lsps.filter(pc.is_in(lsps["src"], pa.array(heads, pa.string())))
