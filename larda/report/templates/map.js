const SVG = "http://www.w3.org/2000/svg";
const MARGIN = 60;
const MAX_LABELS = 60;
// In pixels, as report.css sets the type. Measuring each label at every step of a zoom would be slow.
const LETTER_WIDTH = 7.2;
const LINE_HEIGHT = 13;
const ON_THE_LINK = [{ top: -LINE_HEIGHT / 2, dy: "0" }];
const ABOVE_OR_BELOW = [{ top: -1.5 * LINE_HEIGHT, dy: "-.7em" }, { top: 0.6 * LINE_HEIGHT, dy: "1.5em" }];

function shape(tag, attributes, text = "") {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function purchaseLabel({ curve: [, , x, y], buy }) {
  const label = shape("text", { x, y, class: "buy" });
  label.append(...buy.flat().map((line, index) => shape("tspan", { x, dy: index ? "1.1em" : "0" }, line)));
  return label;
}

// Where a label of these lines may be drawn: in pixels, from its place on the map.
function labelled(text, lines, places) {
  const [x, y] = ["x", "y"].map((axis) => +text.getAttribute(axis));
  const halfWidth = LETTER_WIDTH * Math.max(...lines.map((line) => line.length)) / 2;
  return { text, x, y, halfWidth, height: LINE_HEIGHT * lines.length, places };
}

// Show each label at its first place that covers none before it. Zooming in makes room for the rest.
function showWithoutOverlap(labels, unit) {
  const shown = [];
  for (const label of labels) {
    const boxes = label.places.map(({ top, dy }) => ({ ...label, top: label.y / unit + top, dy }));
    const free = boxes.find((box) => !shown.some((other) => overlap(box, other, unit)));
    if (free) shown.push(free);
  }
  for (const { text, dy } of shown) {
    text.setAttribute("dy", dy);
    text.classList.remove("covered");
  }
}

function overlap(one, other, unit) {
  return Math.abs(one.x - other.x) / unit < one.halfWidth + other.halfWidth
    && one.top < other.top + other.height && other.top < one.top + one.height;
}

class NetworkMap {
  constructor(plan, onLink, onRouter) {
    this.plan = plan;
    this.svg = document.getElementById("network");
    const [width, height] = ["x", "y"].map((axis) => Math.max(...plan.routers.map((router) => router[axis])) + 2 * MARGIN);
    this.whole = { x: -MARGIN, y: -MARGIN, width, height };
    this.marks = shape("g", {});
    const largest = Math.max(1, ...plan.links.map((link) => link.kbps));
    this.lines = plan.links.map((link) => shape("polyline", {
      points: link.curve.join(" "), class: "link", style: `--width: ${2 + 4 * Math.sqrt(link.kbps / largest)}px`,
    }));
    const targets = plan.links.map((link) => this.target(link, onLink));
    const bought = plan.links.filter((link) => link.buy);
    const halos = bought.map((link) => shape("polyline", { points: link.curve.join(" "), class: "bought" }));
    this.prices = bought.map((link) => labelled(purchaseLabel(link), link.buy.flat(), ON_THE_LINK));
    this.dots = plan.routers.map((router) => this.dot(router, onRouter));
    this.names = plan.routers.map(({ x, y, name }) => labelled(shape("text", { x, y }, name), [name], ABOVE_OR_BELOW));
    this.texts = [...this.names, ...this.prices].map((label) => label.text);
    this.svg.append(...halos, this.marks, ...this.lines, ...targets, ...this.dots, ...this.texts);
    this.listen();
    this.colour(null);
    this.look(this.whole);
  }

  target(link, onLink) {
    const target = shape("polyline", { points: link.curve.join(" "), class: "target", "data-link": link.name });
    target.append(shape("title", {}, link.name));
    target.addEventListener("click", () => this.wasDragged || onLink(link));
    return target;
  }

  dot(router, onRouter) {
    const dot = shape("circle", { cx: router.x, cy: router.y });
    dot.append(shape("title", {}, router.name));
    dot.addEventListener("click", () => this.wasDragged || onRouter(router));
    return dot;
  }

  colour(failure) {
    for (const link of this.plan.links) {
      const percent = Math.max(...link.arcs.map((arc) => percentIn(arc, failure)));
      const line = this.lines[link.index];
      line.style.stroke = (BANDS.find(([top]) => percent <= top) ?? BANDS.at(-1))[1];
      line.classList.toggle("unbuilt", !link.kbps);
      line.classList.toggle("down", Boolean(failure && isDown(this.plan, link, failure)));
    }
  }

  mark(primary = [], backup = []) {
    const halo = (kind) => (index) => shape("polyline", { points: this.plan.links[index].curve.join(" "), class: kind });
    this.marks.replaceChildren(...backup.map(halo("backup")), ...primary.map(halo("primary")));
  }

  look(view) {
    this.view = view;
    const { x, y, width, height } = view;
    this.svg.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
    const unit = Math.max(width / this.svg.clientWidth, height / this.svg.clientHeight);
    const [halfWidth, halfHeight] = [this.svg.clientWidth, this.svg.clientHeight].map((pixels) => unit * pixels / 2);
    const isInView = (at) => Math.abs(at.x - x - width / 2) < halfWidth && Math.abs(at.y - y - height / 2) < halfHeight;
    const [names, prices] = [this.names, this.prices].map((labels) => labels.filter(isInView));
    const room = this.svg.clientWidth / 640;
    const scale = Math.min(1, 7 * room / Math.sqrt(names.length + 1));
    this.svg.style.setProperty("--unit", unit);
    this.svg.style.setProperty("--scale", scale);
    for (const dot of this.dots) dot.setAttribute("r", 5 * scale * unit);
    const upTo = (labels, most) => (labels.length > most * room ** 2 ? [] : labels);
    for (const text of this.texts) text.classList.add("covered");
    showWithoutOverlap([...upTo(prices, MAX_LABELS / 4), ...upTo(names, MAX_LABELS)], unit);
  }

  zoom(factor, at = { x: this.view.x + this.view.width / 2, y: this.view.y + this.view.height / 2 }) {
    const { x, y, width, height } = this.view;
    const share = Math.min(Math.max(1 / factor, this.whole.width / 60 / width), this.whole.width / width);
    this.look({ x: at.x + (x - at.x) * share, y: at.y + (y - at.y) * share, width: width * share, height: height * share });
  }

  pointAt(event) {
    return new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
  }

  listen() {
    const { svg } = this;
    const pointers = new Map();
    const apart = ([one, other]) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
    document.getElementById("zoom-in").onclick = () => this.zoom(1.6);
    document.getElementById("zoom-out").onclick = () => this.zoom(1 / 1.6);
    document.getElementById("zoom-all").onclick = () => this.look(this.whole);
    svg.addEventListener("dblclick", (event) => this.zoom(2, this.pointAt(event)));
    // Without Ctrl, which a touchpad's pinch also sets, the wheel scrolls the page.
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-30, Math.min(event.deltaY, 30)) / 100), this.pointAt(event));
    }, { passive: false });
    svg.addEventListener("pointerdown", (event) => {
      pointers.set(event.pointerId, event);
      this.wasDragged = false;
    });
    svg.addEventListener("pointermove", (event) => {
      const before = pointers.get(event.pointerId);
      if (!before || (!this.wasDragged && apart([before, event]) < 4)) return;
      const span = pointers.size === 2 && apart([...pointers.values()]);
      pointers.set(event.pointerId, event);
      this.wasDragged = true;
      if (span) return this.zoom(apart([...pointers.values()]) / span, this.pointAt(event));
      const [from, to] = [before, event].map((own) => this.pointAt(own));
      this.look({ ...this.view, x: this.view.x + from.x - to.x, y: this.view.y + from.y - to.y });
    });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => pointers.delete(event.pointerId));
    addEventListener("resize", () => this.look(this.view));
  }
}
