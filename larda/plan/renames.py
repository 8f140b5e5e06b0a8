"""An earlier plan in the link names of a later one, so that a new name is not taken for a change."""

from dataclasses import replace

from larda.network.model import Network
from larda.network.renames import matched_by_label, matched_links, names_today
from larda.network.stored import with_link_names
from larda.plan.arrays import network_of
from larda.plan.model import Plan


def in_names_of_heir(plan: Plan, heir: Network) -> Plan:
    """Rename a plan's links as in a network that has inherited its labels."""
    then = network_of(plan)
    return replace(plan, tables=with_link_names(plan.tables, names_today(then, heir, matched_by_label(then, heir))))


def in_names_of(plan: Plan, other: Plan) -> Plan:
    """Rename a plan's links as in any other plan."""
    if other.summary.baseline == plan.summary.id:
        return in_names_of_heir(plan, network_of(other))
    then = network_of(plan, with_routes=True)
    today = network_of(other, with_routes=True)
    return replace(plan, tables=with_link_names(plan.tables, names_today(then, today, matched_links(then, today))))
