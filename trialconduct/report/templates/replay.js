// The replay's pictures of the trial as it stands on `day`.
const end = Math.max(trial.end, 1e-3);
const inMonths = end > 150, unit = inMonths ? MONTH : 1, unitName = inMonths ? "Month" : "Day";
const timeName = (at) => (trial.start ? dateName(trial.start, at) : `${unitName} ${(at / unit).toFixed(1)}`);
const patients = trial.patients.map(([arrived, left, arm, heard, how, overrun]) =>
  ({ arrived, left: left ?? Infinity, arm, heard: heard ?? Infinity, how, overrun }));
const comparisons = trial.comparisons, hasOverrun = patients.some((p) => p.overrun);
const stops = comparisons.filter((c) => c.stop !== null && c.stop < c.final.day);
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const count = (list, test) => list.reduce((sum, each) => sum + test(each), 0);
let day = 0, showsTruth = false;
document.querySelector("main").classList.toggle("of-enrollment", trial.plan !== null);
byId("looks-panel").hidden = !comparisons.length;
byId("looks").classList.toggle("several", comparisons.length > 1 || trial.arms.length > 2);
byId("plan-about").textContent = trial.plan?.about ?? "";

function key(id, entries) {
  byId(id).replaceChildren();
  for (const [text, tag, attributes] of entries.filter(Boolean)) {
    const entry = add(byId(id), "span");
    add(add(entry, "svg", { width: 16, height: 14 }), tag, attributes);
    entry.append(text);
  }
}

// A stop and its overrun enter the key only once they have happened.
function writeKeys() {
  const dot = { cx: 8, cy: 7, r: 5 }, block = { width: 16, height: 14 }, flat = { d: "M0,7H16", "stroke-width": 2.5 };
  const bounds = comparisons.flatMap((c) => c.looks.flatMap((look) => look.bounds));
  byId("board-title").textContent = `The ${trial.who}`;
  key("board-key", [
    [trial.hasOutcomes ? "being followed" : "in the trial", "circle", { ...dot, fill: "none", stroke: BLUE, "stroke-width": 1.5 }],
    trial.hasOutcomes && [`${trial.what.slice(0, -1)} is in`, "circle", { ...dot, fill: BLUE }],
    patients.some((p) => p.overrun && p.heard <= day) && ["came after the stop (overrun)", "rect", { x: 3, y: 2, width: 10, height: 10, fill: ORANGE }],
    lateKey(),
    patients.some((p) => p.how === "dropout") && [trial.what === "events" ? "no longer followed" : "dropped out", "path", { d: "M4,3l8,8m0,-8l-8,8", stroke: GREY, "stroke-width": 1.5 }],
  ]);
  byId("looks-title").textContent = outcomes.length ? "Each outcome's estimate, with its interval" : `The estimated ${trial.scale}, with its interval`;
  key("looks-key", [
    comparisons.some((c) => c.looks.length) && ["interim analysis", "circle", { ...dot, r: 4, fill: BLUE }],
    ["final answer", "path", { d: "M8,1l6,6l-6,6l-6,-6z", fill: "#000" }],
    showsTruth && comparisons.some((c) => c.truth !== null) && ["the true effect", "path", { ...flat, stroke: GREEN, "stroke-dasharray": "5 3" }],
    bounds.some(([, isFutility]) => !isFutility) && ["stop if the estimate is past this", "path", { ...flat, stroke: "#000" }],
    bounds.some(([, isFutility]) => isFutility) && ["futility", "path", { ...flat, stroke: "#cc79a7", "stroke-dasharray": "3 2" }],
    stops.some((c) => c.stop <= day) && ["from the stop to the end", "rect", { ...block, fill: ORANGE, opacity: 0.2 }],
    ...changeKeys(),
  ]);
  const what = outcomes.length ? "outcomes" : trial.what;
  byId("flow-title").textContent = trial.plan ? "Enrollment against plan" : `${capital(trial.who)}${trial.hasOutcomes ? ` and ${what}` : ""} so far`;
  key("flow-key", [
    [trial.who === "patients" ? "randomized" : "begun", "path", { ...flat, stroke: "#000" }],
    trial.plan && ["plan", "path", { ...flat, stroke: GREY, "stroke-dasharray": "5 3" }],
    trial.plan && ["4 trials in 5", "rect", { ...block, fill: GREEN, opacity: 0.16 }],
    ...counted().map(({ label, colour }) => [`${label} in`, "path", { ...flat, stroke: colour }]),
    trial.holds.length && ["enrollment on hold", "rect", { ...block, fill: "#000", opacity: 0.1 }],
  ]);
}

