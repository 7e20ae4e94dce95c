"use strict";

const DOUBLE_CLICK_MS = 400;
const dark = matchMedia("(prefers-color-scheme: dark)");
const timed = (chart) => chart.kind === "time" || chart.kind === "stacked";
const namesFaults = (chart) => chart.key === "margin" && data.faults?.length > 0 && data.faults.length <= 40;
const colour = (place) => data.colours[place % data.colours.length];

/** Plotly reads tags and TeX in its labels. */
function literal(text, most = 18) {
  const cut = text.length > most ? text.slice(0, most - 1) + "…" : text;
  return cut.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("$", "&#36;");
}

function namedTicks(names) {
  const places = [...names.keys()].filter((place) => place % Math.ceil(names.length / 12) === 0);
  return { tickvals: places, ticktext: places.map((place) => literal(names[place])), showgrid: false, zeroline: false };
}

/** A time axis counts steps, as the cursor and the zoom do. Only its ticks are seconds, and a step lies at its end. */
function ticksInSeconds(range) {
  const [first, last] = range.map((step) => (step + 1) * period);
  const decade = 10 ** Math.floor(Math.log10((last - first) / 6));
  const gap = decade * [1, 2, 5, 10].find((factor) => 6 * factor * decade >= last - first);
  const times = Array.from({ length: 8 }, (_, place) => (Math.floor(first / gap) + place) * gap);
  return { tickvals: times.map((time) => time / period - 1), ticktext: times.map((time) => String(rounded(time))) };
}

const mapped = (chart) => chart.kind === "heat" || chart.kind === "failures";

/** The cells, their boundary, and their counts if those can be read at this width. */
function failureTraces(chart) {
  const { legend, shades, texts, columns, rows } = chart;
  const cells = texts.flatMap((row, y) => row.map((lines, x) => ({ x, y, lines }))).filter(({ lines }) => lines.length);
  const longest = Math.max(1, ...new Set(cells.flatMap(({ lines }) => lines.map((line) => line.length))));
  const { clientWidth, clientHeight } = document.getElementById(chart.key);
  const size = Math.min(13, (clientWidth - 80) / columns.length / longest / 0.8, (clientHeight - 50) / rows.length / 2.7);
  const written = size >= 7 ? cells : [];
  const [x, y] = [0, 1].map((side) => chart.boundary.flatMap((edge) => [...edge.map((end) => end[side]), null]));
  const gap = Math.max(columns.length, rows.length) < 30 ? 1 : 0;
  return [
    {
      type: "heatmap", z: shades, zmin: -0.5, zmax: legend.length - 0.5, showscale: false, hoverongaps: false, xgap: gap, ygap: gap,
      colorscale: legend.flatMap(({ colour }, place) => [[place / legend.length, colour], [(place + 1) / legend.length, colour]]),
      hovertext: texts.map((row, y) => row.map((lines, x) => `${literal(columns[x])}, ${literal(rows[y])}: ${lines.join(", ")}`)),
      hovertemplate: "%{hovertext}<extra></extra>",
    },
    // Black in white shows on pale cells and on deep ones.
    ...[["#fff", 7], ["#000", 3]].map(([color, width]) => ({ x, y, mode: "lines", line: { color, width }, hoverinfo: "skip" })),
    {
      x: written.map(({ x }) => x), y: written.map(({ y }) => y), text: written.map(({ lines }) => lines.join("<br>")), mode: "text",
      textfont: { size, color: written.map(({ x, y }) => legend[shades[y][x]].ink) }, hoverinfo: "skip",
    },
  ];
}

