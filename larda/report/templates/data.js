// The plan: a line of JSON, and after it the changes of load in each failure as 16-bit numbers.
async function loadPlan() {
  const deflated = Uint8Array.from(atob(DEFLATED), (character) => character.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const lineEnd = bytes.indexOf(10);
  const plan = JSON.parse(new TextDecoder().decode(bytes.subarray(0, lineEnd)));
  const changes = new Int16Array(bytes.slice(lineEnd + 1).buffer);
  const arcCount = plan.arcs.length;
  const arcsPerLink = arcCount / plan.links.length;

  plan.routers = plan.routers.map(([name, x, y], index) => ({ name, x, y, index }));
  plan.arcs.forEach((arc, index) => Object.assign(arc, { index, link: plan.links[Math.floor(index / arcsPerLink)] }));
  plan.links.forEach((link, index) => {
    link.index = index;
    link.arcs = plan.arcs.slice(index * arcsPerLink, (index + 1) * arcsPerLink);
  });
  plan.failures.forEach((failure, index) => Object.assign(failure, { index, label: `${failure.kind} ${failure.name}` }));
  plan.failuresWithLoads?.forEach((index, row) => {
    plan.failures[index].changes = changes.subarray(row * arcCount, (row + 1) * arcCount);
  });
  plan.lsps = plan.lsps
    .map(([name, ct, pair, kbps, path, backup, why, isDetour]) => ({ name, ct, pair, kbps, path, backup, why, isDetour }))
    .sort((one, other) => other.kbps - one.kbps);
  return plan;
}

const routersOf = (plan, pair) => [Math.floor(pair / plan.routers.length), pair % plan.routers.length].map((index) => plan.routers[index]);
const pairName = (plan, pair) => routersOf(plan, pair).map((router) => router.name).join(" > ");

function isDown(plan, link, failure) {
  if (failure.kind === "srlg") return link.srlgs.includes(failure.name);
  if (failure.kind === "node") return link.ends.some((end) => plan.routers[end].name === failure.name);
  return link.name === failure.name;
}

const percentIn = (arc, failure) => arc.percent + (failure?.changes?.[arc.index] ?? 0);
