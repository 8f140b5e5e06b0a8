"""Jobs on stored plans: check, compare and accept them."""

from dataclasses import replace
from pathlib import Path

from larda.config.read import read_settings
from larda.errors import InputError, listed
from larda.network.read import read_network
from larda.plan.folder import read_plan
from larda.plan.model import Plan, claims_of, classes_of
from larda.plan.store import Store
from larda.validation.validate import validate, validate_today, with_expected_types


def check_plan(folder: Path, config: Path | None) -> list[str]:
    plan = read_plan(folder)
    faults = validate(plan.tables, claims_of(plan))
    if config is None:
        return faults
    settings = read_settings(config)
    return faults or validate_today(plan.tables, claims_of(plan), settings, read_network(settings))


def valid(plan: Plan) -> Plan:
    """Nothing is built on a plan that was damaged or edited since it was written."""
    if faults := validate(plan.tables, claims_of(plan)):
        raise InputError(f"{plan.folder}: the plan does not hold. Restore it, or name another.\n{listed(faults)}")
    # Another tool may have saved the same cells in other types.
    return replace(plan, tables=with_expected_types(plan.tables, classes_of(plan))[0])


def deployable(plan: Plan) -> Plan:
    if plan.summary.kind != "redimension":
        raise InputError(f"{plan.folder}: is a monthly plan, for capacity that is yet to be bought. Name a weekly one.")
    return valid(plan)


def accept_plan(folder: Path, config: Path | None) -> Path:
    """The store is the config's; or else the one that the plan lies in; or else the one that it was made for."""
    plan, place = deployable(read_plan(folder)), folder.resolve()
    home = next((path for path in (place, place.parent) if path.name == plan.summary.id), None)
    lies_in_store = home is not None and home.parent.name == Path(plan.summary.store).name
    if config:
        store = Store(read_settings(config).output)
    elif home and lies_in_store:
        store = Store(home.parent)
    elif Path(plan.summary.store).parent.is_dir():
        store = Store(Path(plan.summary.store))
    else:
        raise InputError(
            f"{folder}: was made for the store {plan.summary.store}, which is not here. Name the config too."
        )
    with store.locked():
        return store.accept(plan)
