"use strict";
const run = JSON.parse(document.getElementById("data").textContent);
const BLUE = "#2563b0", RED = "#d1493f", GREY = "#a9b6c6", PINK = "#e8b4b0", GOLD = "#ffb000", INK = "#1d2733";
const STAR = { symbol: "star", size: 15, color: GOLD, line: { color: INK, width: 1 } };
const MEMBERS = ["#e08a1e", "#3a9c6e", "#9467bd", "#17a2b8", "#8c564b", "#d362a8"];
const kindOf = (trial) => (trial.feasible ? trial.member || "trial" : "infeasible");
const successes = run.trials.filter((trial) => trial.f !== null);
const failures = run.trials.filter((trial) => trial.f === null);
const values = successes.map((trial) => trial.f).sort((a, b) => a - b);
const rankOf = new Map(values.map((f, index) => [f, run.sign * index]));

// Plotly reads a little markup in its labels.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const axis = (text, more) => ({
  title: { text: plain(text), standoff: 8 }, gridcolor: "#edf0f4", zeroline: false, automargin: true,
  exponentformat: "power", ...more,
});

function variableAxis(index) {
  const words = run.choices[index];
  const ticks = words ? { tickvals: [...words.keys()], ticktext: words.map(plain), range: [-0.5, words.length - 0.5] } : {};
  return axis(run.names[index], run.logarithmic.includes(index) ? { type: "log", minorloglabels: "none" } : ticks);
}

// The toolbar has the margin above the plot, and the legend that below it.
function draw(element, traces, xaxis, yaxis, more) {
  const layout = {
    xaxis, yaxis, margin: { l: 50, r: 10, t: 28, b: 40 }, font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", x: 0, yref: "container", y: 0, yanchor: "bottom" }, showlegend: true, barmode: "overlay", ...more,
  };
  const modeBarButtonsToRemove = ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d"];
  Plotly.react(element, traces, layout, { displaylogo: false, responsive: true, modeBarButtonsToRemove });
}

function drawConvergence() {
  const records = run.records.length ? [...run.records, [run.total, run.records.at(-1)[1]]] : [];
  const gap = document.getElementById("gap").checked && records.length > 0;
  const shown = (f) => (gap ? Math.abs(f - records.at(-1)[1]) : f);
  const logarithmic = gap || (values[0] > 0 && values.at(-1) > 30 * values[0]);
  draw("convergence", [
    ...[...new Set(successes.map(kindOf))].map((name, index) => {
      const own = successes.filter((trial) => kindOf(trial) === name);
      const color = name === "trial" ? GREY : name === "infeasible" ? PINK : MEMBERS[index % MEMBERS.length];
      return { name: plain(name), mode: "markers", x: own.map((t) => t.count), y: own.map((t) => shown(t.f)), marker: { color, size: 4 } };
    }),
    {
      name: "best so far", mode: "lines", x: records.map((r) => r[0]), y: records.map((r) => shown(r[1])),
      line: { color: BLUE, shape: "hv", width: 2.5 },
    },
  ], axis("evaluations", { exponentformat: "none" }), axis(gap ? `distance of ${run.objectives[0]} from the best` : run.objectives[0], logarithmic ? { type: "log", minorloglabels: "none" } : {}));
  if (run.trials.length < run.total) {
    document.getElementById("sampled").textContent = `The dots are ${run.trials.length} of ${run.total} trials.`;
  }
}

