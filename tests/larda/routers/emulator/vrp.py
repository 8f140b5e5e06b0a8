"""Huawei VRP8: kbit/s, hops that append, and nothing in force before `commit`."""

from tests.larda.routers.emulator.router import Router, Tunnel, command, remove, require, within

NEEDED = {"protocol", "id"}
SERVICE_CLASSES = {"default", "be", "af1", "af2", "af3", "af4", "ef", "cs6", "cs7"}


class Vrp(Router):
    max_hops_seen = 32
    tunnel_flags = (
        *("backup ordinary", "backup ordinary best-effort", "backup hot-standby"),
        *("backup hot-standby dynamic-bandwidth", "backup hot-standby overlap-path"),
        *("fast-reroute", "reserved-for-binding", "igp shortcut"),
    )

    def __init__(self):
        super().__init__()
        self.reservable = {}

    def load(self, text):
        is_empty = all(line.startswith("#") for line in text.splitlines())
        require(is_empty or text.endswith("\ncommit\n"), "the file does not end in commit")
        super().load(text)

    @command("commit")
    def _commit(self):
        self.commit()

    @command("mpls")
    def _mpls(self):
        return ("mpls",)

    @command("mpls te ds-te mode ietf", "mpls")
    def _mode(self):
        require(self.modes or not self.tunnels, "the mode cannot change while a tunnel has bandwidth")
        self.modes.add("ietf")

    @command("undo mpls te ds-te mode", "mpls")
    def _plain(self):
        require(not self.tunnels, "the mode cannot change while a tunnel has bandwidth")
        self.modes = set()

    @command("undo te-class-mapping")
    def _no_map(self):
        self.te_classes = {}

    @command("mpls te auto-frr self-adapting", "mpls")
    def _bypasses(self):
        self.options.add("bypasses")

    @command("mpls te ds-te bcm <name>", "mpls")
    def _model(self, model):
        self.modes.add(model)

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
        return "tunnel", self.tunnels.setdefault(self.own(number), Tunnel())

    @command("undo interface Tunnel<n>")
    def _no_tunnel(self, number):
        self.delete_tunnel(number)

    @command("interface <word>")
    def _interface(self, name):
        return "interface", name

    @command("mpls te bandwidth max-reservable-bandwidth <n>", "interface")
    def _reservable(self, name, kbps):
        self.reservable[name] = within(kbps, 0, 4 * 10**9)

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

    @command("ip address unnumbered interface <word>", "tunnel")
    def _source(self, tunnel, interface):
        tunnel.source = interface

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
        self.set_bandwidth(tunnel, 1000 * within(kbps, min(ct, 1), 4 * 10**9), ct or None)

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

    @command("mpls te affinity property <hex> mask <hex>", "tunnel")
    def _mask(self, tunnel, value, mask):
        tunnel.affinity = {("mask", value, mask)}

    @command("mpls te affinity primary <name> <rest>", "tunnel")
    def _affinity(self, tunnel, rule, groups):
        tunnel.affinity |= {(rule.removesuffix("-any"), group) for group in groups.split()}

    @command("undo mpls te affinity property", "tunnel")
    @command("undo mpls te affinity primary <name>", "tunnel")
    def _no_affinity(self, tunnel, rule="mask"):
        tunnel.affinity = {entry for entry in tunnel.affinity if entry[0] != rule.removesuffix("-any")}

    @command("mpls te service-class <rest>", "tunnel")
    def _service_class(self, tunnel, names):
        require(set(names.split()) <= SERVICE_CLASSES, "unknown service class")
        tunnel.options |= {("service-class", name) for name in names.split()}

    @command("mpls te igp metric relative -<n>", "tunnel")
    def _metric(self, tunnel, offset):
        tunnel.options.add(("igp metric", within(offset, 0, 10)))

    @command("isis enable <n>", "tunnel")
    def _isis(self, tunnel, process):
        tunnel.options.add(("isis", process))

    @command("undo <name> enable", "tunnel")
    @command("undo mpls te <rest>", "tunnel")
    def _undo(self, tunnel, words):
        own = {option for option in tunnel.options if words in (option, option[0])}
        require(own, "there is nothing to undo")
        tunnel.options -= own

    @command("mpls te <rest>", "tunnel")
    def _flag(self, tunnel, flag):
        self.set_flag(tunnel, flag)
        excluded = {"backup hot-standby", "backup ordinary best-effort"} & tunnel.options
        require(not (excluded and "backup ordinary" in tunnel.options), f"an ordinary backup excludes {excluded}")

    def commit(self):
        for name, bcs in self.interfaces.items():
            total, *own = [self.reservable.get(name, 0), *(bcs.get(ct, 0) for ct in range(8))]
            fit = sum(own) <= total if self.is_mam else [total, *own] == sorted([total, *own], reverse=True)
            require(fit, f"the BCs of {name} do not fit {total}: {own}")
        for tunnel in self.tunnels.values():
            require(tunnel.source and tunnel.options >= NEEDED, f"{tunnel.name} lacks {NEEDED - tunnel.options}")
            is_hot = "backup hot-standby" in tunnel.options
            has_backup = is_hot or "backup ordinary" in tunnel.options
            require(has_backup == bool(tunnel.backup), f"{tunnel.name} has half a backup")
            require(is_hot == ("backup hot-standby dynamic-bandwidth" in tunnel.options), "the standby would reserve")
            tunnel.standby = tunnel.backup if is_hot else None
        super().commit()

    def models_used(self):
        return super().models_used() | {"ietf" for bcs in self.interfaces.values() for ct in bcs if ct and bcs[ct]}

    def carriers(self, packet, tunnels):
        """A VPN's tunnel policy takes any tunnel that is not reserved, and the IGP any shortcut."""
        live = [t for t in tunnels if "reserved-for-binding" not in t.options or "igp shortcut" in t.options]
        own, others = ([t for t in live if ("service-class", n) in t.options] for n in (packet.vrp_class, "default"))
        return own or others or live

    def configuration(self):
        interfaces = {name: {ct: kbps for ct, kbps in bcs.items() if kbps} for name, bcs in self.interfaces.items()}
        return super().configuration() | {"interfaces": interfaces, "reservable": self.reservable}

    def bcs_bps(self, interface, port_bps):
        if interface not in self.interfaces:
            return None
        return (*(1000 * self.interfaces[interface].get(ct, 0) for ct in range(8)), 1000 * self.reservable[interface])

    def weight(self, tunnel):
        return tunnel.bps if "unequal" in self.options else None
