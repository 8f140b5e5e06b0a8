"""Set up the process: its environment variables, Prefect's settings and home, and the library's log."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from larda.errors import LardaError

CONFIG_VARIABLE = "LARDA_CONFIG"
PASSWORD_VARIABLE = "LARDA_PASSWORD"
# The block to tell when the config itself cannot be read.
NOTIFY_VARIABLE = "LARDA_NOTIFY"
_NO_TRACKING = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_DEFAULTS = {
    # Prefect uses the embedded server only if no other is configured.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    # The terminal stays quiet, while the UI still gets every log line.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}
_HOME_REMEDY = "Set PREFECT_HOME to a folder that this user can write."


def prepare_prefect() -> None:
    """Set the variables that Prefect reads as it is imported."""
    os.environ.update(_NO_TRACKING)
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def load_prefect() -> None:
    """Import Prefect with larda's settings. It reads its home as it is imported."""
    prepare_prefect()
    # Only a server on this machine needs a home, and `require_prefect_home` speaks for that.
    warnings.filterwarnings("ignore", "Failed to create the Prefect home directory")
    try:
        import_module("prefect.context")
    except PermissionError as error:
        raise LardaError(f"Prefect cannot read {error.filename} ({error.strerror}). {_HOME_REMEDY}") from None


def require_prefect_home() -> None:
    """Make the folder in which a server keeps its database, or fail. The server would die without saying why."""
    from prefect.settings import get_current_settings

    home = get_current_settings().home
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except OSError as error:
        raise LardaError(f"Prefect cannot keep its database in {home} ({error.strerror}). {_HOME_REMEDY}") from None


@contextmanager
def listening(handler: logging.Handler) -> Iterator[None]:
    """Give the library's log to the handler alone: a stage's start as INFO, and its steps as DEBUG."""
    logger = logging.getLogger("larda")
    level = logger.level
    propagates = logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False  # the steps would flood the root logger
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates
