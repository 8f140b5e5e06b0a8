"""What all emulated routers have in common: their state, and a strict line reader."""

import re
from dataclasses import dataclass, field
from ipaddress import IPv4Address

TOKENS = {
    "<n>": r"(\d+)",
    "<ip>": r"(\d+\.\d+\.\d+\.\d+)",
    "<name>": r"([A-Za-z][A-Za-z0-9-]{0,31})",
    "<hex>": r"([0-9A-Fa-f]{1,8})",
    "<text>": r'([^"\\?]+)',
    "<rest>": r"(.+)",
    "<word>": r"([A-Za-z0-9][A-Za-z0-9/._:-]*)",
}


class RefusedError(AssertionError):
    """A router would not take this."""


def require(condition, complaint):
    if not condition:
        raise RefusedError(complaint)


def within(number, least, most):
    require(least <= number <= most, f"{number} is outside {least}..{most}")
    return number


def remove(entries, key):
    require(key in entries, f"there is no {key} to delete")
    del entries[key]


def command(syntax, view=None):
    """Mark a method as the handler of a line. It gets the view's subject, if any, and the line's values."""
    kinds = re.findall("|".join(TOKENS), syntax)
    pattern = re.compile(re.sub("|".join(TOKENS), lambda token: TOKENS[token[0]], syntax))

    def mark(handler):
        handler.syntaxes = [*getattr(handler, "syntaxes", []), (view, pattern, kinds)]
        return handler

    return mark


@dataclass
class Tunnel:
    """An LSP as it is configured."""

    name: str | None = None
    number: int | None = None
    to: str | None = None
    ct: int = 0
    bps: int = 0
    priorities: tuple[int, int] = (7, 7)
    primary: str | None = None
    backup: str | None = None
    weight: int | None = None
    options: set = field(default_factory=set)
    source: str | None = None
    standby: str | None = None
    names_class: bool = False
    affinity: set = field(default_factory=set)


@dataclass(frozen=True)
class Lsp:
    """An LSP as it is signalled. `weight` is its part in load sharing, or None where sharing is even."""

    number: int | None
    to: str
    ct: int
    bps: int
    priorities: tuple[int, int]
    hops: tuple[str, ...]
    backup_hops: tuple[str, ...]
    weight: int | None
    makes_before_break: bool
    standby_bps: int | None = None
    """What its backup reserves, if that is signalled in advance."""
    affinity: frozenset = frozenset()
    is_foreign: bool = False


