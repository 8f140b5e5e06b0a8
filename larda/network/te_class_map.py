"""The TE-class map: the (class type, priority) pairs that the routers know, by index. A change drops every tunnel."""

from collections.abc import Sequence

from larda.config.classes import MAX_CLASSES, SPARE_TE_CLASSES, TeClass, needed_te_classes, priorities, te_classes
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.deployed import DeployedState
from larda.network.model import ExistingLsp


def te_class_map(settings: Settings, existing: Sequence[ExistingLsp], deployed: DeployedState | None) -> list[TeClass]:
    """Return the pairs that the config states, then those of the classes, then those of the existing LSPs.

    A live network that has only CT0 and states no map runs plain TE, which knows every priority. Its map is empty.
    """
    stated = tuple(dict.fromkeys(settings.routers.te_classes))
    is_live = bool(settings.network.lsps or existing)
    is_plain = not deployed.te_classes if deployed else is_live
    if is_plain and not stated and len(settings.classes) == 1 and settings.network.bc_model == "rdm":
        return []
    own = needed_te_classes(settings.classes)
    needed = list(dict.fromkeys([*stated, *own, *sorted(_pairs_of(existing, settings))]))
    # The routers hold the stated map. A spare pair that it lacks is only a guess at an LSP's unstated priorities.
    suffices = is_live and set(needed) - set(SPARE_TE_CLASSES) | set(own) <= set(stated)
    if len(needed) > MAX_CLASSES and not suffices:
        raise InputError(
            f"The classes, routers.te_classes and the existing LSPs need {len(needed)} (class type, priority) pairs, "
            f"and a router holds {MAX_CLASSES}: {', '.join(map(str, needed))}. Give the classes priorities that the "
            "existing LSPs have."
        )
    # A pair that is no longer needed does no harm where it is.
    if deployed and needed_te_classes(deployed.classes) == own:
        held = deployed.te_classes
        if set(needed) <= set(held) and held[: len(stated)] == list(stated):
            return held
    return list(stated) if suffices else te_classes(settings.classes, needed)


def _pairs_of(existing: Sequence[ExistingLsp], settings: Settings) -> set[TeClass]:
    """An LSP without priorities has the platforms' defaults if it is of CT0, and otherwise its class's."""
    unstated = dict(zip((c.ct for c in settings.classes), priorities(settings.classes), strict=True)) | {0: (7, 0)}
    return {
        (lsp.ct, default if priority is None else priority)
        for lsp in existing
        for priority, default in zip((lsp.setup_priority, lsp.hold_priority), unstated[lsp.ct], strict=True)
    }
