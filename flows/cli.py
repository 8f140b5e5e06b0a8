"""The command line. Each command imports what it needs when it runs, so that --help answers at once."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from larda.errors import InputError, LardaError, listed

from .terminal import progress, say, show_digest

if TYPE_CHECKING:
    from larda.pipeline.request import Request
    from larda.plan.model import Kind

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_SHORTFALL = 1, 2, 3
_SUMMARY_ROWS = 5

app = typer.Typer(
    help="Plan a DiffServ-aware MPLS-TE network from measured traffic.",
    epilog="Exit status: 0 done, 2 bad input, 3 shortfall (the plan is still written), 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Method(StrEnum):
    augmented = "augmented"
    subgradient = "subgradient"
    exact = "exact"


Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The config file.")]
AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="End the traffic window at this date. [default: the newest sample]")
]
Growth = Annotated[float | None, typer.Option(metavar="X", help="Multiply every demand, in place of traffic.growth.")]
MethodOption = Annotated[Method | None, typer.Option("--method", help="The solver's method. [default: augmented]")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Take the solver's best plan after S seconds.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write to this folder, and leave the store alone.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same stages without Prefect.")]


@app.command()
def redimension(
    config: Config,
    as_of: AsOf = None,
    growth: Growth = None,
    method: MethodOption = None,
    time_limit: TimeLimit = None,
    out: Out = None,
    direct: Direct = False,
) -> None:
    """The weekly run: re-plan every LSP and bandwidth constraint."""
    from larda.pipeline.request import Request

    _plan("redimension", Request(config, as_of, growth, method and method.value, time_limit, out), direct)


@app.command()
def dimension(
    config: Config,
    as_of: AsOf = None,
    growth: Growth = None,
    method: MethodOption = None,
    time_limit: TimeLimit = None,
    out: Out = None,
    direct: Direct = False,
) -> None:
    """The monthly run: find the cheapest capacity to add."""
    from larda.pipeline.request import Request

    _plan("dimension", Request(config, as_of, growth, method and method.value, time_limit, out), direct)


@app.command()
def check(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's folder or bundle.zip.")],
    config: Annotated[Path | None, typer.Argument(metavar="[CONFIG]", help="Also check on today's links.")] = None,
) -> None:
    """Validate a stored plan."""
    from larda.pipeline.checking import check_plan

    if faults := check_plan(plan, config):
        raise LardaError(f"{plan}: the plan does not hold.\n{listed(faults)}")
    say(f"{plan}: the plan holds{f' on the links of {config}' if config else ''}.", "green")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")]) -> None:
    """Write a commented config with sample files."""
    from larda.samples.project import write_project

    config = write_project(folder)
    say(f"Wrote {config}, with a synthetic network and traffic to replace with your own.")
    say(f"Next: larda redimension {config}")


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("larda-demo"),
    direct: Direct = False,
) -> None:
    """Run both jobs on a synthetic backbone."""
    from larda.pipeline.request import Request
    from larda.samples.project import demo_project

    config = demo_project(folder)
    say(f"The network and traffic in {folder} are synthetic. A first run also compiles the solver.\n")
    _plan("redimension", Request(config), direct)
    say("")
    _plan("dimension", Request(config), direct)


def _plan(kind: "Kind", request: "Request", direct: bool) -> None:
    from larda.report.digest import digest_of

    from .launch import make_plan

    with progress("Starting"):
        plan = make_plan(kind, request, direct=direct)
    show_digest(digest_of(plan, _SUMMARY_ROWS if plan.status == "ok" else _SUMMARY_ROWS - 2))
    say(f"Files: {plan.folder}")
    if plan.status == "shortfall":
        raise typer.Exit(EXIT_SHORTFALL)


def main() -> None:
    try:
        app()
    except LardaError as error:
        say(f"Error: {error}", "red", to_stderr=True)
        raise SystemExit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED) from None
