"""Write everything that a plan's folder holds."""

import time
from dataclasses import replace
from pathlib import Path

from larda.plan.assemble import Inputs
from larda.plan.atomic import staged
from larda.plan.folder import read_plan, write_bundle, write_summary, write_tables
from larda.plan.model import Plan
from larda.routers.neutral import write_neutral_files


def publish(plan: Plan, inputs: Inputs, out: Path | None, seconds: dict[str, float]) -> Plan:
    """Write to `out`, or else to the store. A plan that the store already has is left as it is."""
    folder = (out or inputs.settings.output / plan.summary.id).absolute()
    if out is None and folder.exists():
        return read_plan(folder)
    started = time.perf_counter()
    with staged(folder) as staging:
        write_tables(plan, staging)
        (staging / "configs").mkdir()
        write_neutral_files(plan, inputs.network, staging / "configs")
        summary = plan.summary.model_copy(
            update={"seconds": seconds | {"write": round(time.perf_counter() - started, 3)}}
        )
        write_summary(summary, staging)
        write_bundle(staging)
    return replace(plan, summary=summary, folder=folder)
