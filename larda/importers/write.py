"""Write the files of a config folder: all of them or none, and never over one that exists."""

import csv
import io
import json
import os
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from larda.errors import InputError, StorageError
from larda.importers.model import Topology
from larda.importers.traffic import ALPHA, Traffic

CONFIG_FILE = "larda.yaml"
_ALWAYS_WRITTEN = (CONFIG_FILE, "nodes.csv", "links.csv")
_Cell = str | float | None
_COMMENT_WIDTH = 116


def check_free(folder: Path, names: Iterable[str] = _ALWAYS_WRITTEN) -> None:
    """Refuse a folder that cannot be made, or that holds any of `names` already."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing}: is not a folder, so nothing can be written there. Name another place.")
    for name in names:
        if os.path.lexists(taken := folder / Path(name).parts[0]):
            raise InputError(f"{taken}: exists already. Name another folder, or move it away.")


def data_files(topology: Topology, traffic: Traffic) -> dict[str, bytes]:
    name_of = {node.key: node.name for node in topology.nodes}
    nodes = csv_bytes(
        "name",
        [(node.name,) for node in topology.nodes],
        lon=[node.lon for node in topology.nodes],
        lat=[node.lat for node in topology.nodes],
        router_id=[node.router_id for node in topology.nodes],
    )
    files = {"nodes.csv": nodes, "links.csv": _links(topology, name_of)}
    if modules := [(link.name, *module) for link in topology.links for module in link.modules]:
        files["modules.csv"] = csv_bytes("link capacity_mbps cost", modules)
    if routes := [(0, name_of[src], name_of[dst], " ".join(links)) for src, dst, links in topology.routes]:
        files["routes.csv"] = csv_bytes("ct src dst links", routes)
    names = list(name_of.values())
    if traffic.times:
        return files | {"traffic/imported.parquet": _measurements(traffic, names)}
    src, dst = ([names[node] for node in end.tolist()] for end in (traffic.src, traffic.dst))
    demands = list(zip(traffic.ct.tolist(), src, dst, traffic.mbps.tolist(), strict=True))
    return files | {"demands.csv": csv_bytes("ct src dst demand_mbps", demands)}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    check_free(folder, files)
    made: list[Path] = []
    try:
        for name, content in files.items():
            path = folder.absolute() / name
            for parent in reversed(path.parents):
                if not parent.exists():
                    parent.mkdir()
                    made.append(parent)
            with path.open("xb") as file:
                made.append(path)
                file.write(content)
        made.clear()
    except OSError as error:
        raise StorageError(
            f"{folder}: cannot be written ({error.strerror or error}). Check the free space and the permissions."
        ) from None
    finally:
        for path in reversed(made):
            with suppress(OSError):
                (path.rmdir if path.is_dir() else path.unlink)()


def _links(topology: Topology, name_of: Mapping[str, str]) -> bytes:
    return csv_bytes(
        "name a b capacity_mbps",
        [(link.name, name_of[link.a.node], name_of[link.b.node], link.capacity_mbps) for link in topology.links],
        igp_metric=[link.a.metric for link in topology.links],
        igp_metric_ba=[None if link.b.metric == link.a.metric else link.b.metric for link in topology.links],
        gamma=[topology.gamma] * len(topology.links),
        delay_ms=[link.delay_ms for link in topology.links],
        srlg=[" ".join(link.srlgs) for link in topology.links],
        a_interface=[link.a.interface for link in topology.links],
        b_interface=[link.b.interface for link in topology.links],
        a_address=[link.a.address for link in topology.links],
        b_address=[link.b.address for link in topology.links],
        remark=[link.remark for link in topology.links],
    )


def csv_bytes(header: str, rows: Sequence[Sequence[_Cell]], **optional: Sequence[_Cell]) -> bytes:
    """Return the rows under `header`, which is split by spaces, and beside them each optional column with a value."""
    filled = {name: cells for name, cells in optional.items() if set(cells) - {None, ""}}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*header.split(), *filled])
    writer.writerows(map(_cell, [*row, *others]) for row, *others in zip(rows, *filled.values(), strict=True))
    return text.getvalue().encode()


def _cell(value: _Cell) -> str:
    return "" if value is None else value if isinstance(value, str) else decimal(value)


def _measurements(traffic: Traffic, names: Sequence[str]) -> bytes:
    times = pa.array(traffic.times, pa.timestamp("us", "UTC"))
    columns = {
        "timestamp": times.take(np.repeat(np.arange(len(times)), traffic.samples_per_time)),
        "src": pa.array(names).take(traffic.src),
        "dst": pa.array(names).take(traffic.dst),
        "rate_mbps": traffic.mbps,
    }
    sink = io.BytesIO()
    pq.write_table(pa.table(columns), sink)
    return sink.getvalue()


def config_text(topology: Topology, traffic: Traffic, origin: str, assumptions: Sequence[str]) -> str:
    lines = config_heading(origin, assumptions)
    lines += ["", f"name: {quoted(topology.name)}", "", *_network(topology), "", *_traffic(traffic)]
    lines += ["", *_classes(topology, traffic)]
    return "\n".join(lines) + "\n"


def config_heading(origin: str, assumptions: Sequence[str]) -> list[str]:
    """Return the comments that head larda.yaml. All texts must be printable, so that none can end its line."""
    lines = [*_comment(origin, "# "), "#", "# Assumed, dropped or merged:"]
    return lines + [line for assumption in assumptions for line in _comment(assumption, "# - ")]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def decimal(value: float) -> str:
    """Return fourteen digits, which hide the noise of a change of unit, and no exponent, which YAML reads as text."""
    return np.format_float_positional(value, precision=14, fractional=False, trim="-")


def _comment(text: str, start: str) -> list[str]:
    rest = "#".ljust(len(start))
    return textwrap.wrap(text, _COMMENT_WIDTH, initial_indent=start, subsequent_indent=rest, break_on_hyphens=False)


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _network(topology: Topology) -> Iterator[str]:
    yield from ("network:", "  nodes: nodes.csv", "  links: links.csv")
    yield "  # duplex: each direction has the link's capacity. shared: both directions draw on it together."
    yield f"  capacity: {topology.capacity}"
    if topology.bc_model != "rdm":
        yield f"  bc_model: {topology.bc_model}"
    if any(link.modules for link in topology.links):
        yield "  modules: modules.csv"
    elif topology.modules:
        yield from ("  # Stand-ins. Replace them with the sizes and prices that you can buy.", "  modules:")
        for module in topology.modules:
            yield f"    - {{capacity_mbps: {decimal(module.capacity_mbps)}, cost: {decimal(module.cost)}}}"
    else:
        yield "  # 'larda dimension' needs the modules that you can buy, such as:"
        yield "  # modules: [{capacity_mbps: 10000, cost: 1}]"
    if topology.routes:
        yield f"  {'' if topology.routes_bind else '# '}routes: routes.csv"


def _traffic(traffic: Traffic) -> Iterator[str]:
    yield "traffic:"
    if traffic.times:
        yield from ("  measurements: traffic", f"  window_days: {traffic.window_days}", "  missing: zero")
    else:
        yield "  # One row for each class and pair. To plan from measured traffic, give 'measurements' in its place."
        yield "  demands: demands.csv"


def _classes(topology: Topology, traffic: Traffic) -> Iterator[str]:
    bounded = "a class together with all higher ones" if topology.bc_model == "rdm" else "each class alone"
    yield f"# A higher ct is the more important. bc_percent bounds {bounded}."
    yield "classes:"
    for ct, name, bc_percent in topology.classes:
        measured = f", alpha: {ALPHA}, share: {int(ct == 0)}" if traffic.times else ""
        yield f"  - {{ct: {ct}, name: {quoted(name)}, bc_percent: {decimal(bc_percent)}{measured}}}"
