"""Make up for the time in which the service was down."""

from datetime import datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.responses import DeploymentResponse
from prefect.states import Crashed, Scheduled

from .deployments import Offer
from .jobs import MISSED_SLOT_TAG, slot_of


def close_abandoned_runs(before: DeploymentResponse) -> list[FlowRun]:
    """A run that died together with the service would show as running for ever. Return these runs, as crashed."""
    crashed: State[None] = Crashed(message="The service ended abruptly during this run. The store is whole.")
    with get_client(sync_client=True) as client:
        runs = runs_under_way(before)
        for run in runs:
            client.set_flow_run_state(run.id, crashed, force=True)
            # Only once, since the run itself may be what brings the machine down.
            if MISSED_SLOT_TAG not in run.tags:
                repeat_if_cut_short(run)
        return [client.read_flow_run(run.id) for run in runs]


def runs_under_way(deployment: DeploymentResponse) -> list[FlowRun]:
    return _runs(deployment, state={"type": {"any_": ["PENDING", "RUNNING"]}})


def repeat_if_cut_short(run: FlowRun) -> None:
    """Give a scheduled run's slot a new run, unless it has come to an end of its own."""
    with get_client(sync_client=True) as client:
        state = client.read_flow_run(run.id).state
        if (slot := slot_of(run)) and run.deployment_id and state and not (state.is_completed() or state.is_failed()):
            client.create_flow_run_from_deployment(
                run.deployment_id,
                parameters=run.parameters,
                state=Scheduled(scheduled_time=slot),
                tags=[MISSED_SLOT_TAG],
            )


def schedule_missed_slot(offer: Offer, before: DeploymentResponse, now: datetime) -> datetime | None:
    """Prefect makes only three runs ahead, so after a long outage it has none for the slot that matters most."""
    was_due = not before.paused and any(
        own.active and getattr(own.schedule, "cron", None) == offer.cron for own in before.schedules
    )
    if not (offer.cron and was_due and before.last_polled):
        return None
    slot = next(CronSim(offer.cron, now.astimezone(ZoneInfo(offer.timezone)), reverse=True))
    if slot.timestamp() <= before.last_polled.timestamp() or _runs(
        before, expected_start_time={"after_": slot, "before_": slot}
    ):
        return None
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(before.id, state=Scheduled(scheduled_time=slot), tags=[MISSED_SLOT_TAG])
    return slot


def _runs(deployment: DeploymentResponse, **criteria: object) -> list[FlowRun]:
    wanted = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment.id]}, **criteria})
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(flow_run_filter=wanted)
