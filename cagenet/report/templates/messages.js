"use strict";

const diagram = document.getElementById("diagram");
const { trace } = data;
const computes = trace.period - trace.cutoff >= 0.0005; // the cutoff is rounded to a microsecond
const tracedSteps = Object.keys(trace.steps).map(Number);

function messagesOf(step) {
  return trace.steps[step].map(([round, phase, from, to, sent, arrival, fate, cause]) => (
    { round, phase: trace.phases[phase], from, to, sent, arrival, fate: trace.fates[fate], cause: trace.causes[cause] }
  ));
}

/**
 * Time runs to the right. Rounds that take no time would all fall on one line, so such an instant is
 * widened to a band, with a column for each of its rounds.
 */
function timeAxis(messages, commands, left, width) {
  const delayed = trace.frames !== null || !trace.virtual || messages.some((message) => message.arrival > message.sent);
  const instant = (message) => !delayed || (trace.virtual && (message.arrival === message.sent || message.fate === "unsent"));
  const distinct = new Map(messages.filter(instant).map(({ sent, round }) => [`${sent} ${round}`, { sent, round }]));
  const columns = [...distinct.values()].sort((a, b) => a.sent - b.sent || a.round - b.round);
  const over = (message) => (trace.frames ? Math.min((message.round + 1) * trace.slot, trace.cutoff ?? Infinity) : 0);
  const acted = Math.max(0, ...commands.map(([, time]) => time));
  const last = messages.reduce((most, message) => Math.max(most, message.sent, message.arrival ?? 0, over(message)), acted);
  // Far beyond all that happened, a deadline or the period would only squeeze the messages.
  const marks = [trace.slot, trace.period].filter((time) => time !== null && (!delayed || time < 5 * last));
  const span = 1.05 * Math.max(last, ...marks) || trace.slot;
  const pitch = Math.min(36, (0.62 * width) / (columns.length || 1));
  const before = (time, round) => columns.filter((each) => each.sent < time || (each.sent === time && each.round < round)).length;
  const x = (time, round = 0) => left + ((width - pitch * columns.length) * time) / span + pitch * before(time, round);
  return { x, span, pitch, instant, bands: [...new Set(columns.map((column) => column.sent))] };
}

/** Adds those of the labels that have room, in the order of their worth. */
function addLabels(labels, y, width) {
  const taken = [];
  for (const { x, text, kind = "", anchor = 0.5 } of labels) {
    const label = add(diagram, "text", { y, class: kind }, text);
    const length = label.getComputedTextLength();
    const free = anchor || !taken.length ? 2 : taken.at(-1)[1] + 8; // one that starts at its place may give way
    const start = Math.max(free, Math.min(x - anchor * length, width - length - 4));
    if (taken.some(([from, to]) => start < to + 6 && start + length > from - 6)) label.remove();
    else taken.push([start, start + length]);
    label.setAttribute("x", start);
  }
}

function drawTime({ x, span, bands }, rounds, top, bottom, width) {
  for (const time of bands) {
    add(diagram, "rect", { class: "instant", x: x(time), y: top, width: x(time, Infinity) - x(time), height: bottom - top });
  }
  const upright = (time) => through([[x(time), top], [x(time), bottom]]);
  const due = (round) => Math.min((round + 1) * trace.slot, computes ? trace.cutoff : Infinity);
  const deadlines = [...new Set(Array.from({ length: rounds }, (_, round) => due(round)))].filter((time) => time <= span);
  add(diagram, "path", { class: "deadline", d: deadlines.map(upright).join("") });
  const labels = [];
  if (trace.period !== null) {
    const inView = trace.period <= span;
    if (inView) add(diagram, "path", { class: "period", d: upright(trace.period) });
    labels.push({ x: inView ? x(trace.period) : width, text: `period ${short(trace.period)}${inView ? "" : " →"}`, kind: "period" });
  }
  if (!deadlines.length) labels.push({ x: width, text: `deadline ${short(due(0))} →` });
  const power = 10 ** Math.floor(Math.log10(span / 5));
  const tick = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 7);
  const ticks = Array.from({ length: Math.floor(span / tick) + 1 }, (_, place) => place * tick);
  for (const time of deadlines.length > 1 || bands.includes(0) ? [...bands, 0, ...deadlines] : [...deadlines, ...ticks]) {
    labels.push({ x: (x(time) + x(time, Infinity)) / 2, text: short(time) });
  }
  addLabels(labels, bottom + 12, width);
  addLabels([{ x: width / 2, text: `ms from the start of the step${bands.length ? "; a grey band is one instant" : ""}` }], bottom + 28, width);
}

