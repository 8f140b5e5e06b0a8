"""Work out from examples the pattern by which LSPs are named after their routers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_MAX_EXAMPLES = 200
_MIN_FITTING_SHARE = 0.5


class Naming(NamedTuple):
    pattern: str
    has_src: bool


class LspNames:
    def __init__(self, router_names: Iterable[str]) -> None:
        names = sorted(set(router_names), key=len, reverse=True)
        self._router = re.compile(rf"(?<![^\W_])({'|'.join(map(re.escape, names))})(?![^\W_])", re.IGNORECASE)
        self._any_router = r"\w+" if all(map(str.isalnum, names)) else ".+?"

    def is_router(self, text: str) -> bool:
        return bool(self._router.fullmatch(text))

    def naming(self, texts: Sequence[str]) -> Naming | None:
        """Return the pattern that most of the texts fit. Of two routers in a name, the first is the head end."""
        examples = texts[:_MAX_EXAMPLES]
        namings = Counter(filter(None, map(self._naming_of, examples)))
        if not namings:
            return None
        naming, count = namings.most_common(1)[0]
        return naming if count >= _MIN_FITTING_SHARE * len(examples) else None

    def _naming_of(self, text: str) -> Naming | None:
        pieces = self._router.split(text)
        ends = {3: ["dst"], 5: ["src", "dst"]}.get(len(pieces))
        if not ends or self.is_router(text):
            return None
        between = [re.sub(r"\d+", r"\\d+", re.sub(r"[^\w\s>:/=,@-]", r"\\\g<0>", own)) for own in pieces[::2]]
        groups = [f"(?P<{end}>{self._any_router})" for end in ends]
        return Naming("".join(map("".join, zip(between, [*groups, ""], strict=True))), len(ends) == 2)