function mark(pen, x, y, r, patient) {
  const isIn = patient.heard <= day;
  pen.beginPath();
  if (isIn && patient.how === "dropout") {
    pen.moveTo(x - r, y - r); pen.lineTo(x + r, y + r); pen.moveTo(x + r, y - r); pen.lineTo(x - r, y + r);
    pen.strokeStyle = GREY; pen.stroke();
  } else if (isIn && patient.overrun) {
    pen.fillStyle = ORANGE; pen.fillRect(x - r, y - r, 2 * r, 2 * r);
  } else {
    pen.arc(x, y, r, 0, 7);
    pen.strokeStyle = pen.fillStyle = patient.left > day ? GREY : patient.isLate ? PURPLE : BLUE;
    isIn ? pen.fill() : pen.stroke();
  }
}

function mostWaiting() {
  const steps = patients.flatMap((p) => (p.left > p.arrived ? [[p.arrived, 1], [p.left, -1]] : []));
  let waiting = 0, most = 0;
  for (const [, step] of steps.sort((a, b) => a[0] - b[0] || a[1] - b[1])) most = Math.max(most, (waiting += step));
  return most;
}

function status(arm) {
  const own = comparisons.filter((c) => c.arm === arm);
  if (arm === 0 || (own.length > 1 && !outcomes.length)) return "";
  if (!own.length || day < own[0].opened) return "not open; ";
  if (day >= own[0].closed) return "closed; ";
  return count(own[0].pauses, (pause) => pause <= day) % 2 ? "paused; " : "open; ";
}

const lanes = trial.arms.slice(trial.firstArm).map((name, k) => {
  const arm = k + trial.firstArm, all = patients.filter((p) => p.arm === arm).sort((a, b) => a.left - b.left);
  return { name, size: all.length, shown: () => all.filter((p) => p.left <= day), words: (shown) => !trial.hasOutcomes ? `${shown.length} ${trial.who}` :
    `${status(arm)}${shown.length} ${trial.who}, ${count(shown, (p) => p.heard <= day && p.how === "outcome")} ${trial.what}` };
});
if (mostWaiting()) lanes.unshift({
  name: "Waiting for an arm", size: mostWaiting(),
  shown: () => patients.filter((p) => p.arrived <= day && day < p.left),
  words(shown) {
    const gone = count(patients, (p) => p.arm === null && p.left <= day);
    return `${shown.length}` + (gone ? `; ${gone} left without one` : "");
  },
});

const isOneScreen = () => getComputedStyle(document.body).display === "flex";

function drawBoard() {
  const width = byId("board").clientWidth;
  // Each lane has a heading, and a last row that is partly empty.
  const room = isOneScreen() ? byId("board").clientHeight - 27 * lanes.length : 240;
  const heightAt = (cell) => count(lanes, (lane) => Math.max(Math.ceil(lane.size / Math.floor(width / cell)), 1) * cell);
  let cell = 26;
  while (cell > 2 && heightAt(cell) > room) cell -= 0.5;
  const across = Math.floor(width / cell);
  for (const lane of lanes) {
    if (!lane.canvas) {
      lane.label = add(add(byId("board"), "h3", {}, `${capital(lane.name)} `), "span");
      lane.canvas = add(byId("board"), "canvas");
    }
    const shown = lane.shown(), pen = lane.canvas.getContext("2d"), sharp = Math.max(devicePixelRatio, 2);
    lane.label.textContent = lane.words(shown);
    lane.canvas.width = width * sharp;
    lane.canvas.height = Math.max(Math.ceil(lane.size / across), 1) * cell * sharp;
    pen.scale(sharp, sharp);
    pen.lineWidth = Math.min(cell / 8, 1.5);
    shown.forEach((p, k) => mark(pen, (k % across + 0.5) * cell, (Math.floor(k / across) + 0.5) * cell, 0.35 * cell, p));
  }
}

