"""What a plan was made from, and the id that follows from its content."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pyarrow as pa
import pyarrow.compute as pc

from larda.config.settings import Settings
from larda.network.name_columns import coded
from larda.plan.model import InputFile

# Only these parts of the config shape a plan. The others say where it goes and who is told.
_PLANNING_KEYS = {"name", "timezone", "network", "traffic", "classes", "solver", "forecast", "stability", "routers"}
# These decide whether a plan is made or accepted, and not what it is.
_GATES = {"traffic": {"max_age_hours", "min_coverage_percent"}, "stability": {"auto_accept"}}


def input_files(config: Path, settings: Settings) -> dict[str, Path]:
    """Return the files by role. Measurements have a fingerprint of their own, in `Quality`."""
    network = settings.network
    files = {"config": config, "nodes": network.nodes, "links": network.links, "routes": network.routes}
    files |= {"modules": network.modules if isinstance(network.modules, Path) else None}
    files |= {"demands": settings.traffic.demands, "lsps": network.lsps}
    if templates := settings.routers.templates:
        for path in sorted(templates.rglob("*.j2")):
            files[f"template {path.relative_to(templates).as_posix()}"] = path
    return {role: path for role, path in files.items() if path and path.is_file()}


def fingerprint(config: Path, role: str, path: Path, content: bytes) -> InputFile:
    return InputFile(role=role, path=_shown(str(path), config), sha256=hashlib.sha256(content).hexdigest())


def template_digests(files: list[InputFile]) -> list[str]:
    return [file.sha256 for file in files if file.role.startswith("template")]


def settings_used(config: Path, settings: Settings) -> dict[str, Any]:
    used = settings.model_dump(mode="json", include=_PLANNING_KEYS, exclude=_GATES)
    paths = {
        "network": ("nodes", "links", "routes", "modules", "lsps"),
        "traffic": ("measurements", "demands"),
        "routers": ("templates",),
    }
    for section, keys in paths.items():
        for key in keys:
            if isinstance(used[section][key], str):
                used[section][key] = _shown(used[section][key], config)
    return used


def content_digest(tables: Mapping[str, pa.Table], facts: Any) -> str:
    """Return a digest that equal plans share, so that a repeated run publishes nothing new."""
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
    for name in sorted(set(tables) - {"history", "multipliers", "profiles"}):
        for column in tables[name].columns:
            for part in _content(column.combine_chunks()):
                digest.update(part)
    return digest.hexdigest()[:8]


def _content(column: pa.Array) -> list[memoryview]:
    """Return the cells as bytes, whatever Arrow's buffers hold besides."""
    if pa.types.is_list(column.type):
        paths = coded(column)
        return [*_content(paths.offsets), *_content(paths.values.indices), *_content(paths.values.dictionary)]
    if pa.types.is_integer(column.type) and not column.null_count:
        return [memoryview(column.to_numpy())]
    text = pa.LargeListArray.from_arrays([0, len(column)], column.cast(pa.large_string()).fill_null(""))
    return [memoryview(pc.binary_join(text, pa.scalar("\n", pa.large_string()))[0].as_buffer())]


def _shown(location: str, config: Path) -> str:
    """Return a path relative to the config, so that a project may move; or a URI without its credentials."""
    if "://" not in location:
        return Path(os.path.relpath(location, config.absolute().parent)).as_posix()
    parts = urlsplit(location)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
