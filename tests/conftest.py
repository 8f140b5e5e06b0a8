import os
import tempfile
import time

import pytest

from larda_flows.environment import prepare_prefect

# The tests must never reach a developer's own Prefect server or profile.
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
_PREFECT_HOME = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
prepare_prefect()


@pytest.fixture(scope="session")
def prefect_url():
    """One temporary Prefect server for all flow tests."""
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=120):
        yield get_current_settings().api.url


@pytest.fixture
def eventually():
    """Poll until a condition gives something true, and return that. Prefect records much in the background."""

    def poll(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (outcome := condition()) and time.monotonic() < deadline:
            time.sleep(0.25)
        return outcome

    return poll
