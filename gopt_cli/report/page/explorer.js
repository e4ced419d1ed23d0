// The section in which designs are filtered, plotted, sorted and picked. All of its parts show the same selection.
const PAGE_ROWS = 15, MOST_LINES = 150, MOST_AXES = 34, MOST_DOTS = 1500;
const VIRIDIS = [[0, "#440154"], [0.5, "#21918c"], [1, "#b5de2b"]];
const COMPARISONS = {
  "<=": (a, b) => a <= b, "≤": (a, b) => a <= b, ">=": (a, b) => a >= b, "≥": (a, b) => a >= b,
  "<": (a, b) => a < b, ">": (a, b) => a > b, "=": (a, b) => a === b,
};
const SETS = [
  ["Pareto set", [...front]],
  ["all", designs],
  ["the answer and its alternatives", alternatives.size ? [answer, ...alternatives] : []],
  ["those that meet all limits", hasLimits ? designs.filter((design) => design.feasible) : []],
  ["those that break a limit", designs.filter((design) => !design.feasible && !design.failure)],
  ["those that failed", designs.filter((design) => design.failure)],
].filter(([, members]) => members.length);
const limited = new Set(Object.values(run.limits).map(([name]) => named(name)));
const responses = ofKind("response").sort((a, b) => limited.has(b) - limited.has(a));
const listedColumns = [...goals, ...variables, ...responses, ...ofKind("fixed")];

const view = { selected: [], picked: answer, sortedBy: answer ? null : "tag", direction: 1, page: 0, redraw: () => {} };

// Turns `mass < 3`, `material = steel`, a tag or any word into a test of a design. Throws a text if it cannot.
function testFor(condition) {
  const [, name, relation, text] = condition.match(/^(.+?)\s*(<=|>=|[≤≥<>=])\s*(.*)$/) ?? [];
  if (!relation) {
    const wordsOf = (design) => [standingOf(design), design.member, ...variables.filter((one) => one.words).map((one) => textOf(one, design.values[one.index]))];
    return (design) => (/^\d+$/.test(condition) ? design.tag === Number(condition) : wordsOf(design).join("\n").toLowerCase().includes(condition.toLowerCase()));
  }
  const alike = listedColumns.filter((column) => column.name.toLowerCase().includes(name.toLowerCase()));
  const column = named(name) ?? (name === "tag" ? { name } : alike.length === 1 ? alike[0] : null);
  if (!column) throw `${alike.length ? "Several columns are" : "No column is"} called like "${name}".`;
  const value = column.words ? column.words.indexOf(text) : Number(text || NaN);
  if (column.words ? value < 0 || relation !== "=" : Number.isNaN(value)) {
    throw column.words ? `Write ${column.name} = and one of: ${column.words.join(", ")}.` : `"${text}" is no number.`;
  }
  return (design) => COMPARISONS[relation](column.index === undefined ? design.tag : design.values[column.index] ?? NaN, value);
}

function select() {
  let tests = [];
  byId("filter-fault").textContent = "";
  try {
    tests = byId("filter").value.split(/,\s|;/).map((one) => one.trim()).filter(Boolean).map(testFor);
  } catch (fault) {
    byId("filter-fault").textContent = `${fault} The filter is not applied.`;
  }
  view.selected = SETS[byId("set").value][1].filter((design) => tests.every((test) => test(design)));
  sortBy(view.sortedBy, view.direction);
  view.redraw();
}

// With no `column`, the best come first. Designs that lack the value come last either way.
function sortBy(column, direction) {
  Object.assign(view, { sortedBy: column, direction, page: 0 });
  const valueOf = (design) => (column === "tag" ? design.tag : design.values[column.index]);
  const byColumn = (a, b) => (valueOf(a) == null) - (valueOf(b) == null) || direction * (valueOf(a) - valueOf(b));
  view.selected.sort(column ? byColumn : (a, b) => direction * byMerit(a, b));
  showTable();
}

