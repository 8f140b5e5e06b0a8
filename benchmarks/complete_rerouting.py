"""The purchase's peer: HiGHS on the program in which each failure may re-route all guarded traffic freely.

No router could follow such a plan, so its cost is only a lower bound on that of primaries with fixed backups.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from benchmarks.arc_flow import flow_model, module_columns, solve
from benchmarks.protection import guarded_failures


def cheapest_rerouting_purchase(instance, **options):
    """Solve one flow problem for the intact network and one for each failure, over common modules."""
    network = instance.network
    failures = guarded_failures(instance, network.can_exist)
    models = [flow_model(instance), *(_model_in_failure(instance, *failure) for failure in zip(*failures, strict=True))]
    is_down = [~network.can_exist, *(failures.is_down | ~network.can_exist)]
    upper = [
        np.resize(np.where(np.repeat(down, 2), 0, np.inf), len(model.cost))
        for model, down in zip(models, is_down, strict=True)
    ]
    prices, sizes_mbps = module_columns(instance)
    row_arc = np.concatenate([model.row_arc for model in models])
    conservation = sparse.block_diag([model.conservation for model in models])
    flows = conservation.shape[1]
    return solve(
        np.append(np.zeros(flows), prices),
        sparse.hstack([conservation, sparse.csr_array((conservation.shape[0], len(prices)))]),
        np.concatenate([model.demand_mbps for model in models]),
        sparse.hstack([sparse.block_diag([model.load for model in models]), -sizes_mbps[network.arc_link[row_arc]]]),
        network.arc_capacity_kbps[row_arc] / 1000,
        upper=np.concatenate([*upper, np.full(len(prices), np.inf)]),
        integers=range(flows, flows + len(prices)),
        **options,
    )


def _model_in_failure(instance, lowest_class, _, component):
    """Return the guarded classes' flows between the routers that stay connected, with no cushion."""
    demands = instance.demands
    is_owed = (demands.class_index >= lowest_class) & (component[demands.src] == component[demands.dst])
    owed = replace(demands, kbps=demands.kbps * is_owed)
    return flow_model(replace(instance, demands=owed, gamma=np.ones_like(instance.gamma)))
