"""How far the traffic on each arc can grow on today's paths, and how long that takes. It needs no solve."""

import numpy as np
import pyarrow as pa

from larda.network.bandwidth_model import bandwidth_model
from larda.network.model import Network
from larda.network.paths import Routing, class_loads, kbps_per_demand
from larda.plan.assembly.results import RunResult
from larda.plan.assembly.survival import replayed
from larda.solver.survival.lsps import bc_loads
from larda.solver.survival.problem import bcs_that_apply


def with_headroom(links: pa.Table, result: RunResult, network: Network) -> pa.Table:
    """Add `growth_left` and `weeks_left`, under the cushion, the ceilings and the guarded failures."""
    classes = result.inputs.settings.classes
    demands = result.demands
    solution = result.solution
    model = bandwidth_model(network, classes)
    capacity_kbps = network.arc_capacity_kbps
    paths, kbps = solution.routing
    # A reservation may lag its demand, or exceed it.
    is_short = solution.shortfall.is_short if solution.shortfall else False
    reserved_kbps = kbps_per_demand(solution.routing, len(demands.kbps))
    served_kbps = np.where(is_short, np.minimum(demands.kbps, reserved_kbps), demands.kbps)
    traffic = Routing(paths, kbps * (served_kbps / np.maximum(reserved_kbps, 1))[paths.demand])
    load_kbps = model.bc_loads(class_loads(traffic, demands.class_index, len(classes), len(capacity_kbps)))
    limit_kbps = model.limits_kbps(capacity_kbps, result.cushion.gamma[network.arc_link])
    congestion = (load_kbps / np.maximum(limit_kbps, 1)).max(axis=0)
    if solution.guarantee:
        scenarios, loads = replayed(network, classes, demands, traffic, solution.guarantee.backups)
        in_failures = bc_loads(loads, model.counts) / np.maximum(model.room_kbps(capacity_kbps), 1)
        in_failures *= bcs_that_apply(scenarios, model.counts)[:, :, None]
        congestion = np.maximum(congestion, in_failures.max(axis=(0, 1)))
    growth = [round(1 / own, 4) if own > 1e-9 else None for own in congestion.tolist()]
    trend = result.review.trend if result.review else None
    weeks = [trend.weeks_until(own) if trend and own is not None else None for own in growth]
    for name, values in (("growth_left", growth), ("weeks_left", weeks)):
        links = links.append_column(name, pa.array(values, pa.float64()))
    return links
