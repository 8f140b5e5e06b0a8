"""Notice an inventory's own columns that would give a link another capacity than the one that was read."""

import re

from larda.network.csv_table import Table
from larda.network.header import column_key
from larda.network.inventory import Inventory

_RESERVABLE = re.compile(r".*(reservable|resv|rsvp_(bw|bandwidth)|subscription|commit_rate).*|cir(_.*)?")
_MEMBERS = re.compile(
    r"((num|number|no)_(of_)?)?((lag|bundle|active)_)?(members|member_links|links|ports|lambdas)"
    r"|((member|link|port|lag|bundle)_)?(count|qty|quantity)"
)


def doubt_capacities(table: Table, inventory: Inventory) -> None:
    """Call it only where the config names no column for the capacity."""
    heading = table.heading("capacity_mbps")
    for other, texts in table.other_columns():
        key = column_key(other)
        pairs = zip(texts, table.texts("capacity_mbps"), strict=True)
        if _RESERVABLE.fullmatch(key) and any(
            re.match("[0-9]", text) and text not in (size, "100%") for text, size in pairs
        ):
            doubt = f"the column {other!r} may hold what can be reserved"
        # Our own heading is that of the whole link.
        elif _MEMBERS.fullmatch(key) and column_key(heading) != "capacity_mbps" and any(map(_is_several, texts)):
            doubt = f"the column {other!r} may count the members of a bundle"
        else:
            continue
        inventory.doubt(
            "doubtful_capacity",
            f"{doubt}, but each link got the capacity in {heading!r}. Name the column that holds the whole "
            "reservable bandwidth in network.columns.capacity.",
        )


def _is_several(text: str) -> bool:
    return bool(re.fullmatch("[2-9]|[1-9][0-9]", text))