// With one variable, the second coordinate (null) is the objective.
function drawProjection(element, across, up) {
  const place = (trials) => ({
    mode: "markers", x: trials.map((t) => t.x[across]), y: trials.map((t) => (up === null ? t.f : t.x[up])),
    text: trials.map((t) => `tag ${t.tag}` + (t.f === null ? "" : `, f = ${t.f.toPrecision(6)}`)),
  });
  const outline = (pick) => run.boxes.flatMap(([low, high]) => [...pick(low, high), null]);
  const worstFirst = successes.filter((trial) => trial.feasible).sort((a, b) => run.sign * (b.f - a.f));
  draw(element, [
    {
      name: "boxes", mode: "lines", hoverinfo: "skip", line: { color: GREY, width: 0.7 },
      x: outline((low, high) => [low, high, high, low, low].map((corner) => corner[across])),
      y: outline((low, high) => [low, low, high, high, low].map((corner) => corner[up])),
    },
    { name: "failed", ...place(failures), marker: { color: RED, size: 6, symbol: "x" } },
    { name: "infeasible", ...place(successes.filter((trial) => !trial.feasible)), marker: { color: PINK, size: 5 } },
    {
      name: "trial (darker is better)", ...place(worstFirst),
      marker: { size: 5, color: worstFirst.map((t) => rankOf.get(t.f)), colorscale: "Viridis" },
    },
    {
      name: "best", ...place(run.best ? [run.best] : []), marker: STAR,
    },
  ], variableAxis(across), up === null ? axis(run.objectives[0]) : variableAxis(up));
}

function addProjection(parent, pair) {
  const panel = parent.appendChild(document.createElement("div"));
  if (parent.children.length === 1) panel.id = "projection";
  const menus = run.free.length > 2 ? pair.map(() => panel.appendChild(document.createElement("select"))) : [];
  const plot = panel.appendChild(document.createElement("div"));
  plot.className = "plot";
  menus.forEach((menu, side) => {
    menu.ariaLabel = side ? "vertical variable" : "horizontal variable";
    run.free.forEach((index) => menu.add(new Option(run.names[index], index, false, index === pair[side])));
    menu.onchange = () => drawProjection(plot, ...menus.map((one) => Number(one.value)));
  });
  return () => drawProjection(plot, ...pair);
}

function drawProjections() {
  const free = run.free, parent = document.getElementById("projections");
  const pairs = free.length === 3 ? [[0, 2], [1, 2]] : [[2, 3], [4, 5], [0, 2], [1, 3]];
  const others = pairs.filter((pair) => pair[1] < free.length).slice(0, 2).map((pair) => pair.map((index) => free[index]));
  // All panels are laid out before any is drawn, so that each knows its width.
  [[free[0] ?? 0, free[1] ?? null], ...others].map((pair) => addProjection(parent, pair)).forEach((drawPanel) => drawPanel());
}

// The first two objectives, coloured by a third if there is one.
function drawPareto() {
  const [f1, f2, f3] = [0, 1, 2].map((objective) => run.pareto.map((f) => f[objective]));
  const marker = run.pareto[0].length > 2 ? { color: f3, colorscale: "Viridis", colorbar: { title: { text: plain(run.objectives[2]) } } } : { color: BLUE };
  document.getElementById("pareto").parentElement.hidden = false;
  draw("pareto", [{ name: "not dominated", mode: "markers", x: f1, y: f2, marker }], axis(run.objectives[0]), axis(run.objectives[1]));
}

function drawTimeline() {
  const { bars, busy, workers, slot } = run.timeline;
  const rows = bars ? new Set(bars.map((bar) => bar[0])).size : workers.length;
  const traceOf = (name, color, ok) => {
    const own = bars.filter((bar) => bar[3] === ok);
    return {
      name, type: "bar", orientation: "h", y: own.map((bar) => bar[0]), base: own.map((bar) => bar[1]),
      x: own.map((bar) => bar[2]), width: 0.8, marker: { color, line: { color: "white", width: 0.3 } },
    };
  };
  const traces = bars ? [traceOf("succeeded", BLUE, true), traceOf("failed", RED, false)] : [{
    type: "heatmap", z: busy, y: workers, x0: slot / 2, dx: slot, zmin: 0, zmax: 100,
    colorscale: [[0, "white"], [1, BLUE]], colorbar: { title: { text: "% busy" }, thickness: 12 },
  }];
  document.getElementById("timeline").style.height = `${Math.min(480, 120 + 14 * rows)}px`;
  draw("timeline", traces, axis("seconds"), axis("worker", { autorange: "reversed", dtick: rows < 12 ? 1 : null }));
}

document.getElementById("gap").onchange = drawConvergence;
drawConvergence();
drawProjections();
if (run.pareto.length) drawPareto();
drawTimeline();
