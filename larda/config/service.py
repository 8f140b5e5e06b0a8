"""The config's `service` section: how runs are scheduled, kept and served."""

from pydantic import Field

from larda.config.fields import Section


class ServiceSettings(Section):
    keep_plans: int | None = Field(None, ge=1)
