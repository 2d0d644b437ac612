// The report's tables. Text goes in as text nodes only, so that no label can become markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const distinct = (rows, key) => [...new Map(rows.map((row) => [row[key], row])).values()];
const find = (rows, wanted) => rows.find((row) => Object.entries(wanted).every(([key, value]) => row[key] === value));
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

const signed = (digits) => (value) => (value > 0 ? "+" : value < 0 ? "−" : "") + Math.abs(value).toFixed(digits);
const range = (row, format, to = "–") => (row.lower === null ? "" : `${format(row.lower)}${to}${format(row.upper)}`);
const pValue = (p) => (p === null ? "" : p < 0.001 ? "<0.001" : p.toFixed(3));
const digitsOf = (row) => (row.kind === "tfr" ? 2 : 3);
const part = (row, name) => ({ value: row[name], lower: row[`${name}_lower`] ?? null, upper: row[`${name}_upper`], marks: row.marks });

// Where a whole line is plain, its name says so once.
const named = (row) => row.series + (row.standsIn ? " (plain)" : "");
const unmarked = (row) => row && { ...row, standsIn: false };

function estimate(row, format, withInterval) {
  const missing = !row || row.value === null;
  const labels = missing ? "" : (row.capped ? "+" : "") + (row.standsIn ? "~" : "");
  const marks = element("span", { className: "flags" }, missing ? "" : row.marks + labels);
  if (missing) return element("span", { className: "figure none" }, "n/a", marks);
  const ends = row.marks.includes("†") && row.to_age && row.to_age < 50 ? `to age ${row.to_age}` : "";
  const asides = [withInterval && range(row, format), ends].filter(Boolean);
  return [
    element("span", { className: row.marks ? "figure flagged" : "figure" }, format(row.value), marks),
    ...asides.map((aside) => element("small", {}, aside)),
  ];
}

