// What is said of a figure. Each sentence follows from its rows, so that none describes what is not drawn.

const options = (id) => [...byId(id).options];
const picked = (id) => byId(id).selectedOptions[0]?.textContent;
const inYears = (width) => (width === 1 ? "single years" : `${width}-year periods`);

// What a figure shows, in words, since a printed page has no menus.
function chosen({ views: [view], ofGroups }, choices, rows, isLead) {
  const bases = distinct(rows, "basis").map((row) => row.basis).filter(Boolean);
  const basis = bases.join(" and ") || (rows.length && data.views[view].isPlain && "plain");
  const periods = distinct(rows, "period");
  const ofOnePeriod = periods.length === 1 && [periods[0].versus_period, periods[0].period].filter(Boolean).join(" to ");
  const when = ofOnePeriod || (ofGroups ? rows.length && "the latest period of each" : rows[0]?.width && inYears(rows[0].width));
  const whose = ofGroups ? [`By ${choices.by || "all women"}`, view !== "pathways" && picked("measure")] : [isLead && rows[0]?.series, data.groups[choices.group]?.name];
  return [...whose, view === "rates" && picked("progression"), when, basis].filter(Boolean).join(" · ");
}

// As specs.py does for a printed figure.
const shows = (row, field) => has(row, field) && row[field] !== "" && (row[field] !== 0 || field.endsWith("lower"));

function caption({ chart, views: [view], ofGroups, note }, choices, rows, cut) {
  const drawn = rows.filter(isDrawn);
  const said = [note, ...(chart?.key ?? []).filter(([field]) => drawn.some((row) => shows(row, field))).map(([, sentence]) => sentence)];
  if (cut) said.push(cut.rows.length ? "An arrow stands for an estimate far off the scale." : "", "Intervals that reach the edge run on beyond it.".repeat(cut.hasIntervals));
  if (view === "mapped" && features(data, rows).some((shape) => shape.value === null)) said.push("A white region has no estimate to show.");
  if (ofGroups && view !== "contrasts") {
    const shown = new Set(drawn.map((row) => row.id));
    const lacking = data.groups.filter((group, id) => group.dimension === choices.by && !shown.has(id)).map((group) => group.label);
    const more = lacking.length > 6 ? `; and ${lacking.length - 6} more` : "";
    if (lacking.length) said.push(`Not shown: ${lacking.slice(0, 6).join("; ")}${more}.`);
  }
  if (ofGroups) said.push(...(data.leftOut[choices.by] ?? []));
  return said.filter(Boolean).join(" ");
}

function meanings(marks) {
  const used = Object.values(data.flags).filter(({ mark }) => marks.includes(mark));
  return used.map(({ mark, meaning }) => `${mark}\u00a0${meaning}`).join(" ");
}

// The nearest choice that would draw it, or else what the run itself says.
function whyEmpty(figure, choices) {
  const { views: [view], ofGroups, absent, absentFor } = figure;
  const works = (change) => rowsOf(figure, { ...choices, ...change }).length > 0;
  if (!ofGroups && data.views[named(view, choices)].omitted.includes(choices.group)) {
    return "Left out for this group to keep the report small. The Parquet tables have it.";
  }
  if (view === "mapped" && choices.by !== data.regions.dimension) return `The map is by ${data.regions.dimension}: choose that under “Compare by”.`;
  const widths = options("width").filter(({ value }) => works({ width: Number(value) }));
  if (widths.length) return `Not estimated for ${inYears(choices.width)}. Under “Period”, choose ${widths.map(({ text }) => `“${text}”`).join(" or ")}.`;
  const stated = (!ofGroups && absentFor[choices.basis][choices.group]) || absent[choices.basis];
  const basis = options("basis").find(({ value }) => works({ basis: value }));
  if (basis) return `${stated || `There are no such ${choices.basis} figures.`} Under “Figures”, choose “${basis.text}”.`;
  if (stated) return `Not available. ${stated}`;
  if (ofGroups && options("measure").some(({ value }) => works({ measure: value }))) return "Not estimated for this measure.";
  if (view === "rates" && options("progression").some(({ value }) => works({ progression: value }))) return "This group has no one at risk of this progression.";
  if (!ofGroups && works({ group: 0 })) return `Not estimated for this group. Under “Group”, choose “${data.groups[0].name}”.`;
  return `Not available. ${figure.needs || `The data give no such figures${ofGroups ? " for these groups" : ""}.`}`;
}
