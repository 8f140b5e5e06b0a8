import re

from larda.plan.assembly.names import router_labels


def test_router_labels_are_short_safe_and_distinct():
    names = ["Zürich", "東京", "大阪", "7", "core-router-1.example", "core-router-2.example", "a.b", "A-B", "$(x)"]
    labels = router_labels(names, {})
    assert labels[0] == "Zurich"
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9]{0,10}", label) for label in labels)
    assert len({label.casefold() for label in labels}) == len(names)
