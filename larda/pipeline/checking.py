"""Check what is stored, without solving."""

from pathlib import Path

from larda.config.read import read_settings
from larda.network.read import read_network
from larda.plan.folder import read_plan
from larda.plan.model import claims_of
from larda.validation.validate import validate, validate_today


def check_plan(folder: Path, config: Path | None) -> list[str]:
    plan = read_plan(folder)
    faults = validate(plan.tables, claims_of(plan))
    if config is None:
        return faults
    settings = read_settings(config)
    return faults or validate_today(plan.tables, claims_of(plan), settings, read_network(settings))
