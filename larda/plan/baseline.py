"""Read from a plan what the routers hold once it is deployed."""

from dataclasses import replace

from larda.network.deployed import DeployedState, PlanFacts
from larda.network.model import Network
from larda.network.router_setup import SETUP_OF_FORMAT_1, RouterSetup
from larda.network.stored import network_from_tables, with_stored_lsps, with_stored_routes
from larda.plan.model import Plan, bc_model_of, classes_of, is_shared


def deployed_state(plan: Plan) -> DeployedState:
    classes = classes_of(plan)
    network = with_stored_routes(network_of(plan), plan.tables.get("routes"), classes)
    bcs = plan.links.select(["link", "src", "dst", *(f"bc{c.ct}_kbps" for c in classes)])
    labels = dict(zip(network.router_names, plan.tables["routers"]["label"].to_pylist(), strict=True))
    saving_percent = plan.summary.settings["stability"]["move_saving_percent"]
    retired = frozenset(plan.summary.retired_routers)
    facts = PlanFacts(plan.summary.id, plan.demands, plan.tables.get("multipliers"), saving_percent, retired)
    setup = plan.summary.router_setup or SETUP_OF_FORMAT_1
    return DeployedState(network, classes, plan.lsps, bcs, labels, facts, plan.summary.te_classes, setup=setup)


def before_any_plan(plan: Plan) -> DeployedState:
    """Return a first plan's routers as they are: with none of its LSPs, and the map that the config states."""
    state = deployed_state(plan)
    stated = [(ct, priority) for ct, priority in plan.summary.settings["routers"]["te_classes"]]
    return replace(
        state,
        network=replace(state.network, existing=()),
        lsps=state.lsps.slice(0, 0),
        plan=None,
        stated_te_classes=list(dict.fromkeys(stated)),
        is_set_up=False,
        setup=RouterSetup(),
    )


def network_of(plan: Plan) -> Network:
    network = network_from_tables(plan.tables["routers"], plan.links, is_shared(plan))
    return with_stored_lsps(replace(network, bc_model=bc_model_of(plan)), plan.tables.get("existing_lsps"))


def retired_routers(plan: Plan | None, network: Network) -> frozenset[str]:
    """Return the routers that are gone, as its deployed state would, from a plan that need not be valid."""
    earlier = [*plan.summary.retired_routers, *plan.tables["routers"]["name"].to_pylist()] if plan else []
    return frozenset(earlier) - set(network.router_names)
