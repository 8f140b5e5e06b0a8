"""The Markdown of the artifacts, with links to the download server."""

import hashlib
from base64 import b64encode
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

from prefect.variables import Variable

from larda.config.settings import Settings
from larda.plan.headroom import HEADROOM_FILE
from larda.plan.model import Plan
from larda.plan.store.bundle import BUNDLE_FILE
from larda.report.grid import Digest, digest_markdown, escaped
from larda.report.headline import headline
from larda.report.page import MAP_FILE, REPORT_FILE
from larda.routers.render.file_names import CONFIGS_FOLDER, ENDINGS, NEUTRAL_ENDING, file_stems

_MAX_WARNINGS = 20
_MAX_ROUTERS = 1000
_MAX_MAP_BYTES = 1_000_000
_MAIN_FILES = {
    "Download the bundle (zip)": BUNDLE_FILE,
    "Report": REPORT_FILE,
    "Rollout": "rollout/",
    "Router configs": "configs/",
    "Weeks (CSV)": "weeks.csv",
    "Headroom (JSON)": HEADROOM_FILE,
    "All files": "",
}
_ROLLOUT_FILES = {"Instructions": "rollout/README.txt", "Undo": "rollout/undo/"}
_ROUTER_FILES = {
    "config": ENDINGS["config"],
    "one-time": ENDINGS["setup"],
    "scheduler (needs a lab check)": ENDINGS["scheduler"],
    "JSON": NEUTRAL_ENDING,
}


@dataclass(frozen=True)
class Links:
    """Where a browser finds the files of a stored plan."""

    folder: Path
    folder_url: str

    def markdown(self, text: str, path: str) -> str:
        return f"[{escaped(text)}]({self.folder_url}/{quote(path)})"

    def of_present(self, paths: dict[str, str]) -> str:
        """Return a line of links, by their text, to those files and folders that the plan has."""
        return " · ".join(self.markdown(text, path) for text, path in paths.items() if (self.folder / path).exists())


def announce_downloads(store: Path, url: str) -> None:
    """Keep the address on the Prefect server, so that runs from the command line or a worker find it too."""
    Variable.set(_variable(store), url, tags=["larda"], overwrite=True)


def links_to(folder: Path, settings: Settings) -> Links | None:
    """Return the links to a folder's files, or None if no download server offers it."""
    if folder.parent.resolve() != settings.output.resolve():
        return None
    base = settings.service.base_url or Variable.get(_variable(settings.output))
    return Links(folder, f"{base}/{quote(folder.name)}") if base else None


def _variable(store: Path) -> str:
    return f"larda_downloads_{hashlib.sha256(bytes(store.resolve())).hexdigest()[:12]}"


def summary_page(digest: Digest, folder: Path, links: Links | None, plan_id: str = "") -> str:
    if (hidden := len(digest.warnings) - _MAX_WARNINGS) > 0:
        digest = replace(digest, warnings=[*digest.warnings[:_MAX_WARNINGS], f"{hidden:,} more are in the report."])
    named = f"The plan is {links.markdown(plan_id, '') if links else escaped(plan_id)}.\n\n" if plan_id else ""
    return "\n\n".join([digest_markdown(digest, named + _main_links(folder, links)), *_map(folder / MAP_FILE)])


def downloads_page(folder: Path, links: Links | None, plan: Plan) -> str:
    parts = [f"## {escaped(plan.summary.id)}", _verdict_line(plan), _main_links(folder, links)]
    if links:
        copies = [(f"{table}.csv", f"{table}.parquet") for table in sorted(plan.tables)]
        tables = [links.of_present({name: name for name in names}) for names in copies]
        parts += ["### Full tables", "\n".join(f"- {line}" for line in tables if line)]
        if steps := plan.summary.rollout:
            lines = [f"{step.number}. {links.markdown(step.title, f'{step.folder}/')}" for step in steps]
            parts += ["### Rollout", links.of_present(_ROLLOUT_FILES), "\n".join(lines)]
    return "\n\n".join(parts)


def routers_page(plan: Plan, links: Links) -> str:
    names = plan.tables["routers"]["name"].to_pylist()
    stems = file_stems(names)
    lines = ["| Router | Files |", "| :-- | :-- |"]
    for name in sorted(names)[:_MAX_ROUTERS]:
        files = {text: f"{CONFIGS_FOLDER}/{stems[name]}{ending}" for text, ending in _ROUTER_FILES.items()}
        lines.append(f"| {escaped(name)} | {links.of_present(files)} |")
    parts = [_verdict_line(plan), _main_links(links.folder, links), "\n".join(lines)]
    if len(names) > _MAX_ROUTERS:
        parts.append(f"These are {_MAX_ROUTERS:,} of {len(names):,} routers. {links.markdown('See all', 'configs/')}.")
    return "\n\n".join(parts)


def _verdict_line(plan: Plan) -> str:
    return f"**{escaped(headline(plan.summary))}**"


def _main_links(folder: Path, links: Links | None) -> str:
    return links.of_present(_MAIN_FILES) if links else f"The files are in {escaped(str(folder))}."


def _map(picture: Path) -> list[str]:
    """Embed the map, so that it shows without the download server's password, and after the plan is pruned."""
    if not picture.is_file() or picture.stat().st_size > _MAX_MAP_BYTES:
        return []
    return [f"![Map of the network](data:image/png;base64,{b64encode(picture.read_bytes()).decode()})"]
