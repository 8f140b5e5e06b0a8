"""The config's `service` section: how runs are scheduled, kept and served. docs/operations.md describes each key."""

import re
from datetime import UTC, datetime
from ipaddress import ip_address
from urllib.parse import quote, urlsplit

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from larda.config.fields import Section


class ServiceSettings(Section):
    weekly_cron: str | None = "0 3 * * 1"
    monthly_cron: str | None = "0 4 1 * *"
    host: str = "127.0.0.1"
    download_port: int | None = Field(None, ge=1, le=65_535)
    base_url: str | None = None
    notify: str | None = None
    read_retries: int = Field(3, ge=0, le=10)
    retry_delay_s: float = Field(10.0, ge=0, le=3600)
    dask_scheduler: str | None = None
    keep_plans: int | None = Field(None, ge=1)

    @field_validator("weekly_cron", "monthly_cron")
    @classmethod
    def _is_cron(cls, text: str | None) -> str | None:
        if text is None or text.casefold() == "off":
            return None
        try:
            fires = len(text.split()) == 5 and next(CronSim(text, datetime.now(UTC)), None)
        except CronSimError:
            fires = False
        if not fires:
            raise ValueError(f"{text!r} is not a schedule; write five cron fields, as in '0 3 * * 1', or off")
        return " ".join(text.split())

    @field_validator("host")
    @classmethod
    def _is_address(cls, text: str) -> str:
        """A name is refused, because whether it needs a password would depend on what it resolves to."""
        try:
            return str(ip_address("127.0.0.1" if text == "localhost" else text))
        except ValueError:
            raise ValueError(f"{text!r} is not an IP address; write one such as 127.0.0.1 or 0.0.0.0") from None

    @field_validator("base_url")
    @classmethod
    def _is_web_address(cls, text: str | None) -> str | None:
        if text is None:
            return None
        parts = urlsplit(text)
        if parts.scheme not in ("http", "https") or not parts.hostname or re.search("[?#@]", text):
            raise ValueError("write an address such as https://noc.example.net/plans, with no password or query")
        return quote(text.rstrip("/"), safe=":/%[]")

    @field_validator("notify")
    @classmethod
    def _names_a_block(cls, text: str | None) -> str | None:
        if text is not None and not re.fullmatch("[a-z0-9-]+/[a-z0-9-]+", text):
            raise ValueError("name a Prefect block as type/name, such as slack-webhook/noc")
        return text

    @field_validator("dask_scheduler")
    @classmethod
    def _is_scheduler_address(cls, text: str | None) -> str | None:
        if text is not None and not re.fullmatch(r"(tcp|tls)://\S+:\d{1,5}", text):
            raise ValueError(f"{text!r} is not a scheduler's address; write one such as tcp://dask.example.net:8786")
        return text
