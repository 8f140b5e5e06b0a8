"""Try a config and its data without solving, and say what was understood."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from larda.config.settings import Settings
from larda.config.traffic import TrafficSettings
from larda.errors import InputError
from larda.network.header import column_key
from larda.network.model import Network
from larda.pipeline.request import Request, on_deployed, read_inputs
from larda.plan.baseline import deployed_state, retired_routers
from larda.plan.store.store import Store
from larda.report.grid import Digest, Grid
from larda.solver.formulation import routing_problem, with_usable_routes
from larda.traffic.archive.catalog import Catalog
from larda.traffic.archive.roles import class_column
from larda.traffic.archive.shape import FILE_NAME, Shape
from larda.traffic.collectors.recipe import find_recipe
from larda.traffic.demands import Demands
from larda.traffic.estimate import estimate_demands
from larda.traffic.quality.assessment import left_out_text
from larda.traffic.quality.reading import sampling_column
from larda.traffic.series.findings import Findings
from larda.units import KBPS_PER_MBPS, mbps_text

# A recipe says nothing about these keys of traffic.columns.
_OWN_CHOICES = ("ct", "dscp", "tos", "series", "start", "end", "duration", "sampling")


def inspect_inputs(request: Request) -> Digest:
    inputs = read_inputs(request)
    settings = inputs.settings
    classes = settings.classes
    deployed = request.baseline_plan(Store(settings.output))
    inputs = on_deployed(inputs, deployed_state(deployed) if deployed else None)
    network = inputs.network
    retired = retired_routers(deployed, network)
    window_end = request.window_end(settings.timezone)
    try:
        demands = estimate_demands(settings, network, window_end, retired_routers=retired)
    except InputError as error:
        if recipe := _recipe_text(request.config, settings, network, is_refused=True):
            raise InputError(f"{error}\n{recipe}") from None
        raise
    with_usable_routes(routing_problem(network, classes, demands, np.ones(len(network.links))), network, classes)
    facts = [*_network_facts(settings, network), *_traffic_facts(settings, demands)]
    facts.append(f"Deployed plan: {deployed.summary.id if deployed else 'none'}")
    facts += filter(None, [_recipe_text(request.config, settings, network, is_refused=False)])
    concerns = [concern.text for concern in (*inputs.concerns, *demands.concerns)]
    headline = f"{request.config}: the config and its data can be planned{', but need a review' if concerns else ''}."
    warnings = [*inputs.warnings, *(text for text in demands.warnings if text.removesuffix(".") not in facts)]
    return Digest(not concerns, headline, facts, [_demand_grid(settings, demands)], warnings, concerns)


def _recipe_text(config: Path, settings: Settings, network: Network, *, is_refused: bool) -> str | None:
    """Return the `traffic:` block for a known collector. After a refusal, its columns replace the config's."""
    recipe = find_recipe(settings, network) if settings.traffic.measurements else None
    if recipe is None:
        return None
    stated = settings.traffic.model_dump(mode="json", exclude_unset=True)
    if stated.get("growth") == 1:  # every run sets it
        del stated["growth"]
    stated["measurements"] = settings.traffic.source.removeprefix(f"{config.absolute().parent}{os.sep}")
    if is_refused:
        stated["columns"] = {role: own for role, own in stated.get("columns", {}).items() if role in _OWN_CHOICES}
    else:  # what works needs nothing added
        recipe = replace(recipe, keys={"columns": {}})
    return f"This looks like an export of {recipe.collector}. For {config.name}:\n{recipe.block(stated)}"


def _demand_grid(settings: Settings, demands: Demands) -> Grid:
    rows = []
    for class_index, class_type in enumerate(settings.classes):
        alpha = demands.alphas[class_index] if demands.alphas else None
        rule = f"p{class_type.percentile:g}" if demands.alphas and alpha is None else ""
        kbps = demands.kbps[demands.class_index == class_index]
        sizes = [f"{np.count_nonzero(kbps):,}", mbps_text(kbps.sum()), mbps_text(kbps.max(initial=0))]
        rows.append([f"CT{class_type.ct} {class_type.name}", rule if alpha is None else f"{alpha:.2f}", *sizes])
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
    class_source = "the LSP name" if traffic.has_class_in_lsp_name else repr(class_column(traffic))
    yield f"Window {demands.window}: {quality.rows_read:,} rows in {quality.files:,} files"
    intervals = f"{quality.intervals:,} of {quality.intervals_expected:,} intervals of {quality.interval_s} s"
    yield f"{intervals}; an absent row is {'zero' if traffic.missing == 'zero' else 'unknown'}"
    survey = catalog.pieces[-1].survey
    time_source = _source(columns.timestamp, survey.file.shape)
    zone = f"in {traffic.timezone or 'UTC'} unless it has a zone"
    yield f"Time from {time_source}, {zone}; routers from {_ends_source(traffic, survey.file.shape)}"
    rate_source = "a column per LSP" if survey.file.shape.is_wide else repr(columns.rate)
    factor = repr(sampling_column(catalog)) if catalog.uses_sampling else f"{traffic.sampling:g}"
    yield f"Rate from {rate_source} in {traffic.unit or 'Mbit/s'}, times {factor}"
    if demands.findings.has_spread_flows:
        yield f"Flows are spread over their duration, by {' and '.join(map(repr, survey.flows.span_keys))}"
    yield f"Class from {class_source}" if catalog.has_class else "No class column: samples are divided by share"
    yield from _series_facts(catalog, demands.findings)
    yield f"Total traffic: {mbps_text(round((demands.mean_mbps or 0) * KBPS_PER_MBPS))} Mbit/s on average"
    unchosen = sum(own.unchosen_rows for own in catalog.listing.surveys)
    left_out = quality.left_out | ({"that traffic.where does not choose": unchosen} if unchosen else {})
    yield f"Rows left out: {left_out_text(left_out) or 'none'}"


def _source(column: str, shape: Shape) -> str:
    places = shape.outside.get(column_key(column))
    return (
        " or ".join("the file's name" if own == FILE_NAME else "the title" for own in places)
        if places
        else repr(column)
    )


def _ends_source(traffic: TrafficSettings, shape: Shape) -> str:
    names = f"the LSP name in {'the header' if shape.is_wide else _source(traffic.columns.lsp or 'lsp', shape)}"
    ends = (names if traffic.is_in_lsp_name(end) else repr(getattr(traffic.columns, end)) for end in ("src", "dst"))
    return " and ".join(dict.fromkeys(ends))


def _series_facts(catalog: Catalog, findings: Findings) -> Iterator[str]:
    yield f"{findings.series:,} series"
    if added := [
        key for key in catalog.series_columns if key in findings.summed or key not in catalog.doubtful_columns
    ]:
        yield f"Rows that differ in {', '.join(map(repr, added))} are separate series, and are added up"
    if findings.copies:
        yield f"Series that differ in {', '.join(map(repr, sorted(findings.copies)))} are copies, and count once"
