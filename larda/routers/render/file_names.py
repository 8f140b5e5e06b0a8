"""File names that carry a router's name."""

import re
from collections import Counter
from collections.abc import Sequence

from larda.plan.assembly.names import digest

CONFIGS_FOLDER = "configs"
NEUTRAL_ENDING = ".json"
NEUTRAL_FORMAT_VERSION = 1
# Each template gives a file of this ending. Only Junos has a scheduler.
ENDINGS = {"config": ".cfg", "scheduler": ".scheduler-needs-lab-check.cfg", "setup": ".one-time.cfg"}
_MAX_STEM_LENGTH = 50
# A router called "A.one-time" would overwrite a file of the router "A".
_UNSAFE = re.compile(r"[^\w.-]|^[.-]|\.$|\.(?=one-time|scheduler-)", re.IGNORECASE)


def file_stems(router_names: Sequence[str]) -> dict[str, str]:
    """Return each router's name if it is safe on every file system, and else a safe likeness with a digest."""
    stems = {name: _UNSAFE.sub("_", name)[:_MAX_STEM_LENGTH] for name in router_names}
    uses = Counter(stem.casefold() for stem in stems.values())
    return {
        name: stem if stem == name and uses[stem.casefold()] == 1 else f"{stem}-{digest(name)}"
        for name, stem in stems.items()
    }
