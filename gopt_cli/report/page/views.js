// The charts of each section. A view is drawn if Python has put its element on the page.
const MOST_SLICES = 9, NEAREST_TRIALS = 120;
const KIND_COLOURS = [RED, "#d98a00", PURPLE, GREEN, INK];
const PERIODS = {
  fitted: ["observed", INK], after: ["observed after the fit (validation)", GREEN],
  before: ["observed before the fit", PURPLE], "weight 0": ["observed, weight 0", GREY],
};

const band = (y0, y1) => ({ type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, fillcolor: "rgba(255, 176, 0, 0.35)", line: { width: 0 }, layer: "below" });
const errorBand = () => {
  const f = answer.values[goals[0].index];
  return run.error ? [band(f - 2 * run.error, f + 2 * run.error)] : [];
};

// Inherited trials stand apart, left of the run's own: their order tells nothing of any search.
function describeConvergence() {
  const [goal] = goals, best = run.records.at(-1)?.[1] ?? answer.values[goal.index], isGap = byId("gap").checked;
  const shown = (f) => (f != null && isGap ? Math.abs(f - best) || null : f);
  const aside = -0.06 * run.total, isAside = (design) => design.origin === "inherited" && !design.count;
  const at = (design) => [isAside(design) ? aside : design.count ?? run.total, shown(design.values[goal.index])];
  const up = isGap ? { name: `distance of ${goal.name} from the best`, log: true } : goal;
  const chart = scatter(order, up, trials, { count: 2000, at, wanted: [[], isGap ? [] : run.records.map(([, f]) => f).slice(-1)] });
  const records = run.records.length ? [...run.records, [run.total, best]] : [];
  chart.traces.splice(-1, 0, {
    name: hasLimits ? "best so far that meets all limits" : "best so far", mode: "lines", hoverinfo: "skip",
    x: records.map(([count]) => count), y: records.map(([, f]) => shown(f)), line: { color: INK, shape: "hv", width: 2 },
  });
  chart.x.name = "simulations of this run";
  chart.shapes = isGap ? [] : errorBand();
  if (trials.some(isAside)) {
    const step = 10 ** Math.max(0, Math.floor(Math.log10(run.total / 1.5))), stride = run.total > 7 * step ? 2 * step : step;
    const ticks = Array.from({ length: Math.floor(run.total / stride) }, (_, k) => (k + 1) * stride);
    Object.assign(chart.x, { tickvals: [aside, ...ticks], ticktext: ["inherited", ...ticks.map(String)], range: [2 * aside, 1.03 * run.total] });
    chart.shapes.push(shaded(2 * aside, 0, "#f3effa"));
  }
  return chart;
}

function describeNoise() {
  const spreads = variables.map(({ index }) => {
    const values = trials.map((design) => design.values[index]);
    return most(values) - least(values) || 1;
  });
  const distanceOf = (design) => most([0, ...variables.map(({ index, words }, k) => (
    Math.abs(design.values[index] - answer.values[index]) / (words ? 1 : spreads[k])))].map((share) => Math.min(1, share)));
  const distances = new Map([answer, ...trials].map((design) => [design, 100 * distanceOf(design)]));
  const successes = trials.filter((design) => !design.failure).sort((a, b) => distances.get(a) - distances.get(b));
  const near = successes.slice(0, Math.min(NEAREST_TRIALS, Math.ceil(0.6 * successes.length)));
  const across = { name: "distance from the answer, in % of the range that was tried" };
  const chart = scatter(across, goals[0], near, { at: (design) => [distances.get(design), design.values[goals[0].index]] });
  return { ...chart, shapes: errorBand(), notes: [`The dots are the ${near.length} nearest of ${successes.length} single trials.`, ...chart.notes] };
}

function describeLimit(title) {
  const [name, relation, bound] = run.limits[title], column = named(name);
  const chart = scatter(column, goals[0] === column ? order : goals[0], trials, { wanted: [[bound]] });
  return { ...chart, title, shapes: [upright(bound)], notes: [`The red line is the limit${relation === "=" ? "" : `, which is broken to its ${relation === "≤" ? "right" : "left"}`}.`, ...chart.notes] };
}

