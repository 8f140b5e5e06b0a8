"""Join the one-way links of a format into larda's two-way links."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from larda.importers.model import End, Link
from larda.importers.notes import Notes

# Among parallel links, the surest sign that two directions belong together is tried first.
_SIGNS: tuple[Callable[[Link, End, End], Hashable], ...] = (
    lambda arc, near, far: (near.interface, far.interface, arc.capacity_mbps, arc.a.metric, arc.delay_ms),
    lambda arc, near, far: (near.interface, far.interface, arc.capacity_mbps),
    lambda _arc, near, far: (near.interface, far.interface) if near.interface and far.interface else object(),
    lambda arc, _near, _far: arc.capacity_mbps,
    lambda _arc, _near, _far: None,
)


def paired(arcs: Sequence[Link], notes: Notes) -> tuple[Link, ...]:
    """An arc is a link that runs from a to b only. Each link takes the name of its earlier arc."""
    single = dict(enumerate(arcs))
    links: dict[int, Link] = {}
    for sign in _SIGNS:
        waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
        for index, arc in list(single.items()):
            if partners := waiting[arc.b.node, arc.a.node, sign(arc, arc.b, arc.a)]:
                first = partners.popleft()
                links[first] = joined(single.pop(first), single.pop(index), notes)
            else:
                waiting[arc.a.node, arc.b.node, sign(arc, arc.a, arc.b)].append(index)
    for index, arc in single.items():
        if arc.a.node != arc.b.node:
            notes.about(arc.name, "A link with no opposite direction is made two-way, with the same values both ways.")
        links[index] = replace(arc, b=arc.b._replace(metric=arc.a.metric))
    return tuple(links[index] for index in sorted(links))


def joined(forth: Link, back: Link, notes: Notes) -> Link:
    notes.add("The two directions of each link are joined into one two-way link.")
    if forth.capacity_mbps != back.capacity_mbps:
        notes.about(forth.name, "Where the two directions differ in capacity, both get the least that is stated.")
    if forth.delay_ms != back.delay_ms:
        notes.about(forth.name, "Where the two directions differ in delay, both get the longest that is stated.")
    return replace(
        forth,
        b=back.a if back.a.interface else forth.b._replace(metric=back.a.metric),
        capacity_mbps=min((arc.capacity_mbps for arc in (forth, back) if arc.capacity_mbps is not None), default=None),
        delay_ms=max((arc.delay_ms for arc in (forth, back) if arc.delay_ms is not None), default=None),
        srlgs=tuple(sorted({*forth.srlgs, *back.srlgs})),
    )
