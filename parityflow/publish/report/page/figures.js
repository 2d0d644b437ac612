// Fitting a chart's one spec to the rows of the reader's choice and to the width of the page.

const NARROW = 600;
const ARROWHEAD = "M0,-1.2L0.8,0.6L0,0.2L-0.8,0.6Z";

function fitted(spec, room, rows, cut) {
  const narrow = room < NARROW;
  const fit = structuredClone(spec);
  const plot = fit.spec ?? fit;
  // The legends of many curves and of their dashes do not fit side by side.
  const isStacked = narrow || plot.layer[0].encoding.strokeDash?.field === "standing";
  const layout = { bottom: { direction: isStacked ? "vertical" : "horizontal", margin: isStacked ? 6 : 40, offset: 10 } };
  Object.assign(fit.config.legend, { orient: "bottom", columns: narrow ? 2 : 5, layout });
  if (narrow) fit.config.legend.labelFontSize = 11;
  for (const part of plot.layer) trimLegends(part.encoding, rows);
  // A heat map with no cell to colour has no scale.
  if (rows.every((row) => row.women < fit.usermeta?.fewest)) fit.layer.length = 1;
  for (const part of plot.layer) namePeriods(part.encoding, rows, narrow || Boolean(fit.facet));
  if (cut) keepToScale(plot, cut);
  if (fit.facet) return inPanels(fit, room, rows);
  if (fit.projection) return { ...fit, width: room - 10, height: Math.min(fit.height, (fit.height * room) / fit.usermeta.width) };
  if (fit.height.step) {
    if (narrow) for (const part of fit.layer) if (part.encoding.y) part.encoding.y.axis.labelLimit = 160;
    // A long list scrolls, and its legend must be seen without that.
    fit.config.legend.orient = "top";
    fit.height = fit.height.step * rows.length + 20;
  }
  return { ...fit, width: room, autosize: { type: "fit-x", contains: "padding" } };
}

function inPanels(fit, room, rows) {
  const narrow = room < NARROW;
  const names = distinct(rows, fit.facet.field).map((row) => row[fit.facet.field]);
  const labelled = Boolean(fit.spec.height.step);
  if (labelled) fit.facet.sort = names;
  fit.columns = Math.min(names.length, labelled ? (narrow ? 1 : 3) : narrow ? 2 : fit.columns);
  fit.spec.width = Math.min(Math.floor((room - (labelled ? 125 : 60)) / fit.columns) - fit.spacing, 640);
  fit.config.header.labelLimit = fit.spec.width + fit.spacing;
  if (narrow) fit.config.header.labelFontSize = 10;
  if (narrow && !labelled) fit.spec.height = Math.min(fit.spec.height, 140);
  return fit;
}

// Periods of several years are named at their middles, where they are drawn.
function namePeriods({ x }, rows, isShort) {
  const periods = distinct(rows.filter((row) => row.width), "year").sort((a, b) => a.year - b.year);
  if (!["year", "start"].includes(x?.field)) return;
  const { values, labelExpr, ...axis } = x.axis;
  x.axis = axis;
  if (!(periods[0]?.step > 1) || periods[0].year < 0) return;
  const half = (periods[0].width - 1) / 2;
  const label = `format(datum.value - ${half}, 'd') + '–' + slice(format(datum.value + ${half}, 'd'), ${isShort ? -2 : 0})`;
  x.axis = { ...axis, values: periods.map((row) => row.year), labelExpr: label, labelOverlap: "greedy", labelSeparation: 2 };
  x.title = "Period";
  x.scale = { ...x.scale, padding: isShort ? 24 : 40 };
}

const valueLayer = (plot) => plot.layer.findLast(({ mark, encoding }) => mark.type !== "text" && [encoding.x, encoding.y].some((one) => one?.field === "value"));

