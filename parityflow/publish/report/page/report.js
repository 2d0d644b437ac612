// Draws the figures, and redraws them when a choice or the address changes. It is the last of one module's files.

// Vega warns of each layer with no rows, which is the usual state of those for flagged estimates.
const ERRORS_ONLY = 1;
const EMBEDDING = { mode: "vega-lite", renderer: "svg", actions: false, logLevel: ERRORS_ONLY };
const FINGER = 28;
const vegaViews = new Map();

async function drawFigure(figure, choices) {
  // The opening picture goes with the findings, whatever is chosen below them.
  const isLead = figure.id === "lead";
  if (isLead) choices = { ...choices, group: 0, width: Number(figure.dataset.width), basis: "" };
  const about = described(figure);
  const { chart, table } = about;
  const rows = rowsOf(about, choices);
  const [drawing, tools] = [".drawing", ".tools"].map((part) => figure.querySelector(part));
  const cut = chart && rows.length ? offTheScale(chart.spec, rows) : null;
  let marks = "";

  figure.querySelector(".chosen").textContent = chosen(about, choices, rows, isLead);
  vegaViews.get(figure)?.finalize();
  vegaViews.delete(figure);
  tools.replaceChildren();
  if (!rows.length) {
    drawing.replaceChildren(element("p", { className: "empty" }, whyEmpty(about, choices)));
  } else if (table) {
    drawing.replaceChildren(drawTable(table, rows, choices.intervals, drawing.clientWidth < NARROW));
    marks = [...drawing.querySelectorAll(".flags")].map((flags) => flags.textContent).join("");
    const of = about.ofGroups ? about.views[0] !== "pathways" && ["Measure", picked("measure")] : ["Group", data.groups[choices.group].name];
    tools.append(...tableButtons(figure, () => cleanLines(table, rows, choices.intervals, of)));
  } else {
    // Holding the height keeps the page from jumping while the chart is away.
    drawing.style.minHeight = `${drawing.offsetHeight}px`;
    const isMap = chart.view === "mapped";
    // Vega marks the rows that it is given, so each drawing has its own.
    const specFor = (room) => ({ ...fitted(chart.spec, room, rows, cut), data: { values: structuredClone(isMap ? features(data, rows) : rows) } });
    vegaViews.set(figure, await vegaEmbed(drawing, specFor(drawing.clientWidth), EMBEDDING));
    drawing.style.minHeight = "";
    if (isMap) marks = rows.map((row) => row.marks).join("");
    tools.append(...chartButtons(figure, specFor));
  }
  figure.querySelector(".caption").textContent = rows.length ? `${caption(about, choices, rows, cut)} ${meanings(marks)}`.trim() : "";
}

let queue = Promise.resolve();
let waiting = 0;

// Drawings are made in turn, so that a slow one cannot land on top of a later choice.
function redraw(selector = "figure") {
  waiting += 1;
  byId("explore").ariaBusy = "true";
  queue = queue.then(async () => {
    const choices = currentChoices();
    byId("placement")?.toggleAttribute("hidden", !choices.by.split("+").includes("area"));
    for (const figure of document.querySelectorAll(selector)) {
      // A folded figure has no width yet, and is drawn as it is opened.
      if (figure.closest("details:not([open]), section[hidden]")) continue;
      await drawFigure(figure, choices).catch((error) => {
        // The last group's drawing must not stand under this group's name.
        figure.querySelector(".drawing").replaceChildren(element("p", { className: "empty" }, "This could not be drawn."));
        console.error(error);
      });
    }
    waiting -= 1;
    if (!waiting) byId("explore").ariaBusy = "false";
  });
  return queue;
}

// A finger cannot hover, and is wider than a dot, so a tap shows the tooltip of the nearest mark.
function showTapped(event) {
  const view = vegaViews.get(event.target.closest?.("figure"))?.view;
  const { clientX: x, clientY: y } = event;
  const distance = (mark) => {
    const { left, top, width, height } = mark.getBoundingClientRect();
    return Math.hypot(left + width / 2 - x, top + height / 2 - y);
  };
  const dots = [...(event.target.closest?.("svg")?.querySelectorAll(".role-mark.mark-symbol path") ?? [])];
  const near = dots.filter((mark) => distance(mark) < FINGER).sort((a, b) => distance(a) - distance(b));
  const item = [...near, ...document.elementsFromPoint(x, y)].map((mark) => mark.__data__).find((one) => one?.tooltip);
  if (view && item) view.tooltip()(view, event, item, item.tooltip);
  else hideTooltip();
}

const hideTooltip = () => byId("vg-tooltip-element")?.classList.remove("visible");

async function showAddress() {
  followAddress();
  await redraw();
  // The charts above it have only now taken their room.
  document.querySelector(".asked")?.scrollIntoView({ block: "center" });
}

const AFFECTS = {
  "#group": "#explore figure:not([data-of])",
  "#width, #basis": "#explore figure",
  "#intervals": "[data-table]",
  "#by, #measure": "[data-of]",
  "#progression": '[data-chart="rates"]',
};

showLinks();
listChoices();
byId("waiting").hidden = true;
byId("explore").hidden = byId("lead").hidden = false;
byId("find").addEventListener("input", () => listGroups());
for (const id of ["by", "basis"]) byId(id).addEventListener("change", suitMeasure);
for (const [controls, figures] of Object.entries(AFFECTS)) {
  for (const control of document.querySelectorAll(controls)) {
    control.addEventListener("change", () => {
      history.pushState(null, "", address());
      byId("unknown").textContent = "";
      redraw(figures);
    });
  }
}
for (const fold of folds) {
  fold.addEventListener("toggle", () => {
    const listed = new URLSearchParams(location.hash.slice(1)).getAll("open").includes(fold.id);
    // Back undoes a choice, and need not step through the folds.
    if (listed !== fold.open) history.replaceState(null, "", address());
    if (fold.open) redraw(`#${fold.id} figure`);
  });
}
addEventListener("popstate", showAddress);
addEventListener("click", showTapped);
addEventListener("touchmove", hideTooltip, { passive: true });
let drawnAt = byId("explore").clientWidth;
let settling;
addEventListener("resize", () => {
  clearTimeout(settling);
  settling = setTimeout(() => {
    if (byId("explore").clientWidth === drawnAt) return;
    drawnAt = byId("explore").clientWidth;
    redraw();
  }, 200);
});
showAddress();
