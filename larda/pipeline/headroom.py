"""How far the traffic can grow on the installed capacity, and when the measured trend gets there."""

import hashlib
import math
from datetime import timedelta

from larda.errors import InputError
from larda.network.bandwidth_model import bandwidth_model
from larda.network.existing import check_kept_lsps_fit
from larda.network.model import Network
from larda.pipeline.demands import demands_of, measured_trend
from larda.pipeline.request import Request, on_deployed, publish_folder, read_inputs
from larda.pipeline.runner import Runner
from larda.plan.baseline import deployed_state, retired_routers
from larda.plan.headroom import Headroom, write_headroom
from larda.plan.model import BindingLink, Inputs
from larda.plan.store.store import Store
from larda.resilience.cushion import cushion_weights
from larda.resilience.scenarios import single_failures
from larda.solver.headroom import solve
from larda.solver.progress import Clock
from larda.solver.unbuilt import without_unbuilt_links
from larda.traffic.demands import Demands
from larda.traffic.trend import Trend
from larda.units import Floats

_TREND_WEEKS = 52


def headroom(request: Request, runner: Runner) -> Headroom:
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings = inputs.settings
    baseline = runner.stage("baseline", lambda: request.baseline_plan(Store(settings.output)))
    inputs = on_deployed(inputs, deployed_state(baseline) if baseline else None)
    network = inputs.network
    check_kept_lsps_fit(network, settings)
    as_of = request.window_end(settings.timezone)
    retired = retired_routers(baseline, network)
    demands = runner.stage("demands", lambda: demands_of(inputs, as_of, runner.mapper, retired))
    if not demands.estimates.base_mbps.any():
        raise InputError(f"{request.config}: every demand is zero, so no growth fills the network. Check the traffic.")
    trend = runner.stage("forecast", lambda: measured_trend(inputs, demands, runner.mapper, _TREND_WEEKS))
    cushion = runner.stage("cushion", lambda: cushion_weights(network, demands, network.is_built))
    built = without_unbuilt_links(network, settings.classes, demands)
    gamma = built.gamma(cushion.gamma)
    clock = Clock(settings.solver.time_limit_s)
    given = built.network, settings.classes, demands, gamma, settings.solver, clock
    found = runner.stage("solve", lambda: solve.HeadroomSearch(*given).solve())
    result = _result(inputs, demands, trend, found, _binding(built.network, inputs, gamma, found), clock)
    digest = hashlib.sha256(result.model_dump_json().encode()).hexdigest()[:8]
    name = "-".join(filter(None, ["headroom", result.as_of and result.as_of[:10], digest]))
    folder = runner.stage(
        "write", lambda: publish_folder(request, settings, name, lambda at: write_headroom(result, at))
    )
    return result.model_copy(update={"folder": folder})


def _binding(network: Network, inputs: Inputs, gamma: Floats, found: solve.Headroom) -> list[BindingLink]:
    model = bandwidth_model(network, inputs.settings.classes)
    return [
        BindingLink(
            link=network.link_names[network.arc_link[arc]],
            src=network.router_names[network.arc_src[arc]],
            dst=network.router_names[network.arc_dst[arc]],
            constraint=model.limit_name(bc, gamma[network.arc_link[arc]] if found.failure is None else 1.0),
        )
        for bc, arc in found.binding
    ]


def _result(
    inputs: Inputs,
    demands: Demands,
    trend: Trend | None,
    found: solve.Headroom,
    binding: list[BindingLink],
    clock: Clock,
) -> Headroom:
    settings = inputs.settings
    kinds, names, _ = single_failures(inputs.network)
    routers = inputs.network.router_names
    factor = found.growth / settings.traffic.growth
    weeks_left = trend.weeks_until(factor) if trend else None
    end = demands.window.end if demands.window else None
    return Headroom(
        name=settings.name,
        as_of=end.isoformat() if end else None,
        without=list(inputs.without),
        growth_today=settings.traffic.growth,
        growth=found.growth,
        growth_bound=math.ceil(found.bound * 1e6) / 1e6,
        binding_links=list(dict.fromkeys(own.link for own in binding)),
        binding_constraints=binding,
        binding_failure=None if found.failure is None else f"{kinds[found.failure]} {names[found.failure]}",
        pair_without_backup=found.stranded and (routers[found.stranded[0]], routers[found.stranded[1]]),
        yearly_growth_percent=round(trend.yearly_percent, 1) if trend else None,
        weeks_measured=trend.weeks_measured if trend else 0,
        weeks_left=weeks_left,
        weeks_left_range=trend.range_until(factor) if trend else None,
        full_on=(end + timedelta(weeks=weeks_left)).date() if end and weeks_left is not None else None,
        timed_out=clock.has_cut_work,
        concerns=[*inputs.concerns, *demands.concerns],
    )
