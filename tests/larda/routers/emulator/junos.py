"""Junos: bit/s, four class types, hop lists that append, and BCs summed from the queues' rates."""

from tests.larda.routers.emulator.router import Router, Tunnel, command, remove, require, sums_from_each

QUEUES = {"best-effort": 0, "expedited-forwarding": 1, "assured-forwarding": 2, "network-control": 3}
LSP = "protocols mpls label-switched-path <name>"


class Junos(Router):
    class_types = 4

    def __init__(self):
        super().__init__()
        self.rates, self.maps, self.bindings = {}, {}, {}

    @command("set protocols mpls diffserv-te bandwidth-model rdm")
    def _model(self):
        self.modes |= {"ietf", "rdm"}

    @command("delete protocols mpls diffserv-te te-class-matrix")
    def _no_te_classes(self):
        self.te_classes.clear()

    @command("set protocols mpls diffserv-te te-class-matrix te<n> traffic-class ct<n> priority <n>")
    def _te_class(self, index, ct, priority):
        self.set_te_class(index, ct, priority)

    @command("set protocols rsvp load-balance bandwidth")
    def _unequal(self):
        self.options.add("unequal")

    @command("set protocols rsvp interface <word> bandwidth <n>")
    def _reservable(self, name, bps):
        self.interfaces[name] = bps

    @command("delete protocols rsvp interface <word> bandwidth")
    def _no_reservable(self, name):
        remove(self.interfaces, name)

    @command("set class-of-service schedulers <word> transmit-rate <n>")
    def _rate(self, scheduler, bps):
        self.rates[scheduler] = bps

    @command("delete class-of-service schedulers <word>")
    def _no_scheduler(self, scheduler):
        remove(self.rates, scheduler)

    @command("set class-of-service scheduler-maps <word> forwarding-class <word> scheduler <word>")
    def _map(self, name, forwarding_class, scheduler):
        require(forwarding_class in QUEUES, "unknown forwarding class")
        self.maps.setdefault(name, {})[QUEUES[forwarding_class]] = scheduler

    @command("delete class-of-service scheduler-maps <word> forwarding-class <word>")
    def _no_queue(self, name, forwarding_class):
        remove(self.maps.get(name, {}), QUEUES.get(forwarding_class))

    @command("delete class-of-service scheduler-maps <word>")
    def _no_map(self, name):
        remove(self.maps, name)

    @command("set class-of-service interfaces <word> scheduler-map <word>")
    def _bind_port(self, port, name):
        require("." not in port, "a port has no unit in its name")
        self.bindings[port] = name

    @command("set class-of-service interfaces <word> unit <n> scheduler-map <word>")
    def _bind_unit(self, port, unit, name):
        self.bindings[f"{port}.{unit}"] = name

    @command("delete class-of-service interfaces <word> scheduler-map")
    def _unbind_port(self, port):
        remove(self.bindings, port)

    @command("delete class-of-service interfaces <word> unit <n> scheduler-map")
    def _unbind_unit(self, port, unit):
        remove(self.bindings, f"{port}.{unit}")

    @command("set protocols mpls path <name> <ip> strict")
    def _hop(self, path, address):
        hops = self.paths.setdefault(path, {})
        if address not in hops.values():
            hops[len(hops)] = address

    @command("delete protocols mpls path <name>")
    def _no_path(self, path):
        self.delete_path(path)

    def _tunnel(self, name):
        return self.tunnels.setdefault(name, Tunnel(name, priorities=(7, 0)))

    @command(f"delete {LSP}")
    def _no_tunnel(self, name):
        remove(self.tunnels, name)

    @command(f"set {LSP} to <ip>")
    def _destination(self, name, address):
        self._tunnel(name).to = address

    @command(f"set {LSP} priority <n> <n>")
    def _priority(self, name, setup, hold):
        self._tunnel(name).priorities = self.priority_pair(setup, hold)

    @command(f"set {LSP} adaptive")
    def _adaptive(self, name):
        self._tunnel(name).options.add("adaptive")

    @command(f"set {LSP} bandwidth ct<n> <n>")
    def _bandwidth(self, name, ct, bps):
        tunnel = self._tunnel(name)
        require(not tunnel.bps or tunnel.ct == ct, "the LSP would have two class types")
        tunnel.ct, tunnel.bps = self.class_type(ct), bps

    @command(f"set {LSP} primary <name>")
    def _primary(self, name, path):
        require(self._tunnel(name).primary in (None, path), "the LSP has a primary path already")
        self._tunnel(name).primary = self.defined(path)

    @command(f"set {LSP} secondary <name>")
    def _backup(self, name, path):
        require(self._tunnel(name).backup in (None, path), "the old secondary path would stay")
        self._tunnel(name).backup = self.defined(path)

    @command(f"delete {LSP} primary <name>")
    def _no_primary(self, name, path):
        require(self._tunnel(name).primary == path, "that is not the primary path")
        self._tunnel(name).primary = None

    @command(f"delete {LSP} secondary <name>")
    def _no_backup(self, name, path):
        require(self._tunnel(name).backup == path, "that is not the secondary path")
        self._tunnel(name).backup = None

    def commit(self):
        super().commit()
        require(sorted(self.te_classes) == list(range(len(self.te_classes))), "the TE-class matrix has a gap")
        require(set(self.bindings.values()) <= set(self.maps), "an interface names an undefined scheduler map")
        used = {scheduler for queues in self.maps.values() for scheduler in queues.values()}
        require(used <= set(self.rates), "a map names an undefined scheduler")

    def configuration(self):
        return super().configuration() | {"rates": self.rates, "maps": self.maps, "bindings": self.bindings}

    def bcs_bps(self, interface, port_bps):
        if interface not in self.interfaces:
            return None
        name = self.bindings.get(interface) or self.bindings.get(interface.partition(".")[0])
        rates = [self.rates.get(self.maps.get(name, {}).get(queue), 0) for queue in range(4)]
        return tuple(min(bc, self.interfaces[interface]) for bc in sums_from_each(rates))

    def makes_before_break(self, tunnel):
        return "adaptive" in tunnel.options

    def weight(self, tunnel):
        return tunnel.bps if "unequal" in self.options else None
