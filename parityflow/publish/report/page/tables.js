// The report's tables. Text goes in as text nodes only, so that no label can become markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const distinct = (rows, key) => [...new Map(rows.map((row) => [row[key], row])).values()];
const counted = (count) => (count === null ? "" : count.toLocaleString("en"));
const decimals = (digits) => (value) => value.toFixed(digits);
const perThousand = (value) => String(Math.round(1000 * value));

function grid(header, lines) {
  const cells = ([first, ...rest]) => [
    element("th", { scope: "row" }, first),
    ...rest.map((cell) => element("td", {}, ...[cell].flat())),
  ];
  const headings = header.map((cell) => element("th", { scope: "col" }, ...[cell].flat()));
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...headings)),
    element("tbody", {}, ...lines.map((line) => element("tr", {}, ...cells(line)))),
  );
}

const range = (row, format) => (row.lower === null ? "" : `${format(row.lower)}–${format(row.upper)}`);

function estimate(row, format, withInterval) {
  const missing = !row || row.value === null;
  const marks = element("span", { className: "flags" }, missing ? "" : row.marks);
  if (missing) return element("span", { className: "figure none" }, "n/a", marks);
  const ends = row.marks.includes("†") && row.to_age !== null && row.to_age < 50 ? `to age ${row.to_age}` : "";
  const asides = [withInterval && range(row, format), ends].filter(Boolean);
  return [
    element("span", { className: row.marks ? "figure flagged" : "figure" }, format(row.value), marks),
    ...asides.map((aside) => element("small", {}, aside)),
  ];
}

// A line for each period, the latest first, and a column for each series of each part.
function byPeriod(parts, withIntervals) {
  const periods = distinct(parts.flatMap((part) => part.rows), "period").sort((a, b) => b.year - a.year);
  const columns = parts.flatMap((part) => distinct(part.rows, "code").map((series) => ({ ...part, series })));
  const cell = (period, { rows, series, format }) =>
    estimate(rows.find((row) => row.period === period && row.code === series.code), format, withIntervals);
  return grid(
    ["Period", ...columns.map((column) => column.heading(column.series))],
    periods.map(({ period }) => [period, ...columns.map((column) => cell(period, column))]),
  );
}

// Each takes its view's rows for the current choices, and the page's state.
const TABLES = {
  ratios: {
    view: "pprs",
    draw(rows, { data, choices, rowsOf }) {
      const symbol = (code) => (data.subscripts[code] ? element("i", {}, "p", element("sub", {}, data.subscripts[code])) : element("i", {}, "\u00a0"));
      const totals = rowsOf("tfr").filter((row) => ["parity", "parity_via_marriage"].includes(row.code));
      const total = (row) => [row.code === "parity" ? "TFR" : "TFR via marriage", symbol("")];
      return byPeriod(
        [
          { rows, format: perThousand, heading: (row) => [row.series, symbol(row.code)] },
          { rows: totals, format: decimals(2), heading: total },
        ],
        choices.intervals,
      );
    },
  },
  tfr: {
    view: "tfr",
    draw: (rows, { choices }) => byPeriod([{ rows, format: decimals(2), heading: (row) => row.series }], choices.intervals),
  },
  groups: {
    view: "latest",
    draw(rows) {
      const format = decimals(rows[0].kind === "tfr" ? 2 : 3);
      const line = (row) => [row.label, row.period, estimate(row, format, false), range(row, format)];
      return grid(["Group", "Period", "Estimate", "95% interval"], rows.map(line));
    },
  },
  intervals: {
    view: "intervals",
    draw(rows, { choices }) {
      const summary = (row, name, digits) => {
        const own = { value: row[name], lower: row[`${name}_lower`], upper: row[`${name}_upper`], marks: row.marks };
        return estimate(own, decimals(digits), choices.intervals);
      };
      const line = (row) => [row.series, counted(row.intervals), summary(row, "quantum", 3), summary(row, "median", 1), summary(row, "trimean", 1)];
      return grid(["Progression", "Intervals", "Quantum", "Median", "Trimean"], rows.map(line));
    },
  },
  edits: {
    view: "edits",
    draw(rows, { data }) {
      const statuses = Object.entries(data.statuses);
      const women = (series, code) => rows.find((row) => row.series === series && row.status === Number(code))?.women ?? 0;
      return grid(
        ["Progression", ...statuses.map(([code, name]) => `${name} (${code})`)],
        distinct(rows, "series").map(({ series }) => [series, ...statuses.map(([code]) => counted(women(series, code)))]),
      );
    },
  },
  quality: {
    view: "quality",
    draw(rows) {
      const share = (row) => (row.out_of ? `${((100 * row.count) / row.out_of).toFixed(1)}%` : "");
      const line = (row) =>
        row.unit === "index"
          ? [row.series, "", "", row.value === null ? "n/a" : `index ${row.value}`]
          : [row.series, counted(row.count), counted(row.out_of), share(row)];
      const clear = (row) => row.count === 0 && row.unit !== "index";
      const table = grid(["Check", "Found", "Out of", "Share"], rows.filter((row) => !clear(row)).map(line));
      const none = rows.filter(clear).map((row) => row.series).join("; ");
      return element("div", {}, table, none && element("p", { className: "note" }, `None found: ${none}.`));
    },
  },
};
