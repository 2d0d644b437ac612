// Unpacks the data, fills the choices, and redraws when one changes. It follows tables.js and figures.js in one module.

const byId = (id) => document.getElementById(id);
const MANY_GROUPS = 30;
const MISSED = ["progressions", "tfr", "ranking", "asfr", "cohorts", "rates", "birth_function"];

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
    basis: value("basis"),
    by: value("by"),
    measure: value("measure"),
    progression: value("progression"),
    intervals: byId("intervals").checked,
  };
}

const compared = (id, choices) => ["all", choices.by].includes(data.groups[id].dimension);

// Only some views differ by basis.
const named = (view, { basis }) => (`${basis} ${view}` in data.views ? `${basis} ${view}` : view);

// Figures of two bases never share a column or an axis: each measure keeps that of most of its groups.
function ofOneBasis(rows) {
  const votes = (code, basis) => distinct(rows.filter((row) => row.code === code && row.basis === basis), "id").reduce((sum, row) => sum + (row.id ? 1 : 0.5), 0);
  const bases = distinct(rows, "basis").map((row) => row.basis);
  if (bases.length < 2) return rows;
  const kept = new Map(distinct(rows, "code").map(({ code }) => [code, bases.reduce((best, basis) => (votes(code, basis) > votes(code, best) ? basis : best))]));
  return rows.filter((row) => row.basis === kept.get(row.code));
}

// A figure is of the chosen group, or else of the groups of the chosen grouping.
function rowsOf(view, choices, ofGroups) {
  let rows;
  if (view === "mapped") {
    rows = read(named(view, choices), () => true);
  } else if (ofGroups) {
    rows = read(named(view, choices), (id) => compared(id, choices)).filter((row) => row.between !== "periods");
  } else {
    rows = read(named(view, choices), (id) => id === choices.group).filter((row) => row.between !== "groups");
  }
  const width = ofGroups ? choices.span : choices.width;
  // Single years are not contrasted where there are wider periods, nor adjusted for tempo.
  const lacking = ["contrasts", "decomposition", "tempo"].includes(view) && !ofGroups && !rows.some((row) => row.width === width);
  const shown = lacking ? Math.max(...rows.map((row) => row.width)) : width;
  // The smoothed line has no width, and goes with every one.
  rows = rows.filter((row) => (row.width ?? shown) === shown);
  if (ofGroups && view !== "pathways") rows = rows.filter((row) => row.code === choices.measure);
  if (view === "rates") rows = rows.filter((row) => row.code === choices.progression);
  return ofOneBasis(rows);
}

// What a figure shows, in words, since a printed page has no menus.
function chosen(view, choices, rows, ofGroups) {
  const picked = (id) => byId(id).selectedOptions[0]?.textContent;
  const basis = distinct(rows, "basis").map((row) => row.basis).filter(Boolean).join(" and ");
  if (ofGroups) {
    const periods = distinct(rows, "period");
    const lacking = (data.views[view]?.omitted ?? []).filter((id) => compared(id, choices)).length;
    const when = periods.length === 1 ? [periods[0].versus_period, periods[0].period].filter(Boolean).join(" to ") : "the latest period of each";
    const many = rows.length > 20 && view !== "pathways" && `${rows.length} rows`;
    return [view !== "pathways" && picked("measure"), when, basis, many, lacking && `${lacking} groups are left out`];
  }
  const width = rows[0]?.width;
  const periods = width && (width === 1 ? "single years" : `${width}-year periods`);
  return [data.groups[choices.group]?.name, view === "rates" && picked("progression"), periods, basis];
}

// Vega warns of each layer with no rows, which is the usual state of those for flagged estimates.
const ERRORS_ONLY = 1;
const EMBEDDING = { mode: "vega-lite", renderer: "svg", actions: false, logLevel: ERRORS_ONLY };
const vegaViews = new Map();

const isDrawn = (row) => row.value !== null || has(row, "line");
const viewsOf = ({ dataset }) => data.tables[dataset.table]?.views ?? [data.charts[dataset.chart].view];

