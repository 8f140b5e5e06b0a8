"""Find the router that a table's cell means: by its name, or else by an alias or its router ID."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from larda.config.settings import Settings
from larda.network.csv_table import Table
from larda.network.model import Router
from larda.units import Indices


def other_names(routers: Sequence[Router]) -> dict[str, int]:
    """Return each router's position by the case-folded names that it alone has. In an alias, '_' may be a space."""
    owners = defaultdict(set)
    for position, router in enumerate(routers):
        spaced = (alias.replace("_", " ") for alias in router.aliases)
        addresses = (router.router_id, f"::ffff:{router.router_id}") if router.router_id else ()
        for name in (router.name, *router.aliases, *spaced, *addresses):
            owners[name.casefold()].add(position)
    return {name: min(own) for name, own in owners.items() if len(own) == 1}


def router_positions(
    table: Table, columns: Sequence[str], routers: Sequence[Router], settings: Settings
) -> list[Indices]:
    names = [router.name for router in routers]
    what = f"a node in {settings.network.nodes.name}, by name or in aliases"
    aliases = aliases_in(table, columns, routers)
    return [table.positions(column, names, what, aliases) for column in columns]


def aliases_in(table: Table, columns: Sequence[str], routers: Sequence[Router]) -> dict[str, int]:
    known = other_names(routers)
    return known | _with_domain({text.casefold() for column in columns for text in table.distinct_texts(column)}, known)


def _with_domain(used: set[str], known: Mapping[str, int]) -> dict[str, int]:
    """LLDP adds a domain to a neighbour's name. Several domains may be several networks, so only one is accepted."""
    parts = {name: name.split(".", 1) for name in used - known.keys() if "." in name}
    domains = {domain for host, domain in parts.values() if host in known}
    if len(domains) != 1 or not re.fullmatch(r".+\.[a-z]+|local|localdomain|lan|internal", min(domains)):
        return {}
    return {name: known[host] for name, (host, _) in parts.items() if host in known}
