"""Keep an inventory's planned and retired circuits out of the network."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from larda.config.quantities import mbps_in
from larda.config.settings import NetworkSettings
from larda.errors import some
from larda.network.csv_table import Table
from larda.network.header import column_key
from larda.network.inventory import Inventory

_FLAG_NAMES = "(is_)?(active|enabled)|in_service"
_FLAGS = dict.fromkeys("1yYtT", "yes") | dict.fromkeys("0nNfF", "no")
USUAL_STATUS_NAMES = (
    "((circuit|link|cable|lifecycle|service|(if_?)?(admin|oper)|operational)_?)?(status|state)([._](value|label))?"
    f"|lifecycle|{_FLAG_NAMES}"
)
# Each ends in the usual German, French, Spanish, Portuguese and Italian words.
_IN_SERVICE = re.compile(
    r"active|up|in ?service|in use|live|(in )?production|operational|connected|installed|enabled|ok|yes|true"
    r"|aktiv|in betrieb|actif|en service|a[ct]?tiv[oa]|en servicio|em (operação|serviço)|in (esercizio|servizio)"
)
_TO_COME = re.compile(
    r"planned|planning|proposed|ordered|on order|pending|provisioning|staged|future|reserved"
    r"|geplant|in planung|bestellt|(planifié|prévu|commandé)e?|(planificad|planejad|planead|pianificat|previst)[oa]"
)
_GONE = re.compile(
    r"decommission(ed|ing)|deprovision(ed|ing)|retired|cancell?ed|ceased|terminated|disconnected|removed|deleted"
    r"|offline|inactive|disabled|out of service|no|false"
    r"|inaktiv|stillgelegt|gekündigt|ausser betrieb|inactif|hors service|résiliée?|(de )?baja|fuera de servicio"
    r"|(ina[ct]?tiv|retirad|desac?tivad|dismess|cessat)[oa]"
)
# These words tell of the circuit itself, under whatever heading they stand.
_TELLING = re.compile(r"(planned|deprovisioning|out of service)$|(decommissioned|retired|ceased)\b")
# Any feature may be on or off.
_OF_ANY_FEATURE = re.compile(r"yes|no|true|false|enabled|disabled|ok|reserved")
_OUT_FLAG_NAMES = "(is_)?(decommissioned|retired|planned|deleted|ceased|cancell?ed|shut_?down|disabled|inactive)"
_END_DATES = "(terminat(es|ed|ion)|decommission(ed)?|disconnect(ed|ion)?|ceased?|retire(d|ment))(_(date|on|at))?"
_START_DATES = "(install(ed|ation)?|in_service|activation|rfs|ready_for_service)(_(date|on|at))?"


def keep_in_service(table: Table, network: NetworkSettings, inventory: Inventory) -> None:
    """Drop the rows whose status is planned or retired. A planned link of capacity 0 is one to build, and stays."""
    is_built = [mbps_in(size, None) != 0 for size in table.texts("capacity_mbps")]
    is_out = [False] * len(table)
    columns = list(_status_columns(table, network, is_built, inventory))
    if not columns:
        _doubt_dates(table, is_built, inventory)
    for heading, texts in columns:
        statuses = _statuses(heading, texts)
        if network.in_service:
            wanted = set(_statuses(heading, network.in_service))
        else:
            wanted = {status for status in statuses if not _is_out_of_service(status)}
            _doubt_unknown(heading, wanted & _of_built(statuses, is_built), inventory)
        for row, status in enumerate(statuses):
            is_out[row] |= status not in wanted and (is_built[row] or not _TO_COME.fullmatch(status))
    _doubt_split_circuits(table, is_out, inventory)
    inventory.left_out += [name for name, out in zip(table.texts("name"), is_out, strict=True) if out]
    table.drop(is_out)


def _statuses(heading: str, texts: Sequence[str]) -> list[str]:
    """Return one spelling of each. 0 and N mean no only in a column of flags; elsewhere they are codes."""
    flags = _FLAGS if re.fullmatch(f"{_FLAG_NAMES}|{_OUT_FLAG_NAMES}", column_key(heading)) else {}
    plain = {text: flags.get(text) or re.sub(r"[\s_-]+", " ", text.casefold()).strip(" .") for text in set(texts)}
    return [plain[text] for text in texts]


def _of_built(statuses: Sequence[str], is_built: Sequence[bool]) -> set[str]:
    return {status for status, built in zip(statuses, is_built, strict=True) if built}


def _is_out_of_service(status: str) -> bool:
    return bool(_TO_COME.fullmatch(status) or _GONE.fullmatch(status))


def _status_columns(
    table: Table, network: NetworkSettings, is_built: Sequence[bool], inventory: Inventory
) -> Iterator[tuple[str, list[str]]]:
    """Yield the column that the config means, or else all that hold statuses under a usual name."""
    if table.has("status"):
        yield table.heading("status"), table.texts("status")
    if network.in_service or network.columns.status:
        return
    for heading, texts in table.other_columns():
        distinct = _of_built(_statuses(heading, texts), is_built)
        if re.fullmatch(USUAL_STATUS_NAMES, key := column_key(heading)):
            words = (own for own in distinct if own != "ok")  # a state may also be Oklahoma
            if key != "state" or any(_IN_SERVICE.fullmatch(own) or _is_out_of_service(own) for own in words):
                yield heading, texts
        elif not table.has("status") and (telling := _telling(key, distinct)):
            inventory.doubt(
                "unknown_status",
                f"the column {heading!r} holds {telling[0]!r}, but all links were taken to be in service. "
                "Name the status column in network.columns.status, and its values to use in network.in_service.",
            )


def _telling(key: str, statuses: set[str]) -> list[str]:
    """Return the values that suggest a link out of service, in a column that has no usual name."""
    if re.fullmatch(_OUT_FLAG_NAMES, key):
        return sorted(statuses & {"yes", "true", "x"})
    words = {status for status in statuses if not _OF_ANY_FEATURE.fullmatch(status)}
    is_a_status = re.search("status|lifecycle|phase|stage", key) or any(map(_IN_SERVICE.fullmatch, words))
    out = (status for status in words if is_a_status and (_is_out_of_service(status) or status == "down"))
    return sorted({*out, *filter(_TELLING.match, statuses)})


def _doubt_dates(table: Table, is_built: Sequence[bool], inventory: Inventory) -> None:
    """Where no status says otherwise, a link that has ended or has yet to start is likely not there."""
    now = pd.Timestamp.now("UTC")
    for pattern, is_out in ((_END_DATES, now.__gt__), (_START_DATES, now.__lt__)):
        for heading, texts in table.other_columns(pattern):
            dates = pd.to_datetime(pd.Series(texts), format="mixed", errors="coerce", utc=True)
            rows = zip(table.texts("name"), dates, is_built, strict=True)
            if names := [name for name, date, built in rows if built and is_out(date)]:
                inventory.doubt(
                    "unknown_status",
                    f"by the dates in {heading!r}, {some(names, 3)} may not be in service, but all links were used. "
                    "Remove those rows, or add a column 'status'.",
                )


def _doubt_unknown(heading: str, kept: set[str], inventory: Inventory) -> None:
    """An empty cell is a working link where only the exceptions are marked, but not beside cells that say yes."""
    if kept != {""} and (unknown := sorted(repr(status) for status in kept if not _IN_SERVICE.fullmatch(status))):
        inventory.doubt(
            "unknown_status",
            f"links with {some(unknown, 3)} in the column {heading!r} were taken to be in service. "
            "List the statuses that mean so in network.in_service.",
        )


def _doubt_split_circuits(table: Table, is_out: Sequence[bool], inventory: Inventory) -> None:
    """A circuit that is listed from both ends may have been retired at only one."""
    columns = map(table.texts, ("name", "a", "b", "a_interface", "b_interface"))
    rows = list(zip(is_out, *columns, strict=True))
    gone_names = {(name, b, a) for out, name, a, b, _, _ in rows if out}
    gone_ports = {(b, a, far, near) for out, _, a, b, near, far in rows if out and near and far}
    split = [
        name
        for out, name, a, b, near, far in rows
        if not out and ((name, a, b) in gone_names or (a, b, near, far) in gone_ports)
    ]
    if split:
        inventory.doubt(
            "unequal_ends",
            f"only one end says that {some(split, 3)} is in service, and it was believed. Correct either status, "
            "or remove the row that is out of date.",
        )
