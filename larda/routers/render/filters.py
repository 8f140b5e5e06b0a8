"""What the templates would say slowly, or clumsily, by themselves."""

from collections.abc import Iterator
from functools import lru_cache

from larda.network.affinities import Affinity
from larda.routers.parts import Lsp, plain


def _lines(hops: tuple[str, ...], pattern: str) -> str:
    """Return a line per hop, with {index} (from 1) and {hop} filled in. A template's loop is several times slower."""
    start, marker, rest = pattern.replace("%", "%%").partition("{")
    return (start + f"\n{start}".join(_line_ends(marker + rest, len(hops)))) % hops


@lru_cache(maxsize=1024)
def _line_ends(pattern: str, count: int) -> list[str]:
    return [pattern.replace("{index}", str(index)).replace("{hop}", "%s") for index in range(1, count + 1)]


def _xr_affinity(affinity: Affinity) -> list[str]:
    """Return at least one line, since a tunnel without any refuses coloured links."""
    rules = (("exclude", affinity.exclude), ("include", affinity.include))
    named = [f"affinity {rule} {group}" for rule, groups in rules for group in groups]
    return named or [f"affinity 0x{affinity.value:X} mask 0x{affinity.mask:X}"]


def _vrp_options(lsp: Lsp) -> list[tuple[str, str]]:
    """Return a tunnel's optional commands, each with the values that its `undo` form leaves out."""
    options = lsp.options
    is_steered = options.steering == "by_class"
    is_ordinary = bool(lsp.backup) and not lsp.is_standby
    protocol, _, process = options.igp.partition(" ")
    commands = (
        ("mpls te backup ordinary", "", is_ordinary),
        ("mpls te backup hot-standby", "", lsp.is_standby),
        ("mpls te backup hot-standby dynamic-bandwidth", "", lsp.is_standby),
        ("mpls te backup hot-standby overlap-path", "", lsp.is_standby),
        ("mpls te backup ordinary best-effort", "", options.last_resort and not is_ordinary),
        ("mpls te fast-reroute", "", options.fast_reroute),
        ("mpls te reserved-for-binding", "", options.steering == "none"),
        ("mpls te service-class", " ".join(options.marks), bool(options.marks)),
        ("mpls te igp shortcut", "", is_steered),
        ("mpls te igp metric", "relative -1", is_steered),
        (f"{protocol} enable", process, bool(protocol)),
    )
    return [*_vrp_affinity(options.affinity), *((command, values) for command, values, is_on in commands if is_on)]


def _vrp_affinity(affinity: Affinity) -> Iterator[tuple[str, str]]:
    if affinity.mask:
        yield "mpls te affinity property", f"{affinity.value:x} mask {affinity.mask:x}"
    for rule, groups in (("exclude", affinity.exclude), ("include-any", affinity.include)):
        if groups:
            yield f"mpls te affinity primary {rule}", " ".join(groups)


FILTERS = {"plain": plain, "lines": _lines, "xr_affinity": _xr_affinity, "vrp_options": _vrp_options}