// The range that a chart needs, if some flagged estimates or some intervals lie far outside it.
function offTheScale(spec, rows) {
  const plot = spec.spec ?? spec;
  const estimates = rows.filter((row) => has(row, "value"));
  const encoding = valueLayer(plot)?.encoding;
  // A share cannot be wild.
  if (!encoding || encoding.y.scale?.domainMax || estimates.length < 3) return null;
  const hasBars = plot.layer.some((part) => [part.encoding.x2, part.encoding.y2].some((one) => one?.field === "upper"));
  const ends = (row) => ["lower", "upper"].map((end) => (hasBars ? (row[end] ?? row.value) : row.value));
  const quartile = (side, share) => estimates.map((row) => ends(row)[side]).sort((a, b) => a - b)[Math[side ? "floor" : "ceil"](share * (estimates.length - 1))];
  const [low, high] = [quartile(0, 0.25), quartile(1, 0.75)];
  const reach = Math.max(1.5 * (high - low), 0.25 * Math.abs(high));
  const every = estimates.flatMap((row) => [row.value, ...ends(row)]);
  const kept = [
    ...every.filter((value) => value >= low - reach && value <= high + reach),
    ...estimates.filter((row) => row.caution === "").map((row) => row.value),
    ...rows.flatMap((row) => [row.line_lower, row.line, row.line_upper, row.replacement]).filter(Number.isFinite),
    ...(encoding[encoding.y.field === "value" ? "y" : "x"].scale?.zero === false ? [] : [0]),
  ];
  const [least, most] = [Math.min(...kept), Math.max(...kept)];
  // Cutting must gain enough to be worth it.
  if (Math.max(...every, most) - Math.min(...every, least) <= 1.5 * (most - least) || least === most) return null;
  const domain = [least && least - (most - least) / 12, most + (most - least) / 12];
  const isOutside = (value) => value < domain[0] || value > domain[1];
  const hasIntervals = hasBars && estimates.some((row) => has(row, "lower") && ends(row).some(isOutside));
  const outside = estimates.filter((row) => isOutside(row.value));
  return hasIntervals || outside.length ? { domain, rows: outside, hasIntervals } : null;
}

// Marks are cut at the edge, where an arrow with the true figure in its tooltip stands for each estimate beyond it.
function keepToScale(plot, { domain: [least, most] }) {
  const { shape, ...encoding } = valueLayer(plot).encoding;
  const along = encoding.y.field === "value" ? "y" : "x";
  for (const part of plot.layer.filter((one) => one.encoding[along]?.field)) {
    part.encoding[along].scale = { domain: [least, most], nice: false, zero: false };
    // The named lines of a ranking reach below its plot.
    part.mark.clip = part.mark.type !== "text" && part.encoding[along].field !== "replacement";
  }
  const angle = { expr: `${along === "y" ? 0 : 90} + (datum.value < ${least} ? 180 : 0)` };
  plot.layer.push({
    transform: [{ filter: `isValid(datum.value) && (datum.value < ${least} || datum.value > ${most})` }, { calculate: `clamp(datum.value, ${least}, ${most})`, as: "edge" }],
    mark: { type: "point", shape: ARROWHEAD, angle, filled: true, opacity: 1, size: 130 },
    encoding: { ...encoding, [along]: { ...encoding[along], field: "edge" } },
  });
}

// A legend names only what is drawn.
function trimLegends(encoding, rows) {
  const drawn = rows.filter((row) => row.value !== null || has(row, "line"));
  for (const channel of [encoding.color, encoding.strokeDash].filter((one) => one?.field === "period")) {
    channel.scale.domain = distinct(drawn, "period").sort((a, b) => a.year - b.year).map((row) => row.period);
  }
  for (const channel of [encoding.shape, encoding.fill, encoding.stroke].filter((one) => ["caution", "source"].includes(one?.field))) {
    const { domain, range } = channel.scale;
    const kept = (_, place) => drawn.some((row) => row[channel.field] === domain[place]);
    channel.scale = { domain: domain.filter(kept), range: range.filter(kept) };
    if (!domain.some(kept)) channel.legend = null;
  }
  if (encoding.color?.field === "band") {
    const classes = distinct(drawn, "band").sort((a, b) => a.band_order - b.band_order);
    encoding.color.scale = { domain: classes.map((row) => row.band), range: classes.map((row) => row.shade) };
  }
  if (encoding.strokeDash?.field === "doubt" && !drawn.some((row) => row.caution)) delete encoding.strokeDash;
  if (["series", "survey"].includes(encoding.color?.field)) {
    encoding.color.scale.domain = [...new Set(drawn.map((row) => row[encoding.color.field]))].filter(Boolean);
  }
}

// Each shape with its group's estimate, as choropleth.features makes them.
function features({ regions, groups }, rows) {
  const byGroup = new Map(rows.map((row) => [groups[row.id].label, row]));
  return regions.shapes.map(({ name, group, centre: [x, y], polygons, room, hatching }) => ({
    ...(byGroup.get(group) ?? { value: null }),
    ...{ type: "Feature", geometry: { type: "MultiPolygon", coordinates: polygons }, name, x, y, room, hatching },
  }));
}
