"""Each router's full config, in its own dialect."""

from collections.abc import Iterator

from larda.plan.store.bundle import File
from larda.routers.edit import from_nothing
from larda.routers.render.blanks import FullConfigs
from larda.routers.render.dialects import Dialects
from larda.routers.render.file_names import CONFIGS_FOLDER, file_stems
from larda.routers.state import State


def config_files(state: State, dialects: Dialects) -> Iterator[File]:
    stems = file_stems(state.network.router_names)
    heading = f"full config of plan {state.plan.summary.title}"
    if state.network.existing:
        heading += ", for reference: beside existing LSPs, apply the rollout"
    full = FullConfigs(state)
    for name in state.configured:
        router = state.routers[name]
        blocks = full.long_blocks(name)
        has_own = any(template.startswith(f"{router.platform}/") for template in dialects.own_names)
        edit = from_nothing(state, name, None if has_own else blocks.examples)
        for ending, text in dialects.files(router, edit, heading, blocks):
            yield f"{CONFIGS_FOLDER}/{stems[name]}{ending}", text
