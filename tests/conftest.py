import gc
import os
import tempfile
import time

import pytest

from larda_flows.environment import prepare_prefect

# The tests must never reach a developer's own Prefect server or profile, or a cloud account.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "LARDA_PASSWORD"))]:
    del os.environ[name]
_PREFECT_HOME = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
prepare_prefect()
# With Prefect, numba and pandas loaded, each full collection walks over a million objects.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One `larda serve` for all flow tests, since a Prefect server is slow to start."""
    from tests.flows.served import served

    with served(tmp_path_factory.mktemp("served")) as running:
        yield running


@pytest.fixture(scope="session")
def prefect_url(service):
    """Point this process at the service's Prefect server. A child process needs only the address."""
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    settings = {PREFECT_API_URL: service.api_url, PREFECT_API_AUTH_STRING: ":".join(service.login)}
    with temporary_settings(settings), pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_AUTH_STRING", ":".join(service.login))
        yield service.api_url


@pytest.fixture
def eventually():
    """Poll until a condition gives something true, and return that. Prefect records much in the background."""

    def poll(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (outcome := condition()) and time.monotonic() < deadline:
            time.sleep(0.25)
        return outcome

    return poll


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The flows' tests share one service and mostly wait for it, so one worker takes them all."""
    for item in items:
        if item.path.parent.name == "flows":
            item.add_marker(pytest.mark.xdist_group("flows"))
