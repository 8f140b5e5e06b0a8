"""Find what a plan needs and a user's template does not write, as one made for an earlier larda would not."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from larda.concerns import Concern
from larda.config.routers import RouterSettings
from larda.errors import some
from larda.routers.edit import Edit, from_nothing
from larda.routers.render.dialects import Dialects
from larda.routers.state import State

_SWITCHES = ("fast_reroute", "last_resort", "soft_preemption")


def template_concerns(state: State, dialects: Dialects, stated: RouterSettings) -> Iterator[Concern]:
    """A template ignores a setting if its text is the same without it, and the built-in one's is not."""
    by_size = sorted(state.configured, key=lambda name: len(state.rows_of[name]))
    for platform, name in {state.routers[name].platform: name for name in by_size}.items():
        router = state.routers[name]
        config, setup = (f"{platform}/{kind}.j2" for kind in ("config", "setup"))
        if config in dialects.own_names:
            edit = _sample(state, name)
            ignored = [
                what
                for what, other in _variants(edit, state, stated)
                if dialects.text(config, router, edit) == dialects.text(config, router, other)
                and dialects.text(f"builtin/{config}", router, edit)
                != dialects.text(f"builtin/{config}", router, other)
            ]
            yield from _concern(config, ignored)
        if setup in dialects.own_names and state.network.bc_model == "mam":
            yield from _concern(setup, [] if "mam" in dialects.text(setup, router, Edit()) else ["network.bc_model"])


def _concern(template: str, ignored: list[str]) -> Iterator[Concern]:
    if ignored:
        yield Concern(
            "own_template",
            f"Your template {template} writes nothing for {some(ignored, 8)}, so the routers would not do what the "
            "plan says. Add that, or extend the built-in template.",
        )


def _sample(state: State, router: str) -> Edit:
    """Return a router's full config, with only one LSP of each kind."""
    edit = from_nothing(state, router)
    lsps = {(after.ct, after.is_standby): (before, after) for before, after in edit.lsps if after}
    return replace(edit, lsps=list(lsps.values()), new_paths=[], bundles=[])


def _variants(edit: Edit, state: State, stated: RouterSettings) -> Iterator[tuple[str, Edit]]:
    """Yield each setting that is new since the release, with the edit as it would be without it."""
    lsps = [after for _, after in edit.lsps if after]

    def with_options(**values: Any) -> Edit:
        changed = [lsp._replace(options=lsp.options._replace(**values)) for lsp in lsps]
        return replace(edit, lsps=[(None, lsp) for lsp in changed])

    if stated.steering or state.setup.steering == "by_class":
        yield "routers.steering", with_options(steering="legacy", marks=(), forwarding_set=0)
    if stated.loopback:
        yield "routers.loopback", with_options(loopback="other")
    for switch in _SWITCHES:
        yield f"routers.{switch}", with_options(**{switch: False})
    yield "plain TE", with_options(is_ds_te=True)
    yield "routers.standby", replace(edit, lsps=[(None, lsp._replace(is_standby=False)) for lsp in lsps])
    nested = [(before, after and replace(after, bc_model="rdm")) for before, after in edit.interfaces]
    yield "network.bc_model", replace(edit, interfaces=nested)
    if not all(lsp.is_kept for lsp in state.network.existing):
        yield "the LSPs to replace", replace(edit, replaced=lsps[:1])
