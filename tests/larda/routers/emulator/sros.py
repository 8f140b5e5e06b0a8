"""Nokia SR OS, MD-CLI: whole Mbit/s, BCs summed from percent shares, and bandwidth and priorities per path."""

from tests.larda.routers.emulator.router import Router, Tunnel, command, remove, require, sums_from_each, within

BASE = '/configure router "Base"'
LSP = f'{BASE} mpls lsp "<name>"'
PATH = f'{BASE} mpls path "<name>"'
SHARES = f'{BASE} rsvp interface "<word>" class-type-bw'


class SrOs(Router):
    def __init__(self):
        super().__init__()
        self.enabled_paths, self.signalling = set(), {}

    @command(f"{BASE} rsvp diffserv-te admission-control-model rdm")
    def _model(self):
        self.modes |= {"ietf", "rdm"}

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
        return self.tunnels.setdefault(name, Tunnel(name))

    @command(f"delete {LSP}")
    def _no_tunnel(self, name):
        remove(self.tunnels, name)
        self.signalling = {key: values for key, values in self.signalling.items() if key[0] != name}

    @command(f"{LSP} type p2p-rsvp to <ip> class-type <n> admin-state enable")
    def _create(self, name, address, ct):
        self._tunnel(name).to, self._tunnel(name).ct = address, self.class_type(ct)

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
        require(getattr(tunnel, attribute) in (None, path), f"the LSP has another {role} path")
        setattr(tunnel, attribute, self.defined(path))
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
        setattr(self.tunnels[name], role.replace("secondary", "backup"), None)

    def commit(self):
        super().commit()
        require(self.enabled_paths == set(self.paths), "a path is left disabled")
        for name, tunnel in self.tunnels.items():
            primary = self.signalling[name, "primary", tunnel.primary]
            tunnel.bps, tunnel.priorities = primary["bps"], primary["priorities"]
            backup = self.signalling.get((name, "secondary", tunnel.backup), primary)
            require(backup == primary, f"{name} would fail over from {primary} to {backup}")

    def bcs_bps(self, interface, port_bps):
        if interface not in self.interfaces:
            return None
        return tuple(port_bps * percent // 100 for percent in sums_from_each(self.interfaces[interface]))

    def weight(self, tunnel):
        return tunnel.weight if "unequal" in self.options else None
