"""Where a browser finds the files of a stored plan."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from prefect.variables import Variable

from larda.config.settings import Settings
from larda.report.markdown import escaped


@dataclass(frozen=True)
class Links:
    folder: Path
    folder_url: str

    def url(self, path: str) -> str:
        return f"{self.folder_url}/{quote(path)}"

    def markdown(self, text: str, path: str) -> str:
        return f"[{escaped(text)}]({self.url(path)})"

    def of_present(self, paths: dict[str, str]) -> list[str]:
        """Links, by their text, to those files and folders that the plan has."""
        return [self.markdown(text, path) for text, path in paths.items() if (self.folder / path).exists()]


def announce_downloads(store: Path, url: str) -> None:
    """The Prefect server keeps the address, so that runs from the command line or a worker find it too."""
    Variable.set(_variable(store), url, tags=["larda"], overwrite=True)


def links_to(folder: Path, settings: Settings) -> Links | None:
    """Return None if no download server offers the folder."""
    if folder.parent.resolve() != settings.output.resolve():
        return None
    base = settings.service.base_url or Variable.get(_variable(settings.output))
    return Links(folder, f"{base}/{quote(folder.name)}") if base else None


def _variable(store: Path) -> str:
    return f"larda_downloads_{hashlib.sha256(bytes(store.resolve())).hexdigest()[:12]}"
