"use strict";

const dark = matchMedia("(prefers-color-scheme: dark)");
const timed = (chart) => chart.kind === "time" || chart.kind === "stacked";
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

function traces(chart) {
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
      error_y: { array: reach(series.high), arrayminus: reach(series.low), thickness: 1, width: 3, color: colour(place) },
      hovertemplate: `${literal(series.name, 60)}: %{y:.3g}<extra></extra>`,
    };
  });
}

function layout(chart) {
  const style = getComputedStyle(document.body);
  const [faint, rule] = ["--faint", "--rule"].map((name) => style.getPropertyValue(name));
  const axis = (title) => ({
    title: { text: literal(title, 50), standoff: 6 }, automargin: true, gridcolor: rule, zerolinecolor: faint,
    exponentformat: "e", minexponent: 5, fixedrange: true,
  });
  const [xaxis, yaxis] = [axis(chart.x_label), axis(chart.y_label)];
  if (chart.kind === "heat") {
    Object.assign(xaxis, namedTicks(chart.columns));
    Object.assign(yaxis, namedTicks(chart.rows), { autorange: "reversed" });
  } else {
    Object.assign(xaxis, { zeroline: false }, chart.ticks && { ...namedTicks(chart.ticks), range: [-0.5, chart.ticks.length - 0.5] });
    Object.assign(yaxis, chart.log ? { type: "log", nticks: 6, minorloglabels: "none" } : { rangemode: "tozero", tickformat: ",.6~g" });
  }
  if (timed(chart)) xaxis.fixedrange = !matchMedia("(pointer: fine)").matches; // a finger should scroll the page
  // One path for all faults, so that where they overlap the shade gets no darker.
  const band = ({ start, stop }) => `M${start},0V1H${Math.min(stop, chart.series[0].x.at(-1))}V0Z`;
  const path = timed(chart) ? data.faults.map(band).join("") : "";
  const shade = { type: "path", path, yref: "paper", fillcolor: faint, fillrule: "nonzero", opacity: 0.2, layer: "below" };
  return {
    xaxis, yaxis, shapes: path ? [{ ...shade, line: { width: 0 } }] : [], showlegend: false, hovermode: timed(chart) ? false : "closest",
    dragmode: xaxis.fixedrange ? false : "zoom", margin: { l: 58, r: 14, t: 6, b: 38 },
    font: { color: faint, size: 11, family: style.fontFamily }, paper_bgcolor: "#0000", plot_bgcolor: "#0000",
  };
}

/** The legend of a time chart also reads out the values under the cursor. */
function addLegend(chart, plot) {
  const legend = plot.previousElementSibling;
  if (chart.kind === "heat" || (!timed(chart) && chart.series.length < 2)) return [];
  return chart.series.map((series, place) => {
    const item = add(legend, "li");
    add(item, "i", { style: `background: ${colour(place)}` });
    add(item, "span", {}, series.name);
    return timed(chart) ? add(item, "output") : null;
  });
}

function shareCursor(chart, plot, readouts, others) {
  const line = add(plot, "div", { class: "cursor" });
  const steps = chart.series[0].x;
  const at = add(plot.parentElement.querySelector("h3"), "output", { class: "at" });
  // Plotly has no public way to ask where its plotting area is, but its drag layer covers just that.
  const area = () => plot.querySelector(".nsewdrag");
  const place = (step) => {
    const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => area()[name].baseVal.value);
    const [first, last] = plot.layout.xaxis.range;
    const share = (step - first) / (last - first);
    line.hidden = share < 0 || share > 1;
    line.style.cssText = `left: ${x + share * width}px; top: ${y}px; height: ${height}px`;
    const index = nearest(steps, step);
    readouts.forEach((readout, series) => (readout.textContent = short(chart.series[series].y[index])));
    at.textContent = `k = ${steps[index]}`;
  };
  cursor.follow(place);
  plot.on("plotly_afterplot", () => place(cursor.step));
  plot.addEventListener("pointermove", (event) => {
    const box = area().getBoundingClientRect();
    const share = (event.clientX - box.left) / box.width;
    const [first, last] = plot.layout.xaxis.range;
    if (share >= 0 && share <= 1) cursor.move(steps[nearest(steps, first + share * (last - first))]);
  });
  plot.on("plotly_relayout", (change) => {
    const zoomed = "xaxis.range[0]" in change || "xaxis.autorange" in change;
    // `update` raises no relayout event, so the zoom does not echo.
    if (zoomed) others.filter((other) => other !== plot).forEach((other) => Plotly.update(other, {}, { ...change }));
  });
}

async function drawCharts() {
  const timePlots = [];
  for (const chart of data.charts) {
    const plot = document.getElementById(chart.key);
    const readouts = addLegend(chart, plot);
    await Plotly.newPlot(plot, traces(chart), layout(chart), { displayModeBar: false, responsive: true, showTips: false });
    dark.addEventListener("change", () => Plotly.react(plot, traces(chart), layout(chart)));
    if (timed(chart)) {
      timePlots.push(plot);
      shareCursor(chart, plot, readouts, timePlots);
    }
    await new Promise((resume) => setTimeout(resume)); // the page stays usable while the rest are drawn
  }
  document.body.dataset.drawn = "all";
}

drawCharts();
