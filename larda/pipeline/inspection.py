"""Try a config and its data without solving, and say what was understood."""

from collections.abc import Iterator

import numpy as np

from larda.config.settings import Settings
from larda.pipeline.request import Request, read_inputs
from larda.plan.baseline import retired_routers
from larda.plan.store.store import Store
from larda.report.grid import Digest, Grid
from larda.solver.formulation import routing_problem, with_usable_routes
from larda.traffic.archive.survey import class_column
from larda.traffic.demands import Demands
from larda.traffic.estimate import estimate_demands
from larda.units import mbps_text


def inspect_inputs(request: Request) -> Digest:
    inputs = read_inputs(request)
    settings = inputs.settings
    network = inputs.network
    classes = inputs.settings.classes
    deployed = request.baseline_plan(Store(settings.output))
    retired = retired_routers(deployed, network)
    demands = estimate_demands(settings, network, request.window_end(settings.timezone), retired_routers=retired)
    with_usable_routes(routing_problem(network, classes, demands, np.ones(len(network.links))), network, classes)
    capacities_kbps = [link.capacity_kbps for link in network.links]
    facts = [
        f"{len(network.routers):,} routers, {sum(bool(router.platform) for router in network.routers):,} with a "
        "platform",
        f"{len(network.links):,} {settings.network.capacity} links of {mbps_text(min(capacities_kbps))} to "
        f"{mbps_text(max(capacities_kbps))} Mbit/s, {sum(bool(link.modules) for link in network.links):,} with "
        "modules on offer",
        *([f"{len(network.routes):,} listed routes"] if network.routes else []),
        *_traffic_facts(settings, demands),
        f"Deployed plan: {deployed.summary.id if deployed else 'none'}",
    ]
    rows = [
        [
            f"CT{c.ct} {c.name}",
            f"{demands.alphas[class_index]:.2f}" if demands.alphas else "",
            f"{np.count_nonzero(demands.kbps[demands.class_index == class_index]):,}",
            mbps_text(demands.kbps[demands.class_index == class_index].sum()),
            mbps_text(demands.kbps[demands.class_index == class_index].max(initial=0)),
        ]
        for class_index, c in enumerate(classes)
    ]
    grid = Grid(["Class", "Alpha", "Demands", "Total Mbit/s", "Largest"], rows)
    concerns = [concern.text for concern in (*inputs.concerns, *demands.concerns)]
    return Digest(
        not concerns,
        f"{request.config}: the config and its data can be planned{', but need a review' if concerns else ''}.",
        facts,
        [grid],
        [*inputs.warnings, *demands.warnings],
        concerns,
    )


def _traffic_facts(settings: Settings, demands: Demands) -> Iterator[str]:
    traffic = settings.traffic
    quality = demands.quality
    if quality is None or demands.catalog is None:
        yield f"Demands from the table {traffic.demands}, times {traffic.growth:g}"
        return
    catalog = demands.catalog
    columns = traffic.columns
    series = sorted({name for piece in catalog.pieces for name in piece.series_columns})
    ends = f"the LSP name in {columns.lsp!r}" if columns.lsp else f"{columns.src!r} and {columns.dst!r}"
    class_source = "the LSP name" if traffic.has_class_in_lsp_name else repr(class_column(traffic))
    yield f"Window {demands.window}: {quality.rows_read:,} rows in {quality.files:,} files"
    yield (
        f"{quality.intervals:,} of {quality.intervals_expected:,} intervals of {quality.interval_s} s; an absent row "
        f"is {'zero' if traffic.missing == 'zero' else 'unknown'}"
    )
    yield f"Time from {columns.timestamp!r}, in {traffic.timezone or 'UTC'} unless it has a zone; routers from {ends}"
    yield f"Rate from {columns.rate!r} in {traffic.unit or 'Mbit/s'}, times {traffic.sampling:g}"
    yield f"Class from {class_source}" if catalog.has_class else "No class column: samples are divided by share"
    if series:
        yield f"Rows that differ in {', '.join(map(repr, series))} are separate series, and are added up"