function traces(chart) {
  if (chart.kind === "failures") return failureTraces(chart);
  if (chart.kind === "heat") {
    const top = Math.max(0, ...chart.values.flat()) || 1;
    return [{
      type: "heatmap", z: chart.values, zmin: 0, zmax: top, colorscale: "Viridis", hoverongaps: false,
      text: chart.values.map((row) => row.map((value) => (value === null ? "" : short(value)))),
      texttemplate: Math.max(chart.rows.length, chart.columns.length) <= 8 ? "%{text}" : "",
      hovertext: chart.rows.map((row) => chart.columns.map((column) => `${literal(row)}, ${literal(column)}`)),
      hovertemplate: "%{hovertext}: %{z:.3g}<extra></extra>", xgap: chart.columns.length < 30 ? 1 : 0,
      ygap: chart.rows.length < 30 ? 1 : 0, colorbar: { title: { text: chart.unit }, thickness: 10, outlinewidth: 0 },
    }];
  }
  return chart.series.map((series, place) => {
    const line = { color: colour(place), width: 1.5, dash: series.dashed ? "dash" : "solid" };
    if (chart.kind === "time") return { x: series.x, y: series.y, mode: series.x.length > 1 ? "lines" : "markers", line };
    if (chart.kind === "stacked") {
      return { x: series.x, y: series.y, stackgroup: "all", fillcolor: colour(place) + "cc", line: { width: 0, shape: "hvh" }, mode: "lines" };
    }
    const beside = chart.ticks ? (0.5 * (place + 0.5)) / chart.series.length - 0.25 : 0;
    const reach = (ends) => ends.map((end, index) => (end === null ? null : Math.abs(end - series.y[index])));
    return {
      x: series.x.map((x) => (x === null ? null : x + beside)), y: series.y, line, marker: { size: 6, symbol: place % 6 },
      mode: chart.kind === "means" && !chart.ticks ? "lines+markers" : "markers",
      error_y: series.low && { array: reach(series.high), arrayminus: reach(series.low), thickness: 1, width: 3, color: colour(place) },
      hovertemplate: `${literal(series.name, 60)}: %{y:.3g}<extra></extra>`,
    };
  });
}

/** The range of y that holds what lies between two steps, and the threshold if that is in reach. */
function heights(chart, [first, last] = [-Infinity, Infinity]) {
  const steps = chart.series[0].x;
  const whole = first <= steps[0] && last >= steps.at(-1);
  const places = [...steps.keys()].filter((place) => steps[place] >= first && steps[place] <= last);
  if (places.length < 2) places.push(nearest(steps, first), nearest(steps, last));
  const columns = places.map((place) => chart.series.map((series) => series.y[place]));
  const sums = () => [0, ...columns.map((column) => column.reduce((sum, value) => sum + value, 0))];
  let values = (chart.kind === "stacked" ? sums() : columns.flat()).filter((value) => value !== null);
  if (chart.log) values = values.filter((value) => value > 0).map(Math.log10);
  else if (whole) values.push(0);
  if (chart.threshold !== null && data.in_reach * Math.max(...values) > chart.threshold) values.push(chart.threshold);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const border = 0.07 * (high - low || Math.abs(high) || 1);
  return [low === 0 && !chart.log ? -border / 5 : low - border, high + border];
}

/** The faults, the escapes and the threshold. No label lies on the curves: faults are named above them. */
function marks(chart, [first, last], { faint, warning }) {
  const [shapes, annotations] = [[], []];
  // In seconds, a fault starts where the step before it ends.
  const faults = data.faults.map((fault) => (period ? { ...fault, start: fault.start - 1, stop: fault.stop - 1 } : fault));
  // One path for all faults, so that where they overlap the shade gets no darker. Its edge keeps single steps visible.
  const path = faults.map(({ start, stop }) => `M${start},0V1H${Math.min(stop, chart.series[0].x.at(-1))}V0Z`).join("");
  if (path) shapes.push({ type: "path", path, yref: "paper", fillcolor: faint, fillrule: "nonzero", opacity: 0.2, layer: "below", line: { color: faint, width: 1 } });
  const perLetter = (6 * (last - first)) / Math.max(document.getElementById(chart.key).clientWidth - 72, 100);
  let [free, name, unnamed] = [first, "", 0];
  for (const { start, text } of namesFaults(chart) ? faults.filter(({ start }) => start >= first && start <= last) : []) {
    const room = Math.floor(Math.min(text.length, 40, (last - free) / perLetter - 5));
    if (start >= free && room >= Math.min(text.length, 12)) {
      const x = Math.min(start, last - (room + 5) * perLetter);
      [free, name, unnamed] = [x + (room + 6) * perLetter, literal(text, room), 0];
      annotations.push({ text: name, showarrow: false, font: { color: faint, size: 10 }, x, xanchor: "left", y: 1, yref: "paper", yanchor: "bottom" });
    } else if (name) annotations.at(-1).text = `${name} (+${++unnamed})`;
  }
  for (const [run, step] of Object.entries(chart.escapes)) {
    const color = run ? colour(chart.series.findIndex((series) => series.name === run)) ?? warning : warning;
    shapes.push({ type: "line", name: "escape", x0: step, x1: step, y0: 0, y1: 1, yref: "paper", line: { color, width: 1.5, dash: "dot" } });
  }
  if (chart.threshold !== null) {
    const y = chart.threshold;
    shapes.push({ type: "line", name: "threshold", x0: 0, x1: 1, xref: "paper", y0: y, y1: y, line: { color: warning, width: 1, dash: "dash" } });
  }
  return { shapes, annotations };
}

