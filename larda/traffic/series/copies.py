"""Count once what several observers report: replicas, pollers that take turns, and the routers along an LSP."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from larda.traffic.archive.roles import Kind, kind_of
from larda.traffic.archive.sort import Readings, Rows, series_edges, sort_rows
from larda.traffic.series.findings import Findings
from larda.traffic.series.label_table import LabelTable, are_metrics, choice_needed, count_metrics
from larda.traffic.series.observers import find_observers
from larda.traffic.series.thinning import Tally, usual_gap_us
from larda.traffic.series.twins import Comparison, Track
from larda.units import Flags, Ints

# Such labels name a share of the traffic, but say too little to vouch for series that are equal.
_NAMES_A_SHARE = re.compile(
    r"^(counter_)?name$|instance_id|vrf|vpn|vlan|prefix|customer|tenant$|(^|_)as$|asn$|next_?hop|class|^[cq]os$"
    r"|if_?(alias|descr)|bundle|family|series"
)
_MAX_OBSERVERS = 64


def count_once(
    readings: Readings, labels: LabelTable, comparison: Comparison, tally: Tally
) -> tuple[Readings, Findings]:
    """Return the readings without copies. Raise if a column holds several metrics of one series."""
    edges = series_edges(readings)
    if len(edges) == len(readings.start):
        return readings, Findings()
    merger = _Merger(readings, edges, labels, comparison, tally)
    merger.refuse_several_metrics()
    merger.prefer_head_ends()
    merger.merge_observers()
    findings = Findings(copies=frozenset(merger.copies), summed=merger.summed(), added=frozenset(merger.unsettled()))
    return merger.result(), findings


class _Merger:
    def __init__(
        self, readings: Readings, edges: Ints, labels: LabelTable, comparison: Comparison, tally: Tally
    ) -> None:
        self.copies: set[str] = set()
        self._readings = readings
        self._labels = labels
        self._comparison = comparison
        self._tally = tally
        self._first, self._stop = edges[:-1], edges[1:]
        self._kept = np.ones(len(readings.value), np.bool_)
        self._is_copy = np.zeros(len(self._first), np.bool_)
        self._names = {key: str(position) for position, key in enumerate(labels.keys)}
        series = readings.series[self._first]
        frame = labels.frame().reindex(np.where(series < 0, ~series, series)).reset_index(drop=True)
        self._frame = frame.assign(
            stream=readings.streams[np.searchsorted(readings.start, self._first, side="right") - 1],
            has_class=series >= 0,
            first_us=readings.time_us[self._first],
            last_us=readings.time_us[self._stop - 1],
        )
        self._label = {key: frame[name].to_numpy() for key, name in self._names.items()}
        src = self._frame["stream"].to_numpy() % tally.streams_per_class // math.isqrt(tally.streams_per_class)
        self._observers = find_observers(self._frame, labels, src)

    def refuse_several_metrics(self) -> None:
        for key, name in self._names.items():
            texts = self._labels.texts[key]
            if not are_metrics(key, list(texts.values())):
                continue
            clashing = self._overlapping(self._frame, name, ["parts"])
            found = [texts[label] for label in clashing[name].unique() if label]
            if len(found) > 1 and are_metrics(key, found):
                raise choice_needed(self._labels.traffic, key, found)

    def prefer_head_ends(self) -> None:
        """Keep an LSP's rows from its head end. Other routers fill in only before and after those."""
        is_transit = self._observers.is_transit
        if not is_transit.any():
            return
        reporter = np.where(is_transit, sum(self._label[key] for key in self._observers.keys), -1)
        for group in self._groups(["lsp"]):
            by_reporter = [group[reporter[group] == own] for own in np.unique(reporter[group])]
            by_reporter.sort(key=lambda own: (is_transit[own[0]], -self._size(own)))
            first_us, last_us = np.inf, -np.inf
            for own in by_reporter:
                rows = np.concatenate([np.arange(self._first[one], self._stop[one]) for one in own])
                time_us = self._readings.time_us[rows]
                slack_us = usual_gap_us(self._readings.time_us[self._first[own[0]] : self._stop[own[0]]]) / 2
                is_covered = (time_us >= first_us - slack_us) & (time_us <= last_us + slack_us)
                if is_covered.any():
                    self._drop("transit", rows[is_covered], by_reporter[0][0], own)
                first_us, last_us = min(first_us, time_us.min()), max(last_us, time_us.max())

    def merge_observers(self) -> None:
        """Join the series that differ only in their observer, and agree wherever both have a poll."""
        observers = [key for key in self._observers.keys if key != "type"]
        if not observers:
            return
        is_downstream = self._observers.is_downstream
        others = [name for key, name in self._names.items() if key not in observers]
        for group in self._groups(["parts", "ends", *others]):
            ranked = sorted(group, key=lambda own: (is_downstream[own], self._first[own] - self._stop[own]))
            tracks = {own: rows for own in ranked[:_MAX_OBSERVERS] if len(rows := self._rows_with_values(own))}
            while tracks:
                primary = next(iter(tracks))
                rows = tracks.pop(primary)
                for other in list(tracks):
                    if (joined := self._join(primary, rows, other, tracks[other])) is not None:
                        rows = joined
                        del tracks[other]

    def summed(self) -> frozenset[str]:
        """Return the columns in which the remaining series of some stream differ."""
        is_remaining = ~self._is_copy
        stream = self._frame["stream"].to_numpy()[is_remaining]
        is_sibling = stream[1:] == stream[:-1]
        return frozenset(key for key, own in self._label.items() if np.diff(own[is_remaining])[is_sibling].any())

    def unsettled(self) -> Iterator[tuple[str, int]]:
        """Yield the columns and streams whose series are still added up for want of a reason not to."""
        if self._labels.traffic.columns.series is not None:
            return
        has_traffic = np.maximum.reduceat(self._readings.value, self._first) > 0
        frame = self._frame[has_traffic & ~self._is_copy]
        shares = [key for key in self._names if kind_of(key) is Kind.OTHER and _NAMES_A_SHARE.search(key)]
        shares = [key for key in shares if not count_metrics(self._labels.texts[key].values())]
        for key in self._names.keys() - set(shares):
            found = self._overlapping(frame, self._names[key], ["parts", *(self._names[own] for own in shares)])
            yield from ((key, stream) for stream in found["stream"].unique().tolist())
        # A replica or a router downstream may have a port of its own, and then was compared with nothing.
        streams = self._frame["stream"]
        unmatched = frame[~frame["stream"].isin(streams[self._is_copy])]
        with_downstream = unmatched[unmatched["stream"].isin(streams[self._observers.is_downstream])]
        for key in self._observers.keys:
            own = unmatched if kind_of(key) is Kind.REPLICA else with_downstream
            found = self._overlapping(own, self._names[key], ["lsp"])
            yield from ((key, stream) for stream in found["stream"].unique().tolist())

    def result(self) -> Readings:
        if not self._is_copy.any():
            return self._readings
        streams, start, series, time_us, value = self._readings
        kept = self._kept
        rows = Rows(np.repeat(streams, np.diff(start))[kept], series[kept], time_us[kept], value[kept])
        return sort_rows([rows], int(streams[-1]) + 1)

    def _join(self, primary: int, rows: Ints, other: int, other_rows: Ints) -> Ints | None:
        """Return the rows of the primary with those that the other adds; None if the other is no copy."""
        readings = self._readings
        comparison = self._comparison
        kept, track = (Track(readings.time_us[own], readings.value[own]) for own in (rows, other_rows))
        repeats = comparison.repeats(kept, track)
        is_replica = any(kind_of(key) is Kind.REPLICA for key in self._differing(primary, other))
        routers = set(self._observers.router_at_source[[primary, other]].tolist())
        if not is_replica and len(routers - {0}) == 2 and repeats.any():  # two routers may share the load evenly
            return None
        if not (is_replica or comparison.are_alike(kept, track, repeats)):
            return None
        self._drop("copy", other_rows[repeats], primary, np.array([other]))
        if comparison.is_counter and not comparison.is_one_counter(kept, track):
            return rows
        own = slice(self._first[other], self._stop[other])
        readings.series[own] = readings.series[self._first[primary]]
        self._kept[own] &= readings.value[own] > -np.inf
        rows = np.append(rows, other_rows[~repeats])
        return rows[np.argsort(readings.time_us[rows], kind="stable")]

    def _drop(self, reason: str, rows: Ints, primary: int, copies: Ints) -> None:
        self._kept[rows] = False
        self._is_copy[copies] = True
        self._tally.add(reason, self._readings, rows)
        self.copies.update(self._differing(primary, copies[0]))

    def _differing(self, one: int, other: int) -> list[str]:
        return [key for key in self._observers.keys if self._label[key][one] != self._label[key][other]]

    def _rows_with_values(self, series: int) -> Ints:
        own = slice(self._first[series], self._stop[series])
        usable: Flags = self._kept[own] & (self._readings.value[own] > -np.inf)
        return own.start + np.flatnonzero(usable)

    def _size(self, series: Ints) -> int:
        """Count the rows that show traffic. A tail end often reports a counter that stands still."""
        values = (self._readings.value[self._first[own] : self._stop[own]] for own in series)
        traffic = (np.diff(own) if self._comparison.is_counter else own for own in values)
        return sum(int(np.count_nonzero(own > 0)) for own in traffic)

    def _groups(self, names: Sequence[str]) -> list[Ints]:
        """Return the sets of several series that share a stream and these columns."""
        by = ["stream", "has_class", *names]
        frame = self._frame[self._frame.duplicated(by, keep=False)]
        series = frame.index.to_numpy()
        return [series[group] for group in frame.groupby(by).indices.values()]

    @staticmethod
    def _overlapping(frame: pd.DataFrame, name: str, same: Sequence[str]) -> pd.DataFrame:
        """Return a row per value of a column, for the groups in which two of its values overlap in time."""
        by = ["stream", "has_class", *same]
        spans = frame.groupby([*by, name], as_index=False).agg(first_us=("first_us", "min"), last_us=("last_us", "max"))
        spans = spans.assign(group=spans.groupby(by).ngroup()).sort_values(["group", "first_us"])
        reach_us = spans.groupby("group")["last_us"].cummax().groupby(spans["group"]).shift()
        # A new counter may start with the old one's last reading.
        overlaps = (spans["first_us"] < reach_us) | (spans["last_us"] <= reach_us)
        return spans[spans["group"].isin(spans["group"][overlaps])]
