"""Which guarded failures a plan survives, and what goes wrong in the others."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.classes import ClassType, lowest_guarded
from larda.network.bandwidth_model import bandwidth_model
from larda.network.model import Network
from larda.network.paths import Paths, Routing
from larda.plan.assembly.results import RunResult
from larda.plan.model import Guard, Survival
from larda.solver.problem import Commodities
from larda.solver.survival.lsps import Loads, bc_loads, loads_of, without_backups
from larda.solver.survival.problem import Scenarios, bcs_that_apply, scenarios_of
from larda.traffic.demands import Demands
from larda.units import Indices, Ints

_SCHEMA = pa.schema(
    {
        "scenario": pa.int64(),
        "cause": pa.string(),
        "ct": pa.int64(),
        "link": pa.string(),
        "src": pa.string(),
        "dst": pa.string(),
        "excess_kbps": pa.int64(),
    }
)


def survival_tables(
    network: Network,
    classes: Sequence[ClassType],
    demands: Demands,
    routing: Routing,
    backups: Paths,
    failures: pa.Table,
) -> dict[str, pa.Table]:
    """Return the table `failures` with its column `is_survived`, and the table `exposures`."""
    scenarios, loads = replayed(network, classes, demands, routing, backups)
    found = pa.concat_tables(
        [
            _stranded(network, classes, demands, routing.paths.demand, loads),
            _overloads(network, classes, scenarios, loads),
        ]
    ).sort_by([("scenario", "ascending"), ("ct", "descending"), ("excess_kbps", "descending")])
    failure = scenarios.failure[found["scenario"].to_numpy()]
    exposures = found.drop_columns("scenario")
    for column in ("name", "kind"):
        exposures = exposures.add_column(0, column, failures[column].take(failure))
    rows = np.arange(len(failures))
    is_guarded = np.isin(rows, scenarios.failure[: len(loads.kbps)])
    is_survived = pa.array(~np.isin(rows, failure), mask=~is_guarded)
    return {"failures": failures.append_column("is_survived", is_survived), "exposures": exposures}


def replayed(
    network: Network, classes: Sequence[ClassType], demands: Demands, routing: Routing, backups: Paths
) -> tuple[Scenarios, Loads]:
    scenarios = scenarios_of(network, classes)
    kbps = demands.kbps.astype(np.float64)
    commodities = Commodities(demands.class_index, demands.src, demands.dst, kbps, np.ones_like(kbps))
    return scenarios, loads_of(scenarios, commodities, without_backups(routing)._replace(backup=backups))


def _stranded(
    network: Network, classes: Sequence[ClassType], demands: Demands, lsp_demand: Indices, loads: Loads
) -> pa.Table:
    scenario, class_index = np.nonzero(loads.stranded_kbps)
    demand = lsp_demand[loads.largest_stranded[scenario, class_index]]
    routers = pa.array(network.router_names)
    places = pa.nulls(len(scenario), pa.string()), routers.take(demands.src[demand]), routers.take(demands.dst[demand])
    excess_kbps = loads.stranded_kbps[scenario, class_index].astype(np.int64)
    return pa.table(
        [scenario, ["stranded"] * len(scenario), _cts(classes)[class_index], *places, excess_kbps], schema=_SCHEMA
    )


def _overloads(network: Network, classes: Sequence[ClassType], scenarios: Scenarios, loads: Loads) -> pa.Table:
    """Find the loads above the ceilings. Under those, the plan's BCs cover every guarded failure."""
    model = bandwidth_model(network, classes)
    excess_kbps = bc_loads(loads, model.counts).astype(np.int64) - model.room_kbps(network.arc_capacity_kbps)
    scenario, bc, arc = np.nonzero((excess_kbps > 0) & bcs_that_apply(scenarios, model.counts)[:, :, None])
    routers = pa.array(network.router_names)
    link = pa.array(network.link_names).take(network.arc_link[arc])
    places = link, routers.take(network.arc_src[arc]), routers.take(network.arc_dst[arc])
    cts = _cts(classes)[model.counts.argmax(axis=1)[bc]]
    columns = [scenario, ["overload"] * len(scenario), cts, *places, excess_kbps[scenario, bc, arc]]
    return pa.table(columns, schema=_SCHEMA)


def _cts(classes: Sequence[ClassType]) -> Ints:
    return np.array([c.ct for c in classes], np.int64)


def survival_summary(result: RunResult, failures: pa.Table) -> Survival | None:
    guarantee = result.solution.guarantee
    if guarantee is None:
        return None
    classes = result.inputs.settings.classes
    guards = []
    for kind, lowest in lowest_guarded(classes).items():
        is_survived = failures.filter(pc.field("kind") == kind)["is_survived"].to_pylist()
        guards.append(
            Guard(kind=kind, lowest_ct=classes[lowest].ct, failures=len(is_survived), survived=sum(is_survived))
        )
    is_exposed = any(guard.survived < guard.failures for guard in guards)
    survival = Survival(guards=guards, is_proved_impossible=guarantee.is_proved_impossible and is_exposed)
    if not (result.purchase and (unguarded := result.purchase.unguarded)):
        return survival
    # What serves guarded classes serves unguarded ones too, and its search had more time.
    cheaper = min(unguarded, result.purchase, key=lambda purchase: purchase.solution.objective)
    without = {
        "cost_without": cheaper.solution.objective,
        "lower_bound_without": unguarded.solution.lower_bound,
        "price_without": float(cheaper.additions["price"].to_numpy().sum()),
    }
    return survival.model_copy(update=without)