function describeHistogram({ limit, broken, column }) {
  const [name, relation, bound] = limit ? run.limits[limit] : [column];
  const values = trials.filter((design) => !design.failure).map((design) => design.values[named(name).index]);
  const [low, high] = [least(values), most(values)];
  const size = (high - low) / Math.ceil(1.5 * Math.sqrt(values.length)) || Math.abs(high) / 100 || 1;
  // The limit is the edge of a bar, and a copy that is just on it is on its good side.
  const origin = bound ?? low, binOf = (value) => (relation === "≤" ? Math.ceil((value - origin) / size) - 1 : Math.floor((value - origin) / size));
  const counts = new Map();
  values.map(binOf).forEach((bin) => counts.set(bin, (counts.get(bin) ?? 0) + 1));
  const isBeyond = (bin) => Boolean(broken) && (relation === "≤" ? bin >= 0 : bin < 0);
  const bars = (label, color, beyond) => {
    const bins = [...counts.keys()].filter((bin) => isBeyond(bin) === beyond);
    return { name: label, type: "bar", x: bins.map((bin) => origin + (bin + 0.5) * size), y: bins.map((bin) => counts.get(bin)), width: 0.94 * size, marker: { color } };
  };
  return {
    title: limit ? `${limit}: broken in ${broken} of ${values.length} simulated copies` : name, x: { name }, y: { name: "copies" },
    traces: [bars(limit && "within this limit", BLUE, false), bars("beyond it", RED, true)], shapes: limit ? [upright(bound, INK)] : [],
  };
}

function describeSlice(variable, response) {
  const start = run.sweepsFrom, rounding = 1e-7;
  const isOnAxis = (design) => variables.every(({ index }) => (
    index === variable.index || Math.abs(design.values[index] - start[index]) <= rounding * Math.abs(start[index])));
  const shown = start ? trials.filter(isOnAxis).sort((a, b) => a.values[variable.index] - b.values[variable.index]) : trials;
  const chart = scatter(variable, response, shown, { count: 300, marked: shown.includes(answer) || !start ? answer : null });
  if (start && !variable.words) chart.traces.unshift({ ...chart.dots("", shown, {}), mode: "lines", line: { color: GREY }, hoverinfo: "skip" });
  return chart;
}

function addSlices(parent) {
  const controls = add(parent, "div", { className: "controls" }), note = add(parent, "p", { className: "note" });
  const panels = add(parent, "div", { className: "panels" });
  const show = () => {
    const response = columns[menu.value], shares = run.effects.shares[run.effects.on.indexOf(response.name)];
    const ranked = [...variables.keys()].sort((a, b) => (shares ? shares[b] - shares[a] : 0)).map((k) => variables[k]);
    const which = `${shares ? "the" : "the first"} ${MOST_SLICES} of ${variables.length} variables${shares ? " that matter most" : ""}`;
    note.textContent = (run.sweepsFrom ? "In each chart, the other variables are at the start." : "In each chart, the other variables differ from dot to dot too.")
      + (ranked.length > MOST_SLICES ? ` The charts are for ${which}; the section Designs can plot any.` : "");
    panels.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
    panels.replaceChildren();
    ranked.slice(0, MOST_SLICES).forEach((variable) => addChart(panels, () => describeSlice(variable, response)));
  };
  const options = [...goals, ...responses].map((column) => [column.index, labelOf(column)]);
  const menu = addMenu(controls, "Against each variable, show", options, options[0][0], show);
  controls.hidden = options.length < 2;
  show();
}

function describeFailures() {
  const [across = order, up = order] = run.failures.variables.map((index) => columns[index]);
  const kinds = run.failures.kinds.slice(0, KIND_COLOURS.length - 1).map(({ name, tags }, k) => {
    const own = new Set(tags);
    return [name, (design) => design.failure && own.has(design.tag), { ...GROUPS[0][2], color: KIND_COLOURS[k], size: 7 }];
  });
  const others = ["other failures", (design) => design.failure, { ...GROUPS[0][2], color: KIND_COLOURS.at(-1) }];
  const groups = [...kinds, others, ["succeeded", () => true, { color: GREY, size: 5 }]];
  return scatter(across, up, trials, { count: 1000, groups });
}

