"""Make the rows of the links file from pairs of interfaces."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from larda.importers.routers.capacity import Capacity, shared_ports
from larda.importers.routers.findings import Findings
from larda.importers.routers.pairing import End, Pair
from larda.network.model import Link
from larda.network.platforms import is_writable_interface
from larda.routers.saved.model import SavedRouter
from larda.routers.saved.names import cell_text

_DEFAULT_ISIS_METRIC = 10
_MAX_ISIS_METRIC = 2**24 - 2


class GroupNames:
    """One name for each admin group or SRLG, since routers agree on its number but may each call it otherwise."""

    def __init__(self, numbers_by_router: Sequence[Mapping[str, int]]) -> None:
        self._numbers = numbers_by_router
        self._names: dict[str, str] = {}
        for numbers in numbers_by_router:
            for name, number in numbers.items():
                is_taken = _word(name) in self._names.values()
                self._names.setdefault(str(number), f"{_word(name)}_{number}" if is_taken else _word(name))

    def of(self, router: int, stated: Iterable[str]) -> set[str]:
        numbers = (str(self._numbers[router].get(name, name)) for name in stated)
        return {self._names.get(number) or _word(number) for number in numbers}


def _word(name: str) -> str:
    return cell_text(name).replace(" ", "_")


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats, in whatever letter case."""
    taken: dict[str, str] = {}
    for stem in names:
        name, number = stem, 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}_{number}"
        taken[name.casefold()] = name
    return list(taken.values())


def link_names(pairs: Sequence[Pair], routers: Sequence[SavedRouter]) -> list[str]:
    """Name a link after its routers, and one of several also after its first interface."""
    ends = [f"{routers[a.router].name}-{routers[b.router].name}" for a, b in pairs]
    uses = Counter(ends)
    named = zip(ends, pairs, strict=True)
    return distinct(_word(own if uses[own] == 1 else f"{own}-{pair.a.interface.name}") for own, pair in named)


def links_of(
    pairs: Sequence[Pair],
    names: Sequence[str],
    capacities: Sequence[Capacity],
    routers: Sequence[SavedRouter],
    findings: Findings,
) -> list[Link]:
    admin_groups = GroupNames([router.admin_group_bits for router in routers])
    srlgs = GroupNames([router.srlg_values for router in routers])
    shared = shared_ports(pairs)
    links = []
    for (a, b), name, capacity in zip(pairs, names, capacities, strict=True):
        groups_a, groups_b = (admin_groups.of(end.router, end.interface.admin_groups) for end in (a, b))
        if groups_a != groups_b:
            findings.about(name, "Where the ends of a link differ in admin groups, it gets those of both.")
        if not a.address:
            capacity.remarks.append("ends paired by name")
            findings.about(
                name,
                "Unnumbered interfaces are taken for a link if their names or descriptions name each other's routers. "
                "Check that against the cabling.",
            )
        ports = [(end.router, end.interface.port.name) for end in (a, b)]
        risks = {_word(f"{routers[router].name}:{port}") for router, port in ports if (router, port) in shared}
        risks |= srlgs.of(a.router, a.interface.srlgs) | srlgs.of(b.router, b.interface.srlgs)
        metric_ab, metric_ba = (_igp_metric(end, routers[end.router]) for end in (a, b))
        if a.interface.metric is None or b.interface.metric is None:
            findings.about(name, "An IGP metric that is not stated follows the reference bandwidth, or else is 10.")
        link = Link(
            name,
            a.router,
            b.router,
            capacity.kbps,
            metric_ab,
            srlgs=tuple(sorted(risks)),
            a_interface=_interface_name(a, routers[a.router], findings),
            b_interface=_interface_name(b, routers[b.router], findings),
            a_address=a.address or None,
            b_address=b.address or None,
            igp_metric_ba=None if metric_ba == metric_ab else metric_ba,
            admin_groups=tuple(sorted(groups_a | groups_b)),
        )
        links.append(link)
    return links


def _igp_metric(end: End, router: SavedRouter) -> int:
    interface = end.interface
    if interface.metric is not None:
        return max(interface.metric, 1)
    if interface.igp == "ospf":
        return min(max(router.ospf_reference_kbps // (interface.rate_kbps or router.ospf_reference_kbps), 1), 65_535)
    if router.isis_reference_kbps and interface.rate_kbps:
        return min(max(router.isis_reference_kbps // interface.rate_kbps, 1), _MAX_ISIS_METRIC)
    return _DEFAULT_ISIS_METRIC


def _interface_name(end: End, router: SavedRouter, findings: Findings) -> str | None:
    if is_writable_interface(router.platform, end.interface.name):
        return end.interface.name
    findings.about(
        end.interface.name,
        "An interface's name with other characters than letters, digits and / . _ : - is left out, so its router "
        "will get only neutral JSON.",
    )
    return None
