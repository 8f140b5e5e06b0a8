"""report.html: one file that works offline."""

import re
from typing import Any

import jinja2

from larda.kernels.templates import bytecode_cache
from larda.plan.baseline import network_of
from larda.plan.model import Plan
from larda.plan.store.bundle import File
from larda.report import answers, charts, tables
from larda.report.digest import churn_text, digest_of, failure_line, single_point_facts, total_price
from larda.report.explorer import explorer
from larda.report.layout import fitted, positions
from larda.report.map_picture import LOAD_BANDS, map_png
from larda.report.survival import ASSUMPTIONS

REPORT_FILE = "report.html"
MAP_FILE = "map.png"
# Tables are cut here, which keeps the page small; the plan's CSV files have every row.
_MAX_ROWS = 1000
_FILLING_ROWS = 3
_MAX_BYTES = 4_800_000
_MIN_DATA_BYTES = 500_000
_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("larda.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    bytecode_cache=bytecode_cache(),
)
_PAGES.filters["split_at_dates"] = re.compile(r"(\d{4}-\d\d-\d\d)").split


def report_files(plan: Plan) -> list[File]:
    network = network_of(plan)
    places = fitted(positions(network))
    body = _PAGES.get_template("report.html").render(_parts(plan))
    found = explorer(plan, network, places, max(_MAX_BYTES - len(body.encode()), _MIN_DATA_BYTES))
    ending = _PAGES.get_template("scripts.html").render(explorer=found, bands=list(LOAD_BANDS.items()))
    return [(REPORT_FILE, body + ending), (MAP_FILE, map_png(plan, network, places))]


def _parts(plan: Plan) -> dict[str, Any]:
    summary = plan.summary
    shortfall = []
    if plan.status == "shortfall":
        shortfall = [tables.unserved_grid(plan, _MAX_ROWS), tables.binding_grid(plan, _MAX_ROWS)]
    changes = []
    if summary.rollout:
        changes = [tables.rollout_grid(summary.rollout)]
        changes += [tables.change_grid(plan.tables["changes"], _MAX_ROWS)] if summary.churn else []
    purchase = next((name for name in ("additions", "remedy") if name in plan.tables), None)
    return {
        "summary": summary,
        "digest": digest_of(plan, 0),
        "assumptions": ASSUMPTIONS,
        "purchase": purchase and tables.purchase_grid(plan, purchase, _MAX_ROWS),
        "purchase_price": purchase and total_price(plan, purchase),
        "classes": tables.class_grid(plan),
        "shortfall": shortfall,
        "exposures": tables.exposure_grid(plan, _MAX_ROWS),
        "filling": answers.filling_grid(plan, _FILLING_ROWS, _MAX_ROWS),
        "trend": answers.trend_text(plan),
        "links": tables.link_grid(plan, 2 * _MAX_ROWS),
        "churn": summary.churn and churn_text(summary.churn),
        "changes": changes,
        "failure_facts": [failure_line(plan), *single_point_facts(plan)],
        "class_losses": tables.class_loss_grid(plan),
        "failures": tables.failure_grid(plan, 2 * _MAX_ROWS),
        "dwarfing": answers.dwarfing_grid(plan, _MAX_ROWS),
        "traffic": charts.traffic(plan),
        "last_week": summary.last_week
        and tables.outcome_grid("The deployed plan, last week", summary.last_week.classes),
        "convergence": charts.convergence(plan),
        "quality": tables.quality_grid(plan),
    }
