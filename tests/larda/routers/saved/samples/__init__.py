"""One invented router in every syntax, as terminals and backup tools save it.

A (10.0.0.1) has VLAN 10 on a bundle of two working 10G ports: 10.1.0.0/31, 15 Gbit/s reservable, metric 70, admin
group 2 and SRLG 7. Its LSP of 200 Mbit/s in CT1, at priorities 3 2, goes over 10.1.0.1 and then loosely to 10.0.0.3.
Another LSP is turned off.
"""

from tests.larda.routers.saved.samples.cisco import IOSXE, IOSXR
from tests.larda.routers.saved.samples.junos import JUNOS, JUNOS_SET
from tests.larda.routers.saved.samples.sros import CLASSIC, MD_CLI, MD_CLI_FLAT
from tests.larda.routers.saved.samples.vrp import VRP

SECRET = "hunter2secret"

SAMPLES = {
    "junos": JUNOS,
    "junos set": JUNOS_SET,
    "iosxr": IOSXR,
    "iosxe": IOSXE,
    "vrp": VRP,
    "sros md-cli": MD_CLI,
    "sros flat": MD_CLI_FLAT,
    "sros classic": CLASSIC,
}

# The far end of A's link, which also has the address at which A's LSP ends.
NEIGHBOUR = """set system host-name B
set routing-options router-id 10.0.0.3
set interfaces et-0/0/0 speed 100g
set interfaces et-0/0/0 unit 0 family inet address 10.1.0.1/31
set protocols rsvp interface et-0/0/0.0
"""
