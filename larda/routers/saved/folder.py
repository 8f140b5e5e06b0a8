"""Find the configs in a folder, and sort them into routers."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from larda.errors import InputError
from larda.routers.saved.dependants import mark_dependants
from larda.routers.saved.dialects import iosxe, iosxr, junos, sros, vrp
from larda.routers.saved.fixed_lines import fixed_lines
from larda.routers.saved.model import SavedRouter
from larda.routers.saved.syntax import braces, capture, indented
from larda.routers.saved.syntax.statements import Block, Doubt, Place, Statement, in_force

_READERS: dict[str, Callable[[Block], SavedRouter]] = {
    "iosxe": iosxe.read,
    "iosxr": iosxr.read,
    "junos": junos.read,
    "sros": sros.read,
    "vrp": vrp.read,
}
_EXTENSION = re.compile(r"(\.(cfg|conf|config|txt|set|log|junos|ios|xr|bak|save|gz))+$|-confg$", re.IGNORECASE)
_NEVER_CONFIGS = (".json", ".csv", ".yaml", ".yml", ".html", ".j2", ".parquet", ".zip")
# Notes and scripts may quote a config, but a file may also be named after its router's domain.
_ALSO_DOMAINS = (".md", ".py")
_HOST_NAMES = {"junos": ("system", "host-name"), "sros": ("system", "name"), "vrp": ("sysname",)}
# Lines that mean nothing outside an interface.
_INTERFACE_LINES = ("ip address", "ipv4 address", "ip rsvp bandwidth", "tunnel mpls", "signalled-bandwidth")
_FLAT_MD_CLI = re.compile(r"(delete )?/?configure \S")


@dataclass
class SavedConfigs:
    routers: list[SavedRouter] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    """The files that are no router's config."""


@dataclass(frozen=True)
class _File:
    path: Path
    platform: str
    text: str = field(repr=False)


def files_in(source: Path) -> list[Path]:
    """Return a file, or the files at any depth of a folder, less hidden ones and what version control keeps."""
    if source.is_file():
        return [source]
    if not source.is_dir():
        raise InputError(f"{source}: is not a file or a folder. Check the path.")
    paths = (path for path in sorted(source.rglob("*")) if path.is_file())
    return [
        path for path in paths if not any(part[0] == "." or part == "CVS" for part in path.relative_to(source).parts)
    ]


def is_config(path: Path) -> bool:
    return _opened(path) is not None


def stem_of(path: Path) -> str:
    return _EXTENSION.sub("", path.name) or path.name


def read_configs(sources: Sequence[Path], known_stems: Mapping[str, str | None] | None = None) -> SavedConfigs:
    """Read every config. Lines to merge, such as `A.one-time.cfg`, join the router that their file is named after.

    `known_stems` has the names that such files may have, each with its router's id.
    """
    try:
        paths = list({path.resolve(): path for source in sources for path in files_in(source)}.values())
        opened = {path: _opened(path) for path in paths}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check the path.") from None
    files = [file for file in opened.values() if file]
    if not files:
        raise InputError(f"{sources[0]}: holds no config of Junos, IOS XR, IOS XE, SR OS or VRP. Check the path.")
    alone = {file.path: _router([file]) for file in files}
    _doubt_endings([(file, alone[file.path]) for file in files if alone[file.path].is_whole])
    routers = list(_merged(files, alone, known_stems or {}))
    return SavedConfigs(routers, [path for path, file in opened.items() if not file])


def fixed_lines_in(path: Path, platform: str) -> frozenset[str]:
    """Read a file that larda wrote, and so needs no cleaning."""
    file = _File(path, platform, path.read_text("utf-8", errors="replace"))
    return fixed_lines(platform, in_force(list(_statements(file, platform, []))))


def _opened(path: Path) -> _File | None:
    suffix = path.suffix.casefold()
    if suffix in _NEVER_CONFIGS:
        return None
    text = capture.config_text(path)
    if suffix in _ALSO_DOMAINS and not capture.starts_as_a_config(text):
        return None
    platform = capture.platform_of_text(text)
    return _File(path, platform, text) if platform else None


def _merged(
    files: list[_File], alone: dict[Path, SavedRouter], known_stems: Mapping[str, str | None]
) -> Iterator[SavedRouter]:
    stem_of_id = {router_id: stem for stem, router_id in known_stems.items() if router_id}
    groups = [(alone[file.path].name, [file]) for file in files if alone[file.path].is_whole]
    by_name: dict[str, list[_File]] = {}
    for name, own in groups:
        names = (stem_of(own[0].path), name, stem_of_id.get(alone[own[0].path].router_id, name))
        by_name |= dict.fromkeys(map(str.casefold, names), own)
    stems = {stem.casefold() for stem in (*by_name, *known_stems)}
    for file in (file for file in files if not alone[file.path].is_whole):
        parts = file.path.name.split(".")
        starts = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
        name = next((start for start in starts if start.casefold() in stems), stem_of(file.path))
        own = by_name.setdefault(name.casefold(), [])
        if not own:
            groups.append((name, own))
        own.append(file)
    for name, own in groups:
        yield replace(alone[own[0].path] if len(own) == 1 else _router(own), name=name)


