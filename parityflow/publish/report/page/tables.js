// Draws any of the layouts in layouts.py, by the rules of grid.py.
// Text goes in as text nodes only, so that no label can become markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const distinct = (rows, key) => [...new Map(rows.map((row) => [row[key], row])).values()];
const small = (...parts) => element("small", {}, ...parts);
const has = (row, field) => (row?.[field] ?? null) !== null;

function grid(header, lines) {
  const heading = (text) => text.split("\n").map((line, place) => (place ? element("i", {}, line || "\u00a0") : line));
  const cells = ([first, ...rest]) => [element("th", { scope: "row" }, first), ...rest.map((cell) => element("td", {}, ...cell))];
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...header.map((text) => element("th", { scope: "col" }, ...heading(text))))),
    element("tbody", {}, ...lines.map((line) => element("tr", {}, ...cells(line)))),
  );
}

const precision = (column, row) => (row.kind === "tfr" ? [1, data.digits.tfr] : [column.scale, column.digits]);
const marksOf = (column, row) => row[`${column.prefix}marks`] ?? row.marks;

function number(column, row, field) {
  const [scale, digits] = precision(column, row);
  const size = Math.abs(scale * row[field]).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, useGrouping: scale === 1 });
  return (row[field] < 0 ? "−" : row[field] > 0 && column.signed ? "+" : "") + size;
}

function interval(column, row) {
  if (column.kind !== "estimate" || !has(row, column.field) || !has(row, `${column.prefix}lower`)) return "";
  return ["lower", "upper"].map((end) => number(column, row, column.prefix + end)).join(column.signed ? " to " : "–");
}

function figure(column, row) {
  const value = row?.[column.field] ?? null;
  if (column.kind === "text") return value;
  if (column.kind === "p") return value === null ? "" : value < 0.001 ? "<0.001" : value.toFixed(3);
  if (column.kind === "number") return value === null ? "" : number(column, row, column.field);
  if (value === null) return element("span", { className: "figure none" }, "n/a", element("span", { className: "flags" }));
  const marks = marksOf(column, row);
  const doubted = Object.values(data.flags).some((flag) => flag.caution && marks.includes(flag.mark));
  const shown = number(column, row, column.field);
  return element("span", { className: doubted ? "figure flagged" : "figure" }, shown, element("span", { className: "flags" }, marks));
}

// A line for each row, with each interval in a column of its own or, on a phone, under its estimate.
function listed(layout, rows, narrow) {
  const columns = layout.columns.flatMap((column) => {
    const hasIntervals = rows.some((row) => interval(column, row));
    const below = (row) => (narrow && hasIntervals ? [small(interval(column, row))] : []);
    return [
      { heading: column.heading + (narrow && hasIntervals ? "\n95% interval" : ""), cell: (row) => [figure(column, row), ...below(row)] },
      ...(hasIntervals && !narrow ? [{ heading: "95% interval", cell: (row) => [interval(column, row)] }] : []),
    ];
  });
  const line = (row) => [row[layout.down], ...columns.map(({ cell }) => cell(row))];
  return grid([layout.stub, ...columns.map(({ heading }) => heading)], rows.map(line));
}

// The headings of a crossed table, and each line's name and rows. The latest period comes first.
function crossing({ down, across, headings }, rows) {
  const estimated = rows.filter((row) => has(row, "value"));
  const named = new Map(headings);
  const series = new Map(estimated.map((row) => [row[across], across === "code" ? row.series : row[across]]));
  const values = [...new Set([...named.keys(), ...series.keys()])].filter((value) => series.has(value));
  const names = distinct(estimated, down).sort((a, b) => b.year - a.year || 0).map((row) => row[down]);
  const line = (name) => [name, values.map((value) => rows.find((row) => row[down] === name && row[across] === value))];
  return { headings: values.map((value) => named.get(value) ?? series.get(value)), lines: names.map(line) };
}

// To fit a screen, the interval and the further columns stand under the estimate.
function crossed(layout, rows, withIntervals) {
  const [first, ...further] = layout.columns;
  const { headings, lines } = crossing(layout, rows);
  const cell = (row) => [
    figure(first, row),
    ...(withIntervals && interval(first, row) ? [small(interval(first, row))] : []),
    ...further.filter((column) => has(row, column.field)).map((column) => small(`${column.heading.toLowerCase()} `, figure(column, row))),
  ];
  return grid([layout.stub, ...headings], lines.map(([name, own]) => [name, ...own.map(cell)]));
}

// A difference means little without its interval, so it always has one, and on a phone a line of its own.
function drawTable(layout, rows, withIntervals, narrow) {
  // There the two sides of a difference give way to it.
  const isKept = (column) => !(narrow && column.kind === "number" && layout.columns.some((one) => one.signed && one.kind === "estimate"));
  if (!layout.across) return listed({ ...layout, columns: layout.columns.filter(isKept) }, rows, narrow);
  const [first, ...further] = layout.columns;
  if (!(narrow && first.signed)) return crossed(layout, rows, withIntervals || first.signed);
  const { headings, lines } = crossing(layout, rows);
  const each = lines.flatMap(([name, own]) => own.flatMap((row, place) => (row ? { ...row, line: `${name}: ${headings[place]}` } : [])));
  return listed({ ...layout, down: "line", columns: [{ ...first, heading: "Change" }, ...further] }, each, narrow);
}

// The table as it is laid out, with a number alone in each cell. Intervals, caveats and bases follow in columns of their own.
function cleanLines(layout, rows, withIntervals, whose) {
  const { headings, lines } = layout.across ? crossing(layout, rows) : { headings: [""], lines: rows.map((row) => [row[layout.down], [row]]) };
  const name = (place, ...words) => [headings[place].split("\n")[0], ...words].filter(Boolean).join(", ");
  const clean = (column, row, field) => {
    if (!has(row, field) || ["text", "p"].includes(column.kind)) return row?.[field];
    const [scale, digits] = precision(column, row);
    return Number((scale * row[field]).toFixed(digits));
  };
  const cells = layout.columns.flatMap((column) => headings.map((_, place) => ({ column, place, field: column.field, heading: name(place, column.heading) })));
  const ends = cells
    .filter(({ column }) => (withIntervals || !layout.across || column.signed) && rows.some((row) => interval(column, row)))
    .flatMap((one) => ["lower", "upper"].map((end) => ({ ...one, field: one.column.prefix + end, heading: `${one.heading}, 95% ${end}` })));
  const caveats = (own) =>
    cells.flatMap(({ column, place, heading }) => {
      const marks = ["estimate", "flagged"].includes(column.kind) && has(own[place], column.field) ? marksOf(column, own[place]) : "";
      const flags = Object.keys(data.flags).filter((flag) => marks.includes(data.flags[flag].mark));
      return flags.length ? `${heading}: ${flags.join(", ")}` : [];
    });
  const bases = (own) => [...new Set(own.map((row) => row?.basis))].filter(Boolean).join(", ");
  const after = [["Caveats", (own) => caveats(own).join("; ")], ...(bases(rows) ? [["Basis", bases]] : []), ...(whose ? [[whose[0], () => whose[1]]] : [])];
  const columns = [...cells, ...ends];
  const line = ([label, own]) => [label, ...columns.map(({ column, place, field }) => clean(column, own[place], field)), ...after.map(([, of]) => of(own))];
  return [[layout.stub, ...columns.map(({ heading }) => heading), ...after.map(([heading]) => heading)], ...lines.map(line)];
}