function whenCommandsActed(commands) {
  const times = commands.map(([, time]) => time);
  const [first, last] = [Math.min(...times), Math.max(...times)].map(short);
  const which = commands.length > 1 ? "The marked commands" : "The marked command";
  return `${which} took effect ${first === last ? first : `${first} to ${last}`} ms after the step's start.`;
}

function explain(messages, commands, missed, count) {
  const names = missed.map((node) => replay.names[node]);
  const who = names.length > 8 ? `${names.length} defenders` : `Defender${names.length > 1 ? "s" : ""} ${names.join(", ")}`;
  const unmet = messages.filter((message) => message.fate === "late" && message.arrival === null).length;
  const lostTo = (cause) => messages.filter((message) => message.cause === cause).length;
  const onAir = trace.causes.filter(lostTo).map((cause) => `${lostTo(cause)} ${cause}`);
  return [
    onAir.length && `Lost on the radio: ${onAir.join("; ")}.`,
    count("dropped") && !trace.frames && "A defender that lacks a message waits for that round's deadline, and its neighbours wait for it.",
    count("late") > unmet && `${count("late") - unmet} arrived after their deadline${trace.period === null ? "" : " or the period"}.`,
    unmet && `${unmet} count as late because their receivers had ended the step without them.`,
    count("unsent") && `${count("unsent")} count as late because ${computes ? "the time for rounds" : "the period"} was over before they could be sent.`,
    computes && (count("late") || count("unsent") || names.length) && `Computing leaves the rounds until ${short(trace.cutoff)} ms.`,
    names.length && `${who} missed ${names.length > 1 ? "their commands" : "its command"}.`,
    commands.length && whenCommandsActed(commands),
  ].filter(Boolean);
}

/** Each frame on its sender's lane and on the channel's. Returns when each sender's frames of a round end. */
function drawFrames(frames, x, y, channel, height) {
  const bar = (kind, start, end, at) => add(diagram, "rect", {
    class: kind, x: x(start), y: at - height / 2, width: Math.max(x(end) - x(start), 1), height,
  });
  const ends = new Map();
  const overlaps = [];
  let busy = 0;
  for (const [round, from, start, end] of frames) {
    for (const at of [y(from), channel]) bar("frame", start, end, at);
    if (start < busy) overlaps.push([start, Math.min(end, busy)]);
    busy = Math.max(busy, end);
    ends.set(`${round} ${from}`, end);
  }
  for (const [start, end] of overlaps) bar("overlap", start, end, channel);
  return ends;
}

/** A diamond on its defender's lane, for each command that took effect after the step's start. */
function drawCommands(commands, x, y, size) {
  for (const [node, time] of commands) {
    const [u, v] = [x(time, Infinity), y(node)];
    const corners = [[u - size, v], [u, v - size], [u + size, v], [u, v + size]];
    add(diagram, "path", { class: "acts", d: `${through(corners)}Z` });
  }
}

