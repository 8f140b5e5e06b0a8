loadPlan().then((plan) => {
  const panel = new Panel(plan);
  const key = ([top, colour]) => element("span", { className: "key", style: `--colour: ${colour}` }, top > 100 ? "more" : `${top}%`);
  const toBuy = plan.links.some((link) => link.buy) && element("span", { className: "key bought" }, "to buy");
  document.getElementById("legend").append("Reserved, up to ", ...BANDS.map(key), toBuy || "");
  const leftOut = document.getElementById("left-out");
  leftOut.append(document.getElementById("left-out-text").content);
  leftOut.hidden = !leftOut.textContent;

  panel.chooser.append(...plan.failures.map((failure) => new Option(failure.label, failure.index)));
  panel.chooser.onchange = ({ target }) => (target.value ? panel.failure(plan.failures[target.value]) : panel.start());
  document.getElementById("search").oninput = ({ target }) => panel.search(target.value);

  const openers = {
    link: ([name]) => panel.link(plan.links.find((link) => link.name === name)),
    failure: ([name, kind]) => panel.failure(panel.failures.get(`${kind} ${name}`) ?? panel.failures.get(name)),
    pair: ([name]) => panel.search(name),
  };
  for (const table of document.querySelectorAll("table[data-picks]")) {
    table.addEventListener("click", ({ target }) => {
      if (!target.matches(".pick")) return;
      openers[table.dataset.picks]([...target.closest("tr").cells].map((cell) => cell.textContent.trim()));
      document.getElementById("map").scrollIntoView();
    });
  }
  panel.start();
});
