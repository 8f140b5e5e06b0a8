"""Each router's full config, in its own dialect."""

from collections.abc import Iterator

from larda.plan.bundle import File
from larda.routers.dialects import Dialects
from larda.routers.edit import from_nothing
from larda.routers.file_names import CONFIGS_FOLDER, file_stems
from larda.routers.state import State


def config_files(state: State, dialects: Dialects) -> Iterator[File]:
    stems, heading = file_stems(state.network.router_names), f"full config of plan {state.plan.summary.id}"
    for router in state.network.routers:
        if router.name not in state.lacking:
            rows = state.rows_of[router.name]
            edit = from_nothing(state.interfaces[router.name], state.lsps(rows))
            for ending, text in dialects.files(router, edit, heading, is_full=True):
                yield f"{CONFIGS_FOLDER}/{stems[router.name]}{ending}", text


def config_warnings(state: State) -> list[str]:
    """About the routers that can have no config, with an example of each cause."""
    if not (lacking := state.lacking):
        return []
    by_cause = {missing.split(" of ")[0]: f"{name} lacks {missing}" for name, missing in reversed(lacking.items())}
    return [
        f"{len(lacking):,} of {len(state.routers):,} routers get only neutral JSON: {'; '.join(by_cause.values())}."
    ]
