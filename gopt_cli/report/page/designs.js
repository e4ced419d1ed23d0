// The run's designs, which designs.py has tabled, and the scatter of any two of their columns.
const columns = [...run.columns, { name: "simulations so far", kind: "order" }].map((column, index) => ({ ...column, index }));
const ofKind = (...kinds) => columns.filter((column) => kinds.includes(column.kind));
const [variables, goals, order] = [ofKind("variable"), ofKind("goal"), columns.at(-1)];
const named = (name) => columns.findLast((column) => column.name === name && column !== order);
const labelOf = ({ name, sign }) => (sign ? `${name} (${sign > 0 ? "minimised" : "maximised"})` : name);
const textOf = (column, value, digits) => (value == null ? "" : column.words ? column.words[value] : rounded(value, digits));
const hasLimits = Object.keys(run.limits).length > 0;

const designs = run.rows.map(([tag, count, origin, member, failure, feasible, ...values], index) => {
  values[order.index] = count;
  return { index, tag, count, origin, member, failure, feasible: Boolean(feasible), values };
});
const trials = designs.filter((design) => design.count !== null);
const answer = designs[run.answer], front = new Set(run.pareto.map((index) => designs[index]));
const costOf = (design) => (goals.length ? goals[0].sign * design.values[goals[0].index] : 0);
// A search ends with many near copies of its answer, so the good designs that differ from it come before those.
const alternatives = new Set(run.distinct.slice(1).map((index) => designs[index]));
const classOf = (design) => (design === answer ? 0 : alternatives.has(design) ? 1 :
  design.failure ? 5 : design.origin === "built copy" ? 4 : design.feasible ? 2 : 3);
const byMerit = (a, b) => classOf(a) - classOf(b) || costOf(a) - costOf(b) || a.index - b.index;

function standingOf(design) {
  const how = design.failure ? `failed: ${design.failure}` : !design.feasible ? "breaks a limit"
    : front.has(design) ? "Pareto set" : design === answer ? "the answer"
      : alternatives.has(design) ? "alternative" : hasLimits ? "meets all limits" : "succeeded";
  return design.origin ? `${how} (${design.origin})` : how;
}

// A chart gets the best few and others evenly through the run, since thousands of dots would make the page slow.
function thinned(shown, count) {
  if (shown.length <= count) return shown;
  const kept = new Set([...shown].sort(byMerit).slice(0, count / 10));
  evenly(shown, count - kept.size).forEach((design) => kept.add(design));
  return shown.filter((design) => kept.has(design));
}

const FAR_OUT = 4; // Values this many times the middle 80 % of all beyond it would flatten a chart, and are left outside.
const LOG_RATIO = 100;
const MOST_TICK_CHARACTERS = 18;

// The axis of a column. `wanted` are values that it must show, such as a limit.
function axisFor(column, values, wanted = []) {
  const name = labelOf(column);
  if (column.words) {
    const short = (word) => plain(word.length > MOST_TICK_CHARACTERS ? `${word.slice(0, MOST_TICK_CHARACTERS - 1)}…` : word);
    return { name, tickvals: [...column.words.keys()], ticktext: column.words.map(short), range: [-0.5, column.words.length - 0.5] };
  }
  const all = [...values, ...wanted].sort((a, b) => a - b);
  const isResponse = column.kind === "goal" || column.kind === "response";
  if (all[0] > 0 && (column.log || (isResponse && all.at(-1) > LOG_RATIO * all[0]))) return { name, type: "log" };
  if (!isResponse || !all.length) return { name, exponentformat: column === order ? "none" : "power" };
  const [low, high] = [0.1, 0.9].map((share) => all[Math.round(share * (all.length - 1))]);
  const near = all.filter((value) => value >= low - FAR_OUT * (high - low) && value <= high + FAR_OUT * (high - low));
  const [from, to] = [Math.min(near[0], ...wanted), Math.max(near.at(-1), ...wanted)];
  const margin = 0.07 * (to - from);
  // A search's trials crowd at its answer. If that crowd alone is near, the others are no outliers.
  return near.length < all.length && to - from > 0.01 * Math.abs(to) ? { name, range: [from - margin, to + margin] } : { name };
}

const isOutside = (axis, value) => Boolean(axis.range) && (value < axis.range[0] || value > axis.range[1]);

const starName = !answer?.feasible ? "nearest to the limits" : answer.origin === "estimate" ? "the answer's estimate" : "the answer";
const GROUPS = [
  ["failed", (design) => design.failure, { color: RED, size: 6, symbol: "x" }],
  ["inherited", (design) => design.origin === "inherited" && design.feasible, { color: PURPLE, size: 6, symbol: "diamond-open" }],
  ["inherited, breaks a limit", (design) => design.origin === "inherited", { color: PINK, size: 6, symbol: "diamond-open" }],
  ["built copy", (design) => design.origin === "built copy", { color: GREEN, size: 6, symbol: "circle-open" }],
  ["breaks a limit", (design) => !design.feasible, { color: PINK, size: 5 }],
  ["Pareto set", (design) => front.has(design), { color: BLUE, size: 8 }],
  [front.size ? "dominated" : hasLimits ? "meets all limits" : "trial", () => true, front.size ? { color: GREY, size: 5 } : { color: BLUE, size: 6, opacity: 0.75 }],
];

// Describes a scatter for addChart. `at` may move a design's place; each design belongs to the first group that takes it.
function scatter(across, up, shown, { count = 600, groups = GROUPS, wanted = [], at, marked = answer } = {}) {
  const placeOf = at ?? ((design) => [design.values[across.index], design.values[up.index]]);
  const hasPlace = (design) => design && placeOf(design).every((value) => value != null);
  const placed = shown.filter(hasPlace), drawn = thinned(placed, count), star = hasPlace(marked) ? [marked] : [];
  const [x, y] = [across, up].map((column, side) => {
    const valuesOf = (some) => some.map((design) => placeOf(design)[side]);
    return axisFor(column, valuesOf(drawn), [...valuesOf(star), ...(wanted[side] ?? [])]);
  });
  const dots = (name, own, marker) => ({
    name, marker, mode: "markers", x: own.map((design) => placeOf(design)[0]), y: own.map((design) => placeOf(design)[1]),
    customdata: own.map((design) => design.index), text: own.map((design) => `tag ${design.tag}`), hoverinfo: "text+x+y",
  });
  const groupOf = new Map(drawn.map((design) => [design, groups.find(([, takes]) => takes(design))]));
  const traces = groups.map((group) => dots(group[0], drawn.filter((design) => groupOf.get(design) === group), group[2]));
  const outside = drawn.filter((design) => [x, y].some((axis, side) => isOutside(axis, placeOf(design)[side]))).length;
  return {
    x, y, dots, traces: [...traces.reverse(), dots(starName, front.size ? [] : star, STAR)],
    notes: [
      drawn.length < placed.length && `The dots are ${drawn.length} of ${placed.length} designs.`,
      outside && `${outside} of the dots ${outside === 1 ? "lies" : "lie"} far outside the chart.`,
    ],
    onClick: ({ customdata }) => customdata !== undefined && pick(designs[customdata], true),
  };
}
