"use strict";

const diagram = document.getElementById("diagram");
const tracedSteps = Object.keys(data.trace.steps).map(Number);

function messagesOf(step) {
  return data.trace.steps[step].map(([round, phase, from, to, sent, arrival, fate]) => (
    { round, phase: data.trace.phases[phase], from, to, sent, arrival, fate: data.trace.fates[fate] }
  ));
}

/** A lane for each defender, with time running to the right. */
function drawMessages(wanted) {
  const step = tracedSteps[nearest(tracedSteps, wanted)];
  const messages = messagesOf(step);
  // Without delays a round's messages would all fall on one line, so the rounds themselves are the axis.
  const instant = messages.every((message) => message.arrival === null || message.arrival === message.sent);
  const start = (message) => (instant ? message.round : message.sent);
  const end = (message) => (instant ? message.round + 0.9 : message.arrival);
  const span = messages.reduce((most, message) => Math.max(most, start(message), end(message) ?? 0), 0) * 1.06 || 1;
  const names = replay.names.map((name) => name.slice(0, 12));
  const [width, lane] = [diagram.clientWidth, Math.max(3, Math.min(34, 220 / names.length))];
  const [left, top] = [14 + 6.5 * Math.max(...names.map((name) => name.length)), 30];
  const bottom = top + lane * (names.length - 1) + 10;
  const at = (time, node) => [left + ((width - left - 16) * time) / span, top + lane * node];
  diagram.replaceChildren();
  diagram.style.height = `${bottom + 38}px`;

  add(diagram, "path", { class: "rule", d: names.map((_, node) => through([at(0, node), at(span, node)])).join("") });
  names.forEach((name, node) => {
    if (node % Math.ceil(13 / lane) === 0) add(diagram, "text", { x: 6, y: at(0, node)[1] + 4 }, name);
  });
  const power = 10 ** Math.floor(Math.log10(span / 5));
  const tick = Math.max(instant ? 1 : 0, power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 7));
  for (let time = 0; time <= span; time += tick) {
    add(diagram, "text", { x: at(time, 0)[0], y: bottom + 12, "text-anchor": "middle" }, short(time));
  }
  const axis = instant ? "round" : "ms from the start of the step";
  add(diagram, "text", { x: (left + width) / 2, y: bottom + 28, "text-anchor": "middle" }, axis);
  let free = 0;
  for (const phase of new Set(messages.map((message) => message.phase))) {
    const x = Math.max(free, at(start(messages.find((message) => message.phase === phase)), 0)[0]);
    free = x + 8 + add(diagram, "text", { x: Math.min(x, width - 7 * phase.length - 6), y: 15 }, phase).getComputedTextLength();
  }

  const lines = { delivered: "", dropped: "", late: "" };
  for (const message of messages) {
    const from = at(start(message), message.from);
    if (message.arrival !== null && message.fate !== "dropped") {
      lines[message.fate] += through([from, at(end(message), message.to)]);
      continue;
    }
    const [x, y] = [from[0] + 9, from[1] + 0.38 * lane * Math.sign(message.to - message.from)];
    const cross = message.fate === "dropped" ? [[[x - 3, y - 3], [x + 3, y + 3]], [[x - 3, y + 3], [x + 3, y - 3]]] : [];
    lines[message.fate] += through([from, [x, y]], ...cross);
  }
  for (const [fate, d] of Object.entries(lines)) add(diagram, "path", { class: fate, d });

  const count = (fate) => messages.filter((message) => message.fate === fate).length;
  document.getElementById("messages-title").textContent =
    `Messages of step ${step}: ${messages.length} sent, ${count("dropped")} lost, ${count("late")} late`;
  document.getElementById("message-note").textContent =
    step === wanted ? "" : `This is the nearest step in the page; cagenet report DIR --step ${wanted} adds that one.`;
}

cursor.follow(drawMessages);
