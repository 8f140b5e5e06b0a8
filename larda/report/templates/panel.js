const PANEL_ROWS = 200;

// Children that are strings become text, so no name is ever read as markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

const pick = (text, onclick) => element("button", { className: "pick", onclick }, text);
const paragraph = (...children) => element("p", {}, ...children);
const mbps = (kbps) => (kbps / 1000).toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: kbps < 100 ? 3 : 1 });
const count = (number) => number.toLocaleString("en");

function smallTable(header, rows) {
  const line = (tag) => (cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  const table = element("table", {}, element("thead", {}, line("th")(header)), element("tbody", {}, rows.map(line("td"))));
  table.dataset.labels = 1;
  return table;
}

function dollBar([name, loadKbps, bcKbps], capacityKbps) {
  const part = (kind, kbps) => element("i", { className: kind, style: `width: ${100 * kbps / Math.max(capacityKbps, 1)}%` });
  const words = element("span", {}, element("span", {}, name), `${mbps(loadKbps)} of ${mbps(bcKbps)}`);
  return element("div", { className: "doll" }, words, element("div", {}, part("bc", bcKbps), part("load", loadKbps)));
}

class Panel {
  constructor(plan) {
    this.plan = plan;
    this.map = new NetworkMap(plan, (link) => this.link(link), (router) => this.router(router));
    this.box = document.getElementById("panel");
    this.chooser = document.getElementById("failure");
    this.failures = new Map(plan.failures.map((failure) => [failure.label, failure]));
  }

  show(title, parts, { failure = null, primary = [], backup = [] } = {}) {
    this.box.replaceChildren(element("h3", {}, title), ...parts.flat().filter(Boolean));
    this.box.scrollTop = 0;
    this.chooser.value = failure?.index ?? "";
    this.map.colour(failure);
    this.map.mark(primary, backup);
  }

  lspList(lsps) {
    const name = (lsp) => element("span", {}, pick(lsp.name, () => this.pair(lsp.pair, lsp)), lsp.isDetour ? " (detour)" : "");
    const rest = lsps.length > PANEL_ROWS && paragraph(`These are the largest ${PANEL_ROWS} of ${count(lsps.length)}.`);
    const rows = lsps.slice(0, PANEL_ROWS).map((lsp) => [name(lsp), lsp.ct, mbps(lsp.kbps)]);
    return rows.length ? [smallTable(["LSP", "CT", "Mbit/s"], rows), rest] : [];
  }

  failureButton(text, label) {
    return this.failures.has(label) && pick(text, () => this.failure(this.failures.get(label)));
  }

  start() {
    const detours = this.plan.lsps.filter((lsp) => lsp.isDetour);
    const among = this.plan.isWhole ? "" : " in this file";
    this.show(`LSPs${among} that take a detour: ${count(detours.length)}`, [
      paragraph("Click a link, a router or an LSP. Or search for a pair, by the names of its two routers."),
      this.lspList(detours),
    ]);
  }

  link(link) {
    const lsps = this.plan.lsps.filter((lsp) => lsp.path.includes(link.index));
    const arcs = link.arcs.flatMap((arc) => [
      element("h4", {}, arc.ends),
      paragraph(`${arc.facts.join(". ")}. `, this.failureButton("Show that", arc.worst)),
      ...arc.dolls.map((doll) => dollBar(doll, link.kbps)),
    ]);
    this.show(`Link ${link.name}`, [
      paragraph(this.failureButton("What if it fails?", `link ${link.name}`)),
      link.buy && paragraph(`To buy: ${link.buy.map((lines) => lines.join(", ")).join("; ")}`),
      arcs,
      element("h4", {}, `${count(link.lsps)} of the plan's LSPs cross it`),
      !this.plan.isWhole && paragraph(`This file has ${count(lsps.length)} of them; larda explain has all.`),
      this.lspList(lsps),
    ], { primary: [link.index] });
  }

  router(router) {
    const lsps = this.plan.lsps.filter((lsp) => routersOf(this.plan, lsp.pair)[0] === router);
    const links = this.plan.links.filter((link) => link.ends.includes(router.index));
    this.show(`Router ${router.name}`, [
      paragraph(this.failureButton("What if it fails?", `node ${router.name}`)),
      paragraph("Links: ", this.linkButtons(links.map((link) => link.index))),
      element("h4", {}, `LSPs${this.plan.isWhole ? "" : " in this file"} that start here`),
      this.lspList(lsps),
    ], { primary: links.map((link) => link.index) });
  }

  failure(failure) {
    const rising = this.plan.arcs
      .filter((arc) => percentIn(arc, failure) > arc.percent && !isDown(this.plan, arc.link, failure))
      .sort((one, other) => percentIn(other, failure) - percentIn(one, failure));
    const name = (arc) => element("span", {}, pick(arc.link.name, () => this.link(arc.link)), ` ${arc.ends}`);
    const rows = rising.slice(0, PANEL_ROWS).map((arc) => [name(arc), `${arc.percent}%`, `${percentIn(arc, failure)}%`]);
    const loads = failure.changes
      ? "The map shows what each link is asked for, before any backup is refused."
      : "The loads after it are not in this file; larda explain has them.";
    this.show(`If ${failure.label} fails`, [
      paragraph(failure.text),
      paragraph(loads),
      rows.length > 0 && smallTable(["Takes its load", "Before", "After"], rows),
    ], { failure });
  }

  linkButtons(path) {
    return path.map((index) => this.plan.links[index]).flatMap((link) => [pick(link.name, () => this.link(link)), " "]);
  }

  pair(pair, chosen) {
    const lsps = this.plan.lsps.filter((lsp) => lsp.pair === pair).sort((one, other) => (other === chosen) - (one === chosen));
    const demands = this.plan.demands.filter(([own]) => own === pair).map(([, ct, ...kbps]) => [`CT${ct}`, ...kbps.map(mbps)]);
    const parts = lsps.slice(0, PANEL_ROWS).flatMap((lsp) => [
      element("h4", {}, pick(lsp.name, () => this.pair(pair, lsp)), ` CT${lsp.ct}, ${mbps(lsp.kbps)} Mbit/s`),
      paragraph(this.plan.reasons[lsp.why]),
      paragraph(element("span", { className: "key primary" }, "Path: "), this.linkButtons(lsp.path)),
      paragraph(element("span", { className: "key backup" }, "Backup: "), lsp.backup.length ? this.linkButtons(lsp.backup) : "none"),
    ]);
    const absent = this.plan.isWhole ? "It has no demand." : "It is not in this file; larda explain has every pair.";
    const traffic = demands.length ? smallTable(["Mbit/s", ...this.plan.trafficColumns], demands) : paragraph(absent);
    this.show(pairName(this.plan, pair), [traffic, parts], { primary: lsps[0]?.path, backup: lsps[0]?.backup });
  }

  // Two routers in a row are a pair; a name may end in what parts them, so every gap is tried. Anything else is sought
  // in all names.
  search(query) {
    const text = query.trim().toLowerCase();
    if (!text) return this.start();
    const pairs = [...text.matchAll(/(?=(\s*(?:-?>|,)\s*|\s+to\s+|\s+|-))/g)].flatMap((gap) => {
      const [sources, destinations] = [text.slice(0, gap.index), text.slice(gap.index + gap[1].length)].map((part) => this.routersCalled(part));
      return sources.flatMap((src) => destinations.filter((dst) => dst !== src).map((dst) => src.index * this.plan.routers.length + dst.index));
    });
    const has = (thing) => thing.name.toLowerCase().includes(text);
    const found = [
      ...this.plan.links.filter(has).map((link) => [link.name, "link", () => this.link(link)]),
      ...this.plan.routers.filter(has).map((router) => [router.name, "router", () => this.router(router)]),
      ...[...new Set(pairs)].slice(0, PANEL_ROWS).map((pair) => [pairName(this.plan, pair), "pair", () => this.pair(pair)]),
      ...this.plan.lsps.filter(has).slice(0, PANEL_ROWS).map((lsp) => [lsp.name, "LSP", () => this.pair(lsp.pair, lsp)]),
    ];
    const exact = found.length === 1 ? found[0] : found.find(([name]) => name.toLowerCase() === text);
    if (exact) return exact[2]();
    const rows = found.slice(0, PANEL_ROWS).map(([name, kind, open]) => [pick(name, open), kind]);
    this.show(found.length ? "Found" : "Nothing in this file has that name", [rows.length > 0 && smallTable(["Name", "Kind"], rows)]);
  }

  routersCalled(text) {
    const starting = this.plan.routers.filter((router) => text && router.name.toLowerCase().startsWith(text));
    const exact = starting.filter((router) => router.name.length === text.length);
    return exact.length ? exact : starting;
  }
}
