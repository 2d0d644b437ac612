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

function number(column, row, field) {
  const [scale, digits] = row.kind === "tfr" ? [1, data.digits.tfr] : [column.scale, column.digits];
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
  const marks = row[`${column.prefix}marks`] ?? row.marks;
  const doubted = Object.values(data.flags).some((flag) => flag.caution && marks.includes(flag.mark));
  const shown = number(column, row, column.field);
  return element("span", { className: doubted ? "figure flagged" : "figure" }, shown, element("span", { className: "flags" }, marks));
}

// A line for each row, with each interval in a column of its own.
function listed(layout, rows) {
  const columns = layout.columns.flatMap((column) => [
    { heading: column.heading, cell: (row) => [figure(column, row)] },
    ...(rows.some((row) => interval(column, row)) ? [{ heading: "95% interval", cell: (row) => [interval(column, row)] }] : []),
  ]);
  const line = (row) => [row[layout.down], ...columns.map(({ cell }) => cell(row))];
  return grid([layout.stub, ...columns.map(({ heading }) => heading)], rows.map(line));
}

// To fit a screen, the interval and the further columns stand under the estimate. The latest period comes first.
function crossed({ stub, down, across, headings, columns: [first, ...further] }, rows, withIntervals) {
  const estimated = rows.filter((row) => has(row, "value"));
  const named = new Map(headings);
  const series = new Map(estimated.map((row) => [row[across], across === "code" ? row.series : row[across]]));
  const values = [...new Set([...named.keys(), ...series.keys()])].filter((value) => series.has(value));
  const cell = (row) => [
    figure(first, row),
    ...(withIntervals && interval(first, row) ? [small(interval(first, row))] : []),
    ...further.filter((column) => has(row, column.field)).map((column) => small(`${column.heading.toLowerCase()} `, figure(column, row))),
  ];
  const names = distinct(estimated, down).sort((a, b) => b.year - a.year || 0).map((row) => row[down]);
  const line = (name) => [name, ...values.map((value) => cell(rows.find((row) => row[down] === name && row[across] === value)))];
  return grid([stub, ...values.map((value) => named.get(value) ?? series.get(value))], names.map(line));
}

const drawTable = (layout, rows, withIntervals) => (layout.across ? crossed : listed)(layout, rows, withIntervals);
