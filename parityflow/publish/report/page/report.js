// Unpacks the data, fills the choices, and redraws when one changes. It follows tables.js in one module.

const byId = (id) => document.getElementById(id);
const MANY_GROUPS = 30;

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("payload").textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

const data = await unpack();

// Rows are built only for the groups asked for, so that hundreds of groups cost nothing.
function read(view, keep) {
  const columns = Object.entries(data.views[view].columns);
  const rows = [];
  data.views[view].columns.id?.values.forEach((id, place) => {
    if (!keep(id)) return;
    const cell = ({ levels, values }) => (levels ? levels[values[place]] : values[place]);
    rows.push(Object.fromEntries(columns.map(([name, column]) => [name, cell(column)])));
  });
  return rows;
}

function currentChoices() {
  const value = (id) => byId(id).value;
  return {
    group: Number(value("group")),
    width: Number(value("width")),
    span: Number(value("span")),
    by: value("by"),
    measure: value("measure"),
    progression: value("progression"),
    intervals: byId("intervals").checked,
  };
}

const compared = (id, choices) => ["all", choices.by].includes(data.groups[id].dimension);

function rowsOf(view, choices) {
  if (view === "latest") {
    const rows = read(view, (id) => compared(id, choices));
    return rows.filter((row) => row.width === choices.span && row.code === choices.measure);
  }
  const rows = read(view, (id) => id === choices.group).filter((row) => (row.width ?? choices.width) === choices.width);
  return view === "rates" ? rows.filter((row) => row.code === choices.progression) : rows;
}

// What a figure shows, in words, since a printed page has no menus.
function chosen(view, choices, rows) {
  const picked = (id) => byId(id).selectedOptions[0]?.textContent;
  if (view === "latest") {
    const periods = distinct(rows, "period");
    const lacking = data.views.latest.omitted.filter((id) => compared(id, choices)).length;
    const when = periods.length === 1 ? periods[0].period : "the latest period of each";
    const many = rows.length > 20 && `${rows.length} rows`;
    return [picked("measure"), when, many, lacking && `${lacking} groups are left out`];
  }
  const periods = choices.width === 1 ? "single years" : `${choices.width}-year periods`;
  return [data.groups[choices.group].name, view === "rates" && picked("progression"), data.views[view].columns.width && periods];
}

function fitted(spec, room, rows) {
  const narrow = room < 600;
  const fit = structuredClone(spec);
  const layout = { bottom: { direction: "vertical", margin: 6, offset: 10 } };
  Object.assign(fit.config.legend, { orient: "bottom", columns: narrow ? 2 : 5, layout });
  if (narrow) fit.config.legend.labelFontSize = 11;
  if (fit.facet) {
    fit.columns = narrow ? Math.min(2, fit.columns) : fit.columns;
    fit.spec.width = Math.floor((room - 60) / fit.columns) - fit.spacing;
    fit.config.header.labelLimit = fit.spec.width + fit.spacing;
    if (narrow) fit.config.header.labelFontSize = 10;
    return fit;
  }
  if (narrow && fit.height.step) for (const part of fit.layer) part.encoding.y.axis.labelLimit = 130;
  if (fit.height.step) {
    // A long list scrolls, and its legend must be seen without that.
    fit.config.legend.orient = "top";
    fit.height = fit.height.step * rows.length + 20;
  }
  return { ...fit, width: room, autosize: { type: "fit-x", contains: "padding" } };
}

// A click on a series in the legend hides the others, whose bands may cover it.
function pickable(spec) {
  const [, ...layers] = spec.layer;
  for (const part of layers) part.transform = [{ filter: { param: "pick" } }, ...(part.transform ?? [])];
  layers.at(-1).params = [{ name: "pick", select: { type: "point", fields: ["series"] }, bind: "legend" }];
}

// Vega warns of each layer with no rows, which is the usual state of those for flagged estimates.
const ERRORS_ONLY = 1;
const EMBEDDING = { mode: "vega-lite", renderer: "svg", actions: false, logLevel: ERRORS_ONLY };
const vegaViews = new Map();

