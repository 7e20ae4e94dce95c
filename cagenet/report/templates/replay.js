"use strict";

// A second screen shares the first one's view, steps and controls.
const [{ replay }] = data.screens;
const scenes = [...document.querySelectorAll(".scene")];
// The one that is being drawn.
let scene;
const slider = document.getElementById("slider");
const frameSteps = replay.frames.map((frame) => frame.step);
const solid = replay.low.length === 3;
const view = { turn: -0.5, tilt: 0.45, width: 0, height: 0, zoom: 1 };

const plus = (point, vector, factor = 1) => point.map((value, axis) => value + factor * vector[axis]);
const size = plus(replay.high, replay.low, -1);
const middle = plus(replay.low, size, 0.5);

function flatten([x, y, z]) {
  if (!solid) return [x, y];
  const [cos, sin] = [Math.cos(view.turn), Math.sin(view.turn)];
  return [x * cos - y * sin, (x * sin + y * cos) * Math.sin(view.tilt) + z * Math.cos(view.tilt)];
}

function project(point) {
  const [x, y] = flatten(plus(point, middle, -1));
  return [view.width / 2 + view.zoom * x, view.height / 2 - view.zoom * y];
}

const axisVectors = size.map((length, axis) => size.map((_, other) => (other === axis ? length : 0)));

function fit(resized) {
  const [wide, tall] = [0, 1].map((side) => axisVectors.reduce((sum, vector) => sum + Math.abs(flatten(vector)[side]), 0));
  if (resized) {
    view.width = Math.max(scenes[0].clientWidth, 100);
    view.height = Math.max(200, Math.min((view.width * tall) / wide + 20, data.trace || scenes[1] ? 340 : 480));
    for (const each of scenes) each.style.height = `${view.height}px`;
  }
  view.zoom = Math.min((view.width - 24) / wide, (view.height - 24) / tall);
}

/** The convex hull, by Andrew's monotone chain: the region's silhouette. */
function hull(points) {
  const half = (sorted) => {
    const kept = [];
    for (const [x, y] of sorted) {
      while (kept.length > 1) {
        const [[ax, ay], [bx, by]] = kept.slice(-2);
        if ((bx - ax) * (y - ay) > (by - ay) * (x - ax)) break;
        kept.pop();
      }
      kept.push([x, y]);
    }
    return kept;
  };
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...half(sorted), ...half(sorted.reverse())];
}

function arrow(from, vector, scale = replay.arrow_scale) {
  const [tail, tip] = [project(from), project(plus(from, vector, scale))];
  const angle = Math.atan2(tip[1] - tail[1], tip[0] - tail[0]);
  const head = Math.min(7, Math.hypot(...plus(tip, tail, -1)) / 2);
  const barb = (turn) => plus(tip, [Math.cos(angle + turn), Math.sin(angle + turn)], -head);
  return through([tail, tip], [barb(0.5), tip, barb(-0.5)]);
}

const path = (kind, lines) => add(scene, "path", { class: kind, d: lines.map((line) => through(line)).join("") });
const disc = (kind, [cx, cy], r, more) => add(scene, "circle", { class: kind, cx, cy, r, ...more });
const caption = ([x, y], text) => add(scene, "text", { x, y }, text);

function drawBackdrop(replay, frame, faults) {
  if (solid) {
    path("link", axisVectors.map((vector) => [project(replay.low), project(plus(replay.low, vector))]));
    axisVectors.forEach((vector, axis) => caption(plus(project(plus(replay.low, vector, 0.95)), [4, -4]), "xyz"[axis]));
  }
  const unit = 10 ** Math.floor(Math.log10(view.width / 4 / view.zoom));
  const [right, top] = [view.width - 10, view.height - 8];
  path("link", [[[right - unit * view.zoom, top], [right, top]]]);
  caption([right, top - 4], metres ? `${short(unit)} m` : `length ${short(unit)}`).setAttribute("text-anchor", "end");
  const projected = (lines) => lines.map((line) => line.map(project));
  if (replay.walls.length) path("wall", projected(replay.walls));
  for (const lines of replay.obstacles.map(projected)) {
    path("obstacle", [hull(lines.flat())]);
    path("rim", lines);
  }
  path("guide", [replay.path.map(project)]);
  const lines = replay.outline.map((line) => line.map((point) => project(plus(frame.centre, point, frame.scale))));
  path("inside", [hull(lines.flat())]);
  path("region", lines);
  for (const { area } of faults) {
    if (area) disc("jam", project(area.length > 1 ? area.slice(1) : frame.bodies[0]), area[0] * view.zoom);
  }
  if (replay.destination) caption(plus(project(replay.destination), [-5, 4]), "✕");
}