// The axis grows with the trial, since one that ended where the trial does would give that away.
const firstHorizon = trial.plan ? trial.plan.days.at(-1) : end / 3;
const timeSpan = () => [0, Math.max(firstHorizon, 1.06 * day) / unit];
const timeAxis = trial.start ? dateAxis(trial.start, unit) : { xTitle: `${unitName}s from the start` };

function shade(plot, from, to, fill, opacity) {
  if (day > from) add(plot.back, "rect", { x: plot.x(from / unit), y: plot.top, height: plot.bottom - plot.top,
    width: plot.x(Math.min(to, day) / unit) - plot.x(from / unit), fill, opacity });
}

// Early intervals are very wide, so the scale follows the later ones and lets those run off.
// It goes by the analyses so far, since a scale made for the final answer would give that away.
function effectSpan({ looks: all, final, truth, axis = trial }) {
  const looks = all.filter((look) => look.day <= day);
  const intervals = [...looks, ...(final.day <= day ? [final] : [])].map((look) => look.interval).filter(Boolean);
  const later = intervals.slice(intervals.length > 6 ? Math.floor(intervals.length / 3) : 0);
  const bounds = looks.slice(Math.floor(looks.length / 3)).flatMap((look) => look.bounds.map(([at]) => at));
  const values = [0, axis.margin, showsTruth ? truth : null, ...(axis.regions || []), ...later.flat(), ...bounds].filter((v) => v !== null);
  const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const margin = (high - low) * 0.22 || 1;
  return [low - margin, high + margin];
}

function drawRegions(plot, [low, high], [a, b, c, d]) {
  const bands = [[a ?? low, b ?? high, "Trivial", "#8a94a1"], c !== null && [low, c, "Meaningful", "#56b4e9"], d !== null && [d, high, "Meaningful", "#56b4e9"]];
  for (const [from, to, name, fill] of bands.filter(Boolean)) {
    add(plot.back, "rect", { x: plot.start, width: plot.end - plot.start, y: plot.y(to), height: plot.y(from) - plot.y(to), fill, opacity: 0.2 });
    const y = from === low ? plot.y(from) - 5 : plot.y(to) + 14;
    add(plot.svg, "text", { x: plot.start + 6, y, "font-weight": "bold" }, name);
  }
}

function drawLook(plot, look, isFinal, isStop, thin) {
  const x = plot.x(look.day / unit), colour = isFinal ? "#000" : isStop ? ORANGE : BLUE;
  for (const [at, isFutility] of look.bounds) if (plot.y(at) > plot.top && plot.y(at) < plot.bottom)
    add(plot.svg, "path", { d: `M${x - (thin ? 2 : 12)},${plot.y(at)}h${thin ? 4 : 24}`, "stroke-width": 2.5,
      stroke: isFutility ? "#cc79a7" : "#000", "stroke-dasharray": isFutility ? "3 2" : "none" });
  if (!look.interval) return;
  const [y, y1, y2] = look.interval.map(plot.y), bold = isFinal || isStop;
  add(plot.svg, "line", { x1: x, x2: x, y1, y2, stroke: colour, "stroke-width": bold ? 3.5 : thin ? 1 : 2,
    opacity: thin && !bold ? 0.5 : 1, class: isFinal ? "final" : "look" });
  if (isFinal) add(plot.svg, "path", { d: `M${x},${y - 7}l7,7l-7,7l-7,-7z`, fill: colour });
  else add(plot.svg, "circle", { cx: x, cy: y, r: bold ? 5.5 : thin ? 1.5 : 4, fill: colour });
}

