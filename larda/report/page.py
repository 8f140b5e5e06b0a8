"""report.html: one file that works offline."""

import jinja2

from larda.plan.model import Plan
from larda.plan.store.bundle import File
from larda.report import charts, tables
from larda.report.digest import churn_text, digest_of, failure_line, single_point_facts
from larda.report.survival import ASSUMPTIONS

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
        figures = {
            "map": network_map,
            "bc_loads": charts.bc_loads(plan),
            "traffic": charts.traffic(plan),
            "convergence": charts.convergence(plan),
        }
        pictures = {name: figure and charts.svg_uri(figure) for name, figure in figures.items()}
        map_png = charts.png(network_map)
    shortfall = []
    if plan.status == "shortfall":
        shortfall = [tables.unserved_grid(plan, _MAX_ROWS), tables.binding_grid(plan, _MAX_ROWS)]
    changes = []
    if summary.rollout:
        changes = [tables.rollout_grid(summary.rollout)]
        changes += [tables.change_grid(plan.tables["changes"], _MAX_ROWS)] if summary.churn else []
    purchase = next((name for name in ("additions", "remedy") if name in plan.tables), None)
    page = _PAGES.get_template("report.html").render(
        summary=summary,
        digest=digest_of(plan, 0),
        pictures=pictures,
        classes=tables.class_grid(plan),
        shortfall=shortfall,
        exposures=tables.exposure_grid(plan, _MAX_ROWS),
        assumptions=ASSUMPTIONS,
        links=tables.link_grid(plan, 2 * _MAX_ROWS),
        churn=summary.churn and churn_text(summary.churn),
        changes=changes,
        purchase=purchase and tables.purchase_grid(plan, purchase, _MAX_ROWS),
        failure_facts=[failure_line(plan), *single_point_facts(plan)],
        failures=[tables.class_loss_grid(plan), tables.failure_grid(plan, 2 * _MAX_ROWS)],
        last_week=summary.last_week and tables.outcome_grid("The deployed plan, last week", summary.last_week.classes),
        lsps=tables.lsp_grid(plan, _MAX_ROWS),
        quality=tables.quality_grid(plan),
    )
    return [(REPORT_FILE, page), (MAP_FILE, map_png)]
