"""Say how the files were read, where they could have been read in another way."""

from collections.abc import Iterator

import numpy as np

from larda.concerns import Concern
from larda.config.traffic import TrafficSettings
from larda.errors import some
from larda.traffic.archive.catalog import Catalog
from larda.traffic.quality.assessment import Assessment
from larda.traffic.quality.stated_units import unit_doubt
from larda.traffic.series.findings import Findings
from larda.traffic.series.flows import unused_sampling_columns, unused_span_columns
from larda.traffic.series.pulses import MAX_EXPORT_PERIOD_US
from larda.traffic.window import US_PER_S


def reading_concerns(found: Assessment) -> Iterator[Concern]:
    catalog = found.archive.catalog
    traffic = catalog.traffic
    if complaint := catalog.where_complaint:
        yield Concern("lost_data", complaint)
    if kind := catalog.listing.unread_log:
        yield Concern(
            "counted_twice",
            f"{traffic.source} has a log of {kind}, which is not read, so files that it has retired still count. "
            "Export the table as plain parquet.",
        )
    findings = found.statistics.scan.findings
    if findings.pulse_s:
        of_flows = " If they are long flows, name their length in traffic.columns.duration, or set that to none."
        yield Concern(
            "held_counter",
            f"Some rates are zero but for a pulse every {findings.pulse_s} s, as a counter gives that is polled more "
            f"often than it is refreshed. Set traffic.interval_s to {findings.pulse_s}, or to a multiple of it."
            + (of_flows if traffic.unit == "bytes/interval" else ""),
        )
    if (odd := np.isin(found.statistics.diagnostics.streams, list(findings.odd_counters))).any():
        yield Concern("suspected_unit", _odd_counters_text(found.streams_text(odd), traffic))
    if text := unit_doubt(catalog):
        yield Concern("suspected_unit", text)
    for text in filter(None, (_span_doubt(catalog, findings), _sampling_doubt(catalog))):
        yield Concern("doubtful_column", text)


def _odd_counters_text(pairs: str, traffic: TrafficSettings) -> str:
    if traffic.unit == "counter32":
        return (
            f"The counters {pairs} rise by nearly 2^32 between polls, so whole turns may be lost. Poll faster, or "
            "export 64-bit counters and set traffic.unit to counter64."
        )
    return (
        f"The counters {pairs} fall at a quarter of the polls or more. If they are rates or have 32 bits, correct "
        "traffic.unit. If they are several counters, name the column that tells them apart in traffic.columns.series, "
        "or choose one in traffic.where."
    )


def _span_doubt(catalog: Catalog, findings: Findings) -> str | None:
    for own in catalog.listing.surveys:
        if own.uptime_key and not catalog.traffic.columns.duration:
            return (
                f"The column {own.uptime_key!r} holds no dates, and may count from the exporter's boot, so flows were "
                "not spread. Export their length and name it in traffic.columns.duration; if they are shorter than "
                "the interval, set that to none."
            )
        is_guessed = own.flows.has_duration_without_unit and not catalog.traffic.columns.duration
        if is_guessed and own.longest_flow_us > MAX_EXPORT_PERIOD_US:
            return (
                f"By {own.flows.duration!r}, flows last up to {own.longest_flow_us // US_PER_S:,} s. If it is in "
                "seconds, name it in traffic.columns.duration; if in milliseconds, add _ms to its name."
            )
        if own.flows.is_doubtful and findings.has_spread_flows:
            return (
                f"Each row's bytes were spread over the time that {' and '.join(map(repr, own.flows.span_keys))} give. "
                "If they are a flow's, name them in traffic.columns.start, .end or .duration; if not, set the last to "
                "none."
            )
        if not own.has_ends_of_export and (unused := unused_span_columns(own.types, own.flows, catalog.traffic)):
            return (
                f"The column {unused[0]!r} is not used. If it tells how long a flow lasted, name it in "
                "traffic.columns.start, traffic.columns.end or traffic.columns.duration; if not, set the last to none."
            )
    return None


def _sampling_doubt(catalog: Catalog) -> str | None:
    traffic = catalog.traffic
    key = sampling_column(catalog)
    if catalog.is_prescaled:
        return (
            f"Rows were not multiplied by their {key!r}, since many would then exceed the capacity. If the collector "
            "has done that already, set traffic.columns.sampling to none; if not, check traffic.unit."
        )
    for own in catalog.listing.surveys:
        if unused := unused_sampling_columns(own.types, own.flows, traffic):
            return (
                f"The column {unused[0]!r} is not used. If the traffic must be multiplied by it, name it in "
                "traffic.columns.sampling; if not, set that to none."
            )
        if (
            key
            and "sampling" not in traffic.model_fields_set
            and (own.has_row_without_sampling or not own.flows.sampling)
        ):
            return (
                f"{own.file.path} has rows without a rate in {key!r}, which were taken to be unsampled. State their "
                "rate in traffic.sampling, even if it is 1."
            )
    return None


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


def sampling_column(catalog: Catalog) -> str | None:
    """Return the key of the column of sampling rates, if it states any."""
    return next((own.flows.sampling for own in catalog.listing.surveys if own.max_sampling > 1), None)


def sampling_remark(catalog: Catalog) -> str:
    """Return a sentence, with a leading space, if a column of sampling rates was used."""
    if not catalog.uses_sampling:
        return ""
    key = sampling_column(catalog)
    return f" Rows were multiplied by their {key!r}. If that was already done, set traffic.columns.sampling to none."
