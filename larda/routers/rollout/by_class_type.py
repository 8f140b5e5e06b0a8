"""The bandwidth model by class type, since the deployed LSPs may be of classes that the plan no longer has."""

from larda.config.classes import ClassType
from larda.network.bandwidth_model import BandwidthModel, bandwidth_model
from larda.network.model import Network
from larda.routers.state import RouterView


def model_by_ct(old: RouterView, new: RouterView, network: Network) -> BandwidthModel:
    """Return the model whose class n is CT n. One that the plan lacks has only the next higher one's doll, if any."""
    own = {c.ct: c for c in new.classes}
    is_nested = new.network.bc_model == "rdm"
    classes = []
    for ct in range(max(old.classes[-1].ct, new.classes[-1].ct) + 1):
        percent = next((c.bc_percent for c in new.classes if c.ct >= ct and is_nested), 100)
        classes.append(own.get(ct) or ClassType(ct=ct, name=f"ct{ct}", bc_percent=percent))
    return bandwidth_model(network, classes)
