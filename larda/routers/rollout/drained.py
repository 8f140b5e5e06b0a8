"""The links that a what-if takes out, which stay up until the rollout has moved every LSP off them."""

from dataclasses import replace

from larda.network.deployed import DeployedState
from larda.network.model import Network


def with_drained_links(today: Network, deployed: DeployedState) -> Network:
    """Return the network during the rollout. Today's routers and links come first, so they keep their numbers."""
    if not deployed.drained_links:
        return today
    then = deployed.network
    routers = (*today.routers, *(router for router in then.routers if router.name not in today.router_names))
    position = {router.name: index for index, router in enumerate(routers)}
    router_now = [position[name] for name in then.router_names]
    link_now = {link: index for index, link in enumerate(deployed.drained_links, len(today.links))}
    drained = (then.links[link] for link in deployed.drained_links)
    links = (*today.links, *(replace(link, a=router_now[link.a], b=router_now[link.b]) for link in drained))

    # Today's network has the operator's LSPs on other paths, but until they move they hold room here too.
    hops = []
    for lsp in then.existing:
        for direction in then.directions_along(lsp.src, lsp.links):
            if direction // 2 in link_now:
                src = router_now[then.direction_tail[direction]]
                dst = router_now[then.direction_head[direction]]
                hops.append(replace(lsp, src=src, dst=dst, links=(link_now[direction // 2],)))
    return replace(today, routers=routers, links=links, existing=(*today.existing, *hops))
