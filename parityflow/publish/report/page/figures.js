// Fitting a chart's one spec to the rows of the reader's choice and to the width of the page.

function fitted(spec, room, rows) {
  const narrow = room < 600;
  const fit = structuredClone(spec);
  const plot = fit.spec ?? fit;
  const layout = { bottom: { direction: narrow ? "vertical" : "horizontal", margin: narrow ? 6 : 40, offset: 10 } };
  Object.assign(fit.config.legend, { orient: "bottom", columns: narrow ? 2 : 5, layout });
  if (narrow) fit.config.legend.labelFontSize = 11;
  for (const part of plot.layer) trimLegends(part.encoding, rows);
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
  const narrow = room < 600;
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

// A legend names only what is drawn.
function trimLegends(encoding, rows) {
  const drawn = rows.filter((row) => row.value !== null || has(row, "line"));
  for (const channel of [encoding.color, encoding.strokeDash].filter((one) => one?.field === "period")) {
    channel.scale.domain = distinct(drawn, "period").sort((a, b) => a.year - b.year).map((row) => row.period);
  }
  if (encoding.shape?.field === "caution") {
    const { domain, range } = encoding.shape.scale;
    const kept = (_, place) => drawn.some((row) => row.caution === domain[place]);
    encoding.shape.scale = { domain: domain.filter(kept), range: range.filter(kept) };
    if (!domain.some(kept)) encoding.shape.legend = null;
  }
  if (encoding.color?.field === "band") {
    const classes = distinct(drawn, "band").sort((a, b) => a.band_order - b.band_order);
    encoding.color.scale = { domain: classes.map((row) => row.band), range: classes.map((row) => row.shade) };
  }
  if (encoding.strokeDash?.field === "doubt" && !drawn.some((row) => row.caution)) delete encoding.strokeDash;
  if (encoding.color?.field === "series") encoding.color.scale.domain = distinct(drawn, "series").map((row) => row.series);
}

// Each shape with its group's estimate, as choropleth.features makes them.
function features({ regions, groups }, rows) {
  const byGroup = new Map(rows.map((row) => [groups[row.id].label, row]));
  return regions.shapes.map(({ name, group, centre: [x, y], polygons, room, hatching }) => ({
    ...(byGroup.get(group) ?? { value: null }),
    ...{ type: "Feature", geometry: { type: "MultiPolygon", coordinates: polygons }, name, x, y, room, hatching },
  }));
}
