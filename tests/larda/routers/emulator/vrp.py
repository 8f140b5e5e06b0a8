"""Huawei VRP8: kbit/s, hops that append, and nothing in force before `commit`."""

from tests.larda.routers.emulator.router import Router, Tunnel, command, remove, require, within

NEEDED = {"source", "protocol", "id"}


class Vrp(Router):
    max_hops_seen = 32

    def __init__(self):
        super().__init__()
        self.reservable = {}

    def load(self, text):
        require(text.endswith("\ncommit\n"), "the file does not end in commit")
        super().load(text)

    @command("commit")
    def _commit(self):
        self.commit()

    @command("mpls")
    def _mpls(self):
        return ("mpls",)

    @command("mpls te ds-te mode ietf", "mpls")
    def _mode(self):
        self.modes.add("ietf")

    @command("mpls te ds-te bcm rdm", "mpls")
    def _model(self):
        self.modes.add("rdm")

    @command("te-class-mapping")
    def _map(self):
        return ("map",)

    @command("undo te-class<n>", "map")
    def _no_te_class(self, index):
        remove(self.te_classes, index)

    @command("te-class<n> class-type ct<n> priority <n>", "map")
    def _te_class(self, index, ct, priority):
        self.set_te_class(index, ct, priority)

    @command("load-balance unequal-cost enable")
    def _unequal(self):
        self.options.add("unequal")

    @command("interface Tunnel<n>")
    def _tunnel(self, number):
        return "tunnel", self.tunnels.setdefault(number, Tunnel())

    @command("undo interface Tunnel<n>")
    def _no_tunnel(self, number):
        remove(self.tunnels, number)

    @command("interface <word>")
    def _interface(self, name):
        return "interface", name

    @command("mpls te bandwidth max-reservable-bandwidth <n>", "interface")
    def _reservable(self, name, kbps):
        self.reservable[name] = within(kbps, 0, 6_400_000_000)

    @command("undo mpls te bandwidth max-reservable-bandwidth", "interface")
    def _no_reservable(self, name):
        remove(self.reservable, name)

    def _bcs(self, name, *numbers):
        bcs = {self.class_type(ct): kbps for ct, kbps in zip(numbers[::2], numbers[1::2], strict=True)}
        self.interfaces.setdefault(name, {}).update(bcs)

    for _count in range(1, 9):
        _bcs = command("mpls te bandwidth" + " bc<n> <n>" * _count, "interface")(_bcs)

    @command("undo mpls te bandwidth", "interface")
    def _no_bcs(self, name):
        remove(self.interfaces, name)

    @command("explicit-path <name>")
    def _path(self, name):
        return "path", self.paths.setdefault(name, {})

    @command("next hop <ip> include strict", "path")
    def _hop(self, hops, address):
        hops[len(hops)] = address

    @command("undo explicit-path <name>")
    def _no_path(self, name):
        self.delete_path(name)

    @command("ip address unnumbered interface LoopBack0", "tunnel")
    def _source(self, tunnel):
        tunnel.options.add("source")

    @command("tunnel-protocol mpls te", "tunnel")
    def _protocol(self, tunnel):
        tunnel.options.add("protocol")

    @command("destination <ip>", "tunnel")
    def _destination(self, tunnel, address):
        tunnel.to = address

    @command("mpls te tunnel-id <n>", "tunnel")
    def _id(self, tunnel, number):
        tunnel.number = within(number, 1, 32_768)
        tunnel.options.add("id")

    @command("mpls te signalled tunnel-name <name>", "tunnel")
    def _name(self, tunnel, name):
        tunnel.name = name

    @command("mpls te resv-style se", "tunnel")
    def _style(self, tunnel):
        tunnel.options.add("se")

    @command("mpls te priority <n> <n>", "tunnel")
    def _priority(self, tunnel, setup, hold):
        tunnel.priorities = self.priority_pair(setup, hold)

    @command("mpls te bandwidth ct<n> <n>", "tunnel")
    def _bandwidth(self, tunnel, ct, kbps):
        tunnel.ct, tunnel.bps = self.class_type(ct), 1000 * within(kbps, min(ct, 1), 4 * 10**9)

    @command("mpls te path explicit-path <name>", "tunnel")
    def _primary(self, tunnel, path):
        tunnel.primary = self.defined(path)

    @command("mpls te path explicit-path <name> secondary", "tunnel")
    def _backup(self, tunnel, path):
        tunnel.backup = self.defined(path)

    @command("undo mpls te path explicit-path <name> secondary", "tunnel")
    def _no_backup(self, tunnel, path):
        require(tunnel.backup == path, "that is not the secondary path")
        tunnel.backup = None

    @command("mpls te backup ordinary", "tunnel")
    def _ordinary(self, tunnel):
        tunnel.options.add("backup")

    @command("undo mpls te backup ordinary", "tunnel")
    def _no_ordinary(self, tunnel):
        require("backup" in tunnel.options, "the tunnel has no backup")
        tunnel.options.remove("backup")

    def commit(self):
        super().commit()
        for name, bcs in self.interfaces.items():
            nested = [self.reservable.get(name, 0), *(bcs.get(ct, 0) for ct in range(8))]
            require(nested == sorted(nested, reverse=True), f"the BCs of {name} do not nest: {nested}")
        for tunnel in self.tunnels.values():
            require(tunnel.options >= NEEDED, f"{tunnel.name} lacks {NEEDED - tunnel.options}")
            require(("backup" in tunnel.options) == bool(tunnel.backup), f"{tunnel.name} has half a backup")

    def configuration(self):
        interfaces = {name: {ct: kbps for ct, kbps in bcs.items() if kbps} for name, bcs in self.interfaces.items()}
        return super().configuration() | {"interfaces": interfaces, "reservable": self.reservable}

    def bcs_bps(self, interface, port_bps):
        if interface not in self.interfaces:
            return None
        return tuple(1000 * self.interfaces[interface].get(ct, 0) for ct in range(8))

    def weight(self, tunnel):
        return tunnel.bps if "unequal" in self.options else None
