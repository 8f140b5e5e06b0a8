"""Register a config's deployments, and make up for the time in which the service was down.

deployments/prefect.yaml has the same deployments, for a work pool.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed, Scheduled
from prefect.types.entrypoint import EntrypointType

from larda.config.settings import Settings

from ..artifacts import slug
from ..terminal import say
from . import jobs
from .jobs import MISSED_SLOT_TAG, slot_of
from .notify import notify


@dataclass(frozen=True)
class DeploymentSpec:
    flow: Flow[..., Any]
    name: str
    cron: str | None
    timezone: str

    def registered(self) -> DeploymentResponse | None:
        with get_client(sync_client=True) as client:
            try:
                return client.read_deployment_by_name(f"{self.flow.name}/{self.name}")
            except ObjectNotFound:
                return None

    def deployment(self, *, paused: bool) -> RunnerDeployment:
        return RunnerDeployment.from_flow(
            self.flow,
            self.name,
            schedules=[Cron(self.cron, timezone=self.timezone, slug="config")] if self.cron else [],
            paused=paused,
            tags=["larda"],
            description=(self.flow.description or "").partition("\n")[0],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


def deployment_specs(settings: Settings) -> list[DeploymentSpec]:
    """Return a config's deployments. Their names start with the network's, so that networks can share a server."""
    crons: dict[Flow[..., Any], str | None] = {
        jobs.weekly: settings.service.weekly_cron,
        jobs.monthly: settings.service.monthly_cron,
        jobs.accept: None,
        jobs.backtest: None,
        jobs.headroom: None,
    }
    prefix = slug(settings.name)
    return [DeploymentSpec(job, f"{prefix}-{job.fn.__name__}", cron, settings.timezone) for job, cron in crons.items()]


def register(settings: Settings, runner: Runner) -> None:
    """Add the deployments to the runner, and recover the slots and runs that were lost while the service was down."""
    for spec in deployment_specs(settings):
        before = spec.registered()
        # An operator's pause outlasts a restart.
        runner.add_deployment(spec.deployment(paused=bool(before and before.paused)))
        if before is None:
            continue
        if slot := schedule_missed_slot(spec, before, datetime.now(UTC)):
            say(f"{spec.name}: making up for {slot:%Y-%m-%d %H:%M %Z}")
        for run in _close_abandoned_runs(before):
            say(f"{spec.name}: the run {run.name} died with the service", "yellow")
            try:
                notify(spec.flow, run, run.state or Crashed())
            except Exception as error:  # a block may raise anything, and must not keep the service down
                say(f"Warning: the notification was not sent ({error}).", "yellow", to_stderr=True)


def _close_abandoned_runs(before: DeploymentResponse) -> list[FlowRun]:
    """Mark as crashed, and return, the runs that died with the service. They would show as running for ever."""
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
        slot = slot_of(run)
        if slot and run.deployment_id and state and not (state.is_completed() or state.is_failed()):
            client.create_flow_run_from_deployment(
                run.deployment_id,
                parameters=run.parameters,
                state=Scheduled(scheduled_time=slot),
                tags=[MISSED_SLOT_TAG],
            )


def schedule_missed_slot(spec: DeploymentSpec, before: DeploymentResponse, now: datetime) -> datetime | None:
    """Give the newest slot of an outage a run, and return its time. Prefect makes only three runs ahead."""
    active_crons = [getattr(own.schedule, "cron", None) for own in before.schedules if own.active]
    if not spec.cron or spec.cron not in active_crons or before.paused or not before.last_polled:
        return None
    slot = next(CronSim(spec.cron, now.astimezone(ZoneInfo(spec.timezone)), reverse=True))
    was_missed = slot.timestamp() > before.last_polled.timestamp()
    if not was_missed or _runs(before, expected_start_time={"after_": slot, "before_": slot}):
        return None
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(before.id, state=Scheduled(scheduled_time=slot), tags=[MISSED_SLOT_TAG])
    return slot


def _runs(deployment: DeploymentResponse, **criteria: object) -> list[FlowRun]:
    wanted = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment.id]}, **criteria})
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(flow_run_filter=wanted)