function drawLooks() {
  const areSeveral = byId("looks").classList.contains("several");
  for (const own of comparisons) {
    if (!own.box) {
      const cell = add(byId("looks"), "div");
      if (areSeveral) add(cell, "h3", {}, own.axis ? own.name : capital(own.name));
      own.box = add(cell, "div");
    }
  }
  const rows = new Set(comparisons.map((own) => own.box.offsetTop)).size, room = byId("looks").clientHeight;
  const height = !areSeveral ? room - 1 : isOneScreen() ? room / rows - 28 : 170;
  for (const own of comparisons) {
    own.span = effectSpan(own);
    const axis = own.axis ?? trial;
    const within = (v) => v > own.span[0] && v < own.span[1], isWide = own.span[1] - own.span[0] > 1.8;
    const ratios = isWide ? [0.01, 0.1, 0.25, 0.5, 1, 2, 4, 10, 100] : [0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 2, 3];
    const scale = axis.isRatio ? { yTicks: ratios.map(Math.log).filter(within), yText: (v) => +Math.exp(v).toFixed(2) } :
      own.axis ? { yTicks: roundTicks(...own.span, 5) } : {};
    const plot = frame(own.box, Math.max(height, 110), timeSpan(), own.span, { ...timeAxis, ...scale });
    const level = (at, style) => add(plot.svg, "path", { d: `M${plot.start},${plot.y(at)}H${plot.end}`, ...style });
    if (axis.regions) drawRegions(plot, own.span, axis.regions);
    level(0, { stroke: GREY });
    if (axis.margin) {
      level(axis.margin, { stroke: ORANGE, "stroke-dasharray": "2 3" });
      add(plot.svg, "text", { x: plot.start + 6, y: plot.y(axis.margin) - 4 }, "Margin");
    }
    if (day < (own.looks[0] ?? own.final).day) add(plot.svg, "text", { x: plot.end - 6, y: plot.top + 14, "text-anchor": "end" }, "No analysis yet");
    if (showsTruth && own.truth !== null) level(own.truth, { class: "truth", stroke: GREEN, "stroke-width": 2, "stroke-dasharray": "6 4" });
    if (stops.includes(own)) shade(plot, own.stop, own.final.day, ORANGE, 0.14);
    drawChanges(plot, false);
    for (const look of own.looks) if (look.day <= day) drawLook(plot, look, false, look.day === own.stop, own.looks.length > 40);
    if (own.final.day <= day) drawLook(plot, own.final, true);
    add(plot.svg, "path", { d: `M${plot.x(day / unit)},${plot.top}V${plot.bottom}`, stroke: "#0003" });
  }
}

const sorted = (days) => days.sort((a, b) => a - b);
const randomizedDays = sorted(patients.filter((p) => p.arm !== null).map((p) => p.left));
const outcomeDays = sorted(patients.filter((p) => p.how === "outcome").map((p) => p.heard));

const counted = () => (outcomes.length ? outcomes : trial.hasOutcomes ? [{ label: trial.what, days: outcomeDays, colour: BLUE }] : []);

function drawPlan(plot) {
  const { days, low, median, high } = trial.plan, along = (counts) => counts.map((each, k) => [plot.x(days[k] / unit), plot.y(each)]);
  add(plot.back, "path", { d: through([...along(low), ...along(high).reverse()]), fill: GREEN, opacity: 0.16 });
  add(plot.svg, "path", { class: "plan", d: through(along(median)), fill: "none", stroke: GREY, "stroke-width": 2, "stroke-dasharray": "6 4" });
}

function drawFlow() {
  const most = Math.max(count(randomizedDays, (at) => at <= day), trial.plan?.high.at(-1) ?? 0, 10);
  const plot = frame(byId("flow"), Math.max(byId("flow").clientHeight - 1, 110), timeSpan(), [0, 1.05 * most], timeAxis);
  if (trial.plan) drawPlan(plot);
  for (const [from, to] of trial.holds) shade(plot, from, to, "#000", 0.1);
  if (comparisons.length === 1 && stops.length) shade(plot, stops[0].stop, stops[0].final.day, ORANGE, 0.14);
  drawChanges(plot, true);
  for (const [days, stroke, width] of [[randomizedDays, "#000", 3], ...counted().map((own) => [own.days, own.colour, 1.8])]) {
    const points = [];
    for (let k = 0, passed = 0; k <= 500; k++) {
      while (days[passed] <= day * k / 500) passed++;
      points.push([plot.x(day * k / 500 / unit), plot.y(passed)]);
    }
    add(plot.svg, "path", { d: through(points), fill: "none", stroke, "stroke-width": width });
  }
}