class Router:
    comment = "#"
    class_types = 8
    max_hops_seen = 255
    standby_reserves = False
    default_te_classes = ()
    default_affinity = frozenset()
    tunnel_flags = ()

    def __init_subclass__(cls):
        cls.grammar = [(*syntax, f) for f in vars(cls).values() for syntax in getattr(f, "syntaxes", [])]

    def __init__(self):
        self.modes, self.te_classes = set(), dict(self.default_te_classes)
        self.foreign, self.is_live = {}, False
        self.options, self.interfaces, self.paths, self.tunnels = set(), {}, {}, {}
        self._views = []

    def load(self, text):
        """Merge a file into the configuration, and commit it."""
        require(re.fullmatch(r"[ -~\n]*", text), "the file holds more than printable ASCII")
        self._views = []
        for line in text.splitlines():
            try:
                self.read(line)
            except RefusedError as error:
                raise RefusedError(f"{line!r}: {error}") from None
        self.commit()

    def read(self, line):
        """A line's indentation says which view it is in. A handler opens a view by returning its name and subject."""
        words = line.lstrip(" ")
        depth = len(line) - len(words)
        require(depth <= len(self._views), "no view is open for this line")
        del self._views[depth:]
        if not words or words.startswith(self.comment):
            return
        view, *subject = self._views[-1] if self._views else (None,)
        for its_view, pattern, kinds, handler in self.grammar:
            if its_view == view and (match := pattern.fullmatch(words)):
                values = map(_value, kinds, match.groups())
                if opened := handler(self, *subject, *values):
                    self._views.append(opened)
                return
        raise RefusedError("unknown command")

    def commit(self):
        pairs = list(self.te_classes.values())
        require(len(set(pairs)) == len(pairs), f"a TE-class is listed twice in {pairs}")
        for name, hops in self.paths.items():
            require(len(set(hops.values())) == len(hops) <= self.max_hops_seen, f"path {name} has the hops {hops}")
        for key, tunnel in self.tunnels.items():
            require(tunnel.name and tunnel.to and tunnel.primary, f"LSP {key} is incomplete: {tunnel}")
            require(tunnel.standby in (None, tunnel.backup), f"the standby of LSP {key} is not its backup")
            require(tunnel.primary != tunnel.backup, f"LSP {key} is its own backup")
        require(len({tunnel.name for tunnel in self.tunnels.values()}) == len(self.tunnels), "two LSPs share a name")

    @property
    def is_mam(self):
        return "mam" in self.modes

    def models_used(self):
        """The modes that its statements need."""
        return {"ietf" for tunnel in self.tunnels.values() if tunnel.names_class}

    def own(self, key):
        """Pass a tunnel's name or number, unless an LSP of the operator's has it."""
        require(all(key not in (name, lsp.number) for name, lsp in self.foreign.items()), "that is the operator's")
        return key

    def delete_tunnel(self, key):
        name = next((name for name, lsp in self.foreign.items() if key in (name, lsp.number)), None)
        remove(*((self.foreign, name) if name else (self.tunnels, key)))

    def set_bandwidth(self, tunnel, bps, ct):
        tunnel.bps, tunnel.ct, tunnel.names_class = bps, self.class_type(ct or 0), ct is not None

    def set_flag(self, tunnel, flag):
        require(flag in self.tunnel_flags, "unknown command")
        tunnel.options.add(flag)

    def unset(self, entries, entry):
        require(entry in entries, f"there is no {entry} to delete")
        entries.remove(entry)

    def set_te_class(self, index, ct, priority):
        self.te_classes[within(index, 0, 7)] = (self.class_type(ct), within(priority, 0, 7))

    def class_type(self, ct):
        return within(ct, 0, self.class_types - 1)

    def priority_pair(self, setup, hold):
        return within(setup, 0, 7), within(hold, 0, setup)

    def defined(self, path):
        require(path in self.paths, f"path {path} is not defined")
        return path

    def delete_path(self, path):
        require(all(path not in (t.primary, t.backup) for t in self.tunnels.values()), f"path {path} is in use")
        remove(self.paths, path)

    def configuration(self):
        """All that the weekly files set."""
        return {"options": self.options, "interfaces": self.interfaces, "paths": self.paths, "tunnels": self.tunnels}

    def bcs_bps(self, interface, port_bps):
        """BC0 to BC7 of an interface and what all classes may reserve together, or None if it has none."""
        raise NotImplementedError

    def makes_before_break(self, tunnel):
        return True

    def weight(self, tunnel):
        raise NotImplementedError

    def carriers(self, packet, tunnels):
        """Those of the tunnels to one destination that a packet may take."""
        raise NotImplementedError

    def shares(self, packet, names):
        """The weight of each of these LSPs that takes such packets."""
        carriers = self.carriers(packet, [tunnel for tunnel in self.tunnels.values() if tunnel.name in names])
        return {tunnel.name: self.weight(tunnel) or 1 for tunnel in carriers}

    def lsps(self):
        def hops(path):
            return tuple(address for _, address in sorted(self.paths[path].items())) if path else ()

        return {
            t.name: Lsp(
                *(t.number, t.to, t.ct, t.bps, t.priorities),
                *(hops(t.primary), hops(t.backup), self.weight(t), self.makes_before_break(t)),
                t.bps * self.standby_reserves if t.standby else None,
                frozenset(t.affinity or self.default_affinity),
            )
            for t in self.tunnels.values()
        }


def sums_from_each(shares):
    return tuple(sum(shares[ct:]) for ct in range(8))


def _value(kind, text):
    return {"<n>": int, "<hex>": lambda digits: int(digits, 16), "<ip>": lambda ip: str(IPv4Address(ip))}.get(
        kind, str
    )(text)
