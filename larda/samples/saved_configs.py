"""Invented configs of four routers in a ring, as a backup tool would have saved them."""

from collections.abc import Iterator

FOLDER = "routers"
_RING = ("Amsterdam", "Frankfurt", "Paris", "London")
_PLATFORMS = ("junos", "iosxr", "junos", "iosxr")
# By router: the Mbit/s of its LSP to the next router but one, which runs clockwise.
_LSP_MBPS = (2000, 1500, 3000, 1000)


def configs() -> dict[str, str]:
    """Return each file's text by its name."""
    write = {"junos": _junos, "iosxr": _iosxr}
    return {f"{name.lower()}.cfg": "\n".join([*write[_PLATFORMS[at]](at), ""]) for at, name in enumerate(_RING)}


def _router_id(at: int) -> str:
    return f"192.0.2.{at % len(_RING) + 1}"


def _addresses(at: int) -> tuple[str, str]:
    """Return a router's addresses towards the next router, and towards the one before."""
    return f"198.51.100.{2 * (at % len(_RING))}", f"198.51.100.{2 * ((at - 1) % len(_RING)) + 1}"


def _lsp(at: int) -> tuple[str, list[str]]:
    return f"to-{_RING[(at + 2) % len(_RING)]}", [_addresses(at + step)[1] for step in (1, 2)]


def _junos(at: int) -> Iterator[str]:
    yield f"set system host-name {_RING[at]}"
    yield f"set interfaces lo0 unit 0 family inet address {_router_id(at)}/32"
    yield f"set routing-options router-id {_router_id(at)}"
    for port, address in enumerate(_addresses(at)):
        yield f"set interfaces xe-0/0/{port} unit 0 family inet address {address}/31"
        yield f"set interfaces xe-0/0/{port} unit 0 family mpls"
        yield f"set protocols isis interface xe-0/0/{port}.0 level 2 metric 100"
        yield from (f"set protocols {protocol} interface xe-0/0/{port}.0" for protocol in ("rsvp", "mpls"))
    name, hops = _lsp(at)
    yield from (f"set protocols mpls path clockwise {hop} strict" for hop in hops)
    for statement in (f"to {_router_id(at + 2)}", f"bandwidth {_LSP_MBPS[at]}m", "priority 5 5", "primary clockwise"):
        yield f"set protocols mpls label-switched-path {name} {statement}"


def _iosxr(at: int) -> Iterator[str]:
    ports = [f"TenGigE0/0/0/{port}" for port in range(2)]
    name, hops = _lsp(at)
    yield from ("!! IOS XR Configuration 7.9.2", f"hostname {_RING[at]}", "explicit-path name clockwise")
    yield from (f" index {index} next-address strict ipv4 unicast {hop}" for index, hop in enumerate(hops, 1))
    yield from ("!", "interface Loopback0", f" ipv4 address {_router_id(at)} 255.255.255.255", "!")
    yield from ("interface tunnel-te1", " ipv4 unnumbered Loopback0", " priority 5 5", f" signalled-name {name}")
    yield from (f" signalled-bandwidth {1000 * _LSP_MBPS[at]}", f" destination {_router_id(at + 2)}")
    yield from (" path-option 1 explicit name clockwise", "!")
    for port, address in zip(ports, _addresses(at), strict=True):
        yield from (f"interface {port}", f" ipv4 address {address} 255.255.255.254", "!")
    yield "router isis core"
    for port in ports:
        yield from (f" interface {port}", "  address-family ipv4 unicast", "   metric 100", "  !", " !")
    yield from ("!", "rsvp")
    for port in ports:
        yield from (f" interface {port}", "  bandwidth percentage 100", " !")
    yield from ("!", "mpls traffic-eng", *(f" interface {port}\n !" for port in ports), "!", "end")
