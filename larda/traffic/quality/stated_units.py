"""Compare traffic.unit with the unit that a file states in a title, or in the heading of its rates."""

import re

from larda.traffic.archive.catalog import Catalog

_UNIT = (
    r"(?P<prefix>(?i:kilo|mega|giga|[kmg]))?"
    r"(?:(?P<bits>(?i:bits?)|b)|(?i:bytes?|octets?)|B)(?i:ps|[_ ]?(?:/|per)[_ ]?s(?:ec(?:ond)?)?)"
)
_IN_HEADING = re.compile(rf"(?<![A-Za-z]){_UNIT}(?![A-Za-z])")
# The title 'Traffic on the 10 Gbps link' states no unit.
_IN_TITLE = re.compile(rf"(?:^[# ]*|[:(\[=]\s*|\bin ){_UNIT}\s*(?:[)\]]|$)")


def unit_doubt(catalog: Catalog) -> str | None:
    traffic = catalog.traffic
    unit = traffic.unit or "Mbit/s"
    heading = traffic.columns.rate
    # Our own heading stays where only the unit is set.
    if "rate" in traffic.columns.model_fields_set and _differs(_IN_HEADING.search(heading), unit):
        return (
            f"The column {heading!r} was read in {unit}, which is not the unit in its name. Correct traffic.unit, or "
            "rename the column."
        )
    for own in catalog.listing.surveys:
        for title in sorted(own.titles):
            if _differs(_IN_TITLE.search(title), unit):
                return (
                    f"{own.file.path} says {title.strip(' #')!r}, but was read in {unit}. Correct traffic.unit; if "
                    "the files differ, export them in one unit, or write the unit in a row below each header."
                )
    return None


def _differs(match: re.Match[str] | None, unit: str) -> bool:
    if match is None:
        return False
    prefix = (match["prefix"] or " ")[0].lower().strip()
    readings = {f"{prefix}bit/s" if match["bits"] else f"{prefix}bytes/s"}
    if match[0].lower().endswith("bps") and (match[0].islower() or match[0].isupper()):  # the case tells nothing
        readings = {f"{prefix}bit/s", f"{prefix}bytes/s"}
    return unit.lower() not in readings
