import pytest


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    """Drawing the report takes most of a small plan's time, and no router reads it."""
    monkeypatch.setattr("larda.pipeline.publish.write_report", lambda *_: None)