function showTable() {
  const table = add(null, "table"), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const [column, label] of [["tag", "tag"], [null, "standing"], ...listedColumns.map((one) => [one, labelOf(one)])]) {
    const isSorted = column === view.sortedBy, onclick = () => sortBy(column, isSorted ? -view.direction : 1);
    add(add(head, "th"), "button", { onclick }, label + (isSorted ? (view.direction > 0 ? " ▲" : " ▼") : ""));
  }
  const first = view.page * PAGE_ROWS, rows = view.selected.slice(first, first + PAGE_ROWS);
  for (const design of rows) {
    const onkeydown = ({ key }) => key === "Enter" && pick(design, true);
    const row = add(body, "tr", { className: design === view.picked ? "picked" : "", tabIndex: 0, onclick: () => pick(design, true), onkeydown });
    const cells = [String(design.tag), standingOf(design), ...listedColumns.map((one) => textOf(one, design.values[one.index]))];
    cells.forEach((text) => add(row, "td", {}, text));
  }
  byId("frame").replaceChildren(table);
  const turn = (label, step, disabled) => add(null, "button", { disabled, onclick: () => { view.page += step; showTable(); } }, label);
  const filter = byId("filter-fault").textContent ? "" : byId("filter").value.trim();
  const which = `${SETS[byId("set").value][0]}${filter && `, with ${filter}`}`;
  byId("pager").replaceChildren(
    turn("Previous", -1, !first), " ", turn("Next", 1, first + PAGE_ROWS >= view.selected.length),
    rows.length ? ` Rows ${first + 1} to ${first + rows.length} of ${view.selected.length} (${which}).` : ` No design is left (${which}).`,
    add(null, "span", { className: "when-narrow" }, listedColumns.length > 2 ? " Only the first columns fit here; a picked design shows all." : ""),
  );
}

function pick(design, scroll = false) {
  const panel = byId("picked");
  if (!panel) return;
  view.picked = design;
  panel.replaceChildren();
  panel.className = design === answer ? "unchanged" : "";
  add(panel, "h3", {}, `Tag ${design.tag}: ${standingOf(design)}`);
  if (run.rerun && design.origin !== "given") {
    add(panel, "p", { className: "note" }, "To simulate it again and keep its files:", add(null, "code", { className: "command" }, `${run.rerun} ${design.tag}`));
  }
  const table = add(panel, "table", { className: "words" });
  for (const column of listedColumns.filter((one) => design.values[one.index] != null)) {
    const limits = Object.values(run.limits).filter(([name]) => name === column.name), own = design.values[column.index];
    const isNear = design.feasible && limits.some(([, relation, bound]) => !COMPARISONS[relation](own, bound));
    const stated = limits.map(([, relation, bound]) => `${relation} ${bound}`).join(", ");
    const value = textOf(column, own, 10) + (stated && ` (limit ${stated}${isNear ? ", met within its tolerance" : ""})`);
    add(table, "tr", {}, add(null, "td", {}, labelOf(column)), add(null, "td", {}, value));
  }
  if (!scroll) return;
  showTable();
  view.redraw();
  panel.scrollIntoView({ block: "nearest" });
}

// Each value's place from 0 to 1 among the different ones, so that a few huge values do not use up a scale.
function ranksOf(values) {
  const sorted = [...new Set(values)].sort((a, b) => a - b), ranks = new Map(sorted.map((value, rank) => [value, rank]));
  return (value) => (sorted.length > 1 ? ranks.get(value) / (sorted.length - 1) : 0.5);
}

function describeScatter(across, up, colour) {
  const chart = scatter(across, up, view.selected, { count: MOST_DOTS });
  const coloured = chart.traces.slice(0, -1).filter(({ customdata: [first] }) => designs[first]?.feasible && colour);
  const valuesOf = (trace) => trace.customdata.map((index) => designs[index].values[colour.index]);
  const values = coloured.flatMap(valuesOf).filter((value) => value != null), rankOf = ranksOf(values);
  for (const trace of coloured) trace.marker = { ...trace.marker, color: valuesOf(trace).map(rankOf), colorscale: VIRIDIS, cmin: 0, cmax: 1 };
  if (values.length) {
    const [low, high] = [least(values), most(values)].map((value) => textOf(colour, value, 4));
    chart.key = [add(null, "span", {}, `${labelOf(colour)}, by rank: ${low}`, add(null, "i", { className: "ramp" }), high)];
  }
  if (run.boxes.length && across !== up && [across, up].every((column) => column.kind === "variable")) {
    const outline = (corners, { index }) => run.boxes.flatMap((box) => [...corners.map((corner) => box[corner][index]), null]);
    const [x, y] = [outline([0, 1, 1, 0, 0], across), outline([0, 0, 1, 1, 0], up)];
    chart.traces.unshift({ name: "DIRECT's boxes", mode: "lines", hoverinfo: "skip", line: { color: GREY, width: 0.7 }, x, y });
  }
  if (view.selected.includes(view.picked)) chart.traces.push(chart.dots("picked", [view.picked], { symbol: "circle-open", size: 20, color: INK }));
  return chart;
}

