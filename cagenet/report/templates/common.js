"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

const shared = (step) => ({
  step,
  listeners: [],
  follow(listener) {
    this.listeners.push(listener);
    listener(this.step);
  },
  move(step) {
    this.step = step;
    for (const listener of this.listeners) listener(step);
  },
});

// The chosen step, which the charts, the replay and the message diagram all show.
const cursor = shared(data.opening ?? 0);
// The step that is pointed at, if any. Only the charts follow it.
const pointer = shared(null);

/** The place in a sorted list of the value nearest to `wanted`. */
function nearest(values, wanted) {
  let low = 0;
  let high = values.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= wanted) low = middle;
    else high = middle;
  }
  return wanted - values[low] <= values[high] - wanted ? low : high;
}

function short(value) {
  if (value === null) return "–";
  if (value !== 0 && Math.abs(value) < 1e-3) return value.toExponential(1);
  return Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en") : String(Number(value.toPrecision(3)));
}

const { period, metres } = data.units;
const rounded = (seconds) => Number(seconds.toPrecision(6));
/** What follows a step's number, for the moment after so many periods. */
const seconds = (periods) => (period ? ` (${rounded(periods * period)} s)` : "");

/** Adds an element. Names come from users' files, so text only ever goes in as text. */
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/** An SVG path through each list of points. */
function through(...lines) {
  return lines.map((line) => "M" + line.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")).join("");
}
