"""The collectors that are known by the names of their columns. docs/collectors.md has a recipe for each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from larda.config.traffic import Unit


@dataclass(frozen=True)
class Collector:
    """Each column is given as the keys that it may have, the likeliest first, split by spaces."""

    name: str
    columns: Mapping[str, str]
    """By their key in traffic.columns. Where 'dst' is not among them, the names of LSPs give the routers."""
    unit: Unit | None = None
    """None if it depends on the query."""
    optional: Mapping[str, str] = field(default_factory=dict)

    def columns_among(self, keys: Collection[str]) -> dict[str, str] | None:
        """Return the key that each column has, or None if these are not this collector's columns."""
        found = {
            role: own
            for role, choices in {**self.optional, **self.columns}.items()
            if (own := next((key for key in choices.split() if key in keys), None))
        }
        return found if found.keys() >= self.columns.keys() else None


COLLECTORS = (
    Collector(
        "Akvorado",
        {"timestamp": "timereceived", "src": "exporteraddress exportername", "dst": "nexthop", "rate": "bytes"},
        "bytes/interval",
    ),
    Collector("nfdump", {"timestamp": "ts", "src": "ra", "dst": "nhb nh", "rate": "ibyt"}, "bytes/interval"),
    Collector(
        "GoFlow2",
        {"timestamp": "time_received_ns", "src": "sampler_address", "dst": "bgp_next_hop next_hop", "rate": "bytes"},
        "bytes/interval",
    ),
    Collector(
        "pmacct",
        {"src": "peer_ip_src peer_src_ip", "dst": "peer_ip_dst peer_dst_ip", "rate": "bytes"},
        "bytes/interval",
        optional={"timestamp": "stamp_inserted timestamp_start"},
    ),
    Collector("InfluxDB", {"timestamp": "_time", "rate": "_value"}),
    Collector("Prometheus", {"timestamp": "timestamp time", "rate": "value"}),
    Collector(
        "an SNMP poller",
        {"timestamp": "timestamp time", "rate": "ifhcoutoctets fields.ifhcoutoctets mplstunnelperfhcbytes"},
        "counter64",
    ),
    Collector("Telegraf or gNMI", {"timestamp": "timestamp time", "rate": "bytes fields.bytes octets"}, "counter64"),
    Collector("Cacti", {"timestamp": "date", "rate": "outbound traffic_out"}),
    Collector("Grafana", {"timestamp": "time"}),
)