// Parallel coordinates with the axes one below the other, so that there is room for any number of long names.
function showParallel() {
  const successes = view.selected.filter((design) => !design.failure), every = [...goals, ...variables];
  const lines = thinned(successes, MOST_LINES).sort(byMerit), axes = every.slice(0, MOST_AXES), parent = byId("parallel");
  const fifth = new Set(front.size ? front : lines.filter((design) => design.feasible).sort((a, b) => costOf(a) - costOf(b)).slice(0, Math.ceil(lines.length / 5)));
  if (successes.includes(view.picked)) lines.unshift(view.picked);
  parent.replaceChildren();
  byId("parallel-note").textContent = "";
  if (!lines.length || axes.length < 3) return;
  parent.style.setProperty("--axes", axes.length);
  const places = axes.map((column) => {
    const values = lines.map((design) => design.values[column.index]), [low, high] = [least(values), most(values)];
    const scale = column.log ? Math.log : Number;
    const ends = [low, high].map((value) => add(null, "span", {}, textOf(column, value, 4)));
    add(parent, "div", {}, add(null, "span", { className: "name" }, labelOf(column)), add(null, "span", { className: "scale" }, ...ends));
    return column.sign || low === high ? ranksOf(values) : (value) => (scale(value) - scale(low)) / (scale(high) - scale(low));
  });
  const svg = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach((attribute) => element.setAttribute(...attribute));
    return element;
  };
  const picture = parent.appendChild(svg("svg", { viewBox: `0 0 100 ${axes.length}`, preserveAspectRatio: "none" }));
  lines.map((design, index) => {
    const points = axes.map((column, k) => `${30 + 70 * places[k](design.values[column.index])},${k + 0.5}`).join(" ");
    const [stroke, width, opacity] = !index && design === view.picked ? [GOLD, 3.5, 1]
      : !design.feasible ? [PINK, 1, 0.4] : fifth.has(design) && goals.length ? [BLUE, 1, 0.5] : [GREY, 1, 0.4];
    return svg("polyline", { points, stroke, "stroke-width": width, opacity });
  }).reverse().forEach((line) => picture.append(line));
  byId("parallel-note").textContent = [
    `Each line is a design: the picked one is gold${goals.length ? `, ${front.size ? "the Pareto set" : "the best fifth"} is blue` : ""}${hasLimits ? ", and those that break a limit are pink" : ""}.`,
    goals.length && "A goal's axis is by rank.",
    successes.length > MOST_LINES && `The lines are ${new Set(lines).size} of ${successes.length} designs.`,
    axes.length < every.length && `The axes are the first ${axes.length} of ${every.length}.`,
  ].filter(Boolean).join(" ");
}

function addExplorer(parent) {
  const filters = add(parent, "div", { className: "controls" });
  addMenu(filters, "Show", SETS.map(([name, members], index) => [index, `${name} (${members.length})`]), 0, select).id = "set";
  const example = listedColumns.find((column) => !column.words);
  const placeholder = `${example ? `${example.name} < ${textOf(example, designs[0].values[example.index] ?? 1, 2)}; ` : ""}a tag; a word`;
  add(add(filters, "label", { className: "control" }, "Filter "), "input", { id: "filter", type: "search", placeholder, oninput: select });
  add(filters, "span", { id: "filter-fault", className: "note", role: "status" });
  const options = [...listedColumns, order].map((column) => [column.index, labelOf(column)]);
  const suggested = goals.length > 1 ? goals.slice(0, 3) : variables.length > 1 ? [...variables.slice(0, 2), goals[0]] : [...variables, ...goals, ...responses, order, order].slice(0, 2);
  const controls = add(parent, "div", { className: "controls" }), redraw = () => view.redraw();
  const menus = ["Across", "Up", "Colour"].map((label, k) => (
    addMenu(controls, label, k < 2 ? options : [[-1, "none"], ...options], suggested[k]?.index ?? -1, redraw)));
  const both = add(parent, "div", { className: "panels" });
  const drawScatter = addChart(both, () => describeScatter(...menus.map((menu) => columns[menu.value])), "tall");
  add(add(both, "div", { id: "picked", className: "unchanged" }), "p", { className: "note" }, "Click a dot or a row, and its design shows here.");
  add(parent, "div", { id: "frame" });
  add(parent, "p", { id: "pager", className: "note" });
  add(parent, "div", { id: "parallel" });
  add(parent, "p", { id: "parallel-note", className: "note" });
  select();
  if (answer) pick(answer);
  showParallel();
  view.redraw = () => { drawScatter(); showParallel(); };
}
