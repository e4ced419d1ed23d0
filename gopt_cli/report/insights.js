// The plots of responses and variables. page.js has the helpers, and insights.py makes the data.

// One panel for each item, in the section of this id. All are laid out before any is drawn.
function drawPanels(id, items, drawOne) {
  const parent = document.getElementById(id);
  parent.parentElement.hidden = !items.length;
  const panels = items.map(() => parent.appendChild(Object.assign(document.createElement("div"), { className: "plot" })));
  items.forEach((item, index) => drawOne(panels[index], item));
}

// A range that holds the wanted values and the nearer four fifths of the others, so that outliers do not flatten a plot.
function rangeAround(wanted, others) {
  const near = [...others].sort((a, b) => Math.abs(a - wanted[0]) - Math.abs(b - wanted[0]));
  const shown = [...wanted, ...near.slice(0, Math.ceil(0.8 * near.length))];
  const [low, high] = [Math.min(...shown), Math.max(...shown)];
  const margin = 0.1 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

function drawLimit(panel, limit) {
  const dots = (name, feasible, color) => {
    const own = successes.map((trial, index) => [trial, limit.values[index]]).filter(([trial]) => trial.feasible === feasible);
    return {
      name, mode: "markers", x: own.map(([, value]) => value), y: own.map(([trial]) => trial.f),
      text: own.map(([trial]) => `tag ${trial.tag}`), marker: { color, size: 5 },
    };
  };
  const range = rangeAround([limit.bound, limit.best], limit.values);
  const upright = { xref: "x", yref: "paper", x0: limit.bound, y0: 0, y1: 1, layer: "below" };
  const shapes = [{ ...upright, type: "line", x1: limit.bound, line: { color: RED, width: 1.5 } }];
  if (limit.relation !== "=") {
    shapes.push({ ...upright, type: "rect", x1: range[limit.relation === "≤" ? 1 : 0], fillcolor: "#fdf1f0", line: { width: 0 } });
  }
  draw(panel, [
    dots("breaks a limit", false, PINK), dots("meets all", true, BLUE),
    { name: "best", mode: "markers", x: [limit.best], y: [run.best.f], marker: STAR },
  ], axis(`${limit.name} (limit ${limit.relation} ${limit.bound})`, { range }),
  axis(run.objectives[0], { range: rangeAround([run.best.f], values) }), { shapes });
}

function drawFit(panel, fit) {
  const mode = fit.places.length > 1 ? "lines" : "markers";
  const shown = [...fit.observed, ...fit.best];
  draw(panel, [
    ...(fit.start ? [{ name: "start", mode, x: fit.places, y: fit.start, line: { color: GREY, dash: "dot", width: 1.5 } }] : []),
    { name: "observed", mode: "markers", x: fit.places, y: fit.observed, marker: { color: INK, size: fit.places.length > 200 ? 3 : 6 } },
    { name: "simulated", mode, x: fit.places, y: fit.best, line: { color: BLUE, width: 2 } },
  ], axis(fit.along), axis(fit.name, { range: rangeAround([Math.min(...shown), Math.max(...shown)], []) }));
}

function drawEffects({ on, shares, note }) {
  const element = document.getElementById("effects");
  const total = (index) => shares.reduce((sum, row) => sum + row[index], 0);
  const order = run.free.map((_, index) => index).sort((a, b) => total(b) - total(a)).slice(0, 15);
  const meaning = on.length ? "The share of the variance that each variable causes, alone or with others. " : "";
  document.getElementById("effects-note").textContent = meaning + note;
  if (!on.length) return;
  element.className = "plot";
  draw(element, on.map((name, index) => ({
    name: plain(name), type: "bar", orientation: "h", marker: { color: [BLUE, ...MEMBERS][index] },
    y: order.map((i) => plain(run.names[run.free[i]])), x: order.map((i) => 100 * shares[index][i]),
  })), axis("share, %", { range: [0, 100] }), axis("", { type: "category", autorange: "reversed" }), { barmode: "group" });
}

// Plotly's own parallel coordinates need WebGL and `eval`, which the page does without.
function drawParallel({ axes, feasible, tags }) {
  const lines = (name, indices, color, width) => ({
    name, mode: "lines", line: { color, width }, hoverinfo: "text",
    x: indices.flatMap(() => [...axes.keys(), null]),
    y: indices.flatMap((i) => [...axes.map((one) => one.heights[i]), null]),
    text: indices.flatMap((i) => [...axes.map(() => `tag ${tags[i]}`), ""]),
  });
  const others = [...tags.keys()].slice(1), good = others.filter((i) => feasible[i]);
  const fifth = Math.ceil(good.length / 5);
  const annotations = axes.flatMap((one, x) => one.labels.map(([y, text]) => (
    { x, y, text: plain(text), showarrow: false, xanchor: "left", xshift: 3, bgcolor: "rgba(255,255,255,0.8)", font: { size: 11 } })));
  document.getElementById("parallel").parentElement.hidden = false;
  draw("parallel", [
    lines("breaks a limit", others.filter((i) => !feasible[i]), "rgba(226,150,144,0.35)", 1),
    lines("others", good.slice(fifth), "rgba(150,165,184,0.45)", 1),
    lines("best fifth", good.slice(0, fifth), "rgba(37,99,176,0.7)", 1.2), lines("best", [0], GOLD, 3.5),
  ], axis("", { tickvals: [...axes.keys()], ticktext: axes.map((one) => plain(one.name)), gridcolor: GREY, range: [-0.1, axes.length - 0.6] }),
  { visible: false, range: [-0.06, 1.06] }, { annotations });
}

drawPanels("limits", run.limits, drawLimit);
drawPanels("fits", run.fits, drawFit);
if (run.effects) drawEffects(run.effects);
if (run.parallel) drawParallel(run.parallel);
