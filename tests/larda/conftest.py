import pytest


@pytest.fixture(autouse=True)
def _report_only_where_it_is_tested(request, monkeypatch):
    """Drawing the report takes most of a small plan's time."""
    if request.path.parent.name not in ("report", "plan"):
        monkeypatch.setattr("larda.pipeline.publish.report_files", lambda _: [])
