// The menus, and the address that holds their choices. It names groups by label, so it serves later versions too.

const MANY_GROUPS = 30;
const MENUS = { period: "width", basis: "basis", by: "by", measure: "measure", progression: "progression" };
const folds = [...document.querySelectorAll("details[id]")];
const groupKey = ({ dimension, label }) => `${dimension}:${label}`;

function currentChoices() {
  const values = Object.fromEntries(["group", ...Object.values(MENUS)].map((id) => [id, byId(id).value]));
  return { ...values, group: Number(values.group), width: Number(values.width), intervals: byId("intervals").checked };
}

// The chosen group stays on the list whatever is typed, so that the menu always names what is drawn.
function listGroups(current = Number(byId("group").value)) {
  const typed = byId("find").value.trim().toLowerCase();
  const lists = new Map();
  data.groups.forEach((group, id) => {
    if (id !== current && !group.name.toLowerCase().includes(typed)) return;
    if (!lists.has(group.dimension)) lists.set(group.dimension, []);
    lists.get(group.dimension).push(new Option(group.dimension === "all" ? group.name : group.label, id, false, id === current));
  });
  const menus = [...lists].flatMap(([label, own]) => (label === "all" ? own : element("optgroup", { label }, ...own)));
  byId("group").replaceChildren(...menus);
}

function listChoices() {
  const option = (text, value, usual) => new Option(text, value, value === usual, value === usual);
  byId("finder").hidden = data.groups.length <= MANY_GROUPS;
  const dimensions = distinct(data.groups, "dimension").map((group) => group.dimension);
  const comparable = dimensions.filter((dimension) => dimension !== "all");
  byId("groups").hidden = byId("group-tables").hidden = !comparable.length || !data.measure;
  byId("by").append(...comparable.map((dimension) => option(dimension, dimension, data.regions?.dimension)));
  // A basis has methods of the TFR that the estimates lack.
  const latest = options("basis").flatMap(({ value }) => read(named("latest", { basis: value }), (id) => data.groups[id].dimension === dimensions[0]));
  const estimated = distinct(latest.filter((row) => row.value !== null), "code");
  byId("measure").append(...estimated.map((row) => option(row.series, row.code, data.measure)));
  byId("progression").append(...Object.entries(data.progressions).map(([code, name]) => option(name, code, "1_to_2")));
}

// Groups by sons have no TFR, and the plain TFR is another, so the measure moves to one that there is.
function suitMeasure() {
  const choices = currentChoices();
  const own = read(named("latest", choices), (id) => data.groups[id].dimension === choices.by).filter((row) => row.value !== null);
  const codes = new Set(own.map((row) => row.code));
  if (codes.size && !codes.has(choices.measure)) byId("measure").value = own.find((row) => row.kind === "tfr")?.code ?? own[0].code;
}

const usual = (id) => (options(id).find((option) => option.defaultSelected) ?? options(id)[0])?.value ?? "";

function address() {
  const { group, intervals } = currentChoices();
  const parts = Object.entries(MENUS).filter(([, id]) => byId(id).value !== usual(id)).map(([name, id]) => [name, byId(id).value]);
  if (group) parts.unshift(["group", groupKey(data.groups[group])]);
  if (intervals) parts.push(["intervals", "yes"]);
  parts.push(...folds.filter((fold) => fold.open).map((fold) => ["open", fold.id]));
  return `#${new URLSearchParams(parts)}`;
}

function followAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const group = asked.has("group") ? data.groups.findIndex((one) => groupKey(one) === asked.get("group")) : 0;
  const unknown = group < 0 ? [`group “${asked.get("group")}”`] : [];
  listGroups(Math.max(group, 0));
  for (const [name, id] of Object.entries(MENUS)) {
    const isKnown = options(id).some(({ value }) => value === asked.get(name));
    byId(id).value = isKnown ? asked.get(name) : usual(id);
    if (asked.has(name) && !isKnown) unknown.push(`${name} “${asked.get(name)}”`);
  }
  if (!asked.has("measure")) suitMeasure();
  byId("intervals").checked = asked.has("intervals");
  for (const fold of folds) fold.open = asked.getAll("open").includes(fold.id);
  byId("unknown").textContent = unknown.length ? `This report has no ${unknown.join(" or ")}, and shows its usual choice instead.` : "";
  showFault(asked.get("fault"));
}

function showFault(code) {
  const notices = [...document.querySelectorAll("#findings li[data-code]")];
  for (const notice of notices) notice.classList.toggle("asked", notice.dataset.code === code);
  const asked = notices.filter((notice) => notice.dataset.code === code);
  for (const fold of asked.flatMap((notice) => [notice.closest("details"), notice.querySelector("details")])) if (fold) fold.open = true;
}

// The index is there only while this file lies where the refresh wrote it. A copy that is sent on has no links.
function showLinks() {
  const links = byId("links");
  if (!links) return;
  const folders = location.pathname.split("/").slice(-3, -1).map((name) => decodeURIComponent(name).normalize());
  links.hidden = folders.join("/") !== links.dataset.home.normalize();
}