async function drawFigure(figure, choices) {
  const chart = data.charts[figure.dataset.chart];
  const table = TABLES[figure.dataset.table];
  const view = (chart ?? table).view;
  const rows = rowsOf(view, choices).filter((row) => !chart?.codes || chart.codes.includes(row.code));
  const drawing = figure.querySelector(".drawing");
  const omitted = view !== "latest" && data.views[view].omitted.includes(choices.group);
  const empty = chart ? !rows.some((row) => row.value !== null) : !rows.length;

  figure.querySelector(".chosen").textContent = chosen(view, choices, rows).filter(Boolean).join(" · ");
  figure.querySelector(".caption").hidden = empty;
  // The first figure of a section says why it is empty, and those like it need not repeat that.
  figure.hidden = empty && !omitted && (Boolean(table) || ["components", "hazard"].includes(figure.dataset.chart));
  vegaViews.get(figure)?.finalize();
  if (empty) {
    const why = omitted ? "Left out for this group to keep the report small. The Parquet tables have it." : `Not available. ${chart?.absent ?? ""}`;
    drawing.replaceChildren(element("p", { className: "empty" }, why));
  } else if (table) {
    drawing.replaceChildren(table.draw(rows, { data, choices, rowsOf: (other) => rowsOf(other, choices) }));
    const used = [...drawing.querySelectorAll(".flags")].map((marks) => marks.textContent).join("");
    const legend = Object.entries(data.marks).filter(([mark]) => used.includes(mark));
    figure.querySelector(".legend").textContent = legend.map((entry) => entry.join("\u00a0")).join(" ");
  } else {
    // Holding the height keeps the page from jumping while the chart is away.
    drawing.style.minHeight = `${drawing.offsetHeight}px`;
    const spec = { ...fitted(chart.spec, drawing.clientWidth, rows), data: { values: rows } };
    if (figure.dataset.chart === "ratios") pickable(spec);
    vegaViews.set(figure, await vegaEmbed(drawing, spec, EMBEDDING));
    drawing.style.minHeight = "";
  }
}

let queue = Promise.resolve();
let waiting = 0;

// Drawings are made in turn, so that a slow one cannot land on top of a later choice.
function redraw(selector = "figure") {
  waiting += 1;
  byId("explore").ariaBusy = "true";
  queue = queue.then(async () => {
    const choices = currentChoices();
    for (const figure of document.querySelectorAll(selector)) {
      await drawFigure(figure, choices).catch((error) => {
        // The last group's drawing must not stand under this group's name.
        figure.querySelector(".drawing").replaceChildren(element("p", { className: "empty" }, "This could not be drawn."));
        console.error(error);
      });
    }
    waiting -= 1;
    if (!waiting) byId("explore").ariaBusy = "false";
  });
}

// The chosen group stays on the list whatever is typed, so that the menu always names what is drawn.
function listGroups() {
  const typed = byId("find").value.trim().toLowerCase();
  const current = Number(byId("group").value);
  const lists = new Map();
  data.groups.forEach((group, id) => {
    if (id !== current && !group.name.toLowerCase().includes(typed)) return;
    if (!lists.has(group.dimension)) lists.set(group.dimension, []);
    lists.get(group.dimension).push(new Option(group.dimension === "all" ? group.name : group.label, id, false, id === current));
  });
  const menus = [...lists].flatMap(([label, options]) => (label === "all" ? options : element("optgroup", { label }, ...options)));
  byId("group").replaceChildren(...menus);
}

function listChoices() {
  listGroups();
  byId("finder").hidden = data.groups.length <= MANY_GROUPS;
  const dimensions = distinct(data.groups, "dimension").map((group) => group.dimension);
  const comparable = dimensions.filter((dimension) => dimension !== "all");
  byId("groups").hidden = document.querySelector('nav [href="#groups"]').hidden = !comparable.length;
  byId("by").append(...comparable.map((dimension) => new Option(dimension, dimension)));
  for (const row of distinct(read("latest", (id) => data.groups[id].dimension === dimensions[0]), "code")) {
    byId("measure").append(new Option(row.kind === "tfr" ? `TFR: ${row.series}` : row.series, row.code));
    if (row.kind === "ppr") byId("progression").append(new Option(row.series, row.code, false, row.code === "1_to_2"));
  }
}

listChoices();
byId("waiting").hidden = true;
byId("explore").hidden = false;
byId("find").addEventListener("input", listGroups);
const AFFECTS = {
  "#group, #width": "section:not(#groups) figure",
  "#intervals": "[data-table]",
  "#by, #measure, #span": "#groups figure",
  "#progression": '[data-chart="rates"]',
};
for (const [controls, figures] of Object.entries(AFFECTS)) {
  for (const control of document.querySelectorAll(controls)) control.addEventListener("change", () => redraw(figures));
}
let drawnAt = byId("explore").clientWidth;
let settling;
addEventListener("resize", () => {
  clearTimeout(settling);
  settling = setTimeout(() => {
    if (byId("explore").clientWidth === drawnAt) return;
    drawnAt = byId("explore").clientWidth;
    redraw("[data-chart]");
  }, 200);
});
redraw();
