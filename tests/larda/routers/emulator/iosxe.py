"""Cisco IOS XE: kbit/s, two class types, no commit, and classes steered by EXP through a master tunnel."""

from tests.larda.routers.emulator.cisco import Cisco
from tests.larda.routers.emulator.router import Tunnel, command, remove, require, within

TE = "tunnel mpls traffic-eng"


class IosXe(Cisco):
    tunnel_flags = ("path-option 30 dynamic", "fast-reroute", "autoroute announce", "exp-bundle master")

    def __init__(self):
        super().__init__()
        self.masters = {}

    @command("end")
    def _end(self):
        pass

    @command("mpls traffic-eng ds-te mode ietf")
    def _mode(self):
        self.modes |= {"ietf"} if self.is_mam else {"ietf", "rdm"}

    @command("mpls traffic-eng ds-te bc-model mam")
    def _mam(self):
        self.modes = {"ietf", "mam"}

    @command("no mpls traffic-eng ds-te mode ietf")
    def _plain(self):
        self.modes = set()

    @command("no mpls traffic-eng ds-te te-classes")
    def _default_map(self):
        self.te_classes = dict(self.default_te_classes)

    @command("mpls traffic-eng ds-te te-classes")
    def _map(self):
        return ("map",)

    @command("te-class <n> unused", "map")
    def _unused(self, index):
        self.te_classes.pop(within(index, 0, 7), None)

    @command("te-class <n> class-type <n> priority <n>", "map")
    def _te_class(self, index, ct, priority):
        require((ct, priority) not in self.te_classes.values(), "another slot has that pair")
        self.set_te_class(index, ct, priority)

    @command("mpls traffic-eng auto-tunnel backup")
    def _bypasses(self):
        self.options.add("bypasses")

    @command("interface Tunnel<n>")
    def _tunnel(self, number):
        if number in self.masters:
            return "tunnel", self.masters[number]
        return "tunnel", self.tunnels.setdefault(self.own(within(number, 0, 65_535)), Tunnel(number=number))

    @command("no interface Tunnel<n>")
    def _no_tunnel(self, number):
        require(all(("member", number) not in master.options for master in self.masters.values()), "it is a member")
        if not self.masters.pop(number, None):
            self.delete_tunnel(number)

    @command("interface <word>")
    def _interface(self, name):
        return "interface", name

    @command("ip rsvp bandwidth <n>", "interface")
    def _reservable(self, name, kbps):
        self.set_bcs(name, None, kbps, kbps, 0)

    @command("ip rsvp bandwidth rdm bc0 <n>", "interface")
    @command("ip rsvp bandwidth rdm bc0 <n> bc1 <n>", "interface")
    def _dolls(self, name, bc0, bc1=0):
        self.set_bcs(name, "rdm", bc0, bc0, bc1)

    @command("ip rsvp bandwidth mam max-reservable-bw <n> bc0 <n>", "interface")
    @command("ip rsvp bandwidth mam max-reservable-bw <n> bc0 <n> bc1 <n>", "interface")
    def _allocations(self, name, total, bc0, bc1=0):
        self.set_bcs(name, "mam", total, bc0, bc1)

    @command("no ip rsvp bandwidth", "interface")
    def _no_bcs(self, name):
        remove(self.interfaces, name)

    @command("ip explicit-path name <name> enable")
    def _path(self, name):
        return "path", self.paths.setdefault(name, {})

    @command("index <n> next-address <ip>", "path")
    def _hop(self, hops, index, address):
        hops[within(index, 1, 65_535)] = address

    @command("no ip explicit-path name <name>")
    def _no_path(self, name):
        self.delete_path(name)

    @command("ip unnumbered <word>", "tunnel")
    def _source(self, tunnel, interface):
        tunnel.source = interface

    @command("description <name>", "tunnel")
    def _name(self, tunnel, name):
        tunnel.name = name

    @command("tunnel mode mpls traffic-eng", "tunnel")
    def _protocol(self, tunnel):
        tunnel.options.add("te")

    @command("tunnel destination <ip>", "tunnel")
    def _destination(self, tunnel, address):
        tunnel.to = address

    @command(f"{TE} priority <n> <n>", "tunnel")
    def _priority(self, tunnel, setup, hold):
        tunnel.priorities = self.priority_pair(setup, hold)

    @command(f"{TE} affinity 0x<hex> mask 0x<hex>", "tunnel")
    def _affinity(self, tunnel, value, mask):
        tunnel.affinity = {("mask", value, mask)}

    @command(f"{TE} bandwidth <n>", "tunnel")
    @command(f"{TE} bandwidth <n> class-type <n>", "tunnel")
    def _bandwidth(self, tunnel, kbps, ct=None):
        self.set_bandwidth(tunnel, 1000 * within(kbps, 0, 2**32 - 1), ct)

    @command(f"{TE} path-option 10 explicit name <name>", "tunnel")
    def _primary(self, tunnel, path):
        require("te" in tunnel.options and tunnel.to and tunnel.bps, "it would be signalled half configured")
        tunnel.primary = self.defined(path)

    @command(f"{TE} path-option 20 explicit name <name>", "tunnel")
    def _backup(self, tunnel, path):
        tunnel.backup = self.defined(path)

    @command(f"no {TE} path-option 20", "tunnel")
    def _no_backup(self, tunnel):
        require(tunnel.backup, "there is no such path option")
        tunnel.backup = None

    @command(f"{TE} path-option protect 10 explicit name <name>", "tunnel")
    def _standby(self, tunnel, path):
        tunnel.standby = self.defined(path)

    @command(f"no {TE} path-option protect 10", "tunnel")
    def _no_standby(self, tunnel):
        require(tunnel.standby, "there is no such path option")
        tunnel.standby = None

    @command(f"{TE} exp-bundle master", "tunnel")
    def _master(self, tunnel):
        require(not tunnel.primary, "a master has no path")
        self.masters[tunnel.number] = self.tunnels.pop(tunnel.number, tunnel)

    @command(f"{TE} exp-bundle member Tunnel<n>", "tunnel")
    def _member(self, master, number):
        require(number in self.tunnels and self.tunnels[number].to == master.to, "that tunnel leads elsewhere")
        master.options.add(("member", number))

    @command(f"no {TE} exp-bundle member Tunnel<n>", "tunnel")
    def _no_member(self, master, number):
        self.unset(master.options, ("member", number))

    @command(f"{TE} exp <rest>", "tunnel")
    def _exp(self, tunnel, values):
        require(set(values.split()) <= {*"01234567", "default"}, "unknown EXP value")
        tunnel.options |= {("exp", value) for value in values.split()}

    @command(f"no {TE} exp <rest>", "tunnel")
    def _no_exp(self, tunnel, values):
        for value in values.split():
            self.unset(tunnel.options, ("exp", value))

    @command(f"{TE} <rest>", "tunnel")
    def _flag(self, tunnel, flag):
        self.set_flag(tunnel, flag)

    @command(f"no {TE} <rest>", "tunnel")
    def _no_flag(self, tunnel, flag):
        self.unset(tunnel.options, flag)

    def _members(self, master):
        return [tunnel for number, tunnel in self.tunnels.items() if ("member", number) in master.options]

    def commit(self):
        super().commit()
        for master in self.masters.values():
            values = [option for member in self._members(master) for option in member.options if option[0] == "exp"]
            require(master.source and len(set(values)) == len(values), f"the members of {master} share an EXP value")
        require(not any(t.standby and "fast-reroute" in t.options for t in self.tunnels.values()), "no standby is up")

    def configuration(self):
        """Which number a master has is no part of a plan."""
        return super().configuration() | {"masters": {m.to: (m.source, m.options) for m in self.masters.values()}}

    def weight(self, tunnel):
        return tunnel.bps

    def carriers(self, packet, tunnels):
        found = [tunnel for tunnel in tunnels if "autoroute announce" in tunnel.options]
        for master in self.masters.values():
            members = [tunnel for tunnel in self._members(master) if tunnel in tunnels]
            if "autoroute announce" in master.options:
                own, others = ([t for t in members if ("exp", v) in t.options] for v in (str(packet.exp), "default"))
                found += own or others or members[:1]
        return found