// A line for each period, the latest first, and a column for each series of each part.
function byPeriod(parts, withIntervals) {
  const periods = distinct(parts.flatMap((one) => one.rows), "period").sort((a, b) => b.year - a.year);
  const columns = parts.flatMap((one) => distinct(one.rows, "code").map((series) => ({ ...one, series })));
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
      const corrected = rows.some((row) => row.corrected);
      const totals = rowsOf("tfr").filter((row) => row.code === "parity" || (row.code === "parity_via_marriage" && !corrected));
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
    // A line for each method, since their names are too long for headings.
    draw(rows, { choices }) {
      const periods = distinct(rows, "period").sort((a, b) => b.year - a.year).map((row) => row.period);
      const line = (first) => [named(first), ...periods.map((period) => estimate(unmarked(find(rows, { code: first.code, period })), decimals(2), choices.intervals))];
      return grid(["Method", ...periods], distinct(rows, "code").sort((a, b) => a.standsIn - b.standsIn).map(line));
    },
  },
  asfr: {
    view: "asfr",
    draw: (rows, { choices }) => byPeriod([{ rows, format: perThousand, heading: (row) => row.series }], choices.intervals),
  },
  contrasts: {
    view: "contrasts",
    draw(rows) {
      const format = signed(digitsOf(rows[0]));
      const line = (row) => [row.label, estimate(row, format, false), range(row, format, " to "), pValue(row.p)];
      return grid(["Comparison", "Difference", "95% interval", "p"], rows.map(line));
    },
  },
  changes: {
    view: "contrasts",
    draw(rows, { choices }) {
      const pairs = distinct(rows, "label").map((row) => row.label).reverse();
      const cell = (row) => {
        if (!row || row.value === null) return estimate(row);
        const format = signed(digitsOf(row));
        const asides = [choices.intervals && range(row, format, " to "), row.p !== null && `p ${row.p < 0.001 ? "" : "= "}${pValue(row.p)}`];
        return [...estimate(row, format, false), ...asides.filter(Boolean).map((aside) => element("small", {}, aside))];
      };
      const measures = distinct(rows, "code").sort((a, b) => a.standsIn - b.standsIn || b.kind.localeCompare(a.kind));
      return grid(["Measure", ...pairs], measures.map((first) => [named(first), ...pairs.map((label) => cell(unmarked(find(rows, { code: first.code, label }))))]));
    },
  },
  tempo: {
    view: "tempo",
    draw(rows) {
      const change = (row) => (row.mean_age_change === null ? "n/a" : signed(3)(row.mean_age_change));
      const line = (row) => [row.series, row.additive?.toFixed(3) ?? "n/a", change(row), estimate(row, decimals(3), false), range(row, decimals(3))];
      return grid([`Birth, ${rows[0].period}`, "Observed", "Yearly change in mean age", "Adjusted", "95% interval"], rows.map(line));
    },
  },
  cohorts: {
    view: "cohorts",
    draw(rows, { choices }) {
      const columns = Object.entries({ children_ever_born: 2, childless: 3, median_age_at_first_birth: 1 });
      const line = (row) => [row.series, counted(row.women), ...columns.map(([name, digits]) => estimate(part(row, name), decimals(digits), choices.intervals))];
      return grid(["Age", "Women", "Children ever born", "Share childless", "Median age at first birth"], rows.map(line));
    },
  },
  cohort_pprs: {
    view: "cohort_pprs",
    draw(rows, { choices }) {
      const series = distinct(rows, "code");
      const lines = distinct(rows, "ages").reverse().flatMap(({ ages, finished }) => {
        const own = series.map(({ code }) => find(rows, { code, ages }));
        const observed = [`${ages}, ${finished ? "finished" : "so far"}`, ...own.map((row) => estimate(row, perThousand, choices.intervals))];
        if (finished || own.every((row) => !row || row.projected_ppr === null)) return [observed];
        return [observed, [`${ages}, projected`, ...own.map((row) => estimate(row && part(row, "projected_ppr"), perThousand))]];
      });
      return grid(["Age", ...series.map((row) => row.series)], lines);
    },
  },
  medians: {
    view: "medians",
    draw: (rows) => grid(["Median of", "Cases", "Median", "95% interval"], rows.map((row) => [row.series, counted(row.cases), estimate(row, decimals(1), false), range(row, decimals(1))])),
  },
  overlap: {
    view: "overlap",
    draw(rows) {
      const figure = (value) => value?.toFixed(3) ?? "n/a";
      const line = (row) => [row.series, `${row.earlier}, ${row.later}`, row.period, figure(row.earlier_estimate), figure(row.later_estimate), estimate(row, signed(3), false), figure(row.se)];
      return grid(["Measure", "Surveys", "Years", "Earlier", "Later", "Difference", "Standard error"], rows.map(line));
    },
  },
  sex_ratios: {
    view: "quality",
    keep: (row) => row.unit === "ratio",
    draw(rows) {
      // The log of boys over girls is close to normal.
      const spread = (row) => Math.exp(1.96 * Math.sqrt(1 / row.count + 1 / (row.out_of - row.count)));
      const odds = (row) => (100 * row.count) / (row.out_of - row.count);
      const interval = (row) => (row.count && row.value !== null ? `${Math.round(odds(row) / spread(row))}–${Math.round(odds(row) * spread(row))}` : "");
      const line = (row) => [row.series.split(": ")[1] ?? "all births", counted(row.out_of), String(row.value ?? "n/a"), interval(row)];
      return grid(["Births", "Number", "Boys per 100 girls", "95% interval"], rows.map(line));
    },
  },
  groups: {
    view: "latest",
    draw(rows) {
      const format = decimals(digitsOf(rows[0]));
      const line = (row) => [row.label, row.period, estimate(row, format, false), range(row, format)];
      return grid(["Group", "Period", "Estimate", "95% interval"], rows.map(line));
    },
  },
  intervals: {
    view: "intervals",
    draw(rows, { choices }) {
      const summary = (row, name, digits) => estimate(part(row, name), decimals(digits), choices.intervals);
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
    keep: (row) => row.unit !== "ratio",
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