// The steps that all time charts are zoomed to, if any.
let zoom;

function layout(chart) {
  const style = getComputedStyle(document.body);
  const [faint, rule, warning] = ["--faint", "--rule", "--warning"].map((name) => style.getPropertyValue(name));
  const axis = (title) => ({
    title: { text: literal(title, 50), standoff: 6 }, automargin: true, gridcolor: rule, zerolinecolor: faint,
    exponentformat: "e", minexponent: 5, fixedrange: true,
  });
  const [xaxis, yaxis] = [axis(chart.x_label), axis(chart.y_label)];
  if (mapped(chart)) {
    const heights = [-0.5, chart.rows.length - 0.5];
    Object.assign(xaxis, namedTicks(chart.columns), { range: [-0.5, chart.columns.length - 0.5] });
    Object.assign(yaxis, namedTicks(chart.rows), { range: chart.upwards === false ? heights.reverse() : heights });
  } else {
    Object.assign(xaxis, { zeroline: false }, chart.ticks && { ...namedTicks(chart.ticks), range: [-0.5, chart.ticks.length - 0.5] });
    Object.assign(yaxis, chart.log ? { type: "log", nticks: 6, minorloglabels: "none" } : { rangemode: "tozero", tickformat: ",.6~g" });
  }
  if (timed(chart)) {
    const steps = chart.series[0].x;
    xaxis.fixedrange = !matchMedia("(pointer: fine)").matches; // a finger should scroll the page
    xaxis.range = zoom ? [...zoom] : steps.length > 1 ? [period ? -1 : steps[0], steps.at(-1)] : [-1, 1];
    if (period) Object.assign(xaxis, ticksInSeconds(xaxis.range));
    yaxis.range = heights(chart, zoom);
  }
  return {
    ...(timed(chart) && marks(chart, xaxis.range, { faint, warning })),
    xaxis, yaxis, showlegend: false, hovermode: timed(chart) ? false : "closest",
    dragmode: xaxis.fixedrange ? false : "zoom", margin: { l: 58, r: 14, t: namesFaults(chart) ? 18 : 6, b: 38 },
    font: { color: faint, size: 11, family: style.fontFamily }, paper_bgcolor: "#0000", plot_bgcolor: "#0000",
  };
}

/** The legend of a time chart also reads out the values under the cursor. */
function addLegend(chart, plot) {
  const legend = plot.previousElementSibling;
  const used = new Set(chart.shades?.flat());
  for (const { name, colour } of chart.legend?.filter((_, place) => used.has(place)) ?? []) {
    const item = add(legend, "li");
    add(item, "i", { class: "swatch", style: `background: ${colour}` });
    add(item, "span", {}, name);
  }
  if (mapped(chart) || (!timed(chart) && chart.series.length < 2)) return [];
  const readouts = chart.series.map((series, place) => {
    const item = add(legend, "li");
    add(item, "i", { style: `background: ${colour(place)}` });
    add(item, "span", {}, series.name);
    return timed(chart) ? add(item, "output") : null;
  });
  const name = (kind, text) => add(add(add(legend, "li"), "i", { class: kind }).parentElement, "span", {}, text);
  const step = chart.escapes[""];
  if (step !== undefined && (chart.threshold !== null || chart.mark !== "escape")) name("upright mark", `${chart.mark}, step ${step}${seconds(step + 1)}`);
  if (chart.threshold !== null) name("threshold", `threshold ${short(chart.threshold)}${metres ? " m" : ""}${chart.threshold > heights(chart)[1] ? " ↑" : ""}`);
  return readouts;
}

