"""Read the routes file, which limits some demands to listed paths."""

from collections.abc import Sequence

from larda.config.classes import class_names
from larda.config.settings import Settings
from larda.errors import did_you_mean
from larda.network.csv_table import Table
from larda.network.model import Link, Route, Router
from larda.units import Indices


def demand_columns(table: Table, settings: Settings, router_names: list[str]) -> tuple[Indices, Indices, Indices]:
    """Convert the columns ct, src and dst into a level and two router positions."""
    class_index = table.positions(
        "ct", [str(c.ct) for c in settings.classes], "the ct or name of a class", class_names(settings.classes)
    )
    src, dst = (
        table.positions(end, router_names, f"a node in {settings.network.nodes.name}") for end in ("src", "dst")
    )
    return class_index, src, dst


def read_routes(settings: Settings, routers: Sequence[Router], links: Sequence[Link]) -> tuple[Route, ...]:
    if settings.network.routes is None:
        return ()
    table = Table(settings.network.routes, settings.encoding, ["ct", "src", "dst", "links"])
    class_index, src, dst = (
        key.tolist() for key in demand_columns(table, settings, [router.name for router in routers])
    )
    position = {link.name: index for index, link in enumerate(links)}

    def name_the_stranger(cell: str) -> str:
        name = next(name for name in cell.split() if name not in position)
        return f"{name!r} is not in {settings.network.links.name}.{did_you_mean(name, position) or ' Correct it.'}"

    paths = [tuple(position.get(name, -1) for name in cell.split()) for cell in table.texts("links")]
    table.complain([-1 in path for path in paths], "links", name_the_stranger)
    table.raise_faults()
    routes = list(map(Route, class_index, src, dst, paths))
    table.complain(
        [not _is_loop_free_path(route, links) for route in routes],
        "links",
        "That is not a loop-free path from src to dst. List its links in order, split by spaces.",
    )
    table.raise_faults()
    return tuple(sorted(set(routes)))


def _is_loop_free_path(route: Route, links: Sequence[Link]) -> bool:
    visited = [route.src]
    for link in (links[index] for index in route.links):
        if visited[-1] not in (link.a, link.b):
            return False
        visited.append(link.b if visited[-1] == link.a else link.a)
    return visited[-1] == route.dst and len(set(visited)) == len(visited) > 1
