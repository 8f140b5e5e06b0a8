"""Keep an inventory's planned and retired circuits out of the network."""

import re
from collections.abc import Iterator, Sequence

from larda.concerns import Concern
from larda.config.quantities import mbps_in
from larda.errors import some
from larda.network.csv_table import Table
from larda.network.header import column_key
from larda.network.inventory import Inventory

USUAL_STATUS_NAMES = (
    "((circuit|link|lifecycle|service|admin|oper|operational)_)?(status|state)|lifecycle|(is_)?active|in_service"
)
_IN_SERVICE = re.compile(
    r"|active|up|in ?service|in use|live|(in )?production|operational|connected|installed|enabled|ok|y(es)?|t(rue)?"
)
_TO_COME = re.compile(r"planned|planning|proposed|ordered|on order|pending|provisioning|staged|future|reserved")
_GONE = re.compile(
    r"decommission(ed|ing)|deprovision(ed|ing)|retired|cancell?ed|ceased|terminated|disconnected|removed|deleted"
    r"|offline|inactive|disabled|out of service|no?|f(alse)?"
)
# These words tell of the circuit itself, under whatever heading they stand.
_TELLING = re.compile(r"planned|decommissioned|deprovisioning|retired|ceased|out of service")


def keep_in_service(table: Table, in_service: Sequence[str] | None, inventory: Inventory) -> None:
    """Drop the rows whose status is planned or retired. A planned link of capacity 0 is one to build, and stays."""
    is_unbuilt = [mbps_in(size, None) == 0 for size in table.texts("capacity_mbps")]
    is_out = [False] * len(table)
    wanted = set(map(_status, in_service or ()))
    for heading, statuses in _status_columns(table, inventory):
        if not wanted:
            wanted_here = {status for status in statuses if not _is_out_of_service(status)}
            _doubt_unknown(heading, wanted_here, inventory)
        else:
            wanted_here = wanted
        for row, status in enumerate(statuses):
            is_out[row] |= status not in wanted_here and not (is_unbuilt[row] and _TO_COME.fullmatch(status))
    inventory.left_out += [name for name, out in zip(table.texts("name"), is_out, strict=True) if out]
    table.drop(is_out)


def _status(text: str) -> str:
    return re.sub(r"[\s_-]+", " ", text.casefold()).strip(" .")


def _is_out_of_service(status: str) -> bool:
    return bool(_TO_COME.fullmatch(status) or _GONE.fullmatch(status))


def _status_columns(table: Table, inventory: Inventory) -> Iterator[tuple[str, list[str]]]:
    """Yield the status column; or else those that hold statuses under a usual name. 'State' may also be Texas."""
    if table.has("status"):
        yield table.heading("status"), list(map(_status, table.texts("status")))
        return
    for heading, texts in table.other_columns():
        distinct = set(map(_status, set(texts))) - {""}
        if re.fullmatch(USUAL_STATUS_NAMES, key := column_key(heading)):
            if key != "state" or any(_IN_SERVICE.fullmatch(own) or _is_out_of_service(own) for own in distinct):
                yield heading, list(map(_status, texts))
        elif telling := sorted(filter(_TELLING.fullmatch, distinct)):
            doubt = (
                f"{inventory.file_name}: the column {heading!r} holds {telling[0]!r}, but all links were taken to be "
                "in service. Name the status column in network.columns.status."
            )
            inventory.concerns.append(Concern("unknown_status", doubt))


def _doubt_unknown(heading: str, kept: set[str], inventory: Inventory) -> None:
    if unknown := sorted(repr(status) for status in kept if not _IN_SERVICE.fullmatch(status)):
        doubt = (
            f"{inventory.file_name}: links with {some(unknown, 3)} in the column {heading!r} were taken to be in "
            "service. List the statuses that mean so in network.in_service."
        )
        inventory.concerns.append(Concern("unknown_status", doubt))
