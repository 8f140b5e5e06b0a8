"""The fields of the run forms. Each is optional, and is left empty for its default."""

from datetime import date
from typing import Annotated, Any, get_args

from pydantic import Field, WithJsonSchema

from larda.config.settings import Method

# The API must accept null. The UI would show the type "null" as None, and so it is written as a choice with a label.
_DEFAULT_TAB = {"title": "Default", "enum": [None], "x-enum-varnames": ["Use the default"]}


def _field(description: str, example: Any, **schema: Any) -> WithJsonSchema:
    shown = ", ".join(example) if isinstance(example, list) else example
    tabs = [schema | {"title": "Choose"}, _DEFAULT_TAB]
    return WithJsonSchema({"anyOf": tabs, "description": f"{description} For example: {shown}", "examples": [example]})


_DAY = {"type": "string", "format": "date"}
_POSITIVE = {"type": "number", "exclusiveMinimum": 0}
_Positive = Annotated[float, Field(gt=0)]

AsOf = Annotated[
    date | None,
    _field(
        "The day at whose start the traffic window ends. By default: the newest sample, or a scheduled run's time.",
        "2026-03-02",
        **_DAY,
    ),
]
Growth = Annotated[_Positive | None, _field("A factor on every demand, in place of the config's.", 1.2, **_POSITIVE)]
SolverMethod = Annotated[
    Method | None,
    _field("The solver's method, in place of the config's.", "exact", type="string", enum=list(get_args(Method))),
]
TimeLimit = Annotated[
    _Positive | None, _field("Seconds after which the solver returns its best plan.", 60, **_POSITIVE)
]
Without = Annotated[
    list[str] | None,
    _field(
        "Links, SRLGs or routers to plan without, one name each.", ["AMS-LON"], type="array", items={"type": "string"}
    ),
]
PlanId = Annotated[
    str | None,
    _field(
        "The plan's id, from its run's summary. By default the last weekly run's, if it is safe to apply.",
        "redimension-2026-03-02-5f1c09ab",
        type="string",
    ),
]
Start = Annotated[
    date | None,
    _field("The day on which the first week starts. By default four weeks before the end.", "2026-02-02", **_DAY),
]
End = Annotated[
    date | None, _field("The day at whose start the last week ends. By default today.", "2026-03-02", **_DAY)
]