async function drawFigure(figure, choices) {
  // The opening picture goes with the findings, whatever is chosen below them.
  if (figure.id === "lead") choices = { ...choices, group: 0, width: Number(figure.dataset.width), basis: "" };
  const chart = data.charts[figure.dataset.chart];
  const table = data.tables[figure.dataset.table];
  const [view] = viewsOf(figure);
  const ofGroups = figure.dataset.of === "groups";
  const keep = (row) => (table ? !table.without.includes(row.code) : !chart.codes || chart.codes[choices.basis].includes(row.code));
  let rows = viewsOf(figure).flatMap((one) => rowsOf(one, choices, ofGroups)).filter(keep);
  if (chart?.spec?.facet?.field === "series") {
    const estimated = new Set(rows.filter(isDrawn).map((row) => row.series));
    rows = rows.filter((row) => estimated.has(row.series));
  }
  const drawing = figure.querySelector(".drawing");
  const omitted = !ofGroups && data.views[named(view, choices)].omitted.includes(choices.group);
  const empty = !rows.some(isDrawn);

  const series = figure.id === "lead" && rows[0]?.series;
  figure.querySelector(".chosen").textContent = [series, ...chosen(view, choices, rows, ofGroups)].filter(Boolean).join(" · ");
  figure.querySelector(".caption").hidden = empty;
  // A figure that a reader would miss says why it is empty, and those like it need not repeat that.
  figure.hidden = empty && !omitted && !MISSED.includes(figure.dataset.chart);
  vegaViews.get(figure)?.finalize();
  if (empty) {
    const why = omitted ? "Left out for this group to keep the report small. The Parquet tables have it." : `Not available. ${(!ofGroups && chart?.absentFor[choices.group]) || (chart?.absent ?? "")}`;
    drawing.replaceChildren(element("p", { className: "empty" }, why));
  } else if (table) {
    drawing.replaceChildren(drawTable(table, rows, choices.intervals));
    const used = [...drawing.querySelectorAll(".flags")].map((marks) => marks.textContent).join("");
    const legend = Object.values(data.flags).filter(({ mark }) => used.includes(mark));
    figure.querySelector(".legend").textContent = legend.map(({ mark, meaning }) => `${mark}\u00a0${meaning}`).join(" ");
  } else {
    // Holding the height keeps the page from jumping while the chart is away.
    drawing.style.minHeight = `${drawing.offsetHeight}px`;
    const values = view === "mapped" ? features(data, rows) : rows;
    const spec = { ...fitted(chart.spec, drawing.clientWidth, rows), data: { values } };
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
  byId("groups").hidden = byId("group-tables").hidden = !comparable.length || !data.measure;
  byId("by").append(...comparable.map((dimension) => new Option(dimension, dimension)));
  const estimated = read("latest", (id) => data.groups[id].dimension === dimensions[0]).filter((row) => row.value !== null);
  for (const row of distinct(estimated, "code")) {
    byId("measure").append(new Option(row.series, row.code, false, row.code === data.measure));
  }
  for (const [code, name] of Object.entries(data.progressions)) byId("progression").append(new Option(name, code, false, code === "1_to_2"));
}

// Groups by sons have no TFR, so the measure moves to one that they have.
function suitMeasure() {
  const own = read("latest", (id) => data.groups[id].dimension === byId("by").value).filter((row) => row.value !== null);
  if (own.length && !own.some((row) => row.code === byId("measure").value)) byId("measure").value = own[0].code;
}

listChoices();
suitMeasure();
byId("by").addEventListener("change", suitMeasure);
byId("waiting").hidden = true;
byId("explore").hidden = false;
byId("find").addEventListener("input", listGroups);
const AFFECTS = {
  "#group, #width": "figure:not([data-of])",
  "#basis": "figure",
  "#intervals": "[data-table]",
  "#by, #measure, #span": "[data-of]",
  "#progression": '[data-chart="rates"]',
};
for (const [controls, figures] of Object.entries(AFFECTS)) {
  for (const control of document.querySelectorAll(controls)) control.addEventListener("change", () => redraw(figures));
}
for (const fold of document.querySelectorAll("#explore details")) {
  const views = [...fold.querySelectorAll("figure")].flatMap(viewsOf).map((view) => data.views[view]);
  fold.hidden ||= views.every((view) => !view.columns.id);
  fold.addEventListener("toggle", () => fold.open && redraw(`#${fold.id} figure`));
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