function shareCursor(chart, plot, readouts) {
  const lines = new Map([[cursor, "cursor"], [pointer, "cursor pointer"]].map(([step, kind]) => [step, add(plot, "div", { class: kind })]));
  const steps = chart.series[0].x;
  const at = add(plot.parentElement.querySelector("h3"), "output", { class: "at" });
  // Plotly has no public way to ask where its plotting area is, but its drag layer covers just that.
  const area = () => plot.querySelector(".nsewdrag");
  const place = () => {
    const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => area()[name].baseVal.value);
    const [first, last] = plot.layout.xaxis.range;
    for (const [{ step }, line] of lines) {
      const share = (step - first) / (last - first);
      line.hidden = step === null || share < 0 || share > 1;
      line.style.cssText = `left: ${x + share * width}px; top: ${y}px; height: ${height}px`;
    }
    const index = nearest(steps, pointer.step ?? cursor.step);
    readouts.forEach((readout, series) => (readout.textContent = short(chart.series[series].y[index])));
    at.textContent = `k = ${steps[index]}${seconds(steps[index] + 1)}`;
  };
  const stepAt = (event) => {
    const box = area().getBoundingClientRect();
    const share = (event.clientX - box.left) / box.width;
    const [first, last] = plot.layout.xaxis.range;
    return share >= 0 && share <= 1 ? steps[nearest(steps, first + share * (last - first))] : null;
  };
  cursor.follow(place);
  pointer.follow(place);
  plot.on("plotly_afterplot", place);
  plot.addEventListener("pointermove", (event) => pointer.move(event.pointerType === "touch" ? null : stepAt(event)));
  plot.addEventListener("pointerleave", () => pointer.move(null));
  let chosenBefore = cursor.step;
  let clickedAt = -Infinity;
  plot.addEventListener("click", (event) => {
    // The first half of a double click has chosen a step, which was not meant.
    const second = event.timeStamp - clickedAt < DOUBLE_CLICK_MS;
    clickedAt = event.timeStamp;
    if (second) zoomAll(undefined);
    else chosenBefore = cursor.step;
    cursor.move((second ? null : stepAt(event)) ?? chosenBefore);
  });
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) zoomAll([...plot.layout.xaxis.range]);
  });
}

const plots = new Map();

/** `react` raises no relayout event, so a zoom does not echo. */
function redraw(chart, plot) {
  Plotly.react(plot, traces(chart), layout(chart));
}

function zoomAll(steps) {
  zoom = steps;
  for (const [chart, plot] of plots) if (timed(chart)) redraw(chart, plot);
}

async function drawCharts() {
  const config = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };
  dark.addEventListener("change", () => plots.forEach((plot, chart) => redraw(chart, plot)));
  // Labels and counts are fitted to the width.
  addEventListener("resize", () => plots.forEach((plot, chart) => (chart.kind === "failures" || namesFaults(chart)) && redraw(chart, plot)));
  for (const chart of data.charts) {
    const plot = document.getElementById(chart.key);
    const readouts = addLegend(chart, plot);
    await Plotly.newPlot(plot, traces(chart), layout(chart), config);
    plots.set(chart, plot);
    // What is folded away has no width yet.
    plot.closest("details")?.addEventListener("toggle", ({ target }) => target.open && Plotly.Plots.resize(plot));
    if (timed(chart)) shareCursor(chart, plot, readouts);
    await new Promise((resume) => setTimeout(resume)); // the page stays usable while the rest are drawn
  }
  document.body.dataset.drawn = "all";
}

drawCharts();
