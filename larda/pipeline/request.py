"""What a user asks of a run, and the inputs that this names."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from larda.config.read import read_settings, with_overrides
from larda.config.settings import Settings
from larda.config.text import LEGACY_GUESS, encoding_of
from larda.errors import InputError, some
from larda.network.deployed import DeployedState
from larda.network.existing import existing_concerns
from larda.network.model import Network
from larda.network.read import read_network_and_inventory
from larda.network.renames import with_inherited_labels
from larda.network.te_class_map import te_class_map
from larda.network.without import parts_named, without
from larda.network.workbook import is_workbook
from larda.pipeline.stored import deployable
from larda.plan.assembly.provenance import fingerprint, input_files
from larda.plan.model import NO_BASELINE, Inputs, Plan
from larda.plan.store.atomic import STAGING_PREFIX, check_replaceable, staged
from larda.plan.store.folder import read_plan
from larda.plan.store.store import PLAN_ID, Store
from larda.routers.render.dialects import Dialects
from larda.traffic.window import moment

_UNATTENDED_LIMITS = {"max_age_hours": 48.0, "min_coverage_percent": 50.0}


@dataclass(frozen=True)
class Request:
    config: Path
    as_of: date | datetime | str | None = None
    growth: float | None = None
    method: str | None = None
    time_limit_s: float | None = None
    out: Path | None = None
    baseline: str | None = None
    """A plan to start from in place of the deployed one, or NO_BASELINE."""
    is_scheduled: bool = False
    """Nobody watches such a run, so it gets limits on stale and thin data even if the config sets none."""
    without: tuple[str, ...] = ()
    """The names of links, SRLGs or routers."""

    def window_end(self, timezone: str) -> datetime | None:
        return None if self.as_of is None else moment(self.as_of, timezone)

    def baseline_plan(self, store: Store) -> Plan | None:
        """Return the validated plan to start from, if any. A baseline is named by its path or its id in the store."""
        if self.baseline == NO_BASELINE:
            return None
        if not self.baseline:
            plan = store.deployed()
            return plan and deployable(plan)
        path = Path(self.baseline)
        is_id = PLAN_ID.fullmatch(self.baseline) and not path.exists()
        return deployable(read_plan(store.folder / path if is_id else path))


def hold_store(request: Request, store: Store) -> AbstractContextManager[None]:
    """Return the store's lock, so that runs take turns. One that writes elsewhere need not wait."""
    return nullcontext() if request.out else store.locked()


def publish_folder(request: Request, settings: Settings, name: str, write: Callable[[Path], None]) -> Path:
    """Write a result to `out`, or else to the store under a name that follows from its content. Return the folder."""
    folder = (request.out or settings.output / name).absolute()
    with hold_store(request, Store(settings.output)):
        if request.out or not folder.exists():
            with staged(folder) as staging:
                write(staging)
    return folder


def read_inputs(request: Request) -> Inputs:
    """Read the config and the network, and refuse now what would only fail after the solve."""
    stated = read_settings(request.config)
    settings = with_overrides(stated, growth=request.growth, method=request.method, time_limit_s=request.time_limit_s)
    if request.is_scheduled:
        limits = {key: limit for key, limit in _UNATTENDED_LIMITS.items() if getattr(settings.traffic, key) is None}
        settings = settings.model_copy(update={"traffic": settings.traffic.model_copy(update=limits)})
    request.window_end(settings.timezone)  # refuses a bad date
    Dialects(settings)  # refuses a bad template
    if request.out:
        _check_outside_stored_plans(request.out, settings.output)
    check_replaceable(request.out or settings.output / "any-new-plan")
    filed, inventory = read_network_and_inventory(settings)
    parts = parts_named(filed, request.without)
    network = without(filed, parts)
    te_class_map(settings, network.existing, None)  # refuses too many priorities
    config = request.config.absolute()
    contents = {role: (path, path.read_bytes()) for role, path in input_files(config, settings).items()}
    files = [fingerprint(config, role, path, content) for role, (path, content) in contents.items()]
    return Inputs(
        config,
        settings,
        network,
        files,
        warnings=(*inventory.warnings, *_warnings(settings, network, dict(contents.values()))),
        concerns=tuple(inventory.concerns),
        growth_override=None if request.growth == stated.traffic.growth else request.growth,
        without=tuple(map(" ".join, parts)),
        network_as_filed=filed if parts else None,
    )


def on_deployed(inputs: Inputs, deployed: DeployedState | None) -> Inputs:
    """Return the inputs in the deployed state's labels, with the concerns about the LSPs that are not its own."""
    network = inputs.network
    if deployed:
        network = with_inherited_labels(deployed.without_own_lsps(network), deployed.network)
    return replace(inputs, network=network, concerns=(*inputs.concerns, *existing_concerns(network, inputs.settings)))


def _check_outside_stored_plans(out: Path, store: Path) -> None:
    """Refuse a folder that the store would take for one of its own, or delete."""
    if out.resolve() == store.resolve():
        raise InputError(f"{out}: is the store itself. Name another folder, or none to write to the store.")
    if out.resolve().is_relative_to(store.resolve()):
        name = out.resolve().relative_to(store.resolve()).parts[0]
        if PLAN_ID.fullmatch(name) or name.startswith(STAGING_PREFIX):
            raise InputError(f"{out}: lies in a folder that the store manages, {name}. Name another folder.")


def _warnings(settings: Settings, network: Network, contents: dict[Path, bytes]) -> Iterator[str]:
    texts = {path: content for path, content in contents.items() if not is_workbook(content)}
    guessed = [path.name for path, content in texts.items() if encoding_of(content + b"\n") == LEGACY_GUESS]
    if guessed and not settings.encoding:
        yield f"Not UTF-8, and so read as Windows-1252: {some(guessed)}. If names look wrong, set 'encoding'."
    linked = set(network.direction_tail.tolist())
    if lonely := [name for position, name in enumerate(network.router_names) if position not in linked]:
        yield f"Routers without any link: {some(lonely)}."
