"""Each router's full config, in its own dialect."""

from collections.abc import Iterator

from larda.plan.store.bundle import File
from larda.routers.edit import from_nothing
from larda.routers.render.dialects import Dialects
from larda.routers.render.file_names import CONFIGS_FOLDER, file_stems
from larda.routers.state import State


def config_files(state: State, dialects: Dialects) -> Iterator[File]:
    stems = file_stems(state.network.router_names)
    heading = f"full config of plan {state.plan.summary.title}"
    if state.network.existing:
        heading += ", for reference: beside existing LSPs, apply the rollout"
    for router in state.network.routers:
        if router.name not in state.lacking:
            edit = from_nothing(state, router.name)
            for ending, text in dialects.files(router, edit, heading, is_full=True):
                yield f"{CONFIGS_FOLDER}/{stems[router.name]}{ending}", text
