"""What IOS XR and IOS XE have in common: two BCs, standbys that reserve, and tunnels that shun coloured links."""

from types import MappingProxyType

from tests.larda.routers.emulator.router import Router, require, within


class Cisco(Router):
    comment = "!"
    class_types = 2
    standby_reserves = True
    default_te_classes = MappingProxyType({0: (0, 7), 1: (1, 7), 4: (0, 0), 5: (1, 0)})
    default_affinity = frozenset({("uncoloured",)})

    def set_bcs(self, name, model, total, bc0, bc1):
        self.interfaces[name] = (model, within(total, 0, 10**13), within(bc0, 0, total), within(bc1, 0, total))

    def commit(self):
        super().commit()
        require(all(tunnel.source for tunnel in self.tunnels.values()), "a tunnel has no address")

    def models_used(self):
        return super().models_used() | {model for model, *_ in self.interfaces.values() if model}

    def bcs_bps(self, interface, port_bps):
        if interface not in self.interfaces:
            return None
        _, total, *bcs = self.interfaces[interface]
        return tuple(1000 * kbps for kbps in (*bcs, *[0] * 6, total))