// Above, the model and the data; below, their differences. Single numbers have no axis, and lie along the observations.
function describeFit(fit) {
  const places = fit.along ? fit.places : fit.observed, texts = fit.origins.map(plain);
  const residuals = fit.simulated.map((value, k) => (value === null ? null : value - fit.observed[k]));
  const dots = (name, indices, values, marker, yaxis) => ({
    name, marker, yaxis, mode: "markers", hoverinfo: "text+x+y", x: indices.map((k) => places[k]), y: indices.map((k) => values[k]), text: indices.map((k) => texts[k]),
  });
  const every = [...places.keys()], size = places.length > 200 ? 3 : 6, traces = [], shapes = [];
  if (fit.start) traces.push({ name: "at the start", mode: "lines", hoverinfo: "skip", ...fit.start, line: { color: GREY, dash: "dot", width: 1.2 } });
  for (const [period, [name, color]] of Object.entries(PERIODS)) {
    const own = every.filter((k) => fit.periods[k] === period);
    traces.push(dots(name, own, fit.observed, { color, size }), dots("", own, residuals, { color, size }, "y2"));
    if (fit.along && own.length && period === "after") shapes.push(shaded(places[own[0]], places[own.at(-1)], "#eef8f1"));
  }
  traces.push(fit.curve ? { name: "simulated", mode: "lines", hoverinfo: "x+y", ...fit.curve, line: { color: BLUE, width: 1.6 } }
    : dots("simulated", every, fit.simulated, { color: BLUE, size: size + 2, symbol: "diamond-open" }));
  const ring = { color: RED, size: 15, symbol: "circle-open" };
  traces.push(dots("stands out", fit.outliers, fit.observed, ring), dots("", fit.outliers, residuals, ring, "y2"));
  const values = [...fit.observed, ...(fit.curve?.y ?? fit.simulated)].filter((value) => value !== null);
  const margin = 0.07 * (most(values) - least(values) || Math.abs(values[0]) || 1);
  const label = { text: "residual", xref: "paper", yref: "paper", x: 0, y: 0.27, xanchor: "left", yanchor: "bottom", showarrow: false };
  return {
    traces, shapes, title: fit.case && `Case ${fit.case}`, x: { name: fit.along ?? `observed ${fit.name}`, anchor: "y2" },
    y: { name: fit.name, domain: [0.36, 1], range: [least(values) - margin, most(values) + margin] },
    more: { yaxis2: axisOf({ domain: [0, 0.27], zeroline: true, zerolinecolor: GREY, rangemode: "tozero" }), annotations: [label] },
    notes: [places.length < fit.count && `The dots are ${places.length} of ${fit.count} observations.`],
  };
}

function describePrediction({ name, along, count, x, y, errors }) {
  const edge = (side) => ({ x, mode: "lines", hoverinfo: "skip", y: y.map((value, k) => (value === null || errors[k] === null ? null : value + 2 * side * errors[k])) });
  const line = { color: "#b9cfea", width: 1 };
  return {
    x: { name: along }, y: { name },
    notes: [`The band is two standard errors to either side, and at most ± ${rounded(2 * most(errors), 2)}.`, x.length < count && `The curve has ${x.length} of ${count} values.`],
    traces: [
      { ...edge(-1), line }, { ...edge(1), line, fill: "tonexty", fillcolor: "#dbe6f4" },
      { name: "predicted", mode: "lines", x, y, line: { color: BLUE, width: 1.6 } },
    ],
  };
}

function describeTimeline() {
  const { bars, busy, workers, slot, seconds } = run.timeline;
  const [unit, length] = [["hours", 3600], ["minutes", 60]].find(([, one]) => seconds >= 5 * one) ?? ["seconds", 1];
  const traceOf = (name, color, ok) => {
    const own = bars.filter((bar) => bar[3] === ok);
    return {
      name, type: "bar", orientation: "h", y: own.map(([worker]) => worker), base: own.map(([, start]) => start / length),
      x: own.map(([, , took]) => took / length), width: 0.8, marker: { color, line: { color: "white", width: 0.3 } },
    };
  };
  const traces = bars ? [traceOf("succeeded", BLUE, true), traceOf("failed", RED, false)] : [{
    type: "heatmap", z: busy, y: workers, x0: slot / 2 / length, dx: slot / length, zmin: 0, zmax: 100, showscale: false,
    colorscale: [[0, "white"], [1, BLUE]], hovertemplate: "%{z} % busy<extra></extra>",
  }];
  return {
    traces, x: { name: `${unit} into the run`, range: [0, seconds / length] }, notes: [!bars && "The darker, the busier."],
    y: { name: "worker", autorange: "reversed", dtick: workerRows() < 12 ? 1 : null, tickformat: "d" },
  };
}

const workerRows = () => run.timeline.workers?.length ?? new Set(run.timeline.bars.map(([worker]) => worker)).size;

const VIEWS = {
  histograms: (parent) => run.histograms.forEach((one) => addChart(parent, () => describeHistogram(one))),
  "fit-charts": (parent) => run.fits.forEach((fit) => addChart(parent, () => describeFit(fit), "tall")),
  "prediction-charts": (parent) => run.predictions.forEach((one) => addChart(parent, () => describePrediction(one))),
  "noise-charts": (parent) => addChart(parent, describeNoise),
  "limit-charts": (parent) => run.chartedLimits.forEach((title) => addChart(parent, () => describeLimit(title))),
  convergence: (parent) => { byId("gap").onchange = addChart(parent, describeConvergence, "tall"); },
  slices: addSlices,
  "failure-charts": (parent) => addChart(parent, describeFailures),
  explorer: addExplorer,
  timeline: (parent) => {
    addChart(parent, describeTimeline);
    parent.querySelector(".plot").style.height = `${Math.min(380, 80 + 14 * workerRows())}px`;
  },
};
document.querySelectorAll("[id]").forEach((element) => VIEWS[element.id]?.(element));
setTimeout(drawNext);
