"""What a router and its LSPs are told besides bandwidth and paths: steering, protection and affinities."""

from typing import NamedTuple

from larda.config.classes import ClassType
from larda.config.routers import Steering
from larda.network.affinities import ANY_LINK, Affinity, affinity_on
from larda.network.deployed import DeployedState
from larda.network.marks import marks_of
from larda.network.model import Router

Marks = tuple[str, ...]
_STEERING_FIELDS = ("steering", "is_classed", "marks", "forwarding_set", "igp")


class RouterOptions(NamedTuple):
    """The lines that stand once. The default is a router that has none."""

    steering: Steering = "none"
    marks: tuple[tuple[int, Marks], ...] = ()
    """Each CT above 0 with what selects its packets, if classes are steered apart."""
    fast_reroute: bool = False
    last_resort: bool = False
    soft_preemption: bool = False
    loopback: str = ""
    """For the bypasses."""

    def on_the_way_to(self, goal: "RouterOptions") -> "RouterOptions":
        """Return what the LSPs need, whether they have the old options or the new."""
        return goal._replace(
            steering=goal.steering if self.steering == "none" or goal.steering == "by_class" else self.steering,
            marks=goal.marks or self.marks,
            last_resort=self.last_resort or goal.last_resort,
        )


class LspOptions(NamedTuple):
    steering: Steering = "none"
    is_classed: bool = False
    """Whether it takes only its own class's packets. With a single class there is nothing to tell apart."""
    marks: Marks = ()
    """On IOS XE and VRP: what selects those."""
    forwarding_set: int = 0
    """On SR OS: its class's place among the classes, from 1."""
    igp: str = ""
    """On VRP: the process that is to use it."""
    fast_reroute: bool = False
    last_resort: bool = False
    soft_preemption: bool = False
    loopback: str = ""
    affinity: Affinity = ANY_LINK
    is_ds_te: bool = True

    def on_the_way_to(self, goal: "LspOptions", *, steers_at_once: bool) -> "LspOptions":
        """Return what an LSP has while bandwidths and paths change.

        It attracts traffic only once all LSPs are in place, and stops before any changes. An affinity that changes is
        lifted meanwhile, since the old path may break the new one, and the new path the old one.
        """
        steered_as = goal if steers_at_once or goal.steering == "none" or self.is_classed else self
        steering = {field: getattr(steered_as, field) for field in _STEERING_FIELDS}
        return goal._replace(affinity=goal.affinity if goal.affinity == self.affinity else ANY_LINK, **steering)


NO_OPTIONS = RouterOptions()


def router_options(state: DeployedState, router: Router) -> RouterOptions:
    setup = state.setup
    steered = state.classes[1:] if setup.steering == "by_class" else ()
    return RouterOptions(
        setup.steering,
        tuple((c.ct, marks_of(router.platform, c)) for c in steered),
        setup.fast_reroute,
        setup.last_resort,
        setup.soft_preemption,
        setup.loopback(router.name, router.platform) if setup.fast_reroute else "",
    )


def lsp_options(state: DeployedState, router: Router, class_type: ClassType) -> LspOptions:
    setup = state.setup
    platform = router.platform
    is_classed = setup.steering == "by_class" and len(state.classes) > 1
    marks = marks_of(platform, class_type) if class_type.ct else ("default",)
    return LspOptions(
        setup.steering,
        is_classed,
        marks if is_classed and platform in ("iosxe", "vrp") else (),
        state.classes.index(class_type) + 1 if is_classed and platform == "sros" else 0,
        setup.igp if setup.igp and setup.steering == "by_class" and platform == "vrp" else "",
        setup.fast_reroute,
        setup.last_resort,
        setup.soft_preemption,
        setup.loopback(router.name, platform),
        (platform and affinity_on(platform, class_type)) or ANY_LINK,
        bool(state.te_classes),
    )
