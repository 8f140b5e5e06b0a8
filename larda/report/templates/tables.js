const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const asNumber = (text) => parseFloat(text.replaceAll(",", "")) || 0;

for (const grid of document.querySelectorAll(".grid")) {
  const table = grid.querySelector("table");
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];

  grid.querySelector("input")?.addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/);
    for (const row of body.rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });

  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    const compare = column < table.dataset.labels ? byName : (a, b) => asNumber(a) - asNumber(b);
    headings.forEach((other) => { other.ariaSort = null; });
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const text = (row) => row.cells[column].textContent;
    body.append(...[...body.rows].sort((a, b) => sign * compare(text(a), text(b))));
  }));
}
