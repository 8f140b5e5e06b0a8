"""Try a config and its data without solving, and say what was understood."""

from collections.abc import Iterator

import numpy as np

from larda.config.settings import Settings
from larda.network.model import Network
from larda.pipeline.request import Request, on_deployed, read_inputs
from larda.plan.baseline import deployed_state, retired_routers
from larda.plan.store.store import Store
from larda.report.grid import Digest, Grid
from larda.solver.formulation import routing_problem, with_usable_routes
from larda.traffic.archive.roles import class_column
from larda.traffic.demands import Demands
from larda.traffic.estimate import estimate_demands
from larda.units import mbps_text


def inspect_inputs(request: Request) -> Digest:
    inputs = read_inputs(request)
    settings = inputs.settings
    classes = settings.classes
    deployed = request.baseline_plan(Store(settings.output))
    inputs = on_deployed(inputs, deployed_state(deployed) if deployed else None)
    network = inputs.network
    retired = retired_routers(deployed, network)
    demands = estimate_demands(settings, network, request.window_end(settings.timezone), retired_routers=retired)
    with_usable_routes(routing_problem(network, classes, demands, np.ones(len(network.links))), network, classes)
    facts = [*_network_facts(settings, network), *_traffic_facts(settings, demands)]
    facts.append(f"Deployed plan: {deployed.summary.id if deployed else 'none'}")
    concerns = [concern.text for concern in (*inputs.concerns, *demands.concerns)]
    headline = f"{request.config}: the config and its data can be planned{', but need a review' if concerns else ''}."
    warnings = [*inputs.warnings, *demands.warnings]
    return Digest(not concerns, headline, facts, [_demand_grid(settings, demands)], warnings, concerns)


def _demand_grid(settings: Settings, demands: Demands) -> Grid:
    rows = []
    for class_index, class_type in enumerate(settings.classes):
        alpha = f"{demands.alphas[class_index]:.2f}" if demands.alphas else ""
        kbps = demands.kbps[demands.class_index == class_index]
        sizes = [f"{np.count_nonzero(kbps):,}", mbps_text(kbps.sum()), mbps_text(kbps.max(initial=0))]
        rows.append([f"CT{class_type.ct} {class_type.name}", alpha, *sizes])
    return Grid(["Class", "Alpha", "Demands", "Total Mbit/s", "Largest"], rows)


def _network_facts(settings: Settings, network: Network) -> Iterator[str]:
    with_platform = sum(bool(router.platform) for router in network.routers)
    yield f"{len(network.routers):,} routers, {with_platform:,} with a platform"
    capacities_kbps = [link.capacity_kbps for link in network.links]
    span = f"{mbps_text(min(capacities_kbps))} to {mbps_text(max(capacities_kbps))} Mbit/s"
    with_modules = sum(bool(link.modules) for link in network.links)
    yield f"{len(network.links):,} {settings.network.capacity} links of {span}, {with_modules:,} with modules on offer"
    if network.routes:
        yield f"{len(network.routes):,} listed routes"
    for is_kept, action in ((True, "keep"), (False, "replace")):
        if lsps := [lsp for lsp in network.existing if lsp.is_kept == is_kept]:
            yield f"{len(lsps):,} existing LSPs to {action}, with {mbps_text(sum(lsp.kbps for lsp in lsps))} Mbit/s"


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
    intervals = f"{quality.intervals:,} of {quality.intervals_expected:,} intervals of {quality.interval_s} s"
    yield f"{intervals}; an absent row is {'zero' if traffic.missing == 'zero' else 'unknown'}"
    yield f"Time from {columns.timestamp!r}, in {traffic.timezone or 'UTC'} unless it has a zone; routers from {ends}"
    yield f"Rate from {columns.rate!r} in {traffic.unit or 'Mbit/s'}, times {traffic.sampling:g}"
    yield f"Class from {class_source}" if catalog.has_class else "No class column: samples are divided by share"
    if series:
        yield f"Rows that differ in {', '.join(map(repr, series))} are separate series, and are added up"
