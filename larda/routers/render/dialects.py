"""Write an edit in a router's own language, from templates that a user may replace."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import jinja2

from larda.config.classes import TeClass
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Router
from larda.network.platforms import PLATFORMS
from larda.routers.edit import Edit
from larda.routers.render.file_names import ENDINGS
from larda.routers.render.template_cache import TemplateCache
from larda.routers.state import plain


class Dialects:
    def __init__(self, settings: Settings, te_classes: Sequence[TeClass] = ()) -> None:
        """Load every template, so that a fault in a user's shows before the solve."""
        self._folder = settings.routers.templates
        built_in = jinja2.PackageLoader("larda.routers.render")
        own = [jinja2.FileSystemLoader(self._folder)] if self._folder else []
        self._environment = jinja2.Environment(
            loader=jinja2.ChoiceLoader([*own, built_in, jinja2.PrefixLoader({"builtin": built_in})]),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self._environment.filters |= {"plain": plain, "lines": _lines}
        self._environment.globals |= {
            "classes": settings.classes,
            "te_classes": list(te_classes),
            "old_te_classes": [],
        }
        self._names = set(built_in.list_templates())
        self._own_names = self._checked_own_templates(self._folder) if self._folder else set()
        self._cache_of = cache(lambda name: TemplateCache(self._environment.get_template(name)))

    def files(self, router: Router, edit: Edit, heading: str, *, is_full: bool = False) -> Iterator[tuple[str, str]]:
        """Yield the ending and the text of each file. A full config is the edit from nothing, with the setup."""
        common = {"router": router, "heading": heading}
        if edit.map_change:
            maps = dict(zip(("old_te_classes", "te_classes"), edit.map_change, strict=True))
            yield ENDINGS["setup"], self._render(f"{router.platform}/setup.j2", common | vars(Edit()) | maps)
            return
        variables = common | vars(edit)
        is_wanted = {"config": True, "scheduler": bool(edit.interfaces), "setup": is_full}
        for kind, ending in ENDINGS.items():
            name = f"{router.platform}/{kind}.j2"
            if is_wanted[kind] and name in self._names:
                is_cached = is_full and kind == "config" and name not in self._own_names
                yield ending, self._cache_of(name).render(variables) if is_cached else self._render(name, variables)

    def _render(self, name: str, variables: dict[str, Any]) -> str:
        try:
            return self._environment.get_template(name).render(variables)
        except (jinja2.TemplateError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
            raise InputError(f"{self._folder or 'templates'}/{name}: {error}. Correct the template.") from None

    def _checked_own_templates(self, folder: Path) -> set[str]:
        own = self._names & set(jinja2.FileSystemLoader(folder).list_templates())
        if not own:
            raise InputError(
                f"{folder}: holds no template. Name one as <platform>/config.j2, with a platform from "
                f"{', '.join(PLATFORMS)}, or remove routers.templates."
            )
        for name in sorted(own):
            try:
                self._environment.get_template(name)
            except jinja2.TemplateSyntaxError as error:
                place = f"{folder / name}, line {error.lineno}"
                raise InputError(f"{place}: {error.message}. Correct the template.") from None
            except UnicodeError:
                raise InputError(f"{folder / name}: is not UTF-8 text. Save it as that.") from None
        return own


def _lines(hops: tuple[str, ...], pattern: str) -> str:
    """Return a line per hop, with {index} (from 1) and {hop} filled in. A template's loop is several times slower."""
    start, marker, rest = pattern.replace("%", "%%").partition("{")
    return (start + f"\n{start}".join(_line_ends(marker + rest, len(hops)))) % hops


@lru_cache(maxsize=1024)
def _line_ends(pattern: str, count: int) -> list[str]:
    return [pattern.replace("{index}", str(index)).replace("{hop}", "%s") for index in range(1, count + 1)]
