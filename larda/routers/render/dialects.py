"""Write an edit in a router's own language, from templates that a user may replace."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from larda.config.classes import TeClass
from larda.config.settings import Settings
from larda.errors import InputError
from larda.kernels.templates import bytecode_cache
from larda.network.marks import CONTROL_PERCENT
from larda.network.model import Router
from larda.network.platforms import PLATFORMS
from larda.network.router_setup import BYPASS_TUNNELS
from larda.plan.store.bundle import File
from larda.routers.edit import Edit
from larda.routers.notes import notes_on
from larda.routers.render.blanks import LongBlocks
from larda.routers.render.file_names import ENDINGS
from larda.routers.render.filters import FILTERS
from larda.routers.render.template_cache import TemplateCache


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
            bytecode_cache=None if own else bytecode_cache(),
        )
        self._environment.filters |= FILTERS
        self._is_ds_te = bool(te_classes)
        self._environment.globals |= {
            "classes": settings.classes,
            "te_classes": list(te_classes),
            "old_te_classes": [],
            "bc_model": settings.network.bc_model,
            "bypass_tunnels": BYPASS_TUNNELS,
            "control_percent": CONTROL_PERCENT,
        }
        self._names = set(built_in.list_templates())
        self.own_names = self._checked_own_templates(self._folder) if self._folder else set()
        self._cache_of = cache(lambda name: TemplateCache(self._environment.get_template(name)))

    def files(self, router: Router, edit: Edit, heading: str, full: LongBlocks | None = None) -> Iterator[File]:
        """Yield the ending and the text of each file. A `full` config is the edit from nothing, with the setup."""
        variables = _variables(router, edit, heading)
        if edit.map_change:
            old, new = edit.map_change
            variables |= {"old_te_classes": old, "te_classes": new}
            yield ENDINGS["setup"], self._setup(router, variables, is_ds_te=bool(new))
            return
        name = f"{router.platform}/config.j2"
        if full and name not in self.own_names:
            yield ENDINGS["config"], self._cache_of(name).render(variables, full)
        else:
            yield ENDINGS["config"], self._render(name, variables)
        if any(own.queues for before, after in edit.interfaces if (own := after or before)):
            yield ENDINGS["scheduler"], self._render(f"{router.platform}/scheduler.j2", variables)
        if full:
            yield ENDINGS["setup"], self._setup(router, variables, is_ds_te=self._is_ds_te)

    def text(self, template: str, router: Router, edit: Edit) -> str:
        return self._render(template, _variables(router, edit, ""))

    def _setup(self, router: Router, variables: dict[str, Any], *, is_ds_te: bool) -> str:
        """A user's template is for DS-TE, and would write an empty map under plain TE."""
        return self._render(f"{'' if is_ds_te else 'builtin/'}{router.platform}/setup.j2", variables)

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


def _variables(router: Router, edit: Edit, heading: str) -> dict[str, Any]:
    return vars(edit) | {"router": router, "heading": heading, "notes": notes_on(router.platform or "", edit)}
