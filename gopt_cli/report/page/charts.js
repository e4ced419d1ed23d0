// Figures and their charts. Names and legends stand in HTML around each chart, where long ones wrap and all stay text.
"use strict";
const run = JSON.parse(document.getElementById("data").textContent);
const BLUE = "#2563b0", RED = "#c23b32", GREY = "#9aa7b7", PINK = "#e5a19c", GOLD = "#ffb000", INK = "#1d2733";
const PURPLE = "#8a63b8", GREEN = "#2e8b57";
const STAR = { symbol: "star", size: 16, color: GOLD, line: { color: INK, width: 1 } };
const GLYPHS = { star: "★", x: "✕", "diamond-open": "◇", "circle-open": "○", diamond: "◆" };
// Only these buttons, since Plotly's own choice includes one that uploads the data.
const TOOLBAR = { modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]], displaylogo: false, showTips: false };

const byId = (id) => document.getElementById(id);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const rounded = (value, digits = 6) => String(Number(value.toPrecision(digits)));
// Plotly reads a little markup in tick labels and hover texts.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const evenly = (items, count) => (
  items.length <= count ? items : Array.from({ length: count }, (_, k) => items[Math.floor((k * items.length) / count)]));

function add(parent, tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flatMap((child) => (typeof child === "string" ? breakable(child) : child)));
  return parent ? parent.appendChild(element) : element;
}

// Lets a long name break after its underscores and commas, and only a very long word within itself.
function breakable(text) {
  if (!/\S{16}/.test(text)) return [text];
  const parts = text.split(/(?<=[_,])(?=\S)/).flatMap((part) => part.split(/(\S{18})(?=\S)/u)).filter(Boolean);
  return parts.flatMap((part, index) => (index ? [document.createElement("wbr"), part] : part));
}

for (const element of document.querySelectorAll("main *")) {
  [...element.childNodes].filter((node) => node instanceof Text).forEach((node) => node.replaceWith(...breakable(node.data)));
}

function addMenu(parent, label, options, chosen, onChange) {
  const menu = add(add(parent, "label", { className: "control" }, `${label} `), "select", { ariaLabel: label, onchange: onChange });
  options.forEach(([value, text]) => menu.add(new Option(text, value, false, value === chosen)));
  return menu;
}

const charts = new Set(), waiting = new Set();

// `describe` returns { traces, x, y } and perhaps a title, shapes, notes, more of the layout, and an onClick.
// x and y are Plotly's axes, each with a name. The function that is returned draws the chart anew.
function addChart(parent, describe, className = "") {
  const figure = add(parent, "figure", { className });
  const [caption, up] = [add(figure, "figcaption"), add(figure, "div", { className: "axis up" })];
  const [plot, across, legend] = ["plot", "axis across", "legend"].map((one) => add(figure, "div", { className: one }));
  const note = add(figure, "p", { className: "note" });
  const draw = () => {
    waiting.delete(draw);
    if (!figure.isConnected) return void charts.delete(draw);
    const { traces, x, y, title = "", shapes = [], notes = [], more = {}, key = [], onClick } = describe();
    [[caption, title], [up, y.name], [across, x.name]].forEach(([element, text]) => element.replaceChildren(...breakable(text)));
    note.textContent = notes.filter(Boolean).join(" ");
    legend.replaceChildren(...key, ...traces.filter((trace) => trace.name && trace.x.length).map(legendEntry));
    Plotly.react(plot, traces.map((trace) => ({ ...trace, name: "" })), {
      xaxis: axisOf(x), yaxis: axisOf(y), shapes, width: plot.clientWidth, height: plot.clientHeight,
      margin: { l: 44, r: 12, t: 22, b: 24 }, font: { family: "system-ui, sans-serif", size: 11 },
      showlegend: false, hovermode: "closest", barmode: "overlay", ...more,
    }, TOOLBAR);
    plot.removeAllListeners("plotly_click");
    if (onClick) plot.on("plotly_click", ({ points }) => onClick(points[0]));
  };
  charts.add(draw);
  return later(draw);
}

function axisOf({ name, ...axis }) {
  const ticks = axis.type === "log" ? { minorloglabels: "none" } : {};
  return { gridcolor: "#edf0f4", zeroline: false, automargin: true, exponentformat: "power", ...ticks, ...axis };
}

function legendEntry({ name, mode = "", type, marker = {}, line = {} }) {
  const isLine = mode === "lines";
  const glyph = add(null, "b", {}, isLine ? (line.dash ? "┄" : "━") : type ? "■" : GLYPHS[marker.symbol] ?? "●");
  glyph.style.color = isLine ? line.color : marker.color;
  return add(null, "span", {}, glyph, name);
}

// Charts are drawn one at a time from the top, so that the page can be read and scrolled meanwhile.
function later(draw) {
  if ("drawn" in document.body.dataset) setTimeout(drawNext);
  delete document.body.dataset.drawn;
  waiting.add(draw);
  return draw;
}

function drawNext() {
  const [next] = waiting;
  if (!next) return void (document.body.dataset.drawn = "");
  setTimeout(drawNext);
  next();
}

const upright = (at, color = RED) => ({ type: "line", yref: "paper", x0: at, x1: at, y0: 0, y1: 1, line: { color, width: 1.5 } });
const shaded = (x0, x1, fillcolor) => ({ type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor, line: { width: 0 }, layer: "below" });

let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) charts.forEach(later);
  drawnWidth = innerWidth;
});
// A chart has its size in pixels, so all are drawn anew at the width of the paper, before the browser takes its picture.
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  charts.forEach((draw) => draw());
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  charts.forEach(later);
});