def _doubt_endings(whole: list[tuple[_File, SavedRouter]]) -> None:
    """Judge a config that has no last line by the others of its platform, and by whether it stops in mid-line."""
    ended = {file.platform for file, _ in whole if capture.has_last_line(file.text, file.platform)}
    for file, router in whole:
        last_line = file.text.rpartition("\n")[2].strip()
        if file.platform in ("junos", "sros"):
            is_doubtful = last_line.startswith(("set ", "/configure "))
        else:
            is_doubtful = not capture.has_last_line(file.text, file.platform)
            if is_doubtful and file.platform in ended and last_line not in ("", "!", "#", "commit"):
                raise capture.cut_off(file.text, file.path, file.platform)
        if is_doubtful:
            router.doubts.append(Doubt(capture.last_place(file.text, file.path), "the file may be cut off here"))


def _router(files: list[_File]) -> SavedRouter:
    """Read the files as if each were merged into those before it."""
    platform = files[0].platform
    doubts: list[Doubt] = []
    statements: list[Statement] = []
    for file in files:
        capture.check_whole(file.text, file.path, platform)
        own = list(_statements(file, platform, doubts))
        _check_one_router(own, platform, doubts)
        statements += own
    config = Block(in_force(statements), doubts)
    for keys in _INTERFACE_LINES:
        config.at(keys).doubt("a line of an interface is not indented under it, and is ignored")
    config.at("int").doubt("a command is cut short, as it may be typed, and is ignored. Save the running config")
    router = _READERS[platform](config)
    router.fixed_lines = fixed_lines(platform, config.statements)
    mark_dependants(router, config.statements)
    doubts += _outside_the_igp(router)
    router.name = router.host_name or stem_of(files[0].path)
    router.place = Place(files[0].path, 1)
    router.doubts = sorted(set(doubts))
    return router


def _outside_the_igp(router: SavedRouter) -> list[Doubt]:
    """A head end checks even a strict path against what the IGP floods. An excerpt may show no IGP at all."""
    links = [own for own in router.interfaces.values() if own.runs_rsvp and own.is_up and not own.is_loopback]
    has_igp = any(own.igp for own in links)
    text = "an RSVP interface is passive or outside the IGP. It counts as a link, but an LSP over it may stay down"
    unknown = (own for own in links if has_igp and (own.is_passive or not own.igp))
    return [Doubt(own.place, text) for own in unknown if own.addresses or own.is_unnumbered]


def _check_one_router(statements: list[Statement], platform: str, doubts: list[Doubt]) -> None:
    keys = _HOST_NAMES.get(platform, ("hostname",))
    section = in_force([own for own in statements if own.words[0] == keys[0]])
    naming = [own for own in section if own.words[:-1] == keys]
    if other := next((own for own in naming if own.words != naming[0].words), None):
        raise InputError(
            f"{other.place}: names another host than line {naming[0].place.line}. Save each router's config in a file "
            "of its own."
        )
    if naming[1:]:
        doubts.append(Doubt(naming[1].place, "the file seems to hold the config twice, and the two are merged"))


def _statements(file: _File, platform: str, doubts: list[Doubt]) -> Iterator[Statement]:
    if platform == "junos":
        return (own for own in braces.junos_statements(file.text, file.path, doubts) if own.words)
    if platform == "sros":
        return map(sros.with_router_named, _sros_statements(file, doubts))
    return (indented.vrp_statements if platform == "vrp" else indented.cisco_statements)(file.text, file.path)


def _sros_statements(file: _File, doubts: list[Doubt]) -> Iterator[Statement]:
    text = file.text
    if re.search(r"^(configure *| +exit *)$", text, re.MULTILINE) and not re.search(r"\{ *$", text, re.MULTILINE):
        # Flat lines may have been added to a classic config.
        lines = text.split("\n")
        classic = "\n".join("" if _FLAT_MD_CLI.match(line) else line for line in lines)
        yield from indented.classic_statements(classic, file.path)
        text = "\n".join(line if _FLAT_MD_CLI.match(line) else "" for line in lines)
    yield from braces.md_cli_statements(text, file.path, doubts)
