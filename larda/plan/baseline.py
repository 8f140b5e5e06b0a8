"""Read from a plan what the routers hold once it is deployed."""

from larda.network.deployed import DeployedState, PlanFacts
from larda.network.model import Network
from larda.network.stored import network_from_tables, with_stored_routes
from larda.plan.model import Plan, classes_of, is_shared


def deployed_state(plan: Plan) -> DeployedState:
    classes = classes_of(plan)
    network = with_stored_routes(network_of(plan), plan.tables.get("routes"), classes)
    bcs = plan.links.select(["link", "src", "dst", *(f"bc{c.ct}_kbps" for c in classes)])
    labels = dict(zip(network.router_names, plan.tables["routers"]["label"].to_pylist(), strict=True))
    saving_percent = plan.summary.settings["stability"]["move_saving_percent"]
    retired = frozenset(plan.summary.retired_routers)
    facts = PlanFacts(plan.summary.id, plan.demands, plan.tables.get("multipliers"), saving_percent, retired)
    return DeployedState(network, classes, plan.lsps, bcs, labels, facts)


def network_of(plan: Plan) -> Network:
    return network_from_tables(plan.tables["routers"], plan.links, is_shared(plan))


def retired_routers(plan: Plan | None, network: Network) -> frozenset[str]:
    """Return the routers that are gone, as its deployed state would, from a plan that need not be valid."""
    earlier = [*plan.summary.retired_routers, *plan.tables["routers"]["name"].to_pylist()] if plan else []
    return frozenset(earlier) - set(network.router_names)
