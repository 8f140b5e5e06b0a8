"""A router that is driven from the neutral JSON. Its hops are link names."""

import json

from tests.larda.routers.emulator.router import Lsp, require


class Neutral:
    def __init__(self):
        self.modes, self.te_classes, self.priorities = set(), {}, {}
        self.foreign, self.is_live, self.is_mam, self.standby_reserves = {}, False, False, False
        self.interfaces, self.tunnels, self._tunnel_priorities = {}, {}, {}

    def set_up(self, text):
        """Take the one-time part of a full file."""
        content = json.loads(text)
        self.modes = {"ietf", content["bandwidth_model"]} if content["te_classes"] else set()
        self.is_mam = content["bandwidth_model"] == "mam"
        self.standby_reserves = content["platform"] in ("iosxr", "iosxe")
        self.te_classes = _by_index(content["te_classes"])
        self.priorities = {c["ct"]: (c["setup_priority"], c["hold_priority"]) for c in content["classes"]}

    def load(self, text):
        content = json.loads(text)
        require(content["format_version"] == 1, "unknown format")
        if "step" in content and (change := content.get("te_classes")):
            require(self.te_classes == _by_index(change["before"]), "the old TE-class map is another")
            self.te_classes = _by_index(change["after"])
            self.modes = {"ietf", "mam" if self.is_mam else "rdm"} if self.te_classes else set()
        for section, entries, key_of in (
            ("interfaces", self.interfaces, lambda entry: (entry["link"], entry["interface"])),
            ("lsps", self.tunnels, lambda entry: entry["name"]),
        ):
            changes = (
                content[section] if "step" in content else [{"before": None, "after": e} for e in content[section]]
            )
            for change in changes:
                require(change["before"] != change["after"], f"{change} changes nothing")
                if section == "lsps" and not change["after"] and change["before"]["name"] in self.foreign:
                    del self.foreign[change["before"]["name"]]
                elif before := change["before"]:
                    require(entries.pop(key_of(before), None) == _settings(before), f"{before} is not configured")
            for change in changes:
                if after := change["after"]:
                    require(key_of(after) not in entries, f"{after} is configured already")
                    entries[key_of(after)] = _settings(after)
                    if section == "lsps" and not change["before"]:
                        self._tunnel_priorities[after["name"]] = self.priorities[after["ct"]]
        require(len({lsp["tunnel"] for lsp in self.tunnels.values()}) == len(self.tunnels), "two LSPs share a number")

    def rename_links(self, names):
        self.interfaces = {
            (names[link], interface): entry | {"link": names[link]}
            for (link, interface), entry in self.interfaces.items()
        }
        for tunnel in self.tunnels.values():
            tunnel |= {key: [names[link] for link in tunnel[key]] for key in ("path", "backup_path")}

    def configuration(self):
        return {"interfaces": self.interfaces, "lsps": self.lsps()}

    def bcs_bps(self, interface, port_bps):
        """A BC that the file leaves out equals the next one, since it covers the same classes."""
        entries = [entry for key, entry in self.interfaces.items() if interface and interface in (key, key[1])]
        if len(entries) != 1:
            return None
        bcs = entries[0]["bc_kbps"]
        own = (next((bcs[f"bc{c}"] for c in range(ct, 8) if f"bc{c}" in bcs), 0) for ct in range(8))
        return (*(1000 * kbps for kbps in own), float("inf"))

    def models_used(self):
        return {"ietf" for tunnel in self.tunnels.values() if tunnel["ct"]}

    def lsps(self):
        return {
            name: Lsp(
                *(t["tunnel"], t["dst"], t["ct"], 1000 * t["bandwidth_kbps"], self._tunnel_priorities[name]),
                *(tuple(t["path"]), tuple(t["backup_path"]), t["bandwidth_kbps"], True),
                1000 * t["bandwidth_kbps"] * self.standby_reserves if t.get("is_standby") else None,
            )
            for name, t in self.tunnels.items()
        }


def _settings(entry):
    return {
        key: value for key, value in entry.items() if key not in ("neighbour", "capacity_kbps") and value is not False
    }


def _by_index(te_classes):
    return {index: (entry["ct"], entry["priority"]) for index, entry in enumerate(te_classes)}
