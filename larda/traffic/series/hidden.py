"""Find, by their values, the columns that tell series apart although their names do not say so."""

import re

import numpy as np
import pandas as pd

from larda.traffic.archive.catalog import Catalog
from larda.traffic.archive.excerpt import Excerpt
from larda.traffic.archive.roles import class_column, is_additive, needed_columns
from larda.traffic.series.flows import NAMES_A_NOTE, is_flow_key
from larda.units import Ints

_MAX_VALUES = 64
# Flows have keys of all sorts, but a replica or a metric has only a few values.
_MAX_VALUES_OF_VOLUMES = 4
_MIN_GAPS = 4
_MIN_STEADY_SHARE = 0.6
_STEADY_TOLERANCE = 0.3
# Pollers that take turns share a period evenly, and are one series.
_MAX_SHARE_OF_TURN = 0.8
_MAX_SERIES_COMPARED = 50
_NAMES_A_COUNT = re.compile(r"(packets|pkts?|pps|flows|count)$")


def hidden_series_columns(excerpt: Excerpt, catalog: Catalog) -> list[str]:
    """Return the columns whose values each come once per poll, in rows that were taken for one series or for flows."""
    traffic = catalog.traffic
    if traffic.columns.series is not None:
        return []
    cells = excerpt.cells
    named = {*needed_columns(traffic), class_column(traffic)}
    understood = {*named, *catalog.doubtful_columns}
    understood |= {key for key in catalog.series_columns if is_additive(key, traffic)}
    understood |= {key for own in catalog.listing.surveys for key in own.flows.keys}
    is_volume = traffic.unit == "bytes/interval"
    found = []
    for key in cells.columns.difference(list(understood)):
        is_note = NAMES_A_NOTE.search(key.lstrip("_")) or _NAMES_A_COUNT.search(key)
        if is_note or (is_volume and is_flow_key(key, traffic)):
            continue
        codes, values = pd.factorize(cells[key])
        if 1 < len(values) <= (_MAX_VALUES_OF_VOLUMES if is_volume else _MAX_VALUES):
            others = [own for own in cells if own != key and own in (*named, *catalog.series_columns)]
            groups = [rows for rows in cells.groupby(others).indices.values() if np.ptp(codes[rows])]
            if any(_are_side_by_side(excerpt.time_us[rows], codes[rows]) for rows in groups[:_MAX_SERIES_COMPARED]):
                found.append(key)
    return found


def _are_side_by_side(time_us: Ints, codes: Ints) -> bool:
    """Tell whether the rows of the two commonest values are steady series that cover the same polls."""
    counts = np.bincount(codes)
    one_us, other_us = (np.sort(time_us[codes == code]) for code in np.argsort(counts)[-2:])
    period_us = _steady_period_us(one_us)
    if not (period_us and _steady_period_us(other_us)):
        return False
    gaps_us = np.diff(np.sort(time_us))
    return bool(np.quantile(gaps_us, 0.25) < _MAX_SHARE_OF_TURN * period_us / np.count_nonzero(counts)) and bool(
        max(one_us[0], other_us[0]) < min(one_us[-1], other_us[-1])
    )


def _steady_period_us(time_us: Ints) -> float:
    gaps_us = np.diff(time_us)
    if len(gaps_us) < _MIN_GAPS:
        return 0.0
    usual_us = float(np.median(gaps_us))
    return usual_us if (np.abs(gaps_us - usual_us) <= _STEADY_TOLERANCE * usual_us).mean() >= _MIN_STEADY_SHARE else 0.0
