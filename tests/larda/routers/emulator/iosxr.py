"""Cisco IOS XR: kbit/s, two class types, and hops merged by index."""

from tests.larda.routers.emulator.cisco import Cisco
from tests.larda.routers.emulator.router import Tunnel, command, remove, require, within


class IosXr(Cisco):
    tunnel_flags = (
        *("autoroute announce", "forward-class 1", "path-protection"),
        *("path-option 30 dynamic", "fast-reroute", "soft-preemption"),
    )

    def __init__(self):
        super().__init__()
        self.class_maps, self.policies = {}, {}

    @command("class-map type traffic match-any <name>")
    def _class_map(self, name):
        return "class-map", self.class_maps.setdefault(name, set())

    @command("match dscp <rest>", "class-map")
    def _match(self, dscps, values):
        dscps.update(within(int(value), 0, 63) for value in values.split())

    @command("no match dscp <rest>", "class-map")
    def _no_match(self, dscps, values):
        for value in values.split():
            self.unset(dscps, int(value))

    @command("end-class-map", "class-map")
    @command("end-policy-map", "policy")
    def _end(self, _):
        pass

    @command("policy-map type pbr <name>")
    def _policy(self, name):
        return "policy", self.policies.setdefault(name, {})

    @command("class type traffic <name>", "policy")
    def _policy_class(self, policy, name):
        require(name in self.class_maps, "there is no such class map")
        return "class", policy, name

    @command("set forward-class <n>", "class")
    def _set_class(self, policy, name, number):
        policy[name] = number

    @command("no policy-map type pbr <name>")
    def _no_policy(self, name):
        remove(self.policies, name)

    @command("no class-map type traffic match-any <name>")
    def _no_class_map(self, name):
        remove(self.class_maps, name)

    @command("ipv4 unnumbered mpls traffic-eng <word>")
    def _bypass_source(self, _):
        self.options.add("bypass source")

    @command("auto-tunnel backup", "te")
    def _bypasses(self):
        return ("bypasses",)

    @command("tunnel-id min <n> max <n>", "bypasses")
    def _bypass_numbers(self, least, most):
        within(least, 0, within(most, 0, 65_535))
        self.options.add("bypasses")

    @command("interface <word>", "te")
    def _te_interface(self, name):
        return "te-interface", name

    @command("auto-tunnel backup", "te-interface")
    def _protect(self, name):
        self.options.add(("protects", name))

    @command("soft-preemption", "te")
    def _soft_preemption(self):
        self.options.add("soft preemption")

    @command("mpls traffic-eng")
    def _te(self):
        return ("te",)

    @command("load-share unequal", "te")
    def _unequal(self):
        self.options.add("unequal")

    @command("ds-te mode ietf", "te")
    def _mode(self):
        self.modes |= {"ietf"} if self.is_mam else {"ietf", "rdm"}

    @command("ds-te bc-model mam", "te")
    def _mam(self):
        self.modes = {"ietf", "mam"}

    @command("no ds-te mode ietf", "te")
    def _plain(self):
        self.modes = set()

    @command("no ds-te te-classes", "te")
    def _default_map(self):
        self.te_classes = dict(self.default_te_classes)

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
        self.set_bcs(name, "rdm", bc0, bc0, bc1)

    @command("bandwidth mam max-reservable-bw <n> bc0 <n> bc1 <n>", "interface")
    def _allocations(self, name, total, bc0, bc1):
        self.set_bcs(name, "mam", total, bc0, bc1)

    @command("bandwidth <n>", "interface")
    def _reservable(self, name, kbps):
        self.set_bcs(name, None, kbps, kbps, 0)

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
        return "tunnel", self.tunnels.setdefault(self.own(within(number, 0, 65_535)), Tunnel(number=number))

    @command("no interface tunnel-te<n>")
    def _no_tunnel(self, number):
        self.delete_tunnel(number)

    @command("ipv4 unnumbered <word>", "tunnel")
    def _source(self, tunnel, interface):
        tunnel.source = interface

    @command("affinity 0x<hex> mask 0x<hex>", "tunnel")
    def _mask(self, tunnel, value, mask):
        require(all(rule == "mask" for rule, *_ in tunnel.affinity), "a mask and names exclude each other")
        tunnel.affinity = {("mask", value, mask)}

    @command("no affinity 0x<hex> mask 0x<hex>", "tunnel")
    def _no_mask(self, tunnel, value, mask):
        tunnel.affinity.discard(("mask", value, mask))

    @command("affinity <name> <name>", "tunnel")
    def _affinity(self, tunnel, rule, group):
        require(all(rule != "mask" for rule, *_ in tunnel.affinity), "a mask and names exclude each other")
        tunnel.affinity.add((rule, group))

    @command("no affinity <name> <name>", "tunnel")
    def _no_affinity(self, tunnel, rule, group):
        self.unset(tunnel.affinity, (rule, group))

    @command("destination <ip>", "tunnel")
    def _destination(self, tunnel, address):
        tunnel.to = address

    @command("signalled-name <name>", "tunnel")
    def _name(self, tunnel, name):
        tunnel.name = name

    @command("priority <n> <n>", "tunnel")
    def _priority(self, tunnel, setup, hold):
        tunnel.priorities = self.priority_pair(setup, hold)

    @command("signalled-bandwidth <n>", "tunnel")
    @command("signalled-bandwidth <n> class-type <n>", "tunnel")
    def _bandwidth(self, tunnel, kbps, ct=None):
        self.set_bandwidth(tunnel, 1000 * within(kbps, 0, 2**32 - 1), ct)

    @command("no load-share", "tunnel")
    def _no_load_share(self, tunnel):
        tunnel.weight = None

    @command("path-option 10 explicit name <name> protected-by 20", "tunnel")
    def _protected_primary(self, tunnel, path):
        tunnel.primary = self.defined(path)
        tunnel.options.add("protected")

    @command("load-share <n>", "tunnel")
    def _load_share(self, tunnel, weight):
        tunnel.weight = within(weight, 1, 2**32 - 1)

    @command("path-option 10 explicit name <name>", "tunnel")
    def _primary(self, tunnel, path):
        tunnel.primary = self.defined(path)
        tunnel.options.discard("protected")

    @command("path-option 20 explicit name <name>", "tunnel")
    def _backup(self, tunnel, path):
        tunnel.backup = self.defined(path)

    @command("no path-option 20", "tunnel")
    @command("no path-option 20 explicit name <name>", "tunnel")
    def _no_backup(self, tunnel, path=None):
        require(tunnel.backup and path in (None, tunnel.backup), "there is no such path option")
        tunnel.backup = None

    @command("no <rest>", "tunnel")
    def _no_flag(self, tunnel, flag):
        self.unset(tunnel.options, flag)

    @command("<rest>", "tunnel")
    def _flag(self, tunnel, flag):
        self.set_flag(tunnel, flag)

    def commit(self):
        for tunnel in self.tunnels.values():
            is_protected = "protected" in tunnel.options
            require(is_protected == ("path-protection" in tunnel.options), f"{tunnel.name} has half a standby")
            require(tunnel.backup or not is_protected, f"{tunnel.name} is protected by nothing")
            tunnel.standby = tunnel.backup if is_protected else None
        super().commit()

    def configuration(self):
        return super().configuration() | {"class maps": self.class_maps, "policies": self.policies}

    def weight(self, tunnel):
        return (tunnel.weight or tunnel.bps) if "unequal" in self.options else None

    def carriers(self, packet, tunnels):
        """A packet is of class 0 unless a policy says otherwise, and a class without a tunnel takes the lowest."""
        policies = self.policies.values()
        wanted = next(
            (n for policy in policies for name, n in policy.items() if packet.dscp in self.class_maps[name]), 0
        )
        live = [tunnel for tunnel in tunnels if "autoroute announce" in tunnel.options]
        by_class = [[t for t in live if ("forward-class 1" in t.options) == number] for number in (0, 1)]
        return by_class[wanted] or by_class[0] or by_class[1]
