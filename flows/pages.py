"""The Markdown of the artifacts."""

from base64 import b64encode
from dataclasses import replace
from pathlib import Path

from larda.plan.model import Plan
from larda.plan.store.bundle import BUNDLE_FILE
from larda.report.grid import Digest
from larda.report.headline import headline
from larda.report.markdown import digest_markdown, escaped
from larda.report.page import MAP_FILE, REPORT_FILE
from larda.routers.render.file_names import CONFIGS_FOLDER, ENDINGS, NEUTRAL_ENDING, file_stems

from .links import Links

_MAX_WARNINGS = 20
_MAX_ROUTERS = 1000
_LARGEST_MAP_BYTES = 1_000_000
_MAIN_FILES = {
    "Download the bundle (zip)": BUNDLE_FILE,
    "Report": REPORT_FILE,
    "Rollout": "rollout/",
    "Router configs": "configs/",
    "Weeks (CSV)": "weeks.csv",
    "All files": "",
}
_ROUTER_FILES = {
    "config": ENDINGS["config"],
    "one-time": ENDINGS["setup"],
    "scheduler (needs a lab check)": ENDINGS["scheduler"],
    "JSON": NEUTRAL_ENDING,
}


def summary_page(digest: Digest, folder: Path, links: Links | None) -> str:
    if (hidden := len(digest.warnings) - _MAX_WARNINGS) > 0:
        digest = replace(digest, warnings=[*digest.warnings[:_MAX_WARNINGS], f"{hidden:,} more are in the report."])
    return "\n\n".join([digest_markdown(digest, _main_links(folder, links)), *_map(folder / MAP_FILE)])


def downloads_page(folder: Path, links: Links | None, plan: Plan) -> str:
    parts = [f"## {escaped(plan.summary.id)}", _verdict_line(plan), _main_links(folder, links)]
    if links:
        tables = [
            links.of_present({f"{name}.{end}": f"{name}.{end}" for end in ("csv", "parquet")})
            for name in sorted(plan.tables)
        ]
        parts += ["### Full tables", "\n".join(f"- {' · '.join(own)}" for own in tables if own)]
        if steps := plan.summary.rollout:
            lines = [f"{step.number}. {links.markdown(step.title, f'{step.folder}/')}" for step in steps]
            extras = links.of_present({"Instructions": "rollout/README.txt", "Undo": "rollout/undo/"})
            parts += ["### Rollout", " · ".join(extras), "\n".join(lines)]
    return "\n\n".join(parts)


def routers_page(plan: Plan, links: Links) -> str:
    names = plan.tables["routers"]["name"].to_pylist()
    stems = file_stems(names)
    lines = ["| Router | Files |", "| :-- | :-- |"]
    for name in sorted(names)[:_MAX_ROUTERS]:
        files = links.of_present(
            {text: f"{CONFIGS_FOLDER}/{stems[name]}{ending}" for text, ending in _ROUTER_FILES.items()}
        )
        lines.append(f"| {escaped(name)} | {' · '.join(files)} |")
    parts = [_verdict_line(plan), _main_links(links.folder, links), "\n".join(lines)]
    if len(names) > _MAX_ROUTERS:
        parts.append(f"These are {_MAX_ROUTERS:,} of {len(names):,} routers. {links.markdown('See all', 'configs/')}.")
    return "\n\n".join(parts)


def _verdict_line(plan: Plan) -> str:
    return f"**{escaped(headline(plan.summary))}**"


def _main_links(folder: Path, links: Links | None) -> str:
    return " · ".join(links.of_present(_MAIN_FILES)) if links else f"The files are in {escaped(str(folder))}."


def _map(picture: Path) -> list[str]:
    """Embedded, so that it shows without the download server's password, and after the plan is pruned."""
    if not picture.is_file() or picture.stat().st_size > _LARGEST_MAP_BYTES:
        return []
    return [f"![Map of the network](data:image/png;base64,{b64encode(picture.read_bytes()).decode()})"]
