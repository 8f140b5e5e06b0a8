"""Each router's full config, in its own dialect."""

from collections.abc import Iterator

from larda.concerns import Concern
from larda.errors import some
from larda.plan.store.bundle import File
from larda.routers.edit import from_nothing
from larda.routers.render.dialects import Dialects
from larda.routers.render.file_names import CONFIGS_FOLDER, file_stems
from larda.routers.state import State


def config_files(state: State, dialects: Dialects) -> Iterator[File]:
    stems = file_stems(state.network.router_names)
    heading = f"full config of plan {state.plan.summary.title}"
    for router in state.network.routers:
        if router.name not in state.lacking:
            rows = state.rows_of[router.name]
            edit = from_nothing(state.interfaces[router.name], state.lsps(rows))
            for ending, text in dialects.files(router, edit, heading, is_full=True):
                yield f"{CONFIGS_FOLDER}/{stems[router.name]}{ending}", text


def config_warnings(state: State) -> list[str]:
    """Return a warning about the routers that can have no config, with an example of each cause."""
    lacking = state.lacking
    by_cause = {missing.split(" of ")[0]: f"{name} lacks {missing}" for name, missing in reversed(lacking.items())}
    text = f"{len(lacking):,} of {len(state.routers):,} routers get only neutral JSON: {'; '.join(by_cause.values())}."
    return [text] if lacking else []


def config_concerns(state: State) -> Iterator[Concern]:
    """Yield a concern if applying every config would leave out routers that have a platform."""
    left_out = [name for name in state.lacking if state.routers[name].platform]
    if left_out and len(state.lacking) < len(state.routers):
        yield Concern(
            "missing_config",
            f"Other routers get a config, but not {some(left_out)}: {left_out[0]} lacks "
            f"{state.lacking[left_out[0]]}. Add what is missing, or configure them from their JSON files.",
        )
