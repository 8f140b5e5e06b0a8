"""What a user asks of a run, and the inputs that this names."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from larda.config.read import read_settings, with_overrides
from larda.network.read import read_network
from larda.plan.assemble import Inputs
from larda.plan.atomic import check_replaceable
from larda.plan.provenance import fingerprint_inputs
from larda.traffic.window import moment


@dataclass(frozen=True)
class Request:
    config: Path
    as_of: date | datetime | str | None = None
    growth: float | None = None
    method: str | None = None
    time_limit_s: float | None = None
    out: Path | None = None

    def window_end(self, timezone: str) -> datetime | None:
        return None if self.as_of is None else moment(self.as_of, timezone)


def read_inputs(request: Request) -> Inputs:
    """Read the config and the network, and refuse now what would only fail after the solve."""
    settings = with_overrides(
        read_settings(request.config), growth=request.growth, method=request.method, time_limit_s=request.time_limit_s
    )
    request.window_end(settings.timezone)
    check_replaceable(request.out or settings.output / "any-new-plan")
    network = read_network(settings)
    return Inputs(request.config.absolute(), settings, network, fingerprint_inputs(request.config.absolute(), settings))
