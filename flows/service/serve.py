"""`larda serve`: start everything, say where it is, and stop it all again."""

import os
import signal
from contextlib import suppress
from pathlib import Path

from larda.config.settings import Settings
from larda.errors import InputError
from larda.pipeline.request import Request, read_inputs

from ..environment import CONFIG_VARIABLE, NOTIFY_VARIABLE, PASSWORD_VARIABLE, load_prefect
from ..terminal import say
from .addresses import USER, Addresses, addresses_of, listen
from .downloads import serving_downloads

_NO_UI = (
    "Warning: the schedules run, but the Prefect server serves no UI. On that server, leave PREFECT_SERVER_UI_ENABLED "
    "on, and set PREFECT_SERVER_UI_STATIC_DIRECTORY to a folder that it can write. Ctrl-C stops the service."
)


def serve(config: Path, port: int, *, downloads_only: bool) -> None:
    settings = read_inputs(Request(config)).settings
    addresses = addresses_of(settings.service, port)
    if addresses.download_port == port and not downloads_only:
        raise InputError(f"service.download_port and --port are both {port}. Change one.")
    listener = listen(addresses.host, addresses.download_port, "Choose another --port or service.download_port.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listener, serving_downloads(settings.output, addresses, listener):
        if downloads_only:
            say(f"Downloads:  {addresses.download_url}", "bold")
            signal.pause()
        else:
            os.environ.update({CONFIG_VARIABLE: str(config.absolute()), NOTIFY_VARIABLE: settings.service.notify or ""})
            load_prefect()
            from .scheduler import run_deployments

            run_deployments(settings, addresses, lambda ui_url: _welcome(settings, addresses, ui_url))
    say("Stopped")


def _welcome(settings: Settings, addresses: Addresses, ui_url: str | None) -> None:
    say(f"Prefect UI: {ui_url or 'none'}", "bold")
    say(f"Downloads:  {addresses.download_url}")
    for name, cron in (("Weekly: ", settings.service.weekly_cron), ("Monthly:", settings.service.monthly_cron)):
        say(f"{name}    {f'{cron} ({settings.timezone})' if cron else 'by hand only'}")
    if addresses.login:
        say(f"Log in as {USER}, with the password in {PASSWORD_VARIABLE}.")
    if ui_url:
        say("Ready. Ctrl-C stops the service.", "green")
    else:
        say(_NO_UI, "yellow")
