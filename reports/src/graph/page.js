// Hides the rows that the search does not match, and lights the paths to those that it does.
// The search is kept after the # of the address, so that it can be linked to.
const search = document.getElementById("search");
const count = document.getElementById("count");
const all = (selector) => [...document.querySelectorAll(selector)];
const [rows, nodes, edges] = ["tbody tr", ".node", ".edge"].map(all);
const total = count.textContent;

function show() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const row of rows) {
    const cells = [...row.cells].filter((cell) => cell.className !== "parents");
    const text = cells.map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
  const found = new Set(rows.filter((row) => !row.hidden).map((row) => row.dataset.node));
  const onPath = new Set(found);
  for (const node of onPath) {
    for (const edge of edges) if (edge.dataset.to === node) onPath.add(edge.dataset.from);
  }
  for (const node of nodes) {
    node.classList.toggle("found", found.has(node.dataset.node));
    node.classList.toggle("onpath", onPath.has(node.dataset.node));
  }
  for (const edge of edges) edge.classList.toggle("onpath", onPath.has(edge.dataset.to));
  document.body.classList.toggle("searching", words.length > 0);
  count.textContent = words.length > 0 ? `${found.size} of ${total}` : total;
}

function searchFor(text) {
  search.value = text;
  history.replaceState(null, "", `#${new URLSearchParams({ q: text })}`);
  show();
}

function followAddress() {
  search.value = new URLSearchParams(location.hash.slice(1)).get("q") ?? "";
  show();
}

search.addEventListener("input", () => searchFor(search.value));
addEventListener("hashchange", followAddress);
for (const node of nodes) {
  const name = rows[node.dataset.node - 1]?.cells[0].textContent ?? "";
  node.addEventListener("click", () => searchFor(search.value === name ? "" : name));
}
followAddress();
