// Searching and sorting the places, and the way from one report to another. The page reads well without any of it.

const byId = (id) => document.getElementById(id);
const cards = [...document.querySelectorAll("article")];
const folded = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const ORDERS = { highest: ["level", -1], lowest: ["level", 1], fall: ["change", 1] };

function arrange() {
  const words = folded(byId("find").value).split(/\s+/);
  const [field, sign] = ORDERS[byId("sort").value] ?? [];
  // A place without the figure goes last.
  const rank = ({ dataset }) => (dataset[field] ? sign * dataset[field] : Number.MAX_VALUE);
  byId("countries").append(...cards.toSorted((a, b) => rank(a) - rank(b)));
  for (const card of cards) card.hidden = !words.every((word) => folded(card.dataset.words).includes(word));
  const shown = cards.filter((card) => !card.hidden).length;
  byId("said").textContent = shown < cards.length ? `${shown} of ${cards.length} places.` : "";
}

// A report never changes, so it links here by name, and this page knows which version is the latest.
function forward(asked) {
  const name = asked.get("report") ?? asked.get("series-of") ?? asked.get("place-of");
  const line = (wanted) => [...document.querySelectorAll("tr[data-name]")].find((row) => row.dataset.name === wanted);
  const own = line(name);
  const target = asked.has("series-of") ? line(own?.dataset.series) : own;
  const report = target?.querySelector("a.report");
  if (report && !asked.has("place-of")) return location.replace(report.href);
  const why = !own ? "is not listed here" : !target ? "is in no series" : asked.has("series-of") ? "is in a series that has no report" : "has no report";
  const said = element(own && asked.has("place-of") ? "" : `${name} ${why}.`);
  (own?.closest("table") ?? byId("said")).after(said);
  own?.closest("article").scrollIntoView();
}

const element = (textContent) => Object.assign(document.createElement("p"), { className: "limit forwarded", textContent });

function followAddress() {
  const target = byId(location.hash.slice(1));
  if (target) {
    target.closest("details")?.setAttribute("open", "");
    return target.scrollIntoView();
  }
  const asked = new URLSearchParams(location.hash.slice(1));
  byId("find").value = asked.get("find") ?? "";
  byId("sort").value = Object.hasOwn(ORDERS, asked.get("sort")) ? asked.get("sort") : "";
  arrange();
  for (const said of document.querySelectorAll(".forwarded")) said.remove();
  if (["report", "series-of", "place-of"].some((key) => asked.has(key))) forward(asked);
}

for (const id of ["find", "sort"]) {
  byId(id).addEventListener("input", () => {
    const chosen = ["find", "sort"].map((name) => [name, byId(name).value]).filter(([, value]) => value);
    history[id === "sort" ? "pushState" : "replaceState"](null, "", `#${new URLSearchParams(chosen)}`);
    arrange();
  });
}
// A finger cannot hover, so a tap names the nearest point.
for (const chart of document.querySelectorAll("article svg")) {
  chart.addEventListener("click", ({ clientX }) => {
    const distance = (point) => Math.abs(point.getBoundingClientRect().x - clientX);
    const [nearest] = [...chart.querySelectorAll("title")].sort((a, b) => distance(a.parentNode) - distance(b.parentNode));
    chart.nextElementSibling.textContent = nearest.textContent;
  });
}
addEventListener("popstate", followAddress);
document.querySelector("nav")?.remove();
byId("choices").hidden = cards.length < 2;
followAddress();
byId("countries").ariaBusy = "false";
