"""The deployments of one config. deployments/prefect.yaml has the same ones, for a work pool."""

from dataclasses import dataclass
from typing import Any

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from larda.config.settings import Settings

from ..artifacts import slug
from . import jobs


@dataclass(frozen=True)
class Offer:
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


def offers(settings: Settings) -> list[Offer]:
    """Names start with the network's, so that several networks can share a server."""
    service = settings.service
    crons: dict[Flow[..., Any], str | None] = {
        jobs.weekly: service.weekly_cron,
        jobs.monthly: service.monthly_cron,
        jobs.accept: None,
        jobs.backtest: None,
    }
    return [
        Offer(flow, f"{slug(settings.name)}-{flow.fn.__name__}", cron, settings.timezone)
        for flow, cron in crons.items()
    ]
