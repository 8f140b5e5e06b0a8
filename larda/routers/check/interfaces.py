"""Where a router's interfaces and their BCs differ from the plan's."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, zip_longest

from larda.routers.parts import Interface
from larda.routers.saved import model
from larda.routers.state import State


def interface_differences(state: State, router: str, held: model.SavedRouter) -> Iterator[str]:
    by_folded_name = {name.casefold(): own for name, own in held.interfaces.items()}
    for planned in state.interfaces[router]:
        names = (planned.name.casefold(), f"{planned.name}.0" if held.platform == "junos" else "")
        own = held.interfaces.get(planned.name) or next(filter(None, map(by_folded_name.get, names)), None)
        link = state.network.links[state.network.arc_link[planned.arc]]
        address = link.a_address if state.network.router_names[link.a] == router else link.b_address
        if own:
            found = [*_state_differences(own, address, held), *_bc_differences(state, planned, own, held)]
        else:
            # Under plain TE larda writes no line for an interface of SR OS.
            found = [] if held.platform == "sros" and not (planned.is_ds_te or held.interfaces) else ["is missing"]
        yield from (f"interface {planned.name} (link {planned.link}) {difference}." for difference in found)


def _state_differences(own: model.Interface, address: str | None, held: model.SavedRouter) -> Iterator[str]:
    if not own.is_up:
        yield "is shut down"
    # Turning RSVP on is not among larda's lines for VRP.
    if not own.runs_rsvp and (held.platform != "vrp" or own.addresses or own.is_unnumbered):
        yield "does not run RSVP"
    addresses = [str(stated.ip) for stated in own.addresses]
    others_have_one = any(other.addresses and other.runs_rsvp for other in held.interfaces.values())
    if address and address not in addresses and (addresses or others_have_one):
        yield f"has {f'the address {addresses[0]}' if addresses else 'no address'}, and the plan has {address}"


def _bc_differences(state: State, planned: Interface, own: model.Interface, held: model.SavedRouter) -> Iterator[str]:
    reservable_kbps = own.reservable.kbps(own.rate_kbps) if own.reservable else None
    if held.platform == "sros":
        yield from _percent_differences(planned, own)
        return
    if reservable_kbps != planned.reservable_kbps:
        stated = "no known bandwidth" if reservable_kbps is None else f"{reservable_kbps:,} kbit/s"
        yield f"may reserve {stated}, and the plan has {planned.reservable_kbps:,} kbit/s"
    if held.platform == "junos":
        yield from _queue_differences(state, planned, own)
        return
    if planned.is_ds_te and own.bc_model not in (None, planned.bc_model):
        yield f"has BCs of {own.bc_model}, and the plan has {planned.bc_model}"
    base_kbps = reservable_kbps if held.platform == "vrp" else own.rate_kbps
    bcs_kbps = [bc.kbps(base_kbps) or 0 for bc in own.bcs]
    # A BC of a class type that no TE class has admits nothing.
    count = max((ct + 1 for ct, _ in state.te_classes), default=1)
    is_bc0_told = held.platform != "vrp" and planned.bc_model == "rdm" and own.bcs[:1] == (own.reservable,)
    if own.reservable or held.platform == "vrp":
        yield from _unequal(bcs_kbps[: max(count, len(planned.bcs_kbps))], planned.bcs_kbps, " kbit/s", is_bc0_told)


def _percent_differences(planned: Interface, own: model.Interface) -> Iterator[str]:
    reservable_kbps = (own.reservable or model.Limit(100, is_percent=True)).kbps(own.rate_kbps)
    if own.reservable and not own.rate_kbps and own.reservable.value < 100 and not own.addresses:
        yield f"has a subscription of {own.reservable.value:g}%, which the plan does not set"
    elif reservable_kbps is not None and reservable_kbps < planned.capacity_kbps and not own.port.is_guess:
        yield f"may reserve {reservable_kbps:,} kbit/s, and the plan has {planned.capacity_kbps:,} kbit/s"
    if planned.is_ds_te:
        shares = planned.shares_percent
        percents = list(accumulate(reversed(shares)))[::-1] if planned.bc_model == "rdm" else shares
        yield from _unequal([int(bc.value) for bc in own.bcs], percents, "%", skips_first=False)


def _unequal(held: Sequence[int], planned: Sequence[int], unit: str, skips_first: bool) -> Iterator[str]:
    for bc, (own, wanted) in enumerate(zip_longest(held, planned, fillvalue=0)):
        if own != wanted and (bc or not skips_first):
            yield f"has BC{bc} {own:,}{unit}, and the plan has {wanted:,}{unit}"


def _queue_differences(state: State, planned: Interface, own: model.Interface) -> Iterator[str]:
    """Junos has its BCs in the schedulers, and those are compared only if the plan writes them."""
    is_format_1 = state.plan.summary.router_setup is None
    for queue, kbps in zip(
        planned.queues, planned.shares_kbps if is_format_1 else planned.queue_rates_kbps, strict=False
    ):
        if (held_kbps := own.queue_rates_kbps.get(queue, 0)) != kbps:
            yield f"has {held_kbps:,} kbit/s for the queue {queue}, and the plan has {kbps:,} kbit/s"
