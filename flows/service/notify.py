"""Tell the operators of a failure, a crash or a plan that needs review, through a Prefect notification block."""

import os
from pathlib import Path
from typing import Any

from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun, State

from larda.config.read import read_settings
from larda.errors import InputError
from larda.plan.store.folder import read_summary

from ..environment import CONFIG_VARIABLE, NOTIFY_VARIABLE
from .prefect_server import default_ui_url


def notify(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """Notify of a run's state. As a flow's hook, what it raises is logged and leaves that state alone."""
    try:
        settings = read_settings(Path(os.environ.get(CONFIG_VARIABLE, "")))
        network = settings.name
        block = settings.service.notify
    except InputError:
        network = "larda"
        block = os.environ.get(NOTIFY_VARIABLE)
    if block:
        ui_url = default_ui_url()
        link = f"\n{ui_url}/runs/flow-run/{flow_run.id}" if ui_url else ""
        subject = f"{network}: {flow.name} run {flow_run.name}: {state.name}"
        notification_block(block).notify(f"{state.message}{link}", subject, _sync=True)


def notify_of_review(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """Notify of a completed run whose plan is not safe to apply, and so has not been accepted automatically."""
    if read_summary(state.result(_sync=True)).verdict == "review":  # type: ignore[call-overload]
        notify(flow, flow_run, state.model_copy(update={"name": "Review"}))


def notification_block(name: str) -> Any:
    try:
        block = Block.load(name, _sync=True)  # type: ignore[call-arg]
    except (ValueError, KeyError):
        raise InputError(f"service.notify: Prefect has no block {name}. Create it in the UI, under Blocks.") from None
    if not isinstance(block, NotificationBlock):
        raise InputError(f"service.notify: {name} is not a notification block. Name one, such as a Slack webhook.")
    return block
