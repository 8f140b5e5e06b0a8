"""Concerns about a mistake of unit, in all of the traffic or in a part. Such mistakes come in factors of 1,000."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from larda.concerns import Concern
from larda.network.model import Network
from larda.traffic.demands import Demands
from larda.traffic.diagnostics import BINS
from larda.traffic.quality.assessment import Assessment, pairs_text, sizeable_share
from larda.traffic.quality.reading import sampling_remark
from larda.units import Flags, Floats, Indices

_MIN_DEMAND_PER_CAPACITY = 3e-4
_MAX_DEMAND_PER_CAPACITY = 10
_MAX_IMPOSSIBLE_SHARE = 0.01
_MAX_IMPOSSIBLE_SHARE_OF_STREAM = 0.1
_MIN_IMPOSSIBLE_OF_STREAM = 3
# What a factor of 1,000 comes to at the least, once the traffic's own change is in it.
MIN_UNIT_FACTOR = 300
# Real bursts pass through the rates in between.
_MIN_EMPTY_BINS = 3
_MIN_LOW_SHARE = 0.02
# The fit itself takes up a part of an outlier.
_MIN_OUTLIER_FACTOR = 100
_MIN_OUTLIER_SIGMAS = 6
_MIN_PAIRS = 6
_REMEDY = "Check that all routers and files use traffic.unit."


def scale_concerns(demands: Demands, network: Network) -> Iterator[Concern]:
    """Compare the total demand with the total capacity."""
    capacity_kbps = int(network.arc_capacity_kbps.sum())
    ratio = int(demands.kbps.sum()) / max(capacity_kbps, 1)
    if not demands.kbps.any():
        yield Concern("suspected_unit", "Every demand is 0, so the plan has no LSPs. Check the traffic that is named.")
    elif capacity_kbps and not _MIN_DEMAND_PER_CAPACITY < ratio < _MAX_DEMAND_PER_CAPACITY:
        yield Concern(
            "suspected_unit",
            f"The total demand is {ratio:.3g} times the total capacity, which suggests a mistake of unit. "
            "Check the unit of the traffic, and of capacity_mbps.",
        )


def unit_concerns(found: Assessment) -> Iterator[Concern]:
    """Find traffic that is impossible, or far off from itself at other times, or from the rest."""
    if text := _impossible(found) or _on_two_scales(found) or _outliers(found):
        yield Concern("suspected_unit", text)


def _impossible(found: Assessment) -> str | None:
    impossible = found.statistics.diagnostics.impossible
    total = found.quality.left_out.get("impossible", 0)
    is_hit = impossible >= max(_MAX_IMPOSSIBLE_SHARE_OF_STREAM * found.quality.intervals, _MIN_IMPOSSIBLE_OF_STREAM)
    if not is_hit.any() and total <= _MAX_IMPOSSIBLE_SHARE * found.quality.rows_read:
        return None
    return (
        f"{total:,} samples were above the attached capacity and were left out, chiefly of the traffic "
        f"{found.streams_text(is_hit if is_hit.any() else impossible > 0)}, which suggests a mistake of unit. "
        f"Check traffic.unit and the links' capacity_mbps.{sampling_remark(found.archive.catalog)}"
    )


def _on_two_scales(found: Assessment) -> str | None:
    router_histograms = found.statistics.diagnostics.router_histograms
    routers = _is_bimodal(router_histograms.reshape(-1, BINS)).reshape(2, -1)
    streams = _is_bimodal(found.statistics.diagnostics.histograms)
    if (found.by_router(found.demand_mbps) * routers).sum(axis=1).max() >= found.sizeable_mbps:
        traffic = found.routers_text(routers)
    elif found.demand_mbps[streams].max(initial=0) >= found.sizeable_mbps:
        traffic = found.streams_text(streams)
    else:
        return None
    return (
        f"The traffic {traffic} is about a thousand times larger in one part of the window than in the rest, "
        f"which suggests a mistake of unit. {_REMEDY} If 1.250 means 1250, set traffic.decimal_mark to ','."
    )


def _is_bimodal(histograms: Indices) -> Flags:
    """Flag the histograms whose samples fall into two groups that are far apart, with nothing in between."""
    total = histograms.sum(axis=1)
    bin_sum = histograms @ np.arange(BINS, dtype=np.int32)
    low, low_bin_sum = np.zeros((2, len(histograms)))
    flagged = np.zeros(len(histograms), np.bool_)
    for last_low in range(BINS - _MIN_EMPTY_BINS):
        low += histograms[:, last_low]
        low_bin_sum += last_low * histograms[:, last_low]
        high = total - low
        distance = (bin_sum - low_bin_sum) / np.maximum(high, 1) - low_bin_sum / np.maximum(low, 1)
        has_gap = ~histograms[:, last_low + 1 : last_low + 1 + _MIN_EMPTY_BINS].any(axis=1)
        flagged |= has_gap & (high > 0) & (low >= _MIN_LOW_SHARE * total) & (distance >= np.log2(MIN_UNIT_FACTOR))
    return flagged


def _outliers(found: Assessment) -> str | None:
    """Fit log(mean) = source's effect + destination's effect by Tukey's median polish, and name the outliers."""
    mean_mbps = np.zeros((len(found.router_names), len(found.router_names)))
    np.add.at(mean_mbps, tuple(found.ends), found.statistics.scan.result.mean_mbps)
    ends = np.array(np.nonzero(mean_mbps), np.int32)
    src, dst = ends
    if len(src) < _MIN_PAIRS:
        return None
    pair_mbps = mean_mbps[src, dst]
    residual = np.log(pair_mbps) - np.median(np.log(pair_mbps))
    effects = np.zeros((2, len(mean_mbps)))
    for end in (0, 1) * 3:
        step = _medians(ends[end], residual, len(mean_mbps))
        effects[end] += step
        residual -= step[ends[end]]
    min_mbps = sizeable_share(len(found.router_names)) * pair_mbps.sum()
    totals_mbps = np.array([mean_mbps.sum(axis=1), mean_mbps.sum(axis=0)])
    has_both = (totals_mbps > 0).all(axis=0)
    is_unbalanced = np.zeros_like(has_both)
    is_unbalanced[has_both] = _is_outlier((effects[0] - effects[1])[has_both])
    if len(routers := np.flatnonzero(is_unbalanced & (totals_mbps.max(axis=0) >= min_mbps))):
        return (
            f"What {found.router_names[routers[0]]} sends and what it receives differ about a thousandfold for most "
            f"pairs, which suggests a mistake of unit. {_REMEDY}"
        )
    reverse_mbps = np.maximum(mean_mbps[dst, src], 1e-12)
    size_mbps = np.max([pair_mbps, pair_mbps / np.exp(residual), reverse_mbps], axis=0)
    # One-way traffic is common, so the other direction must bear the fit out.
    is_lopsided = np.abs(np.log(pair_mbps / reverse_mbps)) >= np.log(MIN_UNIT_FACTOR) / 2
    if (pairs := _is_outlier(residual) & is_lopsided & (size_mbps >= min_mbps)).any():
        return (
            f"The traffic {pairs_text(found.router_names, ends[:, pairs], size_mbps[pairs])} is about a thousandfold, "
            f"or a thousandth, of what its routers' other traffic suggests, as a mistake of unit would be. {_REMEDY}"
        )
    return None


def _medians(group: Indices, values: Floats, count: int) -> Floats:
    """Return each group's median; 0 for an empty group."""
    return np.asarray(pd.Series(values).groupby(group).median().reindex(range(count), fill_value=0.0))


def _is_outlier(logs: Floats) -> Flags:
    """Flag the values whose robust z-score, from the median absolute deviation, is too large."""
    if not len(logs):
        return np.zeros(0, np.bool_)
    distance = np.abs(logs - np.median(logs))
    sigma = 1.4826 * np.median(distance)  # as for a Gaussian
    return np.asarray(distance >= max(np.log(_MIN_OUTLIER_FACTOR), _MIN_OUTLIER_SIGMAS * sigma))