/** A lane for each defender, and one for a radio's channel. */
function drawMessages(wanted) {
  const step = tracedSteps[nearest(tracedSteps, wanted)];
  const messages = messagesOf(step);
  // An older folder has no list of misses, but whoever left messages unsent was among them.
  const unfinished = messages.filter((message) => message.fate === "unsent").map((message) => message.from);
  const missed = [...new Set([...replay.frames[nearest(frameSteps, step)].missed, ...unfinished])].sort((a, b) => a - b);
  const commands = (trace.delays?.[step] ?? []).filter(([node]) => !missed.includes(node));
  const names = replay.names.map((name) => name.slice(0, 12));
  const below = trace.frames ? 24 : 0;
  const [width, lane] = [diagram.clientWidth, Math.max(3, Math.min(30, 200 / names.length))];
  const [left, top] = [14 + 6.5 * Math.max(...names.map((name) => name.length), below && 7), 32];
  const [right, bottom] = [width - (trace.period !== null || missed.length ? 50 : 14), top + lane * (names.length - 1) + 10 + below];
  const axis = timeAxis(messages, commands, left, right - left);
  const y = (node) => top + lane * node;
  diagram.replaceChildren();
  diagram.style.height = `${bottom + 38}px`;

  drawTime(axis, trace.rounds[step], top - 10, bottom, width);
  add(diagram, "path", { class: "rule", d: names.map((_, node) => through([[left, y(node)], [right, y(node)]])).join("") });
  names.forEach((name, node) => {
    if (node % Math.ceil(13 / lane) === 0) add(diagram, "text", { x: 6, y: y(node) + 4 }, name);
  });
  for (const node of missed) add(diagram, "text", { class: "missed", x: right + 4, y: y(node) + 4 }, lane < 11 ? "•" : "missed");
  const firsts = new Map(messages.map((message) => [message.phase, message]).reverse());
  const phases = [...firsts.values()].reverse().map(({ sent, round, phase }) => ({ x: axis.x(sent, round), text: phase, anchor: 0 }));
  addLabels(phases, 15, width);

  if (trace.frames) add(diagram, "text", { x: 6, y: bottom - 6 }, "channel");
  const ends = trace.frames && drawFrames(trace.frames[step], axis.x, y, bottom - 10, Math.min(8, lane - 1));
  const unaired = ({ round }) => Math.min((round + 0.9) * trace.slot, 0.99 * (trace.cutoff ?? Infinity));
  const lines = { delivered: "", dropped: "", late: "", unsent: "" };
  for (const message of messages) {
    // On a radio it leaves with its frame. One that never got on the air is marked as its slot ends.
    const aired = ends && message.fate !== "unsent" && (ends.get(`${message.round} ${message.from}`) ?? unaired(message));
    const from = [axis.x(aired ? Math.min(aired, message.arrival ?? aired) : message.sent, message.round), y(message.from)];
    if (message.arrival !== null && message.fate !== "dropped") {
      const end = axis.instant(message) ? from[0] + 0.9 * axis.pitch : axis.x(message.arrival);
      lines[message.fate] += through([from, [end, y(message.to)]]);
      continue;
    }
    const [u, v] = [from[0] + (aired ? 0 : 9), from[1] + 0.38 * lane * Math.sign(message.to - message.from)];
    const cross = message.fate === "dropped" ? [[[u - 3, v - 3], [u + 3, v + 3]], [[u - 3, v + 3], [u + 3, v - 3]]] : [];
    lines[message.fate] += through([from, [u, v]], ...cross);
  }
  for (const [fate, d] of Object.entries(lines)) add(diagram, "path", { class: fate, d });
  drawCommands(commands, axis.x, y, Math.min(6, lane / 2 + 1));

  const count = (fate) => messages.filter((message) => message.fate === fate).length;
  document.getElementById("messages-title").textContent =
    `Messages of step ${step}: ${messages.length} sent, ${count("dropped")} lost, ${count("late") + count("unsent")} late`;
  const elsewhere = step === wanted ? [] : [`This is the nearest step in the page; cagenet report DIR --step ${wanted} adds that one.`];
  document.getElementById("message-note").textContent = [...explain(messages, commands, missed, count), ...elsewhere].join(" ");
}

cursor.follow(drawMessages);
