"""Say how the files were read, where they could have been read in another way."""

import re
from collections.abc import Iterator

from larda.concerns import Concern
from larda.errors import some
from larda.traffic.archive.catalog import Catalog
from larda.traffic.quality.assessment import Assessment


def reading_concerns(found: Assessment) -> Iterator[Concern]:
    catalog = found.archive.catalog
    traffic = catalog.traffic
    surveys = catalog.listing.surveys
    if complaint := catalog.where_complaint:
        yield Concern("lost_data", complaint)
    if kind := catalog.listing.unread_log:
        yield Concern(
            "counted_twice",
            f"{traffic.source} has a log of {kind}, which is not read, so files that it has retired still count. "
            "Export the table as plain parquet.",
        )
    doubtful = next((own.flows for own in surveys if own.flows.is_doubtful), None)
    if doubtful and found.statistics.scan.findings.has_spread_flows:
        yield Concern(
            "doubtful_column",
            f"Each row's bytes were spread over the time that {' and '.join(map(repr, doubtful.span_keys))} give. If "
            "they are a flow's, name them in traffic.columns.start, .end or .duration; if not, set the last to none.",
        )
    unused = sorted({key for own in surveys for key in own.types if re.search("sampl(ing|er?_?(rate|interval))", key)})
    is_settled = traffic.columns.sampling or traffic.sampling != 1 or any(own.flows.sampling for own in surveys)
    if unused and not (is_settled or traffic.has_counters):
        yield Concern(
            "doubtful_column",
            f"The column {unused[0]!r} is not used. If the traffic must be multiplied by it, name it in "
            "traffic.columns.sampling; if not, set that to none.",
        )


def reading_warnings(found: Assessment) -> Iterator[str]:
    catalog = found.archive.catalog
    findings = found.statistics.scan.findings
    if findings.copies:
        yield (
            f"Series that differ only in {some(list(map(repr, sorted(findings.copies))))} report the same traffic, and "
            "were counted once. If they add up, name the column in traffic.columns.series."
        )
    if findings.refresh_s:
        yield f"Counters change only every {findings.refresh_s} s, and each rise was spread over that time."
    if not catalog.traffic.columns.sampling and (remark := sampling_remark(catalog)):
        yield remark.strip()
    order = next((own.file.date_order for own in catalog.listing.surveys if own.file.date_order), None)
    if order and not catalog.traffic.date_order:
        yield f"Dates were read as {order}, as they suggest. traffic.date_order fixes that."


def sampling_remark(catalog: Catalog) -> str:
    """Return a sentence, with a leading space, if a column of sampling rates was used."""
    key = next((own.flows.sampling for own in catalog.listing.surveys if own.flows.sampling), None)
    if not catalog.has_sampling:
        return ""
    return f" Rows were multiplied by their {key!r}. If that was already done, set traffic.columns.sampling to none."
