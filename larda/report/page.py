"""report.html: one file that works offline."""

import jinja2

from larda.plan.model import Plan, largest_lsps
from larda.plan.path_columns import with_plain_paths
from larda.plan.store.bundle import File
from larda.report import charts
from larda.report.backtest import outcome_grid
from larda.report.changes import change_grid, churn_text, rollout_grid
from larda.report.digest import binding_grid, class_grid, digest_of, purchase_grid, unserved_grid
from larda.report.failures import class_loss_grid, failure_grid, failure_line, single_point_facts
from larda.report.grid import Grid, first_of
from larda.report.links import link_grid
from larda.traffic.demands import LEFT_OUT_BECAUSE
from larda.units import mbps_text

REPORT_FILE = "report.html"
MAP_FILE = "map.png"
# Tables are cut here, which keeps the page small; the plan's CSV files have every row.
_MAX_ROWS = 1000
_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("larda.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_files(plan: Plan) -> list[File]:
    summary = plan.summary
    with charts.style():
        network_map = charts.network_map(plan)
        figures = {"map": network_map, "dolls": charts.dolls(plan), "traffic": charts.traffic(plan)}
        figures["convergence"] = charts.convergence(plan)
        pictures = {name: figure and charts.svg_uri(figure) for name, figure in figures.items()}
        map_png = charts.png(network_map)
    purchase = next((name for name in ("additions", "remedy") if name in plan.tables), None)
    page = _PAGES.get_template("report.html").render(
        summary=summary,
        digest=digest_of(plan, 0),
        pictures=pictures,
        classes=class_grid(plan),
        shortfall=[unserved_grid(plan, _MAX_ROWS), binding_grid(plan, _MAX_ROWS)] if plan.status == "shortfall" else [],
        links=link_grid(plan, 2 * _MAX_ROWS, in_full=True),
        churn=summary.churn and churn_text(summary.churn),
        changes=[rollout_grid(summary.rollout), change_grid(plan.tables["changes"], _MAX_ROWS)]
        if summary.rollout
        else [],
        purchase=purchase and purchase_grid(plan, purchase, _MAX_ROWS),
        failure_facts=[failure_line(plan), *single_point_facts(plan)],
        failures=[class_loss_grid(plan), failure_grid(plan, 2 * _MAX_ROWS)],
        last_week=summary.last_week and outcome_grid("The deployed plan, last week", summary.last_week.classes),
        lsps=_lsp_grid(plan),
        quality=_quality_grid(plan),
    )
    return [(REPORT_FILE, page), (MAP_FILE, map_png)]


def _lsp_grid(plan: Plan) -> Grid:
    largest = with_plain_paths(largest_lsps(plan, _MAX_ROWS)).to_pylist()
    rows = [
        [lsp["name"], *(" ".join(lsp[key])[:400] for key in ("path", "backup_path")), mbps_text(lsp["bandwidth_kbps"])]
        for lsp in largest
    ]
    return Grid([first_of("LSP", _MAX_ROWS, len(plan.lsps)), "Path", "Backup", "Mbit/s"], rows, 3)


def _quality_grid(plan: Plan) -> Grid | None:
    if (quality := plan.summary.traffic) is None:
        return None
    counts = {
        "Files read": quality.files,
        "Files that could not be read": quality.unreadable_files,
        "Rows read": quality.rows_read,
        **{f"Rows left out: {LEFT_OUT_BECAUSE[reason]}": count for reason, count in quality.left_out.items()},
        f"Intervals of {quality.interval_s} s in the window": quality.intervals_expected,
        "Intervals delivered": quality.intervals,
        "Samples used": quality.samples_used,
        "Samples missing": quality.samples_missing,
    }
    return Grid(["Measurements", "Count"], [[what, f"{count:,}"] for what, count in counts.items()])
