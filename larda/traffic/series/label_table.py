"""The labels of each series, kept where a column may mean something else than "add them up"."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from larda.config.traffic import TrafficSettings
from larda.errors import InputError, some
from larda.network.header import column_key
from larda.traffic.archive.labels import LabelDecoder
from larda.traffic.archive.roles import IS_A_CARD, NAMES_AN_LSP, Kind, end_column, is_additive, kind_of, lsp_column
from larda.traffic.archive.texts import Labels, folded
from larda.units import Flags, Ints

_WORD_START = r"(^|[^a-z])"
_IS_NO_TRAFFIC = re.compile(r"packets|pkts|pps$|reserved|errors|drop(s|ped)|discards", re.IGNORECASE)
_IS_A_METRIC = re.compile(
    rf"(bytes|octets|bits|bps|packets|pkts|pps|bandwidth)|{_WORD_START}(rate|min|max|avg|mean|average|peak|p9\d)$"
    r"|^(in|out|rx|tx|input|output|inbound|outbound|ingress|egress|measured|reserved|traffic|load)$",
    re.IGNORECASE,
)
# An LSP's ingress is its head end, and its egress its tail.
_IS_SECOND_CHOICE = re.compile(r"(^|[^a-z])(in(?!gress)|rx|egress|m(in|ax)|peak)|InOctets", re.IGNORECASE)


def is_doubtful(key: str, traffic: TrafficSettings) -> bool:
    """Tell whether series that differ in a column need a closer look before they are added up."""
    kind = kind_of(key)
    if key in map(column_key, traffic.columns.series or ()):
        return False
    # Whatever else tells flows apart, their bytes add up.
    is_flow_key = kind is Kind.OTHER and traffic.unit == "bytes/interval" and not re.search("name|type|kind", key)
    return not (is_additive(key, traffic) or is_flow_key)


def are_cards(labels: Labels) -> Flags:
    """Flag the texts that name a line card, whatever their column is called."""
    return np.array([bool(IS_A_CARD.fullmatch(text)) for text in labels.texts])


def count_metrics(texts: Iterable[str]) -> int:
    return sum(bool(_IS_A_METRIC.search(text)) for text in texts)


def are_metrics(key: str, texts: Sequence[str]) -> bool:
    """Tell whether a column's values name things that are measured."""
    kind = kind_of(key)
    return kind is Kind.METRIC or (kind is Kind.OTHER and count_metrics(texts) > 1)


def likely_traffic(metrics: Sequence[str]) -> str:
    """Return the metric that is most likely the traffic that is sent, or else a placeholder."""
    usable = (text for text in metrics if not _IS_NO_TRAFFIC.search(text))
    return min(
        usable,
        key=lambda text: (not count_metrics([text]), bool(_IS_SECOND_CHOICE.search(text)), text),
        default="VALUE",
    )


def choice_needed(traffic: TrafficSettings, key: str, texts: Sequence[str]) -> InputError:
    example = likely_traffic(texts)
    texts = sorted(texts)
    return InputError(
        f"{traffic.source}: the column {key!r} says what a row measures, and holds {some(list(map(repr, texts)))}. "
        f"Choose the traffic in traffic.where, as in 'where: {{{key}: {example}}}'."
    )


def check_is_traffic(traffic: TrafficSettings, key: str, labels: Labels) -> None:
    """Refuse packets, drops and reservations, unless the config asks for them by name."""
    if not any(map(_IS_NO_TRAFFIC.search, labels.texts)) or not are_metrics(key, texts := labels.in_use()):
        return
    chosen = {folded(text) for name, own in traffic.where.items() if column_key(name) == key for text in own}
    if any(_IS_NO_TRAFFIC.search(text) and folded(text) not in chosen for text in texts):
        raise choice_needed(traffic, key, texts)


def _one_row_each(series: Ints, labels: Mapping[str, Labels]) -> tuple[Ints, Ints]:
    """Return the distinct series, and a row of each. Often one column tells them all apart, which saves hashing."""
    finest = max(labels.values(), key=lambda column: len(column.texts))
    row = np.full(len(finest.texts), -1)
    row[finest.codes] = np.arange(len(series))
    if np.array_equal(finest.per_row(series[row]), series):
        distinct, first = np.unique(series[row[row >= 0]], return_index=True)
        return distinct, row[row >= 0][first]
    codes, distinct = pd.factorize(series)
    row = np.empty(len(distinct), np.int64)
    row[codes] = np.arange(len(codes))
    return distinct, row


class LabelTable:
    """Collects a row per series. Labels are held as hashes, with 0 for none."""

    def __init__(self, traffic: TrafficSettings, decoder: LabelDecoder, keys: Sequence[str]) -> None:
        self.traffic = traffic
        self.keys = keys
        """The doubtful columns. In the table, each has its position among them for a name."""
        self.texts: defaultdict[str, dict[int, str]] = defaultdict(dict)
        self.decoder = decoder
        self._frames: list[pd.DataFrame] = []

    def add(self, labels: Mapping[str, Labels], hashes: Mapping[str, Ints], series: Ints) -> None:
        distinct, row = _one_row_each(series, labels)
        ends = {end_column(self.traffic, "src"), end_column(self.traffic, "dst")} - {lsp_column(self.traffic)}
        none = np.zeros(len(row), np.int64)
        columns = dict.fromkeys(["ends", "parts", "lsp", *map(str, range(len(self.keys)))], none)
        for key, column in labels.items():
            own = hashes[key][column.codes[row]]
            name = str(self.keys.index(key)) if key in self.keys else "ends" if key in ends else "parts"
            if key in self.keys:
                self.texts[key] |= dict(zip(hashes[key].tolist(), column.texts, strict=True))
                of_cards = own * are_cards(column)[column.codes[row]]
                columns["parts"] = columns["parts"] + of_cards
                own = own - of_cards
            elif key == lsp_column(self.traffic) or (name == "parts" and NAMES_AN_LSP.search(key)):
                columns["lsp"] = columns["lsp"] + own
            columns[name] = columns[name] + own
        self._frames.append(pd.DataFrame(columns, index=distinct))

    def frame(self) -> pd.DataFrame:
        """Return the table, indexed by series."""
        frame = pd.concat(self._frames)
        return frame[~frame.index.duplicated()]
