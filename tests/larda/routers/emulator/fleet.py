"""All the routers of a plan, loaded from its folder."""

import json

from tests.larda.routers.emulator.iosxe import IosXe
from tests.larda.routers.emulator.iosxr import IosXr
from tests.larda.routers.emulator.junos import Junos
from tests.larda.routers.emulator.neutral import Neutral
from tests.larda.routers.emulator.router import Lsp
from tests.larda.routers.emulator.sros import SrOs
from tests.larda.routers.emulator.vrp import Vrp

DIALECTS = {"iosxe": IosXe, "iosxr": IosXr, "junos": Junos, "sros": SrOs, "vrp": Vrp}
CLI_ENDINGS = (".cfg", ".scheduler-needs-lab-check.cfg")


def stems(plan):
    """What each router's files are called."""
    files = (plan.folder / "configs").glob("*.json")
    return {json.loads(file.read_text("utf-8"))["router"]: file.stem for file in files}


def blank_routers(plan, neutral=False):
    """By name. A router reads CLI where the plan has that for it, and otherwise JSON."""
    stem_of = stems(plan)
    routers = {
        row["name"]: DIALECTS[row["platform"]]()
        if not neutral and (plan.folder / "configs" / f"{stem_of[row['name']]}.cfg").exists()
        else Neutral()
        for row in plan.tables["routers"].to_pylist()
    }
    for router in routers.values():
        if isinstance(router, Junos):
            classes = plan.summary.settings["classes"]
            router.queues |= {c["forwarding_class"]: c["ct"] for c in classes if c.get("forwarding_class")}
    return routers


def existing_lsps(plan):
    table = plan.tables.get("existing_lsps")
    return [] if table is None else table.to_pylist()


def add_existing_lsps(routers, rows):
    """Give routers the operator's own LSPs, whose hops are link names."""
    for row in rows:
        priorities = row["setup_priority"], row["hold_priority"]
        given = row["tunnel"], row["dst"], row["ct"], 1000 * row["bandwidth_kbps"], priorities, tuple(row["path"])
        routers[row["src"]].foreign[row["name"]] = Lsp(*given, (), None, True, is_foreign=True)


def live_routers(plan, neutral=False):
    """The routers before a first plan: with the existing LSPs, and with DS-TE only if the config states a map."""
    routers = blank_routers(plan, neutral)
    stated = plan.summary.settings["routers"]["te_classes"]
    for name, router in routers.items():
        if isinstance(router, Neutral):
            set_up(router, plan, stems(plan)[name])
        router.is_live = True
        router.modes = {"ietf", plan.summary.settings["network"]["bc_model"]} if stated else set()
        if stated or isinstance(router, Neutral):
            router.te_classes = dict(enumerate(map(tuple, stated)))
    add_existing_lsps(routers, existing_lsps(plan))
    return routers


def set_up(router, plan, stem):
    """Apply the one-time part of a plan."""
    if isinstance(router, Neutral):
        router.set_up((plan.folder / "configs" / f"{stem}.json").read_text("utf-8"))
    else:
        router.load((plan.folder / "configs" / f"{stem}.one-time.cfg").read_text("utf-8"))


def load(router, folder, stem):
    endings = CLI_ENDINGS if folder.name == "configs" else (".one-time.cfg", *CLI_ENDINGS)
    for ending in (".json",) if isinstance(router, Neutral) else endings:
        if (file := folder / f"{stem}{ending}").exists():
            try:
                router.load(file.read_text("utf-8"))
            except AssertionError as error:
                error.add_note(f"in {file}")
                raise


def configured_routers(plan, neutral=False):
    routers = blank_routers(plan, neutral)
    add_existing_lsps(routers, [row for row in existing_lsps(plan) if row["action"] == "keep"])
    for name, stem in stems(plan).items():
        set_up(routers[name], plan, stem)
        load(routers[name], plan.folder / "configs", stem)
    return routers


def rename_links(routers, old, new):
    """Tell the routers that read JSON, and so know links by name, what the new plan calls each label."""
    name_of = {(row["label"], row["src"], row["dst"]): row["link"] for row in new.links.to_pylist()}
    names = {
        row["link"]: name_of.get((row["label"], row["src"], row["dst"]), row["link"]) for row in old.links.to_pylist()
    }
    for router in routers.values():
        if isinstance(router, Neutral):
            router.rename_links(names)
