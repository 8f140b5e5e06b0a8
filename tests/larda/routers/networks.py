"""Small projects whose routers have all that CLI configs need."""

import pandas as pd

import larda
from tests.support import project

PLATFORMS = ("iosxr", "junos", "sros", "vrp")
TWO_CLASSES = [{"ct": 0, "name": "data", "bc_percent": 100}, {"ct": 1, "name": "voice", "bc_percent": 40}]


def classes_numbered(*cts, **keys):
    return [{"ct": ct, "name": f"class{ct}", "bc_percent": 100 - 10 * ct, **keys} for ct in cts]


def link(name, a, b, mbps, cost=1, **columns):
    return {"name": name, "a": a, "b": b, "capacity_mbps": mbps, "cost": cost, "gamma": 1, **columns}


def wired(folder, platform, links, demands, classes=TWO_CLASSES, routes=(), nodes=None, **sections):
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
    links_text, nodes_text = (pd.DataFrame(table).to_csv(index=False) for table in (rows, routers))
    return project(folder, links_text, demands, classes=classes, nodes=nodes_text, **sections)


def planned(config, baseline=None):
    return larda.redimension(config, baseline=baseline.folder if baseline else "none", out=config.parent / "plan")
