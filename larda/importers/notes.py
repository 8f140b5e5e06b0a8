"""Collect what an import assumed, dropped or merged."""

from collections import Counter
from collections.abc import Iterable

from larda.importers.parsing.fields import printable, shown

_MAX_EXAMPLES = 3


class Notes:
    """Sentences, each kept once, with a count and the first few things that it concerns."""

    def __init__(self) -> None:
        self._examples: dict[str, list[str]] = {}
        self._counts: Counter[str] = Counter()

    def add(self, sentence: str) -> None:
        self._examples.setdefault(sentence, [])

    def about(self, thing: str, sentence: str) -> None:
        examples = self._examples.setdefault(sentence, [])
        self._counts[sentence] += 1
        if len(examples) < _MAX_EXAMPLES and thing not in examples:
            examples.append(thing)

    def about_each(self, things: Iterable[str], sentence: str) -> None:
        for thing in things:
            self.about(thing, sentence)

    def sentences(self) -> tuple[str, ...]:
        return tuple(printable(self._with_examples(sentence)) for sentence in self._examples)

    def _with_examples(self, sentence: str) -> str:
        if not (examples := self._examples[sentence]):
            return sentence
        others = self._counts[sentence] - len(examples)
        return f"{sentence} This concerns {', '.join(map(shown, examples))}{f' and {others:,} more' if others else ''}."
