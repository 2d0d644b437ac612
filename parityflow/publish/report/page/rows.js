// Unpacks the data, and picks the rows of a figure for the reader's choices.

const byId = (id) => document.getElementById(id);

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

const compared = (id, choices) => ["all", choices.by].includes(data.groups[id].dimension);
const isDrawn = (row) => row.value !== null || has(row, "line");

// Only some views differ by basis.
const named = (view, { basis }) => (`${basis} ${view}` in data.views ? `${basis} ${view}` : view);

function described({ dataset }) {
  const [chart, table] = [data.charts[dataset.chart], data.tables[dataset.table]];
  return { ...(chart ?? table), chart, table, views: table?.views ?? [chart.view], ofGroups: dataset.of === "groups" };
}

// Figures of two bases never share a column or an axis: each measure keeps that of most of its groups.
function ofOneBasis(rows) {
  const votes = (code, basis) => distinct(rows.filter((row) => row.code === code && row.basis === basis), "id").reduce((sum, row) => sum + (row.id ? 1 : 0.5), 0);
  const bases = distinct(rows, "basis").map((row) => row.basis);
  if (bases.length < 2) return rows;
  const kept = new Map(distinct(rows, "code").map(({ code }) => [code, bases.reduce((best, basis) => (votes(code, basis) > votes(code, best) ? basis : best))]));
  return rows.filter((row) => row.basis === kept.get(row.code));
}

// A figure is of the chosen group, or else of the groups of the chosen grouping.
function rowsOfView(view, choices, ofGroups) {
  let rows = ofGroups
    ? read(named(view, choices), (id) => compared(id, choices)).filter((row) => row.between !== "periods")
    : read(named(view, choices), (id) => id === choices.group).filter((row) => row.between !== "groups");
  // The smoothed line has no width, and goes with every one.
  rows = rows.filter((row) => (row.width ?? choices.width) === choices.width);
  if (ofGroups && view !== "pathways") rows = rows.filter((row) => row.code === choices.measure);
  if (view === "rates") rows = rows.filter((row) => row.code === choices.progression);
  return ofOneBasis(rows);
}

// None, unless there is something to draw.
function rowsOf({ chart, table, views, ofGroups }, choices) {
  const keep = (row) => (table ? !table.without.includes(row.code) : !chart.codes || chart.codes[choices.basis].includes(row.code));
  const rows = views.flatMap((view) => rowsOfView(view, choices, ofGroups)).filter(keep);
  const estimated = new Set(rows.filter(isDrawn).map((row) => row.series));
  if (!estimated.size) return [];
  return chart?.spec.facet?.field === "series" ? rows.filter((row) => estimated.has(row.series)) : rows;
}
