"""Each router's label, and each LSP's name and tunnel number, which it keeps whatever becomes of its path and size.

New names have only what every router and file system accepts: ASCII letters, digits and hyphens.
"""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.network.name_columns import numbers_of
from larda.network.paths import Paths, path_keys, rank_among_equals
from larda.network.platforms import platform_of
from larda.solver.reoptimisation.numbered import NumberedState
from larda.traffic.demands import Demands, demand_keys, positions_of
from larda.units import Indices, Ints

# Two labels, the class and a number then fit the 32 characters of the strictest platform.
_MAX_LABEL_LENGTH = 11
_DIGEST_LENGTH = 5
_NEW = -1


def router_labels(names: Sequence[str], settled: Mapping[str, str]) -> list[str]:
    """Return a short label per router. One that is `settled` stays; one that would equal another ends in a digest."""
    plain = {
        name: re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name)) for name in names if name not in settled
    }
    plain = {name: (text if text[:1].isalpha() else f"R{text}")[:_MAX_LABEL_LENGTH] for name, text in plain.items()}
    uses = Counter(text.casefold() for text in (*plain.values(), *settled.values()))
    labels = dict(settled)
    taken = set(uses)
    for name, text in plain.items():
        labels[name] = text
        salt = name
        while uses[text.casefold()] > 1 and labels[name].casefold() in taken:
            labels[name] = text[: _MAX_LABEL_LENGTH - _DIGEST_LENGTH] + digest(salt)
            salt = f"{salt}+"
        taken.add(labels[name].casefold())
    return [labels[name] for name in names]


def digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_LENGTH]


def identities(
    network: Network, settings: Settings, labels: list[str], demands: Demands, paths: Paths, state: NumberedState | None
) -> tuple[pa.Array, Ints]:
    """Return each path's name and tunnel number. A new name is <src>-<dst>-ct<n>-<number within the demand>."""
    origin = np.full(len(paths.demand), _NEW)
    last_number = np.zeros(len(demands.kbps), np.int64)
    old = pa.schema({"name": pa.string(), "tunnel": pa.int64(), "src": pa.string()}).empty_table()
    if state:
        old = state.named.lsps
        old_paths = state.lsps(demands).paths
        origin = _origins(old_paths, paths)
        # A name that larda did not give need not end in a number.
        endings = pc.struct_field(pc.extract_regex(old["name"], r"-(?P<n>\d{1,9})$"), "n")
        numbers = endings.cast(pa.int64()).fill_null(0).to_numpy()
        np.maximum.at(last_number, old_paths.demand[old_paths.demand >= 0], numbers[old_paths.demand >= 0])

    _skip_existing_names(network, settings, labels, demands, last_number)
    demand = paths.demand[origin == _NEW]
    src, dst = (pa.array(labels, pa.string()).take(end[demand]) for end in (demands.src, demands.dst))
    ct = pa.array([f"ct{c.ct}" for c in settings.classes]).take(demands.class_index[demand])
    number = pa.array(last_number[demand] + rank_among_equals(demand) + 1).cast(pa.string())
    names = pa.concat_arrays([*old["name"].chunks, pc.binary_join_element_wise(src, dst, ct, number, "-")])
    tunnels = _new_tunnels(network, demands.src[demand], settings.routers.first_tunnel, old)
    origin[origin == _NEW] = len(old) + np.arange(len(demand))
    return names.take(origin), np.append(old["tunnel"].to_numpy(), tunnels)[origin]


def _skip_existing_names(
    network: Network, settings: Settings, labels: list[str], demands: Demands, last_number: Ints
) -> None:
    """Count on from any existing LSP that has a name such as larda gives, in whatever letter case."""
    router_of = {label.casefold(): router for router, label in enumerate(labels)}
    class_of = {f"ct{c.ct}": class_index for class_index, c in enumerate(settings.classes)}
    matches = (re.fullmatch(r"(\w+)-(\w+)-(ct\d)-([0-9]{1,9})", lsp.name.casefold()) for lsp in network.existing)
    parts = [(class_of.get(m[3]), router_of.get(m[1]), router_of.get(m[2]), int(m[4])) for m in matches if m]
    class_index, src, dst, number = np.array([own for own in parts if None not in own], np.int32).reshape(-1, 4).T
    demand = positions_of(
        demand_keys(class_index, src, dst), demand_keys(demands.class_index, demands.src, demands.dst)
    )
    np.maximum.at(last_number, demand[demand >= 0], number[demand >= 0])


def _origins(old: Paths, new: Paths) -> Ints:
    """Return the old LSP that each new one continues. First those that kept their path; then, per demand, any left."""
    origin = numbers_of(path_keys(new), path_keys(old)).astype(np.int64)
    movers = np.flatnonzero(origin == _NEW)
    is_continued = np.bincount(origin[origin != _NEW], minlength=len(old.demand)) > 0
    left = np.flatnonzero((old.demand >= 0) & ~is_continued)
    mover_keys, left_keys = (
        demand.astype(np.int64) << 24 | rank_among_equals(demand) for demand in (new.demand[movers], old.demand[left])
    )
    origin[movers] = np.append(left, _NEW)[numbers_of(mover_keys, left_keys)]
    return origin


def _new_tunnels(network: Network, src: Indices, first_tunnel: int, old: pa.Table) -> Ints:
    """Count on from each router's highest number. No number that a router has is given to another LSP."""
    others = np.array([(lsp.src, lsp.tunnel) for lsp in network.existing if lsp.tunnel], np.int64).reshape(-1, 2)
    old_src: Ints = np.append(numbers_of(old["src"], network.router_names), others[:, 0])
    old_tunnels = np.append(old["tunnel"].to_numpy(), others[:, 1])
    highest = np.full(len(network.routers) + 1, first_tunnel - 1)
    np.maximum.at(highest, old_src, old_tunnels)
    tunnels = highest[src] + rank_among_equals(src) + 1
    last_tunnel = np.array([platform_of(router).last_tunnel for router in network.routers])
    for router in np.unique(src[tunnels > last_tunnel[src]]):
        unused = np.setdiff1d(np.arange(first_tunnel, last_tunnel[router] + 1), old_tunnels[old_src == router])
        if len(unused) < (src == router).sum():
            raise InputError(
                f"{network.router_names[router]} needs more tunnel numbers than there are from {first_tunnel} to "
                f"{last_tunnel[router]}. Lower routers.first_tunnel."
            )
        tunnels[src == router] = unused[: (src == router).sum()]
    return tunnels
