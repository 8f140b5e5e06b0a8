"""The config's `service` section: how runs are scheduled, kept and served. docs/operations.md describes each key."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from ipaddress import ip_address
from typing import Annotated
from urllib.parse import quote, urlsplit

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field

from larda.config.fields import Section


def _cron(text: str | None) -> str | None:
    if text is None or text.casefold() == "off":
        return None
    with suppress(CronSimError):
        if len(text.split()) == 5 and next(CronSim(text, datetime.now(UTC)), None):
            return " ".join(text.split())
    raise ValueError(f"{text!r} is not a schedule; write five cron fields, as in '0 3 * * 1', or off")


def _ip_address(text: str) -> str:
    """Refuse a host name, because whether it needs a password would depend on what it resolves to."""
    try:
        return str(ip_address("127.0.0.1" if text == "localhost" else text))
    except ValueError:
        raise ValueError(f"{text!r} is not an IP address; write one such as 127.0.0.1 or 0.0.0.0") from None


def _web_address(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or re.search("[?#@]", text):
        raise ValueError("write an address such as https://noc.example.net/plans, with no password or query")
    return quote(text.rstrip("/"), safe=":/%[]")


def _block_name(text: str) -> str:
    if not re.fullmatch("[a-z0-9-]+/[a-z0-9-]+", text):
        raise ValueError("name a Prefect block as type/name, such as slack-webhook/noc")
    return text


def _scheduler_address(text: str) -> str:
    if not re.fullmatch(r"(tcp|tls)://\S+:\d{1,5}", text):
        raise ValueError(f"{text!r} is not a scheduler's address; write one such as tcp://dask.example.net:8786")
    return text


class ServiceSettings(Section):
    weekly_cron: Annotated[str | None, AfterValidator(_cron)] = "0 3 * * 1"
    monthly_cron: Annotated[str | None, AfterValidator(_cron)] = "0 4 1 * *"
    host: Annotated[str, AfterValidator(_ip_address)] = "127.0.0.1"
    download_port: int | None = Field(None, ge=1, le=65_535)
    base_url: Annotated[str, AfterValidator(_web_address)] | None = None
    notify: Annotated[str, AfterValidator(_block_name)] | None = None
    read_retries: int = Field(3, ge=0, le=10)
    retry_delay_s: float = Field(10.0, ge=0, le=3600)
    dask_scheduler: Annotated[str, AfterValidator(_scheduler_address)] | None = None
    keep_plans: int | None = Field(None, ge=1)
