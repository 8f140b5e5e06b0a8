import pytest


@pytest.fixture(scope="module", autouse=True)
def without_waiting_for_the_disk():
    """These tests write hundreds of plans, of a hundred files each, and none has to outlast a power cut."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("os.fsync", lambda _: None)
        yield
