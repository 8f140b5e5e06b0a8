"""Junos: bit/s, four class types, hop lists that append, and BCs summed from the queues' rates."""

import re

from tests.larda.routers.emulator.router import Router, Tunnel, command, remove, require, sums_from_each, within

QUEUES = {"best-effort": 0, "expedited-forwarding": 1, "assured-forwarding": 2, "network-control": 3}
NEXT_HOPS = "class-of-service forwarding-policy next-hop-map <name>"
POLICY = "policy-options policy-statement <name>"
LSP = "protocols mpls label-switched-path <name>"


class Junos(Router):
    class_types = 4
    tunnel_flags = ("adaptive", "no-install-to-address", "node-link-protection", "soft-preemption")

    def __init__(self):
        super().__init__()
        self.rates, self.maps, self.bindings = {}, {}, {}
        self.next_hops, self.policies, self.exports = {}, {}, set()
        self.queues = dict(QUEUES)

    @command("set protocols mpls diffserv-te bandwidth-model <name>")
    def _model(self, model):
        self.modes = {"ietf", model}

    @command("delete protocols mpls diffserv-te")
    def _plain(self):
        self.modes, self.te_classes = set(), {}

    @command(f'set {NEXT_HOPS} forwarding-class <word> lsp-next-hop "<text>"')
    def _next_hop(self, name, forwarding_class, pattern):
        self.next_hops.setdefault(name, {})[forwarding_class] = pattern

    @command(f'set {NEXT_HOPS} forwarding-class-default lsp-next-hop "<text>"')
    def _default_next_hop(self, name, pattern):
        self._next_hop(name, None, pattern)

    @command(f"delete {NEXT_HOPS}")
    def _no_next_hops(self, name):
        remove(self.next_hops, name)

    @command(f"set {POLICY} then cos-next-hop-map <name>")
    def _by_class(self, name, next_hops):
        require(next_hops in self.next_hops, "there is no such map")
        self.policies.setdefault(name, {})["map"] = next_hops

    @command(f"set {POLICY} then load-balance per-packet")
    def _balance(self, name):
        self.policies.setdefault(name, {})["balances"] = True

    @command(f"delete {POLICY}")
    def _no_policy(self, name):
        remove(self.policies, name)

    @command("set routing-options forwarding-table export <name>")
    def _export(self, name):
        self.exports.add(name)

    @command("delete routing-options forwarding-table export <name>")
    def _no_export(self, name):
        self.unset(self.exports, name)

    @command("set protocols rsvp interface <word> link-protection")
    def _protect(self, name):
        self.options.add(("protects", name))

    @command("set protocols mpls path <name>")
    def _empty_path(self, path):
        self.paths.setdefault(path, {})

    @command("set class-of-service schedulers <word> transmit-rate percent <n>")
    def _rate_in_percent(self, scheduler, percent):
        self.options.add((scheduler, "percent", within(percent, 1, 100)))

    @command("set class-of-service schedulers <word> buffer-size percent <n>")
    @command("set class-of-service schedulers <word> priority high")
    def _tuning(self, scheduler, percent=0):
        within(percent, 0, 100)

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
        require(forwarding_class in self.queues, "unknown forwarding class")
        self.maps.setdefault(name, {})[self.queues[forwarding_class]] = scheduler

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
        return self.tunnels.setdefault(self.own(name), Tunnel(name, priorities=(7, 0)))

    @command(f"delete {LSP}")
    @command('delete protocols mpls label-switched-path "<text>"')
    def _no_tunnel(self, name):
        self.delete_tunnel(name)

    @command(f"set {LSP} to <ip>")
    def _destination(self, name, address):
        self._tunnel(name).to = address

    @command(f"set {LSP} priority <n> <n>")
    def _priority(self, name, setup, hold):
        self._tunnel(name).priorities = self.priority_pair(setup, hold)

    @command(f"set {LSP} bandwidth <n>")
    def _plain_bandwidth(self, name, bps):
        self._bandwidth(name, None, bps)

    @command(f"set {LSP} bandwidth ct<n> <n>")
    def _bandwidth(self, name, ct, bps, is_on_primary=False):
        tunnel = self._tunnel(name)
        require(not tunnel.bps or tunnel.ct == (ct or 0), "the LSP would have two class types")
        require(not tunnel.bps or is_on_primary == ("on primary" in tunnel.options), "the other bandwidth would stay")
        self.set_bandwidth(tunnel, bps, ct)

    @command(f"set {LSP} primary <name> bandwidth <n>")
    def _plain_primary_bandwidth(self, name, path, bps):
        self._primary_bandwidth(name, path, None, bps)

    @command(f"set {LSP} primary <name> bandwidth ct<n> <n>")
    def _primary_bandwidth(self, name, path, ct, bps):
        self._primary(name, path)
        self._bandwidth(name, ct, bps, is_on_primary=True)
        self._tunnel(name).options.add("on primary")

    @command(f"delete {LSP} bandwidth")
    @command(f"delete {LSP} primary <name> bandwidth")
    def _no_bandwidth(self, name, path=None):
        tunnel = self._tunnel(name)
        require(path == (tunnel.primary if "on primary" in tunnel.options else None), "the bandwidth is elsewhere")
        tunnel.bps = 0
        tunnel.options.discard("on primary")

    @command(f"set {LSP} admin-group <name> <name>")
    def _affinity(self, name, rule, group):
        self._tunnel(name).affinity.add((rule.removesuffix("-any"), group))

    @command(f"delete {LSP} admin-group")
    def _no_affinity(self, name):
        self._tunnel(name).affinity.clear()

    @command(f"set {LSP} secondary <name> standby")
    def _standby(self, name, path):
        self._backup(name, path)
        self._tunnel(name).standby = path

    @command(f"set {LSP} secondary <name> bandwidth ct<n> 0")
    def _idle_secondary(self, name, path, ct):
        require(ct == self._tunnel(name).ct, "that is another class")
        self._tunnel(name).options.add(("has class", path))

    @command(f"set {LSP} primary <name>")
    def _primary(self, name, path):
        require(self._tunnel(name).primary in (None, path), "the LSP has a primary path already")
        self._tunnel(name).primary = self.defined(path)

    @command(f"set {LSP} secondary <name>")
    def _backup(self, name, path):
        if not self.paths[self.defined(path)]:
            self._tunnel(name).options.add(("last resort", path))
            return
        require(all(option[0] != "last resort" for option in self._tunnel(name).options), "it would be tried last")
        require(self._tunnel(name).backup in (None, path), "the old secondary path would stay")
        self._tunnel(name).backup = self.defined(path)

    @command(f"delete {LSP} primary <name>")
    def _no_primary(self, name, path):
        require(self._tunnel(name).primary == path, "that is not the primary path")
        if "on primary" in self._tunnel(name).options:
            self._no_bandwidth(name, path)
        self._tunnel(name).primary = None

    @command(f"delete {LSP} secondary <name>")
    def _no_backup(self, name, path):
        tunnel = self._tunnel(name)
        tunnel.options.discard(("has class", path))
        if path == tunnel.backup:
            tunnel.backup = tunnel.standby = None
        else:
            self.unset(tunnel.options, ("last resort", path))

    @command(f"set {LSP} <name>")
    def _flag(self, name, flag):
        self.set_flag(self._tunnel(name), flag)

    @command(f"delete {LSP} <name>")
    def _no_flag(self, name, flag):
        self.unset(self._tunnel(name).options, flag)

    def commit(self):
        super().commit()
        require(sorted(self.te_classes) == list(range(len(self.te_classes))), "the TE-class matrix has a gap")
        require(set(self.bindings.values()) <= set(self.maps), "an interface names an undefined scheduler map")
        used = {scheduler for queues in self.maps.values() for scheduler in queues.values()}
        in_percent = {option[0] for option in self.options if option[1] == "percent"}
        require(used <= set(self.rates) | in_percent, "a map names an undefined scheduler")
        require(self.exports <= set(self.policies), "an undefined policy is exported")
        for tunnel in (tunnel for tunnel in self.tunnels.values() if tunnel.standby):
            require("on primary" in tunnel.options, f"the standby of {tunnel.name} would reserve")
            require(not tunnel.ct or ("has class", tunnel.standby) in tunnel.options, "the standby would be of CT0")

    def configuration(self):
        schedulers = {"rates": self.rates, "maps": self.maps, "bindings": self.bindings}
        steering = {"next hops": self.next_hops, "policies": self.policies, "exports": self.exports}
        return super().configuration() | schedulers | steering

    def bcs_bps(self, interface, port_bps):
        """The operator's own schedulers are taken to admit everything."""
        if interface not in self.interfaces:
            return None
        total = self.interfaces[interface]
        name = self.bindings.get(interface) or self.bindings.get(interface.partition(".")[0])
        if not name:
            return (total,) * 9
        schedulers = [self.maps[name].get(queue) for queue in range(4)]
        percents = {option[0]: option[2] for option in self.options if option[1] == "percent"}
        rates = [self.rates.get(own, port_bps * percents.get(own, 0) // 100) for own in schedulers]
        return (*(min(bc, total) for bc in ([*rates, *[0] * 4] if self.is_mam else sums_from_each(rates))), total)

    def carriers(self, packet, tunnels):
        live = [tunnel for tunnel in tunnels if "no-install-to-address" not in tunnel.options]
        for name in (self.policies[policy].get("map") for policy in self.exports):
            for key in (packet.junos_class, None):
                pattern = self.next_hops.get(name, {}).get(key)
                if own := [tunnel for tunnel in live if pattern and re.fullmatch(pattern, tunnel.name)]:
                    return own
        return live

    def makes_before_break(self, tunnel):
        return "adaptive" in tunnel.options

    def weight(self, tunnel):
        return tunnel.bps if "unequal" in self.options else None
