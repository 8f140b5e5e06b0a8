"""Cisco IOS XR: kbit/s, two class types, and hops merged by index."""

from tests.larda.routers.emulator.router import Router, Tunnel, command, remove, require, within


class IosXr(Router):
    comment = "!"
    class_types = 2

    def __init__(self):
        super().__init__()
        self.te_classes = {0: (0, 7), 1: (1, 7), 4: (0, 0), 5: (1, 0)}

    @command("mpls traffic-eng")
    def _te(self):
        return ("te",)

    @command("load-share unequal", "te")
    def _unequal(self):
        self.options.add("unequal")

    @command("ds-te mode ietf", "te")
    def _mode(self):
        self.modes |= {"ietf", "rdm"}

    @command("ds-te te-classes", "te")
    def _map(self):
        return ("map",)

    @command("te-class <n> unused", "map")
    def _unused(self, index):
        self.te_classes.pop(within(index, 0, 7), None)

    @command("te-class <n> class-type <n> priority <n>", "map")
    def _te_class(self, index, ct, priority):
        self.set_te_class(index, ct, priority)

    @command("rsvp")
    def _rsvp(self):
        return ("rsvp",)

    @command("interface <word>", "rsvp")
    def _interface(self, name):
        return "interface", name

    @command("bandwidth rdm bc0 <n>", "interface")
    @command("bandwidth rdm bc0 <n> bc1 <n>", "interface")
    def _bcs(self, name, bc0, bc1=0):
        self.interfaces[name] = (within(bc0, 0, 10**13), within(bc1, 0, bc0))

    @command("no bandwidth", "interface")
    def _no_bcs(self, name):
        remove(self.interfaces, name)

    @command("explicit-path name <name>")
    def _path(self, name):
        return "path", self.paths.setdefault(name, {})

    @command("index <n> next-address strict ipv4 unicast <ip>", "path")
    def _hop(self, hops, index, address):
        hops[within(index, 1, 65_535)] = address

    @command("no explicit-path name <name>")
    def _no_path(self, name):
        self.delete_path(name)

    @command("interface tunnel-te<n>")
    def _tunnel(self, number):
        return "tunnel", self.tunnels.setdefault(within(number, 0, 65_535), Tunnel(number=number))

    @command("no interface tunnel-te<n>")
    def _no_tunnel(self, number):
        remove(self.tunnels, number)

    @command("ipv4 unnumbered Loopback0", "tunnel")
    def _source(self, tunnel):
        tunnel.options.add("source")

    @command("autoroute announce", "tunnel")
    def _autoroute(self, tunnel):
        tunnel.options.add("autoroute")

    @command("forward-class <n>", "tunnel")
    def _forward_class(self, tunnel, number):
        tunnel.options.add(("forward-class", within(number, 1, 7)))

    @command("destination <ip>", "tunnel")
    def _destination(self, tunnel, address):
        tunnel.to = address

    @command("signalled-name <name>", "tunnel")
    def _name(self, tunnel, name):
        tunnel.name = name

    @command("priority <n> <n>", "tunnel")
    def _priority(self, tunnel, setup, hold):
        tunnel.priorities = self.priority_pair(setup, hold)

    @command("signalled-bandwidth <n> class-type <n>", "tunnel")
    def _bandwidth(self, tunnel, kbps, ct):
        tunnel.bps, tunnel.ct = 1000 * within(kbps, 0, 2**32 - 1), self.class_type(ct)

    @command("load-share <n>", "tunnel")
    def _load_share(self, tunnel, weight):
        tunnel.weight = within(weight, 1, 2**32 - 1)

    @command("path-option 10 explicit name <name>", "tunnel")
    def _primary(self, tunnel, path):
        tunnel.primary = self.defined(path)

    @command("path-option 20 explicit name <name>", "tunnel")
    def _backup(self, tunnel, path):
        tunnel.backup = self.defined(path)

    @command("no path-option 20", "tunnel")
    @command("no path-option 20 explicit name <name>", "tunnel")
    def _no_backup(self, tunnel, path=None):
        require(tunnel.backup and path in (None, tunnel.backup), "there is no such path option")
        tunnel.backup = None

    def commit(self):
        super().commit()
        require(all("source" in tunnel.options for tunnel in self.tunnels.values()), "a tunnel has no address")

    def bcs_bps(self, interface, port_bps):
        if interface not in self.interfaces:
            return None
        return (*(1000 * kbps for kbps in self.interfaces[interface]), *[0] * 6)

    def weight(self, tunnel):
        return tunnel.weight if "unequal" in self.options else None
