"""The column `links` of a table: a path, as the names of its links."""

from collections.abc import Sequence

from larda.errors import did_you_mean
from larda.network.csv_table import Table
from larda.network.inventory import Inventory
from larda.network.model import Link


def link_positions(links: Sequence[Link], inventory: Inventory) -> dict[str, int]:
    """Return each link's position by its name, and by the name of its row from the other end."""
    position = {link.name: index for index, link in enumerate(links)}
    return {name: position[kept] for name, kept in inventory.merged_into.items()} | position


def link_lists(table: Table, links: Sequence[Link], inventory: Inventory) -> list[tuple[int, ...]]:
    position = link_positions(links, inventory)

    def name_unknown_link(cell: str) -> str:
        name = next(name for name in cell.split() if name not in position)
        if name in inventory.left_out:
            return f"{name!r} is not in service, by its status in {inventory.file_name}. Correct either file."
        return f"{name!r} is not in {inventory.file_name}.{did_you_mean(name, position) or ' Correct it.'}"

    paths = [tuple(position.get(name, -1) for name in cell.split()) for cell in table.texts("links")]
    table.complain([-1 in path for path in paths], "links", name_unknown_link)
    return paths


def check_paths(
    table: Table,
    links: Sequence[Link],
    src: list[int],
    dst: list[int],
    paths: list[tuple[int, ...]],
    *,
    may_be_empty: bool = False,
) -> None:
    is_right = [
        (may_be_empty and not path) or _is_loop_free_path(first, last, [links[index] for index in path])
        for first, last, path in zip(src, dst, paths, strict=True)
    ]
    remedy = "That is not a loop-free path from src to dst. List its links in order, split by spaces."
    table.complain([not right for right in is_right], "links", remedy)
    table.raise_faults()


def _is_loop_free_path(src: int, dst: int, path: list[Link]) -> bool:
    visited = [src]
    for link in path:
        if visited[-1] not in (link.a, link.b):
            return False
        visited.append(link.b if visited[-1] == link.a else link.a)
    return visited[-1] == dst and len(set(visited)) == len(visited) > 1
