"""Turn a YAML file into settings, or into a message that points at each faulty line."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from larda.config.fields import Section
from larda.config.limits import MAX_CONFIG_BYTES, MAX_NESTING
from larda.config.settings import Method, Settings
from larda.config.text import read_text
from larda.errors import InputError, did_you_mean, listed

_MAX_VALUES = 100_000


class _Loader(yaml.SafeLoader):
    """A loader that leaves scalars as text. YAML itself reads 010 as 8, 1:30 as 90 and NO as false."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        return {_key(key): value for key, value in super().construct_mapping(node, deep).items()}


for _tag in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def _key(key: object) -> str:
    return re.sub(r"[\s-]+", "_", str(key).strip().casefold())


def _check_shape(path: Path, text: str) -> None:
    """Count what the file would expand to before anything is built, since aliases can multiply without end."""
    open_sizes: list[tuple[str | None, int]] = []
    size_of: dict[str | None, int] = {}
    values = 0
    for event in yaml.parse(text, _Loader):
        values += size_of.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_sizes.append((event.anchor, values))
            size_of[event.anchor] = _MAX_VALUES  # an alias inside its own anchor never ends
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before = open_sizes.pop()
            size_of[anchor] = values - values_before
        if len(open_sizes) > MAX_NESTING or values > _MAX_VALUES:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise InputError(
                f"{path}, line {line}: nests deeper than {MAX_NESTING} levels, or expands to "
                f"more than {_MAX_VALUES:,} values. Write it out plainly."
            )


def _as_typed(text: str) -> str:
    """Undo what pasting from a web page adds: code fences, and no-break spaces before a key or its value."""
    unfenced = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    return re.sub(r"(?m)^[- \xa0]*(?:[\w-]+:[ \xa0]+)?", lambda start: start[0].replace("\xa0", " "), unfenced)


def read_settings(path: Path) -> Settings:
    """Read a config file. Paths in the result are absolute."""
    text = _as_typed(read_text(path, max_bytes=MAX_CONFIG_BYTES))
    try:
        _check_shape(path, text)
        tree = yaml.compose(text, _Loader)
        repeated = [f"{path}, {fault}" for fault in _repeated_keys(tree, set())]
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}: not valid YAML ({error.problem}). Check the indentation, which must be spaces."
        ) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML ({error}).") from None
    if repeated:
        raise InputError(listed(repeated))
    if tree is None or not isinstance(content, dict):
        raise InputError(f"{path}: holds no settings. 'larda init DIR' writes a config to start from.")
    try:
        return Settings.model_validate(content, context={"folder": path.absolute().parent})
    except ValidationError as error:
        faults = [f"{path}, line {_line_of(tree, fault['loc'])}: {_explain(fault)}" for fault in error.errors()]
        raise InputError(listed(faults)) from None


def with_overrides(
    settings: Settings, *, growth: float | None, method: str | None, time_limit_s: float | None
) -> Settings:
    """Let a run's own options replace the config's values."""
    for name, value in (("growth", growth), ("the time limit", time_limit_s)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}. Give a number above 0.")
    if method is not None and method not in get_args(Method):
        raise InputError(f"{method!r} is not a method. Choose from {', '.join(get_args(Method))}.")
    traffic = settings.traffic.model_copy(update={"growth": growth or settings.traffic.growth})
    stated = {"method": method, "time_limit_s": time_limit_s}
    solver = settings.solver.model_copy(update={key: value for key, value in stated.items() if value is not None})
    return settings.model_copy(update={"traffic": traffic, "solver": solver})


def _repeated_keys(node: yaml.Node | None, visited: set[int]) -> Iterator[str]:
    """Yield a fault for each repeated key, since YAML lets the last one win in silence."""
    if id(node) in visited:
        return
    visited.add(id(node))
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode):
                if _key(key.value) in seen:
                    yield f"line {key.start_mark.line + 1}: the key {key.value!r} appears twice. Keep one."
                seen.add(_key(key.value))
            yield from _repeated_keys(value, visited)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _repeated_keys(item, visited)


def _line_of(node: yaml.Node, location: Sequence[int | str]) -> int:
    """Return the line of the deepest part of `location` that the file has."""
    line = node.start_mark.line
    for step in location:
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                if _key(key.value) == step:
                    line = key.start_mark.line
                    node = value
                    break
        elif isinstance(node, yaml.SequenceNode) and isinstance(step, int):
            node = node.value[step]
            line = node.start_mark.line
    return int(line) + 1


def _explain(fault: ErrorDetails) -> str:
    steps = [step for step in fault["loc"] if not str(step).startswith("<")]
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    match fault["type"]:
        case "extra_forbidden":
            known = {name for section in Section.__subclasses__() for name in section.model_fields} - {str(steps[-1])}
            return f"unknown key {key!r}.{did_you_mean(str(steps[-1]), known) or ' Remove it, or move it.'}"
        case "missing":
            return f"the key {key!r} is missing. Add it."
        case "value_error":
            return f"{key + ': ' if key else ''}{fault['msg'].removeprefix('Value error, ')}."
        case "model_type" | "dict_type":
            remedy = "It should be a group of 'key: value' lines"
        case "tuple_type":
            remedy = "It should be a list"
        case "path_type":
            remedy = "It should be a path"
        case _:
            remedy = fault["msg"].replace("Input", "It", 1)
    value = fault["input"]
    shown = "empty" if value is None else f"a {type(value).__name__}" if isinstance(value, list | dict) else repr(value)
    return f"{key} is {shown}. {remedy}."
