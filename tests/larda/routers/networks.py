"""Small projects whose routers have all that CLI configs need."""

import pandas as pd

import larda
from tests.support import project

PLATFORMS = ("iosxe", "iosxr", "junos", "sros", "vrp")
MARKS = [{}, {"dscp": [46], "forwarding_class": "voice"}, {"dscp": [10], "forwarding_class": "business"}]
TWO_CLASSES = [{"ct": 0, "name": "data", "bc_percent": 100}, {"ct": 1, "name": "voice", "bc_percent": 40}]


def classes_numbered(*cts, **keys):
    return [{"ct": ct, "name": f"class{ct}", "bc_percent": 100 - 10 * ct, **keys} for ct in cts]


def platforms_with(class_count):
    return PLATFORMS[2:] if class_count > 2 else PLATFORMS


def marked(classes, **keys):
    """CT1 is voice and CT2 is business, as the emulators' packets are."""
    return [own | MARKS[own["ct"]] | keys for own in classes]


def link(name, a, b, mbps, cost=1, **columns):
    return {"name": name, "a": a, "b": b, "capacity_mbps": mbps, "cost": cost, "gamma": 1, **columns}


def wired(folder, platform, links, demands, classes=TWO_CLASSES, routes=(), nodes=None, lsps=(), **sections):
    """Write a project. Interfaces and addresses follow a link's place in the list; `nodes` overrides by name."""
    rows = [
        {f"{end}_interface": f"xe-0/{side}/{index}.0" for side, end in enumerate("ab")}
        | {f"{end}_address": f"10.1.{index}.{side}" for side, end in enumerate("ab")}
        | row
        for index, row in enumerate(links)
    ]
    routers = [
        {"name": name, "router_id": f"10.0.0.{index}", "platform": platform} | (nodes or {}).get(name, {})
        for index, name in enumerate(sorted({row[end] for row in links for end in "ab"}), 1)
    ]
    if routes:
        folder.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(routes, columns=["ct", "src", "dst", "links"]).to_csv(folder / "routes.csv", index=False)
        sections["network"] = sections.get("network", {}) | {"routes": "routes.csv"}
    if lsps:
        folder.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(lsps, dtype=object).to_csv(folder / "lsps.csv", index=False)
        sections["network"] = sections.get("network", {}) | {"lsps": "lsps.csv"}
    links_text, nodes_text = (pd.DataFrame(table).to_csv(index=False) for table in (rows, routers))
    return project(folder, links_text, demands, classes=classes, nodes=nodes_text, **sections)


def planned(config, baseline=None):
    return larda.redimension(config, baseline=baseline.folder if baseline else "none", out=config.parent / "plan")


def codes(plan):
    return [concern.code for concern in plan.summary.concerns]


def existing(name, src, dst, mbps, links, action="keep", tunnel=12, **columns):
    given = {"name": name, "src": src, "dst": dst, "bandwidth_mbps": mbps, "links": links, "action": action}
    return given | {"tunnel": tunnel, **columns}


def mixed(platforms=PLATFORMS, mbps=100):
    """A ring with a router of each platform, named after it: the keys `links` and `nodes` of `wired`."""
    links = [link(f"{a}-{b}", a, b, mbps) for a, b in zip(platforms, [*platforms[1:], platforms[0]], strict=True)]
    return {"platform": None, "links": links, "nodes": {name: {"platform": name} for name in platforms}}


def full_mesh(mbps_by_ct, platforms=PLATFORMS):
    return [(ct, a, b, mbps) for ct, mbps in enumerate(mbps_by_ct) for a in platforms for b in platforms if a != b]
