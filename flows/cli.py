"""The command line. Each command imports what it needs when it runs, so that --help answers at once."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from larda.errors import InputError, LardaError, listed

from .terminal import in_any_locale, progress, say, show_concerns, show_digest, show_grid

if TYPE_CHECKING:
    from larda.pipeline.request import Request
    from larda.plan.model import Kind, Summary

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_FLAWED_PLAN = 3
# At Python's own 700, a fifth of a small run goes on looking for garbage among the libraries being imported.
_OBJECTS_PER_COLLECTION = 200_000
_SUMMARY_ROWS = 5
_FLAWED_PLAN_ROWS = 3

app = typer.Typer(
    help="Plan a DiffServ-aware MPLS-TE network from measured traffic.",
    epilog="Exit status: 0 done, 2 bad input, 3 shortfall or exposed (the plan is still written), 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


Method = Literal["augmented", "subgradient", "exact"]
Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The config file.")]
AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="End the traffic window at this date. [default: the newest sample]")
]
Growth = Annotated[float | None, typer.Option(metavar="X", help="Multiply every demand, in place of traffic.growth.")]
MethodOption = Annotated[Method | None, typer.Option("--method", help="The solver's method. [default: augmented]")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Take the solver's best plan after S seconds.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write to this folder, and leave the store alone.")]
BaselineOption = Annotated[
    str | None,
    typer.Option(
        "--baseline", metavar="PLAN", help="Start from this plan, or from 'none'. [default: the deployed one]"
    ),
]
Without = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Plan as if this link, SRLG or router were gone. Repeatable.")
]
PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's folder or bundle.zip.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same stages without Prefect.")]


@app.command()
def redimension(
    config: Config,
    as_of: AsOf = None,
    growth: Growth = None,
    method: MethodOption = None,
    time_limit: TimeLimit = None,
    without: Without = None,
    baseline: BaselineOption = None,
    out: Out = None,
    direct: Direct = False,
) -> None:
    """The weekly run: re-plan every LSP and bandwidth constraint."""
    from larda.pipeline.request import Request

    _plan(
        "redimension",
        Request(config, as_of, growth, method, time_limit, out, baseline, without=tuple(without or ())),
        direct,
    )


@app.command()
def dimension(
    config: Config,
    as_of: AsOf = None,
    growth: Growth = None,
    method: MethodOption = None,
    time_limit: TimeLimit = None,
    without: Without = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="PLAN", help="Learn the retired routers from this plan. [default: the deployed one]"),
    ] = None,
    out: Out = None,
    direct: Direct = False,
) -> None:
    """The monthly run: find the cheapest capacity to add."""
    from larda.pipeline.request import Request

    _plan(
        "dimension",
        Request(config, as_of, growth, method, time_limit, out, baseline, without=tuple(without or ())),
        direct,
    )


@app.command()
def headroom(
    config: Config, as_of: AsOf = None, without: Without = None, out: Out = None, direct: Direct = False
) -> None:
    """Find how far the traffic can grow, and when it gets there."""
    from larda.pipeline.request import Request
    from larda.report.headroom import headroom_digest

    from .launch import find_headroom

    with progress("Starting"):
        result = find_headroom(Request(config, as_of, out=out, without=tuple(without or ())), direct=direct)
    show_digest(headroom_digest(result))
    say(f"Files: {result.folder}")


@app.command()
def explain(
    plan: PlanArgument,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A link, SRLG, router or LSP; or a pair's source.")],
    destination: Annotated[str | None, typer.Argument(metavar="[DST]", help="The pair's destination.")] = None,
    rows: Annotated[int, typer.Option(metavar="N", min=1, help="List at most this many rows of a table.")] = 20,
) -> None:
    """Say what crosses a link and what its failure does, or why a pair takes its paths."""
    from larda.pipeline.stored import valid
    from larda.plan.store.folder import read_plan
    from larda.report.explain import explanation

    show_digest(explanation(valid(read_plan(plan)), name, destination, rows))


@app.command()
def backtest(
    config: Config,
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="The first week starts here.")],
    end: Annotated[str, typer.Option("--to", metavar="DATE", help="The last week ends here.")],
    out: Out = None,
    direct: Direct = False,
) -> None:
    """Plan past weeks, and see how the plans would have held."""
    from larda.pipeline.request import Request
    from larda.report.digest import backtest_digest

    from .launch import make_backtest

    with progress("Starting"):
        result = make_backtest(Request(config, out=out), start, end, direct=direct)
    show_digest(backtest_digest(result))
    say(f"Files: {result.folder}")


@app.command()
def serve(
    config: Config,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65_534, help="The Prefect server's port.")] = 4200,
    downloads_only: Annotated[
        bool, typer.Option("--downloads-only", help="Serve the plans and run nothing, as beside a work pool.")
    ] = False,
) -> None:
    """Run the schedules, the Prefect UI and the downloads."""
    from .service.serve import serve

    serve(config, port, downloads_only=downloads_only)


@app.command()
def check(
    target: Annotated[Path, typer.Argument(metavar="PLAN|CONFIG", help="A plan's folder or bundle.zip, or a config.")],
    config: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG]", help="Check the plan on today's links too.")
    ] = None,
    config_option: Annotated[Path | None, typer.Option("--config", metavar="CONFIG", help="The same.")] = None,
    as_of: AsOf = None,
    routers: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Compare the plan with these saved router configs.")
    ] = None,
) -> None:
    """Validate a stored plan, compare it with the routers, or try a config and its data without solving."""
    from larda.pipeline.inspection import inspect_inputs
    from larda.pipeline.request import Request
    from larda.pipeline.stored import check_plan

    config = config or config_option
    if target.suffix.casefold() in (".yaml", ".yml"):
        if config is None and routers:
            raise InputError(f"{target}: is a config, and --routers compares a plan. Name a plan's folder.")
        if config is None:
            with progress("Reading"):
                digest = inspect_inputs(Request(target, as_of))
            show_digest(digest, max_warnings=len(digest.warnings))
            return
        target, config = config, target  # the config was named first
    faults, standing = check_plan(target, config)
    if faults or standing is None:
        raise LardaError(f"{target}: the plan does not hold.\n{listed(faults)}")
    where = f" on the links of {config}" if config else ""
    say(f"{target}: the plan holds{where}.", "green")
    if routers:
        _compare_with_routers(target, routers)
    else:
        _show_verdict(standing.summary_today)


def _compare_with_routers(plan: Path, routers: Path) -> None:
    from larda.pipeline.stored import check_routers

    comparison = check_routers(plan, routers)
    for note in comparison.notes:
        say(f"Note: {note}", "yellow")
    for difference in comparison.differences:
        say(difference, "red")
    if count := len(comparison.differences):
        raise LardaError(f"{routers}: the routers differ from the plan in {count:,} place{'s' * (count > 1)}.")
    say(f"{routers}: {comparison.routers_compared:,} routers hold the plan's LSPs, paths and BCs.", "green")


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A plan's folder or bundle.zip.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Another.")],
    rows: Annotated[int, typer.Option(metavar="N", min=0, help="List at most this many changes.")] = 20,
) -> None:
    """Show what changes from one plan to another."""
    from larda.pipeline.stored import valid
    from larda.plan.changes import changes_between, churn_of
    from larda.plan.store.folder import read_plan
    from larda.report.digest import churn_text
    from larda.report.tables import change_grid

    before = valid(read_plan(old))
    after = valid(read_plan(new))
    changes = changes_between(before, after)
    for summary in (before.summary, after.summary):
        if summary.what_if:
            say(f"{summary.id} is a {summary.what_if.label}.", "yellow")
    say(churn_text(churn_of(changes, len(before.lsps))), "bold")
    if len(changes) and rows:
        show_grid(change_grid(changes, rows))


@app.command()
def accept(
    plan: PlanArgument,
    config: Annotated[Path | None, typer.Option("--config", metavar="CONFIG", help="Use this config's store.")] = None,
) -> None:
    """Record a plan as the deployed one; the next run starts from it."""
    from larda.pipeline.stored import accept_plan

    standing = accept_plan(plan, config)
    say(f"The deployed plan is now {standing.folder}.", "green")
    if standing.summary_today.concerns:
        _show_verdict(standing.summary_today)


@app.command("import")
def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A folder of router configs; or a network, and its demands.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. [default: named after the first file]")
    ] = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="routers, sndlib, topology-zoo, repetita, totem, pyntm or wae."),
    ] = None,
    adopt: Annotated[
        bool, typer.Option("--adopt", help="Replace the routers' LSPs that reserve, and take their sizes as demands.")
    ] = False,
) -> None:
    """Turn saved router configs, or another tool's files, into a config folder."""
    from larda.importers.convert import import_files

    imported = import_files(files, out or Path(f"{files[0].stem}-larda"), format_name, adopt=adopt)
    say(f"Wrote {imported.config} from {imported.format_name}: {imported.summary}", "bold")
    for assumption in imported.assumptions:
        say(f"Assumed: {assumption}", "yellow")
    say(f"Next: {imported.next_command}")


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
    """Run a planning job and show its digest. A shortfall or an exposed plan has an exit status of its own."""
    from larda.report.digest import digest_of

    from .launch import make_plan

    with progress("Starting"):
        plan = make_plan(kind, request, direct=direct)
    show_digest(digest_of(plan, _SUMMARY_ROWS if plan.status == "ok" else _FLAWED_PLAN_ROWS))
    say(f"Files: {plan.folder}")
    if plan.status != "ok":
        raise typer.Exit(EXIT_FLAWED_PLAN)


def _show_verdict(summary: "Summary") -> None:
    from larda.report.headline import headline

    say(headline(summary), "green" if summary.verdict == "safe" else "bold red")
    show_concerns(concern.text for concern in summary.concerns)


def main() -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        with in_any_locale():
            app()
    except LardaError as error:
        say(f"Error: {error}", "red", to_stderr=True)
        raise SystemExit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED) from None
    finally:
        gc.freeze()  # the process ends, and collecting the libraries' objects first would take up to a second
