"""Nokia SR OS, MD-CLI: whole Mbit/s, BCs summed from percent shares, and bandwidth and priorities per path."""

from tests.larda.routers.emulator.router import Router, Tunnel, command, remove, require, sums_from_each, within

BASE = '/configure router "Base"'
LSP = f'{BASE} mpls lsp "<name>"'
PATH = f'{BASE} mpls path "<name>"'
SHARES = f'{BASE} rsvp interface "<word>" class-type-bw'
POLICY = f'{BASE} mpls class-forwarding-policy "<name>"'
USES = ("igp-shortcut", "bgp-shortcut", "bgp-transport-tunnel", "ldp-over-rsvp", "vprn-auto-bind")
FORWARDING_CLASSES = ("be", "l2", "af", "l1", "h2", "ef", "h1", "nc")


class SrOs(Router):
    def __init__(self):
        super().__init__()
        self.enabled_paths, self.signalling, self.policies = set(), {}, {}

    @command(f"{BASE} rsvp diffserv-te admission-control-model <name>")
    def _model(self, model):
        self.modes = {"ietf", model}

    @command(f"delete {BASE} rsvp diffserv-te")
    def _plain(self):
        self.modes, self.te_classes = set(), {}

    @command(f"{BASE} class-forwarding true")
    def _by_class(self):
        self.options.add("by class")

    @command(f"{POLICY} default-set <n>")
    def _default_set(self, policy, number):
        self.policies.setdefault(policy, {})[None] = within(number, 1, 4)

    @command(f"{POLICY} fc <name> forwarding-set <n>")
    def _set(self, policy, forwarding_class, number):
        require(forwarding_class in FORWARDING_CLASSES, "unknown forwarding class")
        self.policies.setdefault(policy, {})[forwarding_class] = within(number, 1, 4)

    @command(f"delete {POLICY}")
    def _no_policy(self, policy):
        remove(self.policies, policy)

    @command(f"delete {BASE} rsvp diffserv-te te-class <n>")
    def _no_te_class(self, index):
        remove(self.te_classes, index)

    @command(f"{BASE} rsvp diffserv-te te-class <n> class-type <n> priority <n>")
    def _te_class(self, index, ct, priority):
        self.set_te_class(index, ct, priority)

    @command(f"{BASE} weighted-ecmp true")
    def _unequal(self):
        self.options.add("unequal")

    @command(SHARES + "".join(f" ct{ct} <n>" for ct in range(8)))
    def _shares(self, name, *percents):
        within(sum(percents), 0, 100)
        self.interfaces[name] = percents

    @command(f"delete {SHARES}")
    def _no_shares(self, name):
        remove(self.interfaces, name)

    @command(f"{PATH} admin-state enable")
    def _enable_path(self, path):
        self.paths.setdefault(path, {})
        self.enabled_paths.add(path)

    @command(f"{PATH} hop <n> ip-address <ip> type strict")
    def _hop(self, path, index, address):
        hops = self.paths.setdefault(path, {})
        require(hops.setdefault(within(index, 1, 1024), address) == address, "a hop's address cannot change")

    @command(f"delete {PATH}")
    def _no_path(self, path):
        self.delete_path(path)
        self.enabled_paths.discard(path)

    def _tunnel(self, name):
        return self.tunnels.setdefault(self.own(name), Tunnel(name))

    @command(f'delete {BASE} mpls lsp "<text>"')
    def _no_tunnel(self, name):
        self.delete_tunnel(name)
        self.signalling = {key: values for key, values in self.signalling.items() if key[0] != name}

    @command(f"{LSP} type p2p-rsvp to <ip> admin-state enable")
    @command(f"{LSP} type p2p-rsvp to <ip> class-type <n> admin-state enable")
    def _create(self, name, address, ct=None):
        self._tunnel(name).to = address
        self.set_bandwidth(self._tunnel(name), 0, ct)

    @command(f"{LSP} igp-shortcut admin-state <name>")
    def _shortcut(self, name, state):
        self._use(name, USES[0], {"enable": "true", "disable": "false"}[state])

    @command(LSP + "".join(f" {use} <name>" for use in USES[1:]))
    def _uses(self, name, *values):
        for use, value in zip(USES[1:], values, strict=True):
            self._use(name, use, value)

    def _use(self, name, use, value):
        options = self._tunnel(name).options
        {"true": options.discard, "false": options.add}[value](("not for", use))

    @command(f'{LSP} class-forwarding forwarding-set policy "<name>" set <n>')
    def _join_set(self, name, policy, number):
        self._tunnel(name).options.add(("class-forwarding", policy, within(number, 1, 4)))

    @command(f"{LSP} fast-reroute frr-method facility node-protect true")
    def _fast_reroute(self, name):
        self._tunnel(name).options.add(("fast-reroute",))

    @command(f"{LSP} soft-preemption true")
    def _soft_preemption(self, name):
        self._tunnel(name).options.add(("soft-preemption",))

    @command(LSP + r" <name>-admin-group \[<rest>\]")
    def _affinity(self, name, rule, groups):
        self._tunnel(name).affinity |= {(rule, group.strip('"')) for group in groups.split()}

    @command(f"delete {LSP} <name>")
    def _no_leaf(self, name, leaf):
        tunnel = self._tunnel(name)
        entries = tunnel.affinity if leaf.endswith("-admin-group") else tunnel.options
        own = {entry for entry in entries if entry[0] == leaf.removesuffix("-admin-group")}
        require(own, f"there is no {leaf} to delete")
        entries -= own

    @command(f'{LSP} secondary "<name>" standby true')
    def _standby(self, name, path):
        self._attach(name, "secondary", path)
        self._tunnel(name).standby = path

    @command(f"{LSP} path-computation-method local-cspf")
    def _cspf(self, name):
        self._tunnel(name).options.add("cspf")

    @command(f"{LSP} adaptive true")
    def _adaptive(self, name):
        self._tunnel(name).options.add("adaptive")

    @command(f"{LSP} load-balancing-weight <n>")
    def _weight(self, name, weight):
        self._tunnel(name).weight = within(weight, 1, 2**32 - 1)

    def _attach(self, name, role, path):
        require(role in ("primary", "secondary"), "unknown command")
        tunnel, attribute = self._tunnel(name), role.replace("secondary", "backup")
        if self.paths[self.defined(path)]:
            require(getattr(tunnel, attribute) in (None, path), f"the LSP has another {role} path")
            setattr(tunnel, attribute, path)
        else:
            tunnel.options.add(("last resort", path))
        return self.signalling.setdefault((name, role, path), {"bps": 0, "priorities": (7, 0)})

    @command(f'{LSP} <name> "<name>" bandwidth <n>')
    def _bandwidth(self, name, role, path, mbps):
        self._attach(name, role, path)["bps"] = 10**6 * within(mbps, 0, 6_400_000)

    @command(f'{LSP} <name> "<name>" priority setup-priority <n> hold-priority <n>')
    def _priority(self, name, role, path, setup, hold):
        self._attach(name, role, path)["priorities"] = self.priority_pair(setup, hold)

    @command(f'delete {LSP} <name> "<name>"')
    def _detach(self, name, role, path):
        remove(self.signalling, (name, role, path))
        tunnel = self.tunnels[name]
        tunnel.options.discard(("last resort", path))
        for attribute in ("primary", "backup", "standby"):
            if getattr(tunnel, attribute) == path:
                setattr(tunnel, attribute, None)

    def commit(self):
        super().commit()
        require(self.enabled_paths == set(self.paths), "a path is left disabled")
        for name, tunnel in self.tunnels.items():
            primary = self.signalling[name, "primary", tunnel.primary]
            tunnel.bps, tunnel.priorities = primary["bps"], primary["priorities"]
            wanted = primary | {"bps": 0} if tunnel.standby else primary
            backup = self.signalling.get((name, "secondary", tunnel.backup), wanted)
            require(backup == wanted, f"{name} would fail over from {primary} to {backup}")
            sets = [option for option in tunnel.options if option[0] == "class-forwarding"]
            require(len(sets) < 2 and all(own[1] in self.policies for own in sets), f"{name} is in the sets {sets}")

    def models_used(self):
        return super().models_used() | {"ietf" for _ in self.interfaces}

    def configuration(self):
        return super().configuration() | {"policies": self.policies}

    def bcs_bps(self, interface, port_bps):
        if not self.modes:
            return (port_bps,) * 9
        if interface not in self.interfaces:
            return None
        shares = self.interfaces[interface]
        return tuple(
            port_bps * percent // 100 for percent in (*(shares if self.is_mam else sums_from_each(shares)), 100)
        )

    def weight(self, tunnel):
        """Weights need the operator's weighted-ecmp, and count for nothing within a forwarding set."""
        return None if any(option[0] == "class-forwarding" for option in tunnel.options) else tunnel.weight

    def carriers(self, packet, tunnels):
        live = [tunnel for tunnel in tunnels if any(("not for", use) not in tunnel.options for use in USES)]
        for name, policy in self.policies.items() if "by class" in self.options else ():
            for number in (policy.get(packet.sros_class, 1), policy[None]):
                if own := [tunnel for tunnel in live if ("class-forwarding", name, number) in tunnel.options]:
                    return own
        return live