/** The target's path, with a number where each leg of the hijacker's course begins, and its command as an arrow. */
function drawCourse({ replay, whole_path, legs }, index) {
  const track = replay.frames.map((frame) => project(frame.bodies[0]));
  if (whole_path) path("ahead", [track.slice(index)]);
  path(whole_path ? "trail bold" : "trail", [track.slice(0, index + 1)]);
  const { step, bodies } = replay.frames[index];
  const longest = Math.max(...legs.map((leg) => Math.hypot(...leg.command)));
  legs.forEach(({ start, stop, command }, place) => {
    const point = track[nearest(frameSteps, start)];
    disc("turn", point, 8);
    caption(plus(point, [0, 4]), place + 1).setAttribute("class", "turn");
    if (longest && start <= step && step < stop) add(scene, "path", { class: "steer", d: arrow(bodies[0], command, 40 / view.zoom / longest) });
  });
}

function drawScene(screen, place) {
  scene = scenes[place];
  const { replay } = screen;
  const index = nearest(replay.frames.map((frame) => frame.step), cursor.step);
  const frame = replay.frames[index];
  const faults = screen.faults.filter((fault) => fault.start <= frame.step && frame.step < fault.stop);
  const [target, ...defenders] = frame.bodies.map(project);
  const few = defenders.length <= 30;
  scene.replaceChildren();
  drawBackdrop(replay, frame, faults);
  const opacity = Math.min(0.08, 2 / defenders.length);
  if (defenders.length <= 300) for (const point of defenders) disc("field", point, replay.reach * view.zoom, { opacity });
  path("link", replay.graphs[frame.graph].map(([a, b]) => [defenders[a], defenders[b]]));
  const halves = (ends) => ends.filter((_, place) => place % 2 === 0).map((from, link) => {
    const [sender, receiver] = [defenders[from], defenders[ends[2 * link + 1]]];
    return [plus(sender, plus(receiver, sender, -1), 0.55), receiver];
  });
  path("lossy", halves(frame.lossy)).style.strokeWidth = few ? 5 : 2; // wider, to show where a link has both
  path("late", halves(frame.late)).style.strokeWidth = few ? 2 : 1;
  for (const node of frame.missed) disc("missed", defenders[node], few ? 8.5 : 4);
  drawCourse(screen, index);
  const estimates = (frame.estimates ?? []).map((estimate, node) => arrow(frame.bodies[node + 1], estimate));
  add(scene, "path", { class: "estimate", d: estimates.join("") });
  const centre = project(frame.centre);
  defenders.forEach((point, node) => {
    const kind = faults.some((fault) => fault.node === node) ? "down" : "defender";
    add(disc(kind, point, few ? 5 : 2.5), "title", {}, replay.names[node]);
    if (defenders.length > 12) return;
    const away = plus(point, centre, -1);
    const [x, y] = plus(point, away, 14 / (Math.hypot(...away) || 1));
    const label = caption([x, y + 4], replay.names[node].slice(0, 14));
    const width = label.getComputedTextLength();
    label.setAttribute("x", Math.max(2, Math.min(x - (away[0] < 0 ? width : 0), view.width - width - 4)));
  });
  add(scene, "path", { class: "push", d: arrow(frame.bodies[0], frame.field) });
  const shown = [Math.max(8, Math.min(target[0], view.width - 10)), Math.max(8, Math.min(target[1], view.height - 10))];
  disc("target", shown, 6);
  const notes = faults.map((fault) => fault.text);
  if (frame.step in screen.notes) {
    notes.unshift(screen.notes[frame.step]);
    for (const body of screen.involved) disc("involved", [shown, ...defenders][body], 12);
  }
  if (shown.some((value, side) => value !== target[side])) notes.push("the target is beyond the edge of the view");
  scene.nextElementSibling.textContent = notes.slice(0, 3).join("; ");
}

function drawScenes() {
  data.screens.forEach(drawScene);
  slider.value = nearest(frameSteps, cursor.step);
  const step = frameSteps[slider.value];
  document.getElementById("step").textContent = `${period ? "start of " : ""}step ${step}${seconds(step)}`;
}

function connectControls() {
  const button = document.getElementById("play");
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    [timer, button.textContent] = [null, "Play"];
  };
  const advance = () => {
    const next = Math.min(slider.valueAsNumber + Math.ceil(frameSteps.length / 700), frameSteps.length - 1);
    cursor.move(frameSteps[next]);
    if (next === frameSteps.length - 1) pause();
  };
  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    // A finding opens on its failure, and what led there is what there is to see.
    if (slider.value === slider.max || (data.rewinds && cursor.step === data.opening)) cursor.move(0);
    [timer, button.textContent] = [setInterval(advance, Math.max(33, Math.min(4000 / frameSteps.length, 100))), "Pause"];
  });
  slider.addEventListener("input", () => cursor.move(frameSteps[slider.valueAsNumber]));
  for (const each of solid ? scenes : []) {
    each.classList.add("turns");
    each.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      view.turn += event.movementX / 100;
      view.tilt = Math.max(-1.5, Math.min(1.5, view.tilt + event.movementY / 100));
      fit(false);
      drawScenes();
    });
  }
  addEventListener("resize", () => {
    fit(true);
    cursor.move(cursor.step);
  });
}

// The slider must keep its length while it is dragged.
if (period) document.getElementById("step").style.minWidth = "12.5em";
connectControls();
fit(true);
cursor.follow(drawScenes);
