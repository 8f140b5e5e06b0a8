"""Concerns about columns whose values say something else than their names."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from larda.concerns import Concern
from larda.errors import some
from larda.network.header import column_key, is_total_label
from larda.network.inventory import BUNDLE
from larda.traffic.archive.catalog import Catalog
from larda.traffic.archive.excerpt import Excerpt, read_excerpt
from larda.traffic.archive.roles import NAMES_AN_LSP, Kind, class_column, end_column, kind_of, lsp_column
from larda.traffic.quality.assessment import Assessment
from larda.traffic.series.flows import MAX_FLOW_US, NAMES_A_NOTE
from larda.traffic.series.hidden import hidden_series_columns
from larda.traffic.series.label_table import count_metrics
from larda.traffic.series.observers import IS_DOWNSTREAM
from larda.traffic.window import US_PER_DAY, US_PER_S, Span, to_us
from larda.units import Floats, Ints

_IS_EVERYTHING = re.compile(r"all|\*|aggregated?|_total|overall", re.IGNORECASE)
_NAMES_AN_OBSERVER = re.compile(r"replica|poller|instance=|job=|host=", re.IGNORECASE)
_NAMES_AN_ARRIVAL = re.compile(r"receiv|recv|^tr$|insert|export|collect")
_MIN_POLLS_TOGETHER = 4
_MIN_LONG_SHARE = 0.02
_MIN_LONG_INTERVALS = 1.5


def column_concerns(found: Assessment) -> Iterator[Concern]:
    catalog = found.archive.catalog
    window = found.statistics.window
    excerpt = read_excerpt(catalog, Span(to_us(window.start), to_us(window.end)))
    if excerpt is None:
        return
    for check in (_hidden_series, _wholes_and_parts, _metrics_in_names, _transit_as_source):
        if text := check(excerpt, catalog):
            yield Concern("counted_twice", text)
    if text := _time_of_day(excerpt, catalog) or _other_end_of_flows(excerpt, catalog, found.quality.interval_s):
        yield Concern("doubtful_column", text)


def _hidden_series(excerpt: Excerpt, catalog: Catalog) -> str | None:
    if not (keys := hidden_series_columns(excerpt, catalog)):
        return None
    return (
        f"Each poll has a row for several values of {' and '.join(map(repr, keys))}, which may be copies, other "
        "metrics or parts of the traffic. If they add up, name the column in traffic.columns.series; if not, choose "
        "one value in traffic.where."
    )


def _wholes_and_parts(excerpt: Excerpt, catalog: Catalog) -> str | None:
    """Describe a column of cards, queues or interfaces that also holds their sum, or that holds metrics."""
    traffic = catalog.traffic
    cells = excerpt.cells
    stated = set(map(column_key, traffic.columns.series or ()))
    for key in sorted(set(catalog.series_columns).intersection(cells) - set(map(column_key, traffic.where))):
        texts = set(cells[key].unique()) - {""}
        odd = {text for text in texts if is_total_label(text) or _IS_EVERYTHING.fullmatch(text)}
        others = texts - odd
        if not (odd or key in stated or key in catalog.doubtful_columns):
            metrics = sorted(text for text in texts if _is_metric(text))
            odd, others = set(metrics[:1]), set(metrics[1:])
            if not others and traffic.unit != "bytes/interval":  # flows come in by bundles and single ports alike
                odd = set(filter(BUNDLE.fullmatch, texts))
                others = texts - odd
        if not (odd and others):
            continue
        polls = _polls(excerpt, catalog, key)
        if len(np.intersect1d(polls[cells[key].isin(odd)], polls[cells[key].isin(others)])) >= _MIN_POLLS_TOGETHER:
            return (
                f"The rows with {min(odd)!r} in the column {key!r} were added to those with {min(others)!r}, and "
                "may be their sum or another metric. List the values that add up in traffic.where."
            )
    return None


def _polls(excerpt: Excerpt, catalog: Catalog, without: str) -> Ints:
    """Number the rows by their pair, class, LSP and minute."""
    traffic = catalog.traffic
    named = (end_column(traffic, "src"), end_column(traffic, "dst"), class_column(traffic))
    keys = [key for key in excerpt.cells.columns if key != without and (key in named or NAMES_AN_LSP.search(key))]
    return np.asarray(excerpt.cells.groupby([*keys, excerpt.time_us // (60 * US_PER_S)]).ngroup(), np.int64)


def _is_metric(text: str) -> bool:
    """A name such as 10gbps is that of a size."""
    return bool(count_metrics([text])) and not re.search(r"\d.*(bps|bits)", text, re.IGNORECASE)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))


def _metrics_in_names(excerpt: Excerpt, catalog: Catalog) -> str | None:
    """A wide pattern lets 'ams-to-ber avg' and 'ams-to-ber max' pass for two LSPs."""
    if catalog.traffic.columns.series is not None:
        return None
    pattern = re.compile(catalog.traffic.lsp_pattern or "")
    by_ends = defaultdict(list)
    for name in sorted(excerpt.lsp_names):
        if match := pattern.fullmatch(name):
            by_ends[tuple(match.groupdict().values())].append(name)
    for names in (names for names in by_ends.values() if len(names) > 1):
        words = list(map(_words, names))
        own_words = set.union(*words) - set.intersection(*words)
        if any(map(_is_metric, own_words)) or all(map(_NAMES_AN_OBSERVER.search, names)):
            return (
                f"{some(list(map(repr, names)), 3)} were added up as LSPs, but may be metrics or copies of one. Let "
                "traffic.lsp_pattern fit only the traffic, and set traffic.unknown_routers to skip; if they add up, "
                "set traffic.columns.series, even to []."
            )
    return None


def _transit_as_source(excerpt: Excerpt, catalog: Catalog) -> str | None:
    """Where the polled router is taken for the head end, each router along an LSP makes a demand of its own."""
    traffic = catalog.traffic
    if traffic.is_in_lsp_name("src"):
        return None
    cells = excerpt.cells
    src_key = end_column(traffic, "src")
    remedy = (
        f"so the column {src_key!r} may name routers along an LSP, and each got a demand. Choose the head ends' rows "
        "in traffic.where, or take the source from the LSP's name with traffic.lsp_pattern."
    )
    others = [key for key in cells.columns if key != src_key and key not in map(column_key, traffic.where)]
    if not any(kind_of(key) in (Kind.ROUTER, Kind.OBSERVER) and cells[key].nunique() > 1 for key in others):
        for key in (key for key in others if kind_of(key) is Kind.ROLE):
            roles = cells[key].str.contains(IS_DOWNSTREAM)
            has_head_end = (~roles).groupby([cells[src_key], cells[end_column(traffic, "dst")]]).any()
            if not has_head_end.all():
                return f"Some rows have {cells[key][roles].iloc[0]!r} in the column {key!r}, {remedy}"
    for key in (key for key in others if key == lsp_column(traffic) or NAMES_AN_LSP.search(key)):
        pairs = cells[[key, src_key]].drop_duplicates()
        for name, sources in pairs[pairs.duplicated(key, keep=False)].groupby(key)[src_key]:
            if 0 < sum(_starts_with(str(name), source) for source in sources) < len(sources):
                return f"The LSP {name!r} has rows from {some(sorted(sources), 3)}, {remedy}"
    return None


def _starts_with(name: str, router: str) -> bool:
    """Tell whether a name has this router in it, before something else."""
    return bool(router and re.search(rf"(?<![^\W_])(?<!to.){re.escape(router)}[\W_]+[^\W\d_]", name, re.IGNORECASE))


def _time_of_day(excerpt: Excerpt, catalog: Catalog) -> str | None:
    if len(np.unique(excerpt.time_us % US_PER_DAY)) > 2:  # the clocks may change once
        return None
    for key in excerpt.cells.columns:
        column = excerpt.cells[key]
        if not column.str.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d+)?)?").all():
            continue
        # A daily row may tell the time of its peak.
        if column.groupby(_polls(excerpt, catalog, key)).nunique().median() > 2:
            return (
                f"The column {catalog.traffic.columns.timestamp!r} has only dates, and the times of day in {key!r} are "
                "not used. Join the two in one column, and name it in traffic.columns.timestamp."
            )
    return None


def _other_end_of_flows(excerpt: Excerpt, catalog: Catalog, interval_s: int) -> str | None:
    traffic = catalog.traffic
    columns = traffic.columns
    is_settled = columns.start or columns.end or columns.duration
    if traffic.unit != "bytes/interval" or is_settled or any(own.flows.span_keys for own in catalog.listing.surveys):
        return None
    for key in excerpt.cells.columns:
        if NAMES_A_NOTE.search(key) or _NAMES_AN_ARRIVAL.search(key) or excerpt.cells[key].nunique() < 3:
            continue
        distance_us = np.abs(_times_us(excerpt.cells[key], traffic.timezone or "UTC") - excerpt.time_us)
        is_long = distance_us > _MIN_LONG_INTERVALS * interval_s * US_PER_S
        # A row's hour or day is shared by many of its neighbours, and a flow's end is not.
        is_own = 3 * excerpt.cells[key].nunique() > len(np.unique(excerpt.time_us))
        if is_own and (distance_us <= MAX_FLOW_US).all() and is_long.mean() >= _MIN_LONG_SHARE:
            return (
                f"The column {key!r} holds times up to {distance_us.max() / US_PER_S:,.0f} s from the row's own, and "
                "is not used. If a flow began or ended then, name it in traffic.columns.start or traffic.columns.end; "
                "if not, set traffic.columns.duration to none."
            )
    return None


def _times_us(texts: "pd.Series[str]", timezone: str) -> Floats:
    """Read ISO 8601, or any unit since 1970. Return NaN for anything else."""
    if re.match(r"\d{4}-\d\d-\d\d.\d", first := texts.iloc[0]):
        times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        if not re.search(r"(Z|[-+]\d\d:?\d\d)$", first):
            times = times.dt.tz_localize(None).dt.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
        return np.asarray((times - pd.Timestamp(0, tz="UTC")).dt.total_seconds() * US_PER_S)
    if digits := re.fullmatch(r"(\d{10}(?:\d{3})*)(\.\d*)?", first):
        return np.asarray(pd.to_numeric(texts, errors="coerce") * 10.0 ** (16 - len(digits[1])), np.float64)
    return np.full(len(texts), np.nan)
