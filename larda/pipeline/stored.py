"""Jobs on stored plans: check, compare and accept them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from larda.concerns import Concern
from larda.config.read import read_settings
from larda.errors import DamagedPlanError, InputError, listed
from larda.network.read import read_network
from larda.plan.model import Plan, Summary, claims_of, classes_of
from larda.plan.store.checksums import file_faults, table_faults
from larda.plan.store.folder import how_to_restore, plan_place, read_plan
from larda.plan.store.store import Store
from larda.plan.verdict import changed_files, stale_baseline
from larda.routers.state import State
from larda.validation.validate import validate, validate_today, with_expected_types

if TYPE_CHECKING:
    from larda.routers.check.compare import Comparison


@dataclass(frozen=True)
class Standing:
    """A stored plan as it stands today."""

    folder: Path
    summary: Summary
    later_concerns: tuple[Concern, ...]
    """Those that have arisen since it was made."""

    @property
    def summary_today(self) -> Summary:
        return self.summary.model_copy(update={"concerns": [*self.later_concerns, *self.summary.concerns]})


def check_plan(folder: Path, config: Path | None) -> tuple[list[str], Standing | None]:
    """Return the faults of a plan and of its files; and its standing, unless it is too damaged to read."""
    try:
        plan = read_plan(folder)
    except DamagedPlanError as error:
        return [str(error)], None
    place = plan_place(folder)
    faults = validate(plan.tables, claims_of(plan))
    if config and not faults:
        settings = read_settings(config)
        faults = validate_today(plan.tables, claims_of(plan), settings, read_network(settings))
    if damage := file_faults(place, plan.summary.format_version):
        faults = [f"{damage[0]}. {how_to_restore(place, damage)}", *damage[1:], *faults]
    return faults, _standing(place, plan.summary, _store_of(plan.summary, place, config), damage)


def check_routers(folder: Path, routers: Path) -> "Comparison":
    """Say where the saved configs in `routers` differ from a weekly plan."""
    from larda.routers.check.compare import compare  # no run needs the readers of configs

    return compare(State(deployable(read_plan(folder))), routers)


def valid(plan: Plan) -> Plan:
    """Return a plan to build on, or refuse one that was damaged or edited since it was written."""
    if faults := validate(plan.tables, claims_of(plan)) or table_faults(plan):
        raise _damaged(plan, faults)
    # Another tool may have saved the same cells in other types.
    return replace(plan, tables=with_expected_types(plan.tables, classes_of(plan))[0])


def deployable(plan: Plan) -> Plan:
    """Return a valid weekly plan, or refuse."""
    if plan.summary.kind != "redimension":
        raise InputError(f"{plan.folder}: is a monthly plan, for capacity that is yet to be bought. Name a weekly one.")
    return valid(plan)


def accept_plan(folder: Path, config: Path | None) -> Standing:
    """Record a plan as deployed, whatever its concerns. Return its standing just before, with its new folder."""
    plan = deployable(read_plan(folder))
    place = plan_place(folder)
    store = _store_of(plan.summary, place, config)
    if store is None:
        raise InputError(
            f"{folder}: was made for the store {plan.summary.store}, which is not here. Name the config too."
        )
    damage = file_faults(place, plan.summary.format_version)
    if damage and place.is_file():  # a bundle is what restores a plan, so it must be whole
        raise _damaged(plan, damage)
    with store.locked():
        standing = _standing(place, plan.summary, store, damage)
        return replace(standing, folder=store.accept(plan))


def accept_last_plan(store: Store) -> Standing:
    """Record the plan of the last weekly run as deployed, if it is safe to apply on what is deployed now."""
    with store.locked():
        weekly_ids = [plan_id for plan_id in store.run_ids() if plan_id.startswith("redimension")]
        if not weekly_ids:
            raise InputError("The store records no weekly run yet. Make one first, or give the id of a plan.")
        folder = store.folder / weekly_ids[-1]
        plan = deployable(read_plan(folder))
        standing = _standing(folder, plan.summary, store, file_faults(folder, plan.summary.format_version))
        summary = standing.summary_today
        if summary.verdict != "safe":
            cause = {"shortfall": "has a shortfall", "exposed": "is exposed", "ok": "needs review"}[summary.status]
            raise InputError(
                f"The last plan, {summary.title}, {cause}. To accept it all the same, give its id. "
                + " ".join(concern.text for concern in summary.concerns)
            )
        return replace(standing, folder=store.accept(plan))


def _standing(place: Path, summary: Summary, store: Store | None, damage: list[str]) -> Standing:
    deployed_id = store.recorded_as_deployed() if store else None
    return Standing(place, summary, (*stale_baseline(summary, deployed_id), *changed_files(damage)))


def _store_of(summary: Summary, place: Path, config: Path | None) -> Store | None:
    """Return the config's store; or else the one that the plan lies in; or else the one that it was made for."""
    if config:
        return Store(read_settings(config).output)
    made_for = Path(summary.store)
    for folder in (place.resolve(), place.resolve().parent):
        if folder.name == summary.id and folder.parent.name == made_for.name:
            return Store(folder.parent)
    return Store(made_for) if made_for.parent.is_dir() else None


def _damaged(plan: Plan, faults: list[str]) -> DamagedPlanError:
    remedy = how_to_restore(plan.folder or Path())
    return DamagedPlanError(f"{plan.folder}: the plan does not hold. {remedy}\n{listed(faults)}")
